"""The numbers that ``{z}`` and ``{t}`` stand for: counters, positions, durations and dates."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

Number = int | Fraction
"""A counter is an ``int``. What was measured is a ``Fraction``, even where it is whole."""

_DECIMAL = r"\d+(?:\.\d+)?"
_HOURS = {
    **dict.fromkeys(("days", "day", "d"), Fraction(24)),
    **dict.fromkeys(("hours", "hour", "hrs", "hr", "h"), Fraction(1)),
    "ms": Fraction(1, 3_600_000),
    **dict.fromkeys(("mins", "min", "m"), Fraction(1, 60)),
    **dict.fromkeys(("sec", "s"), Fraction(1, 3600)),
}
_UNIT = "|".join(_HOURS)
_DATE = r"\d{4}y\d\dm\d\dd_\d\dh\d\dm"
"""As Incucyte writes it."""

SHAPES = {
    "z": rf"-?{_DECIMAL}",
    "t": rf"{_DATE}|(?:{_DECIMAL}(?:{_UNIT})){{1,4}}(?![^\W_])|{_DECIMAL}",
}
WHOLE_SHAPES = {"z": r"\d+", "t": SHAPES["t"].removesuffix(_DECIMAL) + r"\d+"}
"""Where a bare number has neither sign nor point."""


def number_of(value: str) -> Number:
    """Of text that fits one of the ``SHAPES``. A duration or a date is in hours."""
    if value.isdecimal():
        return int(value)
    if is_date(value):
        with suppress(ValueError):  # One that no calendar has still keeps its place in the order.
            since = datetime.strptime(value, "%Yy%mm%dd_%Hh%Mm") - datetime.min
            return Fraction(since // timedelta(minutes=1), 60)
        return Fraction(re.sub(r"\D", "", value))
    if parts := re.findall(rf"({_DECIMAL})({_UNIT})", value):
        return sum((Fraction(number) * _HOURS[unit] for number, unit in parts), Fraction())
    return Fraction(value) if "." in value else int(value)


def is_date(value: str) -> bool:
    return bool(re.fullmatch(_DATE, value))


def kind_of(value: str) -> str:
    """Values of different kinds cannot be put in order."""
    return "date" if is_date(value) else "duration" if value[-1].isalpha() else "number"


def hours_of(values: Sequence[str]) -> list[float]:
    """Empty unless the frames' names have units. Dates count from the first."""
    if all(kind_of(value) == "number" for value in values):
        return []
    start = number_of(values[0]) if is_date(values[0]) else 0
    return [float(number_of(value) - start) for value in values]


def whole_series(axis: str, own: Collection[Number], usual: Collection[Number]) -> Sequence[Number]:
    """The values that an image should have, given its own and those that most images have."""
    if all(isinstance(number, int) for number in (*own, *usual)):
        return _counted(sorted(map(int, {*own, *usual})))
    # Each image may have been measured at places or times of its own.
    numbers = sorted(usual if set(own) <= set(usual) else own)
    if axis == "t" or len(numbers) < 3:
        return numbers
    step = min(b - a for a, b in pairwise(numbers))
    return sorted([*numbers, *(a + step for a, b in pairwise(numbers) if b - a > 1.5 * step)])


def spelt(number: Number) -> str:
    return str(number) if isinstance(number, int) else f"{float(number):.10g}"


def _counted(numbers: Sequence[int]) -> range:
    """Evenly spaced: by 1, or as 1, 6 and 11 are. Two values show a step only as 0 and 24 do."""
    step = math.gcd(*(b - a for a, b in pairwise(numbers)))
    if len(numbers) < 3 and not (step > 2 and numbers[0] % step == 0):
        step = 1
    return range(numbers[0], numbers[-1] + 1, step)

"""Compares with stored values. Another processor rounds otherwise, and that is no change."""

import math
import re
from typing import Any, TypeVar

_Value = TypeVar("_Value")

_TOLERANCE = 1e-12
"""Relative. Thousands of last bits of a double, yet far below the step between two float32 values."""
_DECIMAL = re.compile(r"(\d+\.\d+(?:e[-+]?\d+)?)")


def is_same(new: object, stored: object) -> bool:
    return bool(keeping_stored(new, stored) == stored)


def keeping_stored(new: _Value, stored: Any) -> _Value:
    """``new``, with the stored number wherever only rounding sets the two apart, at any depth."""
    kept: Any = new
    if isinstance(new, dict) and isinstance(stored, dict):
        kept = {key: keeping_stored(value, stored.get(key)) for key, value in new.items()}
    elif isinstance(new, list | tuple) and isinstance(stored, list) and len(new) == len(stored):
        kept = list(map(keeping_stored, new, stored))
    elif _are_close(new, stored):
        kept = stored
    return kept  # type: ignore[no-any-return]


def _are_close(new: object, stored: object) -> bool:
    if isinstance(new, str) and isinstance(stored, str):
        return _differ_in_last_digits(new, stored)
    if isinstance(new, int | float) and isinstance(stored, int | float):
        if isinstance(new, int) and isinstance(stored, int):
            return False  # Whole numbers are never rounded.
        are_nan = math.isnan(new) and math.isnan(stored)
        return are_nan or math.isclose(new, stored, rel_tol=_TOLERANCE)
    return False


def _differ_in_last_digits(new: str, stored: str) -> bool:
    """Some options keep their numbers in text, as ``c2=350.25``. A path's digits are no number."""
    if new == stored or "/" in new or "\\" in new:
        return False
    ours, theirs = _DECIMAL.split(new), _DECIMAL.split(stored)
    numbers = map(float, ours[1::2]), map(float, theirs[1::2])
    return ours[::2] == theirs[::2] and all(map(_are_close, *numbers))

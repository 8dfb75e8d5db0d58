"""The declaration of an option, which validation, the command line and the dialogs all read."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from graycut.errors import OptionError

_SWITCH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Option:
    """One named setting. A default of ``None`` means unset, or chosen from the image."""

    name: str
    kind: Literal["switch", "integer", "number", "choice", "text"]
    default: Any
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: Sequence[str] | Callable[[], Sequence[str]] = ()
    most_values: int = 1
    """Above 1, the option takes a tuple too (one value an axis, say), typed as ``"3x15x15"``."""

    read: Callable[[object], str] | None = None
    """For the kind "text": checks any form of the value, and gives the one form that is recorded."""

    @property
    def allowed(self) -> Sequence[str]:
        return self.choices() if callable(self.choices) else self.choices

    def parse(self, value: object) -> Any:
        """The value, checked and in its proper type. Typed text is accepted for every kind."""
        if value is None or value is self.default:
            return self.default
        if self.read:
            try:
                return self.read(value) or self.default
            except OptionError as error:  # Several options take channels, so say which one it is.
                if self.name in str(error):
                    raise
                raise OptionError(f"In `{self.name}`: {error}") from None
        if self.most_values == 1:
            return self._parse_one(value)
        parts = re.split(r"\s*[x×]\s*|\s+", value.strip()) if isinstance(value, str) else value
        if not isinstance(parts, list | tuple | np.ndarray):
            return self._parse_one(parts)
        if not 1 <= len(parts) <= self.most_values:
            raise OptionError(f"{self.name} takes 1 to {self.most_values} values, not {value!r}.")
        values = tuple(self._parse_one(part) for part in parts)
        return values if len(values) > 1 else values[0]

    def _parse_one(self, value: object) -> Any:
        if self.kind == "choice":
            return parse_choice(self.name, value, self.allowed)
        if self.kind == "switch":
            if (word := str(value).strip().lower()) not in _SWITCH_WORDS:
                raise OptionError(f"{self.name} must be true or false, not {value!r}.")
            return _SWITCH_WORDS[word]
        number = parse_number(self.name, value)
        if self.kind == "integer":
            if number != int(number):
                raise OptionError(f"{self.name} must be a whole number, not {value!r}.")
            number = int(number)
        if self.minimum is not None and number < self.minimum:
            raise OptionError(f"{self.name} must be at least {self.minimum}, not {value}.")
        if self.maximum is not None and number > self.maximum:
            raise OptionError(f"{self.name} must be at most {self.maximum}, not {value}.")
        return number


def parse_choice(name: str, value: object, choices: Sequence[str]) -> str:
    """The choice that ``value`` names, in any letter case and with ``_`` for ``-``."""
    wanted = str(value).strip().lower().replace("_", "-")
    spellings = {choice.lower().replace("_", "-"): choice for choice in choices}
    if wanted in spellings:
        return spellings[wanted]
    close = get_close_matches(wanted, spellings, n=1)
    hint = f"Did you mean {spellings[close[0]]}?" if close else f"Use one of: {', '.join(choices)}."
    raise OptionError(f"Unknown {name} {value!r}. {hint}")


def refuse_unknown(
    given: Iterable[str], known: Collection[str], others: Iterable[str] = ()
) -> None:
    """Raise for a name that is not known, with the nearest among the known and the ``others``."""
    for name in given:
        if name not in known:
            close = get_close_matches(name.lower(), [*known, *others], n=1)
            hint = f"Did you mean {close[0]}?" if close else "`graycut methods` lists the options."
            raise OptionError(f"There is no option {name!r}. {hint}")


def parse_number(name: str, value: object) -> float:
    """A finite number; integers stay integers. A decimal comma is read unless it is ambiguous."""
    number = _read_number(name, value) if isinstance(value, str) else value
    if isinstance(number, Integral) and not isinstance(number, bool):
        return int(number)
    if isinstance(number, Real) and not isinstance(number, bool) and math.isfinite(number):
        return float(number)
    raise OptionError(f"{name} must be a finite number, not {value!r}.")


def spell(value: object) -> str:
    """An option's value as text that ``Option.parse`` reads back."""
    if isinstance(value, tuple | list):
        return "x".join(map(spell, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _read_number(name: str, text: str) -> float | None:
    text = text.strip().replace("−", "-")
    if _COULD_BE_THOUSANDS.fullmatch(text):
        raise OptionError(
            f"{name} {text!r} is ambiguous; "
            f"write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return None

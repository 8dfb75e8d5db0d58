"""Options that name a channel, where the files' names have their own words or numbers for it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from graycut.batches.inputs.patterns import Pattern, composed, key_of
from graycut.errors import OptionError
from graycut.filters.stains import STAIN_NAMES
from graycut.segmentation.markers import COLOURS, as_list

NAMING_CHANNELS = ("channels", "measure", "positive", "spots", "thresholds")

# A typed threshold, which may have a decimal comma, is passed over whole.
_WORD = r"[=:]\s*(?:[\[(][^\])]*[\])]|[^\s;,]+(?:,[\d./]+(?![\d=]))*)|(?P<word>{names}[^\s,;=:]+)"


def spell_channels(channels: Sequence[str]) -> str:
    return " ".join(f"c{number}={name}" for number, name in enumerate(channels, 1))


def with_channel_numbers(
    options: Mapping[str, Any], pattern: Pattern, channels: Sequence[str]
) -> dict[str, Any]:
    """Names become numbers. A number is refused unless it is plain which files it means."""
    numbers = {key_of(name): number for number, name in enumerate(channels, 1)}
    is_plain = bool(pattern.listed("channel")) or all(k == n for k, n in numbers.items())
    names = sorted((composed(n) for n in channels if not n.isdecimal()), key=len, reverse=True)
    whole_names = "".join(rf"{re.escape(name)}(?![^\s,;=:])|" for name in names)
    words = re.compile(_WORD.format(names=whole_names), re.IGNORECASE)

    def number(option: str, word: str) -> str:
        if not word.isdecimal() and key_of(word) in numbers:
            return str(numbers[key_of(word)])
        if word.lower() in STAIN_NAMES:
            return word
        if word.lower() in COLOURS or not re.fullmatch(r"[cC]?[\d.+-]+", word):
            raise OptionError(
                f"{option} names {word}, but the files' channels are {', '.join(channels)}."
            )
        if not is_plain:
            raise OptionError(
                f"The files' channels are {', '.join(channels)}, so it is not plain which one "
                f"{option}={word} means. {'Give its name, or list' if names else 'List'} them in "
                f'the pattern: "{pattern.listing(channels)}" makes {spell_channels(channels)}.'
            )
        return word

    def rewritten(option: str, given: object) -> str:
        return words.sub(
            lambda m: number(option, m[0]) if m["word"] else m[0], composed(str(given))
        )

    changed = dict(options)
    for option in NAMING_CHANNELS if channels else ():
        if isinstance(given := options.get(option), Mapping):
            changed[option] = {rewritten(option, key): value for key, value in given.items()}
        elif given is not None and option != "thresholds":
            changed[option] = [rewritten(option, item) for item in as_list(given)]
    markers = (changed.get(option) or () for option in ("measure", "positive", "spots"))
    if options.get("stain") or any(name in str(m).lower() for m in markers for name in STAIN_NAMES):
        _check_colour_order(pattern, channels)
    return changed


def _check_colour_order(pattern: Pattern, channels: Sequence[str]) -> None:
    """Stains read the first three channels as red, green and blue, which the alphabet reverses."""
    places = {word: place for name, place in COLOURS.items() for word in (name, name[0])}
    ordered = sorted(channels, key=lambda name: places.get(name.lower(), len(places)))
    if sum(name.lower() in places for name in channels) == 3 and ordered != list(channels):
        raise OptionError(
            f"Stains need red, green and blue in that order, and the files' channels are "
            f'{spell_channels(channels)}; list them in the pattern: "{pattern.listing(ordered)}".'
        )

"""Weighs the signs of a wrong count, and says what was seen."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from graycut.core.doubts import Doubt


class Sign(NamedTuple):
    seen: str
    advice: str
    """Options stand in backquotes, for each front end to name in its own way."""
    usual: float = 0.0
    spread: float = math.inf
    """The median and spread of its square root in sound counts, for a sign that adds to the others."""
    limit: float = math.inf
    """Past this, it is enough on its own."""


_SIZE = "Give the objects' `diameter`."
_OTHER_KIND = "If the objects are not roundish, turn off `split`, or give `outlines` of your own."

SIGNS = {
    "unsteady": Sign(
        "It changes if the objects are taken to be a little larger or smaller.", _SIZE, 0.239, 0.119
    ),
    "clumped": Sign("Many outlines may hold more than one object.", _SIZE, 0.099, 0.199),
    "ragged": Sign("The outlines are ragged, or have several lobes.", _OTHER_KIND, 0.157, 0.142),
    "cut": Sign(
        "Many of the outlines are cuts through clumps.",
        f"Leave out rims with a `roi`. {_OTHER_KIND}",
        0.078,
        0.075,
    ),
    "overlooked": Sign(
        "The image has peaks of the objects' size outside the outlines.",
        "Try another `method`, or type a threshold.",
        0.000,
        0.269,
    ),
    "few": Sign(
        "There are few objects, and their outlines explain only part of the image.",
        "Check the `background`, or leave out debris and lettering with a `roi`.",
        0.065,
        0.201,
    ),
    "many_peaks": Sign(
        "Some outlines hold several peaks, as clumps do.", _SIZE, 0.000, 0.140, limit=0.5
    ),
    "other_edges": Sign(
        "Most edges in the image belong to no outline.",
        "Check the `background`, or try another `method`.",
        limit=1.0,
    ),
    "holes": Sign(
        "The outlines hold many dark gaps, as a raft of smaller objects does.",
        "Give the objects' `diameter`, and turn off `fill_holes`.",
        limit=7,
    ),
    "dropped": Sign(
        "Most of what the threshold marks was dropped as specks.",
        "If those are your objects, give their `diameter` or a `min_size`.",
        limit=0.3,
    ),
    "like_noise": Sign(
        "Most objects stand out no more than the noise does.",
        "The field may be empty; if not, use `smooth` or the `method` auto.",
        limit=0.6,
    ),
    "no_edge": Sign(
        "The outlines lie on no edge: the image is as steep elsewhere.",
        "The field may be empty or unevenly lit; try another `method`.",
        limit=0.6,
    ),
}
MOST_DISTANCE = 2.81
"""From the sound counts, in spreads. ``benchmarks/check.py`` finds it, the medians and the spreads."""
_FARTHEST = 3

LABEL_IMAGE = Doubt(
    "This looks like a label image, whose values number the objects; give it as `outlines`, "
    "beside the image that it was made from."
)


def doubts(signs: Mapping[str, float], *, are_round: bool) -> tuple[Doubt, ...]:
    """The signs that add up describe roundish objects, so they count only where those are expected."""
    named = [name for name, sign in SIGNS.items() if signs.get(name, 0.0) > sign.limit]
    excess = excesses(signs, SIGNS)
    if are_round and math.hypot(*excess.values()) > MOST_DISTANCE:
        ranked = sorted(excess, key=excess.__getitem__, reverse=True)
        named += [name for name in ranked if excess[name] >= 0.6 * excess[ranked[0]]]
    if not named:
        return ()
    first = [SIGNS[name] for name in named[:2]]
    sentences = dict.fromkeys([*(sign.seen for sign in first), *(sign.advice for sign in first)])
    return (Doubt(" ".join(["The count may be far off.", *sentences])),)


def excesses(signs: Mapping[str, float], norms: Mapping[str, Sign]) -> dict[str, float]:
    """By how many spreads each sign exceeds what sound counts show."""
    return {
        name: min(max((root(signs.get(name, 0.0)) - norm.usual) / norm.spread, 0), _FARTHEST)
        for name, norm in norms.items()
    }


def root(value: float) -> float:
    return math.sqrt(min(max(value, 0.0), 1.0))

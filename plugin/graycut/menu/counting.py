"""The fields that Count Objects and Batch Folder share, and how they depend on each other."""

from dataclasses import replace

from graycut.menu.fields import PIPELINE, Field, Values, under_more
from graycut.menu.wording import NONE
from graycut.methods.choosing import TYPED

ON_BY_DEFAULT = ("split", "fill_holes", "refine_edges", "drop_specks", "volumes")
"""A macro line that leaves one of these out gets the default of ``count``, so off is spelt out."""

_ON = {name: replace(PIPELINE[name], default=True) for name in ON_BY_DEFAULT}

SPLIT = _ON["split"]
MIN_SIZE = replace(PIPELINE["min_size"], default="")
POSITIVE_THRESHOLD = Field(
    "positive_threshold",
    "text",
    "",
    "Left empty, it is chosen from the objects' means. Type one to compare images.",
    "Positive above",
)
SHAPING = under_more(
    PIPELINE["diameter"],
    PIPELINE["max_size"],
    PIPELINE["min_circularity"],
    *(_ON[name] for name in ON_BY_DEFAULT[1:]),
)
MEASURING = under_more(PIPELINE["measure"], PIPELINE["positive_method"])
NAMES = {
    *(field.name for field in (SPLIT, POSITIVE_THRESHOLD, *SHAPING, *MEASURING)),
    *("positive", "exclude_edges"),
}


def usual(values: Values) -> Values:
    """As in ``count``: a typed threshold is not trimmed, and a typed size decides what a speck is."""
    return {
        "refine_edges": values["method"] != TYPED,
        "drop_specks": not values["min_size"].strip(),
    }


def follow(values: Values, before: Values) -> None:
    for name, is_on in usual(values).items():
        if is_on != usual(before)[name] and values[name] == before[name]:
            values[name] = is_on


def idle(values: Values) -> set[str]:
    has_marker = values["positive"].strip() not in ("", NONE)
    is_typed = values["positive_threshold"].strip() or "=" in values["positive"]
    used_if = {
        "objects": False,
        "diameter": values["split"] or values["refine_edges"] or values["drop_specks"],
        "volumes": values["scope"] != "plane",
        "positive_threshold": has_marker,
        "positive_method": has_marker and not is_typed,
    }
    return {name for name, is_used in used_if.items() if not is_used}

"""The fields that Count Objects and Batch Folder share, and how they depend on each other."""

from dataclasses import replace

from graycut.menu.fields import PIPELINE, Field, Values, under_more
from graycut.menu.wording import NONE
from graycut.methods.choosing import TYPED
from graycut.segmentation import object_options
from graycut.segmentation.object_options import OBJECT_CLASSES, OBJECT_OPTIONS, OBJECTS, SPOTS

_OPTIONS = [option for option in OBJECT_OPTIONS if option not in (OBJECT_CLASSES, OBJECTS)]
_IN_FIRST_VIEW = ("split", "min_size", "exclude_edges", "positive")

ON_BY_DEFAULT = tuple(option.name for option in _OPTIONS if option.in_count)
"""A macro line that leaves one of these out gets the default of ``count``, so off is spelt out."""
ONLY_IN_PLANES = {option.name for option in _OPTIONS if not option.in_volumes}

_FIELDS = PIPELINE | {name: replace(PIPELINE[name], default=True) for name in ON_BY_DEFAULT}
_RARER = sorted(
    (option for option in _OPTIONS if option.name not in _IN_FIRST_VIEW),
    key=lambda option: option.kind == "switch",
)

SPLIT = _FIELDS["split"]
MIN_SIZE = replace(PIPELINE["min_size"], default="")
POSITIVE_THRESHOLD = Field(
    "positive_threshold",
    "text",
    "",
    "Left empty, it is chosen from the objects' means. Type one to compare images.",
    "Positive above",
)
SHAPING = under_more(*(_FIELDS[o.name] for o in _RARER if o not in object_options.MEASURING))
MEASURING = under_more(*(_FIELDS[o.name] for o in _RARER if o in object_options.MEASURING))
NAMES = {POSITIVE_THRESHOLD.name, *(option.name for option in _OPTIONS)} - {MIN_SIZE.name}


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
    finds_spots = values["find"] == SPOTS
    has_spots = finds_spots or values["spots"].strip()
    used_if = {
        "objects": False,
        "diameter": values["split"] or values["refine_edges"] or values["drop_specks"],
        "volumes": values["scope"] != "plane",
        "positive_threshold": has_marker,
        "positive_method": has_marker and not is_typed,
        "positive_by": has_marker,
        "spot_diameter": has_spots,
        "spot_threshold": has_spots,
    }
    if finds_spots:
        used_if |= dict.fromkeys(("drop_specks", *(o.name for o in object_options.SHAPING)), False)
    return {name for name, is_used in used_if.items() if not is_used}

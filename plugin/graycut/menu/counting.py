"""The fields that Count Objects and Batch Folder share, and how they depend on each other."""

from dataclasses import replace

from graycut.menu.fields import PIPELINE, Field, Values, under_more
from graycut.menu.wording import NONE
from graycut.methods.choosing import TYPED
from graycut.registry import method_option_names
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
    "Left empty, it is chosen from the objects' values. Type one to compare images, or several "
    "for grades and the H-score: 200 400 800.",
    "Positive above",
)
SHAPING = under_more(*(_FIELDS[o.name] for o in _RARER if o not in object_options.MEASURING))
MEASURING = under_more(*(_FIELDS[o.name] for o in _RARER if o in object_options.MEASURING))
MODEL = Field(
    "model",
    "file",
    "",
    "Optional: a model from Teach Objects. It finds the objects in place of the method.",
    "Model file",
    more=True,
)
WHERE = INSIDE, PROJECT = tuple(
    replace(field, default=NONE, choices=(NONE, *field.choices[1:]), more=True)
    for field in (PIPELINE["inside"], PIPELINE["project"])
)
NAMES = {POSITIVE_THRESHOLD.name, MODEL.name, *(o.name for o in _OPTIONS)} - {MIN_SIZE.name}

_OF_A_THRESHOLD = (
    *("method", "threshold", "classes", "object_classes", "smooth", "flatten", "flatten_by"),
    *("drop_specks", *(option.name for option in object_options.SHAPING)),
)


def is_set(values: Values, name: str) -> bool:
    return values.get(name, "").strip() not in ("", NONE)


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
    has_marker = is_set(values, "positive")
    is_typed = values["positive_threshold"].strip() or "=" in values["positive"]
    has_outlines = is_set(values, "outlines")
    has_model = is_set(values, "model") and not has_outlines
    finds_spots = values["find"] == SPOTS and not (has_outlines or has_model)
    has_spots = finds_spots or is_set(values, "spots")
    used_if = {
        "objects": False,
        "diameter": values["split"] or values["refine_edges"] or values["drop_specks"],
        "volumes": values["scope"] != "plane" and not is_set(values, "project"),
        "model": not has_outlines,
        "find": not (has_outlines or has_model),
        "positive_threshold": has_marker,
        "positive_method": has_marker and not is_typed,
        "positive_by": has_marker,
        "spot_diameter": has_spots,
        "spot_threshold": has_spots,
    }
    if finds_spots or has_outlines or has_model:
        used_if |= dict.fromkeys((*_OF_A_THRESHOLD, *method_option_names()), False)
    if has_model:
        used_if |= {"background": False, "stain": False}
    return {name for name, is_used in used_if.items() if not is_used}

"""The options that shape, filter, measure and classify objects, each declared once.

Validation, the flags, the dialogs, the results' columns and the methods paragraph read these.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from graycut.core.arrays import Array
from graycut.errors import OptionError
from graycut.methods.choosing import TYPED
from graycut.models.model import as_model, taught_of
from graycut.options import Option
from graycut.registry import MAX_CLASSES, global_method_names
from graycut.segmentation.markers import read_markers, read_positives, words_of

OUTLINES, MODEL, SPOTS = "outlines", "model", "spots"
"""Each stands in place of a method's name where no threshold of the pixels finds the objects."""
CLASSIFIERS = {
    "mean": "mean",
    "net_mean": "mean above the local background",
    "median": "median",
    "ring_mean": "ring's mean",
    "ring_ratio": "ratio of object to ring",
    "spots": "number of spots",
}
"""The measures that can classify objects, as the methods paragraph names them."""

_CLASS = Option("object_classes", "integer", None, "A class, counted from 0.", 0, MAX_CLASSES - 1)
_ROUNDING = 1e-12
"""Keeps an object of just the limiting size."""


@dataclass(frozen=True, kw_only=True)
class ObjectOption(Option):
    label: str
    """Its field's name in the dialogs."""
    tip: str = ""
    """Replaces ``help`` in the dialogs."""
    sentence: str = ""
    """For the methods paragraph, where the option is on. It may hold ``{value}`` and ``{size}``."""
    implies_objects: bool = True
    in_volumes: bool = True
    in_count: Callable[[Mapping[str, Any]], bool] | None = None
    """Whether ``count`` switches it on, given the options that the user set."""


@dataclass(frozen=True, kw_only=True)
class ObjectFilter(ObjectOption):
    """Its ``sentence`` completes "Objects were excluded if they"."""

    column: str
    """Of the results: how many objects it dropped."""
    drops: Callable[[Mapping[str, Array], Any], Array]
    """Given the option's value, and the shape measures with ``size``, ``on_edge`` and ``speck``."""


def _finds_spots(given: Mapping[str, Any]) -> bool:
    return bool(FIND.parse(given.get(FIND.name)) == SPOTS)


def _finds_them(given: Mapping[str, Any]) -> bool:
    return OUTLINES not in given and MODEL not in given and not _finds_spots(given)


def _takes_volumes(given: Mapping[str, Any]) -> bool:
    if MODEL in given and not taught_of(as_model(given[MODEL])).options.get("volumes"):
        return False
    return str(given.get("scope")).lower() != "plane"


def _read_classes(given: object) -> str:
    return ",".join(map(str, sorted({_CLASS.parse(word) for word in words_of(given)})))


OBJECT_CLASSES = ObjectOption(
    "object_classes",
    "text",
    None,
    "The classes that are the objects, from 0 by rising value.",
    read=_read_classes,
    label="Classes that are objects",
    tip="Numbers from 0, the lowest values: 2 keeps only the brightest of three classes. "
    "Left empty, all but the background.",
    implies_objects=False,
)
OBJECTS = ObjectOption(
    "objects",
    "switch",
    False,
    "Find and measure the objects of the foreground.",
    label="Outlines to ROI Manager",
    tip="Outline and measure each connected patch. Count Objects also splits those that touch.",
    implies_objects=False,
    in_count=lambda given: True,
)
SHAPING = (
    ObjectOption(
        "split",
        "switch",
        False,
        "Part touching objects, by shape and intensity.",
        label="Split touching objects",
        tip="Cut clumps into single objects. Turn it off for fibres and branched cells.",
        sentence="Touching objects were split by a watershed on their shape and intensity.",
        in_count=_finds_them,
    ),
    ObjectOption(
        "diameter",
        "number",
        None,
        "A typical object's, in calibrated units; else estimated.",
        1e-12,
        label="Typical diameter",
        tip="Left empty, it is estimated. Type it if objects are cut up, or stay joined.",
        sentence="The typical diameter was set to {value} in calibrated units.",
    ),
    ObjectOption(
        "fill_holes",
        "switch",
        False,
        "Count what an object encloses as part of it.",
        label="Fill holes",
        sentence="Holes in the objects were filled.",
        in_count=_finds_them,
    ),
    ObjectOption(
        "refine_edges",
        "switch",
        False,
        "Trim each object to its own edge.",
        label="Trim each to its own edge",
        sentence="Each object was trimmed to its own intensity edge.",
        in_count=lambda given: _finds_them(given) and "thresholds" not in given,
    ),
)
FILTERS = (
    ObjectFilter(
        "drop_specks",
        "switch",
        False,
        "Drop what is far smaller or fainter than a typical object.",
        label="Ignore specks",
        sentence="were far smaller or fainter than a typical object",
        in_count=lambda given: _finds_them(given) and "min_size" not in given,
        column="dropped_specks",
        drops=lambda objects, _: objects["speck"],
    ),
    ObjectFilter(
        "min_size",
        "number",
        0,
        "The least area or volume of an object, in calibrated units.",
        0,
        label="Smallest size",
        tip="Smaller objects are left out.",
        sentence="had {size} below {value} in calibrated units",
        implies_objects=False,
        column="dropped_too_small",
        drops=lambda objects, least: objects["size"] < least * (1 - _ROUNDING),
    ),
    ObjectFilter(
        "max_size",
        "number",
        None,
        "The greatest area or volume, in calibrated units.",
        0,
        label="Largest size",
        tip="Larger objects are left out.",
        sentence="had {size} above {value} in calibrated units",
        column="dropped_too_large",
        drops=lambda objects, most: objects["size"] > most * (1 + _ROUNDING),
    ),
    ObjectFilter(
        "exclude_edges",
        "switch",
        False,
        "Drop objects that touch the edge of the image or ROI.",
        label="Exclude on edges",
        sentence="touched the edge of the image or region",
        column="dropped_on_edge",
        drops=lambda objects, _: objects["on_edge"],
    ),
    ObjectFilter(
        "min_circularity",
        "number",
        0,
        "The least circularity: 1 is a circle.",
        0,
        1,
        label="Least circularity (0-1)",
        sentence="had a circularity below {value}",
        in_volumes=False,
        column="dropped_not_round",
        drops=lambda objects, least: objects["circularity"] < least,
    ),
)
"""In the order in which they apply. An object counts for the first that drops it."""
VOLUMES = ObjectOption(
    "volumes",
    "switch",
    False,
    "Connect and split objects across the slices of a Z-stack.",
    label="Count in 3D",
    tip="An object that spans slices counts once. Without this it counts in every slice.",
    in_count=_takes_volumes,
)
POSITIVE_METHOD = ObjectOption(
    "positive_method",
    "choice",
    "otsu",
    "The global method that divides the objects' means into negative and positive.",
    choices=global_method_names,
    label="Find positives by",
    implies_objects=False,
)
MEASURING = (
    ObjectOption(
        "measure",
        "text",
        None,
        "Other channels, or stains, to measure in each object.",
        read=read_markers,
        label="Also measure in",
        tip="Channels or stains whose intensity you want for each object: 2 3, or dab.",
    ),
    ObjectOption(
        "positive",
        "text",
        None,
        "Class objects by their mean in this channel or stain; 2=350 gives the threshold, "
        "and 2=200/400/800 gives grades and the H-score.",
        read=read_positives,
        label="% positive in",
        tip="An object is positive if its mean in this channel or stain is above a threshold.",
    ),
    POSITIVE_METHOD,
    ObjectOption(
        "positive_by",
        "choice",
        "mean",
        "The measure that classes the objects; net_mean is the mean less the local background.",
        choices=tuple(CLASSIFIERS),
        label="Classify by",
        implies_objects=False,
    ),
    ObjectOption(
        "ring",
        "number",
        None,
        "Also measure in a band of this width around each object, in calibrated units.",
        1e-12,
        label="Ring width",
        tip="Measures the other channels in a band around each object too, such as its cytoplasm.",
    ),
)
FIND = ObjectOption(
    "find",
    "choice",
    "objects",
    "What to count: objects with an outline, or spots such as foci and puncta.",
    choices=("objects", SPOTS),
    label="What to count",
)
SPOTTING = (
    FIND,
    ObjectOption(
        "spots",
        "text",
        None,
        "Count the spots of this channel in each object.",
        read=read_markers,
        label="Count spots in",
    ),
    ObjectOption(
        "spot_diameter",
        "number",
        None,
        "A typical spot's, in calibrated units; else estimated.",
        1e-12,
        label="Spot diameter",
    ),
    ObjectOption(
        "spot_threshold",
        "number",
        None,
        "How far a spot must rise above its surroundings; else chosen from the image.",
        0,
        label="Spot threshold",
    ),
)
CHECK = ObjectOption(
    "check",
    "switch",
    True,
    "Test each count, and mark it as doubtful where it may be far off.",
    label="Check the count",
    implies_objects=False,
    in_count=lambda given: True,
)
OBJECT_OPTIONS: tuple[ObjectOption, ...] = (
    OBJECT_CLASSES,
    OBJECTS,
    *SHAPING,
    *FILTERS,
    VOLUMES,
    *MEASURING,
    *SPOTTING,
    CHECK,
)


def for_counting(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with those that are left out or ``None`` set to what counts well."""
    given = {name: value for name, value in options.items() if value is not None}
    usual = {option.name: option.in_count(given) for option in OBJECT_OPTIONS if option.in_count}
    chosen = {"method": "auto"} | usual | given
    if not OBJECTS.parse(chosen["objects"]):
        raise OptionError("count always finds the objects; segment does without them.")
    others = {OUTLINES: OUTLINES, MODEL: MODEL, "thresholds": TYPED}
    if chosen["method"] == "auto":
        usually = SPOTS if _finds_spots(given) else "auto"
        chosen["method"] = next((own for name, own in others.items() if name in given), usually)
    return chosen

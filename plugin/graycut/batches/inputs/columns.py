"""The names that graycut's own columns have, which a pattern's field therefore cannot take."""

import re

from graycut.objects.measures import INTENSITY_MEASURES, SHAPE_MEASURES
from graycut.output.excel import TEXT_COLUMNS

_ADDED_LATER = {"min", "outline", "outline_class", "bbox_x", "bbox_y", "bbox_width", "bbox_height"}
"""A stored run may have a field of such a name, so the column gives way."""
_NAMES = frozenset(
    {*TEXT_COLUMNS, *(measure.name for measure in (*SHAPE_MEASURES, *INTENSITY_MEASURES))}
    | {"series", "channel", "z", "t", "classes", "separability", "objects", "object", "on_edge"}
    | {"foreground_fraction", "foreground_area", "non_finite", "revision", "exact", "bins"}
    | {"variance", "between_variance", "within_variance", "format_version"}
    | {"search_ms", "segmentation_ms", "total_ms", "mean_area", "mean_volume"}
    | {"images", "failed_images", "images_with_warnings", "objects_per_image"}
    | {"doubtful", "stability", "objects_low", "objects_high"}
    | {"doubtful_images", "unchecked_images", "images_with_only_notes", "t_hours"}
    | {"corrected_by_hand", "objects_before_correction"}
)
_FAMILIES = re.compile(
    r"(raw_)?threshold_\d+|class_\d+_\w+|dropped_\w+|(c\d+|hematoxylin|eosin|dab)_\w+"
    r"|(objects|objects_per|median|inside)_(area|volume)|stained_share|spot_(threshold|diameter)"
)


def is_taken(name: str) -> bool:
    return name in _NAMES - _ADDED_LATER or bool(_FAMILIES.fullmatch(name))

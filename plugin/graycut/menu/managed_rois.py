"""Sorts the ROI Manager's entries: what the user drew, and the objects of graycut's runs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from graycut.errors import InputError
from graycut.imagej.display.windows import Item
from graycut.imagej.rois import decode_roi

_OBJECT_NAME = re.compile(r"(#\d+)(?:_z\d+)? (.*)", re.DOTALL)
_SAME_PICTURE = re.compile(
    r"^C\d+-| \((red|green|blue)\)$|\.\w+ \((red|green|blue)\)$| \(run \d+\)$"
)
"""What Split Channels and a further run add to an image's name."""
_IN_REGIONS = "graycut.in_regions"
_LARGEST_ADDITION = 8
"""In typical objects. A ROI that covers more was drawn as a region, and not as a missed object."""


class Chosen(NamedTuple):
    rois: list[Any]
    notes: list[str]


def as_regions(encoded: Sequence[bytes], stem: str) -> Chosen:
    """What the user drew, with this image's latest objects unless that is regions around them."""
    drawn, runs = _sorted(encoded, "untick “For each ROI in the Manager”")
    outer = {name: rois for name, rois in runs.items() if not rois[0].getProperty(_IN_REGIONS)}
    run = _latest_of(stem, outer)
    if run is None and not drawn:
        run = _latest_of(stem, runs)
    if run is None and not drawn:
        raise InputError(
            f"The ROI Manager holds only objects that graycut found in another image "
            f"({list(runs)[-1]}). Count this image first, add regions to the Manager, or untick "
            "“For each ROI in the Manager”."
        )
    objects = [] if run is None or _has_regions(drawn, runs[run]) else runs[run]
    drawn = _not_among(drawn, objects)
    added = f", and {len(drawn)} that you added" if drawn else ""
    notes = [f"The regions are the {len(objects)} objects of {run or 'an earlier run'}{added}."]
    rois = [*objects, *drawn]
    return Chosen(rois, (notes if objects else []) + _skipped(len(encoded) - len(rois)))


def as_objects(encoded: Sequence[bytes], stem: str) -> Chosen:
    """What the user drew, with the objects of one run: two runs would count each object twice."""
    drawn, runs = _sorted(encoded, "choose something else in “Objects from”")
    run, notes = _latest_of(stem, runs), []
    if run is None and runs:
        run = list(runs)[-1]
        notes.append(f"The outlines were found in another image ({run}).")
    objects = [] if run is None else runs[run]
    for roi in objects:  # The sections of a volume are joined by their name.
        if name := _OBJECT_NAME.fullmatch(str(roi.getName())):
            roi.setName(" ".join(name.groups()))
    rois = [*objects, *_not_among(drawn, objects)]
    return Chosen(rois, notes + _skipped(len(encoded) - len(rois)))


def holds(encoded: Sequence[bytes], selection: bytes) -> bool:
    """Whether the image's selection is an entry, as it is after adding or clicking one."""

    def shape(blob: bytes) -> tuple[int, str]:
        roi = decode_roi(blob, "A ROI")
        return int(roi.getType()), str(roi.getBounds())

    return shape(selection) in map(shape, encoded)


def found_in_regions(items: Iterable[Item], is_so: bool) -> Iterator[Item]:
    """Marks the outlines of a run for each ROI, so that the next one has the same regions."""
    for item in items:
        for roi in item.content if is_so and item.kind == "rois" else ():
            roi.setProperty(_IN_REGIONS, "true")
        yield item


def _sorted(encoded: Sequence[bytes], way_out: str) -> tuple[list[Any], dict[str, list[Any]]]:
    """The user's ROIs, and each run's by its name."""
    if not encoded:
        raise InputError(f"The ROI Manager holds no ROI; add some, or {way_out}.")
    drawn, runs = [], defaultdict(list)
    for roi in (decode_roi(blob, "A ROI") for blob in encoded):
        if roi.getProperty("graycut") == "object":
            name = _OBJECT_NAME.fullmatch(str(roi.getName()))
            runs[name[2] if name else ""].append(roi)
        else:
            drawn.append(roi)
    if renamed := runs.pop("", None):  # An object that the user has renamed stays with its run.
        runs[next(reversed(runs), "")] += renamed
    return drawn, runs


def _latest_of(stem: str, runs: dict[str, list[Any]]) -> str | None:
    own = ("", _SAME_PICTURE.sub("", stem))
    return next((run for run in reversed(runs) if _SAME_PICTURE.sub("", run) in own), None)


def _not_among(drawn: list[Any], objects: Sequence[Any]) -> list[Any]:
    """A count of the Manager's ROIs leaves each there twice: as it was drawn, and as an object."""
    if not (drawn and objects):
        return drawn

    def place(roi: Any) -> list[int]:
        box, z = roi.getBounds(), roi.getZPosition() or roi.getPosition()
        return [box.x, box.y, box.x + box.width, box.y + box.height, z, roi.getTPosition()]

    places = np.array(list(map(place, objects)))

    def is_twin(roi: Any) -> bool:
        own = np.array(place(roi))
        on_plane = (places[:, 4:] == own[4:]) | (places[:, 4:] == 0) | (own[4:] == 0)
        return bool(((np.abs(places[:, :4] - own[:4]) <= 1).all(1) & on_plane.all(1)).any())

    return [roi for roi in drawn if not is_twin(roi)]


def _has_regions(drawn: Sequence[Any], objects: Sequence[Any]) -> bool:
    def boxes(rois: Sequence[Any]) -> list[int]:
        return [int(box.width * box.height) for box in (roi.getBounds() for roi in rois)]

    return bool(drawn) and bool(max(boxes(drawn)) > _LARGEST_ADDITION * np.median(boxes(objects)))


def _skipped(count: int) -> list[str]:
    return [f"Skipped {count} ROIs that are objects of an earlier graycut run."] if count else []

"""ImageJ's ROIs as drawn shapes."""

from collections.abc import Sequence
from typing import Any

from graycut.core.images import ImageInfo, Position
from graycut.errors import InputError
from graycut.imagej.rois import region_of
from graycut.objects.finding.given import Place
from graycut.readers.outlines.drawn import Drawn, runs_of_crop


def drawn_rois(rois: Sequence[tuple[str, Any]], info: ImageInfo) -> list[Drawn]:
    slices = info.full_slices or info.slices
    indices = [0 if roi.hasHyperStackPosition() else int(roi.getPosition()) for _, roi in rois]
    # ImageJ gives a hyperstack's ROIs all three numbers, so one number is from a single channel.
    is_one_channel = slices * info.frames > 1 and max(indices, default=0) <= slices * info.frames
    drawn = []
    for (name, roi), index in zip(rois, indices, strict=True):
        if index:
            plane, channel = (index - 1, -1) if is_one_channel else divmod(index - 1, info.channels)
            t, z = divmod(plane, slices)
        else:
            t, z, channel = (
                int(n) - 1 for n in (roi.getTPosition(), roi.getZPosition(), roi.getCPosition())
            )
        crop = region_of(roi, info, name).crop(Position())
        assert crop is not None
        place = place_in(info, t, z, channel, f"The ROI {name!r}")
        # The Manager renames a ROI after its entry, where graycut's volumes have the slice too.
        whole = name.rpartition("-z")[0] if name.rpartition("-z")[2].isdecimal() else ""
        drawn.append(Drawn(name, place, runs_of_crop(crop), whole=whole))
    return drawn


def place_in(info: ImageInfo, t: int, z: int, channel: int, what: str) -> Place:
    """Indices count from 0, and those below stand for all. A single plane takes any outline."""
    slices = info.full_slices or info.slices
    if slices * info.frames == 1:
        t = z = -1
    if z >= slices or t >= info.frames:
        raise InputError(f"{what} is tied to a slice or frame that {info.name} lacks.")
    return Place(
        t if t >= 0 else None,
        int((z + 0.5) * info.slices / slices) if z >= 0 else None,  # Its slice is one of level 0.
        channel if 0 <= channel < info.channels else None,
    )

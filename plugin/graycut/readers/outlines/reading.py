"""Tells the kinds of outlines apart, and reads each."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from graycut.core.images import ImageInfo
from graycut.imagej.rois import is_roi, is_roi_file, read_rois
from graycut.objects.finding.given import GivenOutlines
from graycut.readers.opening import is_path
from graycut.readers.outlines.corrected import corrections_in
from graycut.readers.outlines.drawn import as_outlines
from graycut.readers.outlines.geojson import drawn_features, is_geojson
from graycut.readers.outlines.labels import read_labels
from graycut.readers.outlines.rois import drawn_rois


def is_drawn(source: Any) -> bool:
    """Whether it is made of ROIs or polygons, and not of pixels."""
    if is_roi(source) or is_geojson(source) or _holds_rois(source):
        return True
    if is_path(source):
        path = Path(source).expanduser()  # Corrections may have left no ROI.
        return is_roi_file(path) or corrections_in(path) is not None
    return isinstance(source, list | tuple) and all(map(is_roi, source))


def named_rois(source: Any) -> list[tuple[str, Any]]:
    """Of a ROI, a list of them, the ROI Manager, an overlay or a file."""
    if is_path(source):
        return read_rois(Path(source).expanduser())
    if _holds_rois(source):
        source = source.getRoisAsArray() if hasattr(source, "getRoisAsArray") else source.toArray()
    rois = [source] if is_roi(source) else list(source)
    return [(str(roi.getName() or number), roi) for number, roi in enumerate(rois, 1)]


def read_outlines(
    source: Any, info: ImageInfo, channels: Sequence[int], in_volumes: bool
) -> GivenOutlines:
    """``channels`` are those that the user chose, counted from zero."""
    if isinstance(source, GivenOutlines):
        return source
    given = _read(source, info, channels, in_volumes)
    corrections = corrections_in(Path(source).expanduser()) if is_path(source) else None
    if corrections is None:
        return _on_channels(given, channels)
    by_channel = len({row.first.channel for row in corrections.rows}) > 1
    return (given if by_channel else given.renumbered({})).corrected(corrections, by_channel)


def _read(source: Any, info: ImageInfo, channels: Sequence[int], in_volumes: bool) -> GivenOutlines:
    if not is_drawn(source):
        given = read_labels(source, info, len(channels))
    elif is_geojson(source):
        given = as_outlines(drawn_features(source, info, as_objects=True), in_volumes)
    else:
        given = as_outlines(drawn_rois(named_rois(source), info), in_volumes)
    return given


def _on_channels(given: GivenOutlines, channels: Sequence[int]) -> GivenOutlines:
    own = given.channels
    if len(own) == 1:
        return given.renumbered({})  # Drawn on one channel, they serve any.
    if own and own[-1] < len(channels) and not set(own) <= set(channels):
        return given.renumbered(dict(enumerate(channels)))  # Those of a result for these channels.
    return given


def _holds_rois(source: Any) -> bool:
    return hasattr(source, "getRoisAsArray") or hasattr(source, "drawLabels")

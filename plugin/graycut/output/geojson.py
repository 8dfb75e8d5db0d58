"""Writes objects as the GeoJSON that QuPath imports: a detection for each object and slice."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from graycut._support.files import writing
from graycut.core.arrays import Array
from graycut.core.images import ImageInfo
from graycut.objects.found import Block, FoundObjects
from graycut.objects.outlines import Outlines
from graycut.objects.pieces import pieces_of
from graycut.objects.shapes import Shapes


def write_geojson(
    path: Path, found: FoundObjects, source: ImageInfo, channels: Sequence[int]
) -> None:
    """``channels`` are those of the source that have objects, counted from zero."""
    with writing(path) as stream:
        stream.write(b'{"type":"FeatureCollection","features":[')
        separator = b"\n"
        for number, block in found.numbered():
            channel = channels[block.first.channel] if len(channels) > 1 else -1
            for feature in _features(block, number, source, channel):
                stream.write(separator + json.dumps(feature, separators=(",", ":")).encode())
                separator = b",\n"
        stream.write(b"\n]}\n")


def _features(
    block: Block, first_number: int, source: ImageInfo, channel: int
) -> Iterator[dict[str, Any]]:
    measures = {
        name: own.astype(np.float64).tolist()
        for name, own in block.measures.items()
        if own.dtype.kind in "biuf"
    }
    slices = source.full_slices or source.slices
    for (index, z), section in groupby(_polygons(block.shapes, source), lambda item: item[:2]):
        polygons = [rings for _, _, rings in section]
        geometry: dict[str, Any] = {
            "type": "MultiPolygon" if len(polygons) > 1 else "Polygon",
            "coordinates": polygons if len(polygons) > 1 else polygons[0],
        }
        if channel >= 0 or source.frames * slices > 1:
            at = int((z + 0.5) * slices / source.slices)
            geometry["plane"] = {"c": channel, "z": at, "t": block.first.t}
        values = {name: own[index] for name, own in measures.items() if math.isfinite(own[index])}
        properties = {"objectType": "detection", "name": str(first_number + index)}
        yield {
            "type": "Feature",
            "geometry": geometry,
            "properties": {**properties, **_classification(values), "measurements": values},
        }


def _classification(values: Mapping[str, float]) -> dict[str, Any]:
    flags = {n.removesuffix("_positive"): v for n, v in values.items() if n.endswith("_positive")}
    if not flags:
        return {}
    positive = [marker for marker, flag in flags.items() if flag]
    name = ": ".join(positive if len(flags) > 1 else ["Positive" for _ in positive])
    return {"classification": {"name": name or "Negative"}}


def _polygons(shapes: Shapes, source: ImageInfo) -> Iterator[tuple[int, int, list[Any]]]:
    """The object, slice and rings of each. Pixels that meet only at a corner make no valid polygon."""
    pieces, owners = pieces_of(shapes, diagonal=False)
    outlines = Outlines.of(pieces)
    corners: Array = np.column_stack([outlines.x, outlines.y])
    if source.level:
        corners = corners * source.shrinkage[::-1]
    piece_of = (pieces.firsts.searchsorted(outlines.runs, "right") - 1).tolist()
    for piece, loops in groupby(range(len(piece_of)), piece_of.__getitem__):
        ordered = sorted(loops, key=outlines.is_hole.__getitem__)
        rings = [corners[outlines.firsts[n] : outlines.firsts[n + 1]].tolist() for n in ordered]
        z = int(pieces.z[pieces.firsts[piece]])
        yield int(owners[piece]), z, [[*ring, ring[0]] for ring in rings]

"""GeoJSON as QuPath and its relatives write it: polygons in pixels of the full resolution."""

import gzip
import json
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import ImageInfo
from graycut.errors import InputError
from graycut.readers.opening import is_path
from graycut.readers.outlines.drawn import Drawn
from graycut.readers.outlines.polygons import polygon_runs
from graycut.readers.outlines.rois import place_in

SUFFIXES = (".geojson", ".json", ".geojson.gz", ".json.gz")

_AREAS = ("Polygon", "MultiPolygon")
_DETECTIONS = ("detection", "cell", "tile")


def is_geojson(source: Any) -> bool:
    """A file, or what ``json.load`` makes of one."""
    if is_path(source):
        return str(source).lower().endswith(SUFFIXES)
    is_list = isinstance(source, list | tuple) and len(source) > 0
    return isinstance(source[0] if is_list else source, Mapping)


def drawn_features(source: Any, info: ImageInfo, *, as_objects: bool) -> list[Drawn]:
    """Of a file with both, the detections are the objects and the annotations the regions."""
    title = str(source) if is_path(source) else "The GeoJSON"
    content = _load(Path(source).expanduser()) if is_path(source) else source
    try:
        every = list(_features(content))
        features = [each for each in every if _is_detection(each) == as_objects] or every
        return _drawn(features, info, title, as_objects=as_objects)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(f"{title} is damaged, or does not hold outlines as GeoJSON.") from None


def _load(path: Path) -> Any:
    try:
        content = path.read_bytes()
        return json.loads(gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content)
    except (ValueError, EOFError, RecursionError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is damaged or is not GeoJSON.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _features(content: Any) -> Iterator[Mapping[str, Any]]:
    if isinstance(content, list | tuple) or content["type"] == "FeatureCollection":
        for each in content if isinstance(content, list | tuple) else content["features"]:
            yield from _features(each)
    elif content["type"] != "Feature":
        yield {"geometry": content}
    else:
        if content["geometry"] is not None and _object_type(content) != "root":
            yield content
        yield from _features(_properties(content).get("childObjects") or [])


def _properties(feature: Mapping[str, Any]) -> Mapping[str, Any]:
    return feature.get("properties") or {}


def _object_type(feature: Mapping[str, Any]) -> str:
    """QuPath has spelt it in three ways."""
    own = _properties(feature)
    spelt = str(own.get("objectType") or own.get("object_type") or feature.get("id")).lower()
    return spelt.removeprefix("path").removesuffix("object")


def _is_detection(feature: Mapping[str, Any]) -> bool:
    return _object_type(feature) in _DETECTIONS


def _drawn(
    features: list[Mapping[str, Any]], info: ImageInfo, title: str, as_objects: bool
) -> list[Drawn]:
    names = [str(_properties(feature).get("name") or "") for feature in features]
    called = [f"The shape {name or number!r} of {title}" for number, name in enumerate(names, 1)]
    down, across = info.shrinkage
    shapes = [
        [ring / (across, down) for ring in _rings(feature["geometry"], what)]
        for feature, what in zip(features, called, strict=True)
    ]
    for rings, what in zip(shapes, called, strict=True):
        corners = np.concatenate(rings) if rings else np.ones((1, 2))
        if (corners.max(0) <= 0).any() or (corners.min(0) >= (info.width, info.height)).any():
            raise InputError(
                f"{what} lies outside {info.name}, which is {info.width} x {info.height}."
            )
    planes = [feature["geometry"].get("plane") or {} for feature in features]
    # QuPath leaves out the first plane's place, so a file without any may mean that plane or all.
    unsaid = 0 if any(planes) or (as_objects and any(map(_is_detection, features))) else -1
    drawn = []
    for index, runs in enumerate(polygon_runs(shapes, info.height, info.width)):
        t, z = (int(planes[index].get(axis, unsaid)) for axis in "tz")
        place = place_in(info, t, z, int(planes[index].get("c", -1)), called[index])
        drawn.append(Drawn(names[index], place, runs, _class_of(features[index])))
    return drawn


def _rings(geometry: Mapping[str, Any], what: str) -> list[Array]:
    if geometry["type"] == "GeometryCollection":
        return [ring for part in geometry["geometries"] for ring in _rings(part, what)]
    if geometry["type"] not in _AREAS:
        if "coordinates" not in geometry:
            raise ValueError
        raise InputError(f"{what} is a line or a point, so it encloses no pixels.")
    given = geometry["coordinates"]
    polygons = [given] if geometry["type"] == "Polygon" else given
    rings = [np.array(ring, np.float64)[:, [0, 1]] for own in polygons for ring in own if len(ring)]
    if not all(np.abs(ring).max() < 2**40 for ring in rings):
        raise ValueError
    return rings


def _class_of(feature: Mapping[str, Any]) -> str:
    given = _properties(feature).get("classification") or ""
    if isinstance(given, Mapping):
        given = given.get("name") or given.get("names") or ""
    return ": ".join(map(str, given)) if isinstance(given, list) else str(given)

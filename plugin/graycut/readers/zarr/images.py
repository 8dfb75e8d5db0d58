"""The arrays of a Zarr folder as images."""

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from graycut.core.chunks import with_dims
from graycut.core.images import MAX_PLANES, Image, ImageInfo
from graycut.errors import InputError, OptionError
from graycut.readers.arrays import ChunkedImage, describe, lengths_of
from graycut.readers.named_axes import named_axes
from graycut.readers.protocol import DataSet, ZarrFolder
from graycut.readers.zarr.layouts import Series, find_series, image_around, inside, multiscale_of
from graycut.readers.zarr.multiscales import Multiscale
from graycut.readers.zarr.store import StoredArray, attributes_of


def open_folder(source: ZarrFolder) -> DataSet:
    if attributes_of(source.path) is not None:
        found = find_series(source.path)
    elif around := image_around(source.path):
        return DataSet(1, lambda series: _level(source, [Series(around[0])], 0, around[1]))
    else:
        return DataSet(1, lambda series: _plain(source))

    def coarser(series: int) -> list[Callable[[], Image]]:
        levels = range(1, len(multiscale_of(found[series].folder).levels))
        return [functools.partial(_level, source, found, series, level) for level in levels]

    return DataSet(len(found), lambda series: _level(source, found, series, 0), coarser=coarser)


def _level(source: ZarrFolder, found: Sequence[Series], number: int, level: int) -> Image:
    series = found[number]
    multiscale = multiscale_of(series.folder)
    folder, full_folder = (inside(series.folder, multiscale.levels[n].path) for n in (level, 0))
    source.watch.follow(folder)
    array = StoredArray(folder)
    full = StoredArray(full_folder) if level else array
    if not len(array.shape) == len(full.shape) == len(multiscale.axes):
        raise InputError(
            f"{folder} is damaged: it has the shape {array.shape}, but the axes {multiscale.axes}."
        )
    scale, warnings = multiscale.scale(level, array.shape, full.shape)
    info = ImageInfo(
        **_names(source),
        **lengths_of(array.shape, multiscale.axes),
        dtype=array.dtype,
        series=number + 1,
        series_count=len(found),
        series_name=series.name,
        fields=dict(series.fields),
        scale=scale,
        level=level,
        full_slices=lengths_of(full.shape, multiscale.axes)["slices"] if level else 0,
        warnings=multiscale.warnings + warnings,
    )
    if level or info.is_past_limit:
        info = replace(info, pyramid=_plane_sizes(series.folder, multiscale))
    return _checked(array, multiscale.axes, info)


def _plane_sizes(folder: Path, multiscale: Multiscale) -> tuple[tuple[int, int], ...]:
    """Up to the first level that is damaged, which must not keep the others from opening."""
    sizes = []
    with suppress(InputError, ValueError):
        for level in multiscale.levels:
            lengths = lengths_of(StoredArray(inside(folder, level.path)).shape, multiscale.axes)
            sizes.append((lengths["height"], lengths["width"]))
    return tuple(sizes)


def _plain(source: ZarrFolder) -> Image:
    source.watch.follow(source.path)
    array = StoredArray(source.path)
    named = with_dims(array.node)
    try:
        info = describe(named, array.shape, array.dtype)
    except OptionError as error:
        raise InputError(f"{source.path} is no image. {error}") from None
    axes, warnings = info.array_axes, info.warnings
    if (warnings or len(axes) > 3) and not named_axes(named):
        warnings = (
            f"The array names no axes, so its shape {array.shape} was taken as {axes}; "
            "for another order, open it with zarr.open_array and pass axes.",
        )
    return _checked(array, axes, replace(info, **_names(source), array_axes="", warnings=warnings))


def _names(source: ZarrFolder) -> dict[str, Any]:
    return {"name": source.path.name or source.path.resolve().name, "path": str(source.path)}


def _checked(array: StoredArray, axes: str, info: ImageInfo) -> Image:
    """A plane of any size passes: the pipeline takes it tile by tile, or refuses it."""
    if info.plane_count > MAX_PLANES:
        raise InputError(
            f"{info.path} is too large: it has {info.plane_count:,} planes, "
            f"and the limit is {MAX_PLANES:,}."
        )
    return ChunkedImage(array, axes, replace(info, warnings=info.warnings + array.gap_warnings()))

"""Turns an array, a path or an ImagePlus into images."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from graycut.core.images import Image
from graycut.errors import InputError, OptionError
from graycut.imagej.reading.stack_image import is_imageplus, wrap_imageplus
from graycut.readers.arrays import ArrayImage
from graycut.segmentation.settings import Settings, is_path


def open_images(
    source: Any,
    settings: Settings | None = None,
    *,
    axes: str | None = None,
    channel_axis: int | None = None,
) -> Generator[Image, None, None]:
    """Each series of the source in turn, or the chosen one. Close the iterator when done."""
    series = settings.series if settings else None
    split_rgb = bool(settings and settings.channels)
    is_array = not (is_path(source) or is_imageplus(source) or isinstance(source, Image))
    if not is_array and (axes is not None or channel_axis is not None):
        raise OptionError("axes and channel_axis describe an array; an image knows its own axes.")
    if is_path(source):
        from graycut.imagej.reading.whole_files import open_file

        with open_file(Path(source).expanduser(), split_rgb=split_rgb) as file:
            for number in _wanted(series, file.series_count, str(source)):
                with file.image(number - 1) as image:
                    yield image
        return
    _wanted(series, 1, "The image")
    if is_array:
        yield ArrayImage(source, axes, channel_axis)
    elif isinstance(source, Image):
        yield source
    else:
        with wrap_imageplus(source, split_rgb=split_rgb) as image:
            yield image


def warn_of_other_series(image: Image) -> None:
    info = image.info
    if info.series_count > 1:
        warning = (
            f"The file holds {info.series_count} series and this is the first; "
            "choose one with series, or take all with graycut.segment_series."
        )
        image.info = replace(info, warnings=(*info.warnings, warning))


def _wanted(series: int | None, count: int, name: str) -> range:
    if series is not None and series > count:
        raise InputError(f"{name} has {count} series, so there is no series {series}.")
    return range(1, count + 1) if series is None else range(series, series + 1)

"""Turns an array, a path or one of ImageJ's images into images, with the first reader that takes it."""

import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graycut.core.images import Declined, Image, needs_fiji
from graycut.core.views import Described
from graycut.errors import InputError, OptionError
from graycut.imagej.imglib import is_imglib
from graycut.imagej.reading.stack_image import is_imageplus
from graycut.readers.file_checks import check_readable, is_zarr
from graycut.readers.imagej_files import ImageJReader
from graycut.readers.in_memory import (
    ArrayReader,
    ArraySource,
    DatasetReader,
    ImagePlusReader,
    OpenImageReader,
)
from graycut.readers.medical_files import MedicalReader
from graycut.readers.pictures.reader import PictureReader
from graycut.readers.protocol import DataSet, ImageFile, Reader, ZarrFolder
from graycut.readers.text_images import TextImageReader
from graycut.readers.tiff.reader import TiffReader
from graycut.readers.vendor_files import BioFormatsReader
from graycut.readers.watching import Watch
from graycut.readers.zarr.reader import ZarrReader

READERS: tuple[Reader, ...] = (
    ArrayReader(),
    ImagePlusReader(),
    DatasetReader(),
    OpenImageReader(),
    ZarrReader(),
    MedicalReader(),
    TiffReader(),
    TextImageReader(),
    ImageJReader(),
    PictureReader(),
    BioFormatsReader(),
)

IMAGE_SUFFIXES = frozenset(suffix for reader in READERS for suffix in reader.suffixes)
"""What counts as an image in a folder or a pattern. A file named outright is always tried."""


@dataclass(frozen=True, kw_only=True)
class OpenDataSet(DataSet):
    watch: Watch


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_array(source: object) -> bool:
    return not (
        is_path(source) or is_imageplus(source) or is_imglib(source) or isinstance(source, Image)
    )


@contextmanager
def open_source(
    source: Any, axes: str | None = None, channel_axis: int | None = None
) -> Iterator[tuple[Reader, OpenDataSet]]:
    """The open data set, and the reader that took it.

    ``axes`` are those of an array; any other source takes them as one of its ``Overrides``.
    Leaving the block raises an error if one of its files has changed meanwhile.
    """
    watch = Watch()
    if is_array(source):
        source = ArraySource(source, axes, channel_axis)
    elif channel_axis is not None:
        raise OptionError("channel_axis describes an array; for an image, give axes, as in CYX.")
    elif is_path(source):
        path = Path(source).expanduser()
        if is_zarr(path):
            source = ZarrFolder(path, watch)
        else:
            watch = Watch(path)
            source = ImageFile(path, check_readable(path))
    obstacle = ""
    with ExitStack() as cleanup, watch.guarding():
        for reader in (reader for reader in READERS if reader.accepts(source)):
            try:
                data_set = cleanup.enter_context(reader.open(source))
            except Declined as declined:
                obstacle = str(declined)
            else:
                if isinstance(source, ImageFile):
                    watch.opened(data_set.files or reader.files(source))
                yield reader, OpenDataSet(**vars(data_set), watch=watch)
                return
    raise needs_fiji(str(source.path), obstacle)


def raw_images(
    source: Any,
    series: int | None = None,
    *,
    level: int = 0,
    axes: str | None = None,
    channel_axis: int | None = None,
) -> Generator[Image, None, None]:
    """Each series of the source in turn, or the chosen one. Close the iterator when done."""
    with open_source(source, axes, channel_axis) as (_, data_set):
        yield from series_of(
            data_set, series, str(source) if is_path(source) else "The image", level
        )


def series_of(
    data_set: DataSet, series: int | None, name: str, level: int = 0
) -> Generator[Image, None, None]:
    """``series`` counts from 1; ``None`` takes all. Level 0 is the full resolution."""
    count = data_set.series_count
    if series is not None and series > count:
        raise InputError(f"{name} has {count} series, so there is no series {series}.")
    for index in range(count) if series is None else [series - 1]:
        with _at_level(data_set, index, level, name) as image:
            yield image


def _at_level(data_set: DataSet, series: int, level: int, name: str) -> Image:
    coarser = data_set.coarser(series) if level else ()
    if level > len(coarser):
        levels = f"the levels 0 to {len(coarser)}" if coarser else "no pyramid"
        raise InputError(f"{name} has {levels}, so there is no level {level}.")
    image = coarser[level - 1]() if level else data_set.image(series)
    if image.info.pyramid or not (level or (image.info.tile and image.info.is_past_limit)):
        return image
    sizes = []
    for opener in (lambda: data_set.image(series), *data_set.coarser(series)):
        with opener() as each:
            sizes.append((each.info.height, each.info.width))
    return Described(image, level=level, pyramid=tuple(sizes))

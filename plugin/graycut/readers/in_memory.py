"""Readers of sources that are no files."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graycut.core.images import Image
from graycut.imagej.imglib import is_imglib
from graycut.imagej.reading.stack_image import is_imageplus, wrap_imageplus
from graycut.readers.arrays import array_image
from graycut.readers.datasets import DatasetImage
from graycut.readers.protocol import DataSet


@dataclass(frozen=True)
class ArraySource:
    """An array, with what the user said of its axes."""

    array: object
    axes: str | None
    channel_axis: int | None


class _InMemory:
    suffixes = ()

    def image(self, source: Any) -> Image:
        raise NotImplementedError

    def open(self, source: Any) -> AbstractContextManager[DataSet]:
        return nullcontext(DataSet(1, lambda series: self.image(source)))

    def files(self, source: Any) -> Sequence[Path]:
        return ()

    def versions(self) -> Mapping[str, str | None]:
        return {}


class ArrayReader(_InMemory):
    def accepts(self, source: object) -> bool:
        return isinstance(source, ArraySource)

    def image(self, source: ArraySource) -> Image:
        return array_image(source.array, source.axes, source.channel_axis)


class ImagePlusReader(_InMemory):
    def accepts(self, source: object) -> bool:
        return is_imageplus(source)

    def image(self, source: Any) -> Image:
        return wrap_imageplus(source)


class DatasetReader(_InMemory):
    def accepts(self, source: object) -> bool:
        return is_imglib(source)

    def image(self, source: Any) -> Image:
        return DatasetImage(source)


class OpenImageReader(_InMemory):
    """For a front end that makes its own ``Image``, as the menu does of a window."""

    def accepts(self, source: object) -> bool:
        return isinstance(source, Image)

    def image(self, source: Image) -> Image:
        return source

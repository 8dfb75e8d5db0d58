"""Readers of the files that ImageJ itself opens."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from graycut.core.images import Declined
from graycut.imagej.reading.bioformats import has_bioformats
from graycut.imagej.reading.java_files import reading_in_java
from graycut.imagej.reading.tiff_image import TiffImage
from graycut.imagej.reading.whole_files import open_whole
from graycut.imagej.setup.runtime import connect
from graycut.readers.file_checks import check_complete
from graycut.readers.protocol import DataSet, ImageFile
from graycut.readers.tiff_layout import is_tiff, read_layout


class _ByImageJ:
    def files(self, source: ImageFile) -> Sequence[Path]:
        return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {"imagej": connect().imagej_version}


class ImageJTiffReader(_ByImageJ):
    """Plane by plane, so that the file's size does not matter."""

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and _is_plain_tiff(source.head)

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        layout = read_layout(source.path)
        if layout.obstacle or ((layout.is_ome or layout.wide_integer) and has_bioformats()):
            raise Declined(layout.obstacle)
        with reading_in_java(source.path) as java_path:
            image = TiffImage(java_path, source.path, layout)
            yield DataSet(1, lambda series: image)


class ImageJReader(_ByImageJ):
    """The formats that ImageJ reads in one go."""

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and not _is_plain_tiff(source.head)

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        check_complete(source.path, source.head)
        with reading_in_java(source.path) as java_path:
            image = open_whole(java_path, source.path, source.head)
            yield DataSet(1, lambda series: image)


def _is_plain_tiff(head: bytes) -> bool:
    return is_tiff(head) and head[128:] != b"DICM"

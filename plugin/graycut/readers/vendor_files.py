"""The reader of microscopes' own formats, which takes a Fiji's Bio-Formats."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from graycut.imagej.reading.bioformats import BioFormatsFile, BioFormatsImage, has_bioformats
from graycut.imagej.reading.java_files import reading_in_java
from graycut.imagej.setup.runtime import connect
from graycut.readers.protocol import DataSet, ImageFile


class BioFormatsReader:
    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and has_bioformats()

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        with (
            reading_in_java(source.path) as java_path,
            closing(BioFormatsFile(java_path, source.path)) as file,
        ):
            yield DataSet(file.series_count, functools.partial(BioFormatsImage, file, tiff=None))

    def files(self, source: ImageFile) -> Sequence[Path]:
        return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {"bioformats": connect().bioformats_version}

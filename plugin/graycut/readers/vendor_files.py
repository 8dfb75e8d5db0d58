"""The reader of microscopes' own formats, which takes a Fiji's Bio-Formats."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from graycut.core.images import Image
from graycut.errors import InputError
from graycut.imagej.reading.bioformats import BioFormatsFile, BioFormatsImage, has_bioformats
from graycut.imagej.reading.java_files import reading_in_java
from graycut.imagej.setup.runtime import connect
from graycut.readers import czi_directory
from graycut.readers.czi_scenes import open_scenes
from graycut.readers.file_checks import check_complete
from graycut.readers.protocol import DataSet, ImageFile

_SELF_CONTAINED = (".nd2", ".lif", ".lsm", ".oib", ".zvi", ".dm3", ".dm4", ".mrc", ".scn", ".jp2")
"""Formats that need not be opened to know their files."""


class BioFormatsReader:
    suffixes = (
        *(".czi", ".lsm", ".zvi", ".nd2", ".lif", ".scn", ".oib", ".oif", ".oir", ".vsi"),
        *(".ims", ".dv", ".r3d", ".stk", ".nd", ".ics", ".dm3", ".dm4", ".mrc", ".nrrd", ".nhdr"),
        *(".ome", ".ome.xml"),
    )

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and has_bioformats()

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        check_complete(source.path, source.head)
        if source.head.startswith(czi_directory.MAGIC) and (scenes := open_scenes(source.path)):
            yield scenes
            return
        with _opened(source.path) as file:
            image = functools.partial(BioFormatsImage, file)

            def coarser(number: int) -> list[Callable[[], Image]]:
                levels = range(1, len(file.sizes(file.series[number])))
                return [functools.partial(image, number, level) for level in levels]

            yield DataSet(len(file.series), image, file.correction(), coarser)

    def files(self, source: ImageFile) -> Sequence[Path]:
        if source.head.startswith(czi_directory.MAGIC):
            return tuple(czi_directory.parts_of(source.path).values())
        if source.path.suffix.lower() in _SELF_CONTAINED:
            return (source.path,)
        try:
            with _opened(source.path) as file:
                return file.files()
        except InputError:  # Opening it will give the cause.
            return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {"bioformats": connect().bioformats_version}


@contextmanager
def _opened(path: Path) -> Iterator[BioFormatsFile]:
    with reading_in_java(path) as java_path, closing(BioFormatsFile(java_path, path)) as file:
        yield file

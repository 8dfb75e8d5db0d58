"""Readers of the files that ImageJ itself opens."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from graycut.core.images import Declined
from graycut.errors import InputError
from graycut.imagej.reading.java_files import reading_in_java
from graycut.imagej.reading.whole_files import open_whole
from graycut.imagej.setup.runtime import connect
from graycut.readers.file_checks import check_complete
from graycut.readers.pictures.reader import is_picture, suits_imagej
from graycut.readers.protocol import DataSet, ImageFile
from graycut.readers.tiff.reader import is_tiff


class _ByImageJ:
    def files(self, source: ImageFile) -> Sequence[Path]:
        return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {"imagej": connect().imagej_version}


class ImageJReader(_ByImageJ):
    """The formats that ImageJ reads in one go."""

    suffixes = (".avi",)  # Beside the pictures, which ``PictureReader`` declares.

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and not is_tiff(source.head)

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        if is_picture(source) and not suits_imagej(source):
            raise Declined("is a kind of picture that ImageJ may misread")
        check_complete(source.path, source.head)
        with ExitStack() as cleanup:
            try:
                with ExitStack() as attempt:
                    java_path = attempt.enter_context(reading_in_java(source.path))
                    image = open_whole(java_path, source.path, source.head)
                    cleanup.push(attempt.pop_all())
            except InputError:
                if is_picture(source):  # Java gives up on some sound ones, for their metadata.
                    raise Declined("is a picture that ImageJ cannot read") from None
                raise
            yield DataSet(1, lambda series: image)

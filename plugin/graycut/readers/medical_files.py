"""The reader of DICOM, FITS and NIfTI, which needs no Fiji and reads the same with one."""

import contextlib
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from graycut.errors import InputError
from graycut.readers.dicom import is_dicom, is_zipped_dicom, open_dicom
from graycut.readers.fits import is_fits, open_fits
from graycut.readers.nifti import is_nifti, nifti_files, open_nifti
from graycut.readers.protocol import DataSet, ImageFile
from graycut.readers.rescaled_image import GZIP_MAGIC, unzipped


class MedicalReader:
    suffixes = (
        *(".dcm", ".dicom"),
        *(".fits", ".fit", ".fts", ".fits.gz"),
        *(".nii", ".nii.gz", ".hdr"),
    )

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and _format_of(source) is not None

    def open(self, source: ImageFile) -> AbstractContextManager[DataSet]:
        if (kind := _format_of(source)) == "dicom":
            return open_dicom(source.path, source.head)
        return open_fits(source.path) if kind == "fits" else open_nifti(source.path)

    def files(self, source: ImageFile) -> Sequence[Path]:
        return nifti_files(source.path) if _format_of(source) == "nifti" else (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        from importlib.metadata import version

        return {name: version(name) for name in ("pydicom", "nibabel", "imagecodecs")}


def _format_of(source: ImageFile) -> str | None:
    head = source.head
    with contextlib.suppress(OSError, EOFError, zlib.error, zipfile.BadZipFile, InputError):
        if head.startswith(GZIP_MAGIC):
            with unzipped(source.path) as stream:
                head = stream.read(len(head))
        if is_nifti(source.path, head):
            return "nifti"
        if is_zipped_dicom(source.path, source.head):
            return "dicom"
    if is_fits(head):
        return "fits"
    return "dicom" if is_dicom(source.path, source.head) else None

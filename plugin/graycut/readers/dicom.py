"""DICOM: pydicom reads the header and plain pixels, imagecodecs the JPEG family.

A file's frames are slices, as in ImageJ. The files of a scan are not joined.
"""

import functools
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Declined, Display, Image, ImageInfo, Position, Scale, check_size
from graycut.errors import InputError
from graycut.readers.dicom_frames import PIXEL_KEYWORDS, Frames, undecodable
from graycut.readers.file_checks import truncated
from graycut.readers.protocol import DataSet
from graycut.readers.rescaled_image import Rescale, RescaledImage, straight_line

_ZIPPED = "a zipped DICOM is now read as the same file is unzipped"


def is_dicom(path: Path, head: bytes) -> bool:
    """Old files lack the preamble, and start with an element of group 2 or 8."""
    is_bare = head[:2] in (b"\2\0", b"\x08\0", b"\0\x08") and 0 in head[2:4]
    return _has_preamble(head) or is_bare


def is_zipped_dicom(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith(".dcm") for name in archive.namelist()[:1])


def _unpacked(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        if sum(name.lower().endswith(".dcm") for name in _without_twins(archive)) > 1:
            raise InputError(f"{path} holds several DICOM files; unzip it and give the folder.")
        try:
            return io.BytesIO(archive.read(archive.infolist()[0]))
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"{path} cannot be unzipped ({error}).") from None


def _without_twins(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.startswith("__MACOSX/")]


def _has_preamble(head: bytes) -> bool:
    return head[128:132] == b"DICM"


@contextmanager
def open_dicom(path: Path, head: bytes) -> Iterator[DataSet]:
    is_zipped = not is_dicom(path, head)
    with _unpacked(path) if is_zipped else path.open("rb") as stream:
        with warnings.catch_warnings(action="ignore"):  # Of names and dates, which are not used.
            header = _read_header(stream, path, is_zipped or _has_preamble(head))
            try:
                frames = Frames(header, stream, path)
                image = _image(header, frames, path)
                correction = _ZIPPED if is_zipped else _correction(header, image.info)
            except InputError:
                raise
            except (ValueError, TypeError, AttributeError, KeyError, IndexError) as error:
                raise undecodable(path, header, error) from None
        yield DataSet(1, lambda series: image, correction)


def _read_header(stream: IO[bytes], path: Path, is_certain: bool) -> Any:
    import pydicom

    source: Any = stream
    try:
        header = pydicom.dcmread(source, defer_size=2**16, force=True)
    except Exception:  # pydicom lets through whatever a cut element causes.
        header = None
    has_pixels = header is not None and any(keyword in header for keyword in PIXEL_KEYWORDS)
    if not has_pixels and not is_certain:
        raise Declined("is not an image that plain ImageJ can read")
    if header is None or (not has_pixels and (not len(header) or "Rows" in header)):
        raise truncated(path)
    if not has_pixels:
        raise InputError(
            f"{path} holds no pixels: it is a DICOM report, plan or index, or cut off."
        )
    if "TotalPixelMatrixColumns" in header and int(header.get("NumberOfFrames") or 1) > 1:
        raise Declined("is a tiled DICOM slide")
    return header


def _image(header: Any, frames: Frames, path: Path) -> Image:
    check_size(str(path), int(header.Columns), int(header.Rows), frames.count)
    frame: Callable[[int], Array] = functools.lru_cache(1)(frames.read)
    first = frame(0)
    samples = first.shape[2]
    is_inverted = header.get("PhotometricInterpretation") == "MONOCHROME1"
    info = ImageInfo(
        name=path.name,
        path=str(path),
        dtype=first.dtype,
        height=first.shape[0],
        width=first.shape[1],
        slices=frames.count,
        channels=samples,
        samples=samples if frames.is_colour else 1,
        scale=_scale(header),
        displays=(Display(is_inverted),),
    )

    def read(position: Position) -> Array:
        return frame(position.z)[..., position.channel]

    if frames.is_colour:
        return RescaledImage(info, read)
    if header.get("ModalityLUTSequence"):
        return RescaledImage(info, read, _looked_up(header))
    lines = [_line(header, index) for index in range(frames.count)]
    if len(set(lines)) == 1:
        return RescaledImage(info, read, straight_line(*lines[0]))

    def read_rescaled(position: Position) -> Array:
        slope, intercept = lines[position.z]
        return read(position).astype(np.float64) * slope + intercept

    return RescaledImage(replace(info, dtype=np.dtype(np.float64)), read_rescaled)


def _group(header: Any, name: str, index: int = 0) -> Any:
    """Where a frame's facts are: enhanced files keep them by frame or shared, others at the top."""
    own = (header.get("PerFrameFunctionalGroupsSequence") or [])[index : index + 1]
    for groups in (*own, *(header.get("SharedFunctionalGroupsSequence") or [])):
        if groups.get(name):
            return groups.get(name)[0]
    return header


def _line(header: Any, index: int) -> tuple[float, float]:
    facts = _group(header, "PixelValueTransformationSequence", index)
    slope = facts.get("RescaleSlope") or header.get("DoseGridScaling") or 1
    return float(slope), float(facts.get("RescaleIntercept") or 0)


def _looked_up(header: Any) -> Rescale:
    from pydicom.pixels.processing import apply_modality_lut

    return lambda stored: apply_modality_lut(stored, header).astype(np.float64)


def _scale(header: Any) -> Scale:
    facts = _group(header, "PixelMeasuresSequence")
    spacing = np.atleast_1d(facts.get("PixelSpacing") or header.get("ImagerPixelSpacing") or 0)
    height, width = abs(float(spacing[0] or 0)), abs(float(spacing[-1] or 0))  # Rows come first.
    depth = facts.get("SpacingBetweenSlices") or facts.get("SliceThickness") or 1
    return Scale(width, height, abs(float(depth)), "mm") if width and height else Scale()


def _correction(header: Any, info: ImageInfo) -> str:
    syntax = header.file_meta.TransferSyntaxUID
    photometric = header.get("PhotometricInterpretation", "MONOCHROME2")
    bits = int(header.BitsAllocated)
    if syntax.is_compressed or syntax.is_deflated or not syntax.is_little_endian:
        return "compressed and big-endian DICOM now keep their slope, colours and units"
    if info.channels > 1 and (
        photometric != "RGB" or bits > 8 or header.get("PlanarConfiguration")
    ):
        return "the colours of a DICOM are now decoded"
    if (header.preamble or b"").startswith((b"II", b"MM")):
        return "a DICOM that starts like a TIFF is now read as DICOM"
    rare = ("ModalityLUTSequence", "DoseGridScaling", "PerFrameFunctionalGroupsSequence")
    is_signed = bool(header.get("PixelRepresentation"))
    has_spare_bits = is_signed and header.get("BitsStored", bits) != bits
    if any(key in header for key in rare) or has_spare_bits or bits not in (8 + 8 * is_signed, 16):
        return "a DICOM's values now follow its whole header"
    return ""

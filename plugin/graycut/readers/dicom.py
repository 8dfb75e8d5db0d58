"""DICOM: pydicom reads the header and plain pixels, imagecodecs the JPEG family.

A file's frames are slices, as in ImageJ, unless it says where and when each was taken.
The files of a scan are joined only by a pattern.
"""

import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Declined, Display, Image, ImageInfo, Position, Scale, check_size
from graycut.core.views import Described
from graycut.errors import InputError
from graycut.readers.dicom_frames import PIXEL_KEYWORDS, Frames, undecodable
from graycut.readers.dicom_layout import Layout, facts_of, layouts_of, placement_of
from graycut.readers.file_checks import truncated
from graycut.readers.protocol import DataSet
from graycut.readers.rescaled_image import Rescale, RescaledImage, straight_line

Z_STEP_CORRECTION = "the Z step of DICOM now comes from the positions of its slices"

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
                check_size(str(path), int(header.Columns), int(header.Rows), frames.count)
                layouts = layouts_of(header, frames.count)
                images = [_image(header, frames, layouts, n, path) for n in range(len(layouts))]
                data_set = DataSet(
                    len(images),
                    images.__getitem__,
                    _ZIPPED if is_zipped else _correction(header, images[0].info),
                    later_correction=_later_correction(header, frames, layouts, images[0]),
                    placement=placement_of(header) if frames.count == 1 else None,
                )
            except InputError:
                raise
            except (ValueError, TypeError, AttributeError, KeyError, IndexError) as error:
                raise undecodable(path, header, error) from None
        yield data_set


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


class _Scan(Described):
    """Knows which planes the file lacks, and which pixels only pad the others."""

    def __init__(self, behind: Image, frames: Frames, layout: Layout) -> None:
        warnings = layout.warnings
        if frames.padding and any(frames.data_in(n) is not None for n in layout.frames.values()):
            low, high = frames.padding
            values = f"value {low:g}" if low == high else f"values {low:g} to {high:g}"
            warnings += (f"The file marks the stored {values} as padding, which is left out.",)
        super().__init__(behind, warnings=warnings)
        self._frames, self._layout = frames, layout

    def is_acquired(self, position: Position) -> bool:
        return position[:2] in self._layout.frames

    def unmasked(self, position: Position) -> Bools | None:
        index = self._layout.frames.get(position[:2])
        return None if index is None else self._frames.data_in(index)

    unmasked_box = Image.unmasked_box


def _image(header: Any, frames: Frames, layouts: list[Layout], series: int, path: Path) -> Image:
    layout, first = layouts[series], frames.first
    check_size(str(path), first.shape[1], first.shape[0], math.prod(layout.shape))
    samples = first.shape[2]
    is_inverted = header.get("PhotometricInterpretation") == "MONOCHROME1"
    scale = _scale(header, min(layout.frames.values()), layout.step)
    info = ImageInfo(
        name=path.name,
        path=str(path),
        dtype=first.dtype,
        height=first.shape[0],
        width=first.shape[1],
        frames=layout.shape[0],
        slices=layout.shape[1],
        channels=samples,
        samples=samples if frames.is_colour else 1,
        series=series + 1,
        series_count=len(layouts),
        scale=replace(scale, frame_interval=layout.interval),
        displays=(Display(is_inverted),),
    )
    return _Scan(_rescaled(header, frames, layout, info), frames, layout)


def _rescaled(header: Any, frames: Frames, layout: Layout, info: ImageInfo) -> Image:
    def read(position: Position) -> Array:
        if (index := layout.frames.get(position[:2])) is None:
            return np.zeros(info.shape[3:], info.dtype)
        return frames.read(index)[..., position.channel]

    if frames.is_colour:
        return RescaledImage(info, read)
    if header.get("ModalityLUTSequence"):
        return RescaledImage(info, read, _looked_up(header))
    lines = {place: _line(header, index) for place, index in layout.frames.items()}
    if len(kinds := set(lines.values())) == 1:
        return RescaledImage(info, read, straight_line(*kinds.pop()))

    def read_rescaled(position: Position) -> Array:
        slope, intercept = lines.get(position[:2], (1, 0))
        return read(position).astype(np.float64) * slope + intercept

    return RescaledImage(replace(info, dtype=np.dtype(np.float64)), read_rescaled)


def _line(header: Any, index: int) -> tuple[float, float]:
    facts = facts_of(header, "PixelValueTransformationSequence", index)
    slope = facts.get("RescaleSlope") or header.get("DoseGridScaling") or 1
    return float(slope), float(facts.get("RescaleIntercept") or 0)


def _looked_up(header: Any) -> Rescale:
    from pydicom.pixels.processing import apply_modality_lut

    return lambda stored: apply_modality_lut(stored, header).astype(np.float64)


def _scale(header: Any, index: int = 0, step: float | None = None) -> Scale:
    facts = facts_of(header, "PixelMeasuresSequence", index)
    spacing = np.atleast_1d(facts.get("PixelSpacing") or header.get("ImagerPixelSpacing") or 0)
    height, width = abs(float(spacing[0] or 0)), abs(float(spacing[-1] or 0))  # Rows come first.
    depth = step or facts.get("SpacingBetweenSlices") or facts.get("SliceThickness") or 1
    scale = Scale(width, height, abs(float(depth)), "mm", knows_depth=bool(step))
    return scale if width and height else Scale()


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


def _later_correction(header: Any, frames: Frames, layouts: list[Layout], first: Image) -> str:
    if len(layouts) > 1 or not layouts[0].is_as_stored or layouts[0].warnings:
        return "the frames of a DICOM are now sorted by their position and time"
    scale, before = first.info.scale, _scale(header)
    if (scale, scale.z_step) != (before, before.z_step):
        return Z_STEP_CORRECTION
    if first.info.warnings:
        return "the padding of a DICOM is now left out"
    if frames.overrules_header:
        return "the precision of a JPEG 2000 stream now overrules the DICOM header"
    return ""

"""NIfTI and its forerunner Analyze, as one file or as a header beside the voxels.

Voxels stay in their stored order: the first axis runs across, the second down, the third through.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import ImageInfo, Position, Scale, check_size
from graycut.errors import InputError
from graycut.readers.file_checks import truncated
from graycut.readers.protocol import DataSet
from graycut.readers.rescaled_image import (
    RescaledImage,
    check_reaches,
    read_at,
    read_plane,
    straight_line,
    unzipped,
)

_HEADER_SIZES = {struct.pack(f"{order}i", size): size for size in (348, 540) for order in "<>"}
_LENGTH_UNITS = {1: "m", 2: "mm", 3: "µm"}
_SECONDS = {8: 1.0, 16: 1e-3, 24: 1e-6}
_CORRECTION = "NIfTI and Analyze files now keep their slope, intercept and own units"
_NO_UNIT = "The file gives the size of its voxels in no unit; name that with `unit`."


def is_nifti(path: Path, head: bytes) -> bool:
    if head[:4] in _HEADER_SIZES and _suffix(path) in (".nii", ".hdr"):
        return True
    if _suffix(path) != ".img" or (header := _beside(path, ".hdr")) is None:
        return False
    with unzipped(header) as stream:  # Other formats use these two suffixes as well.
        return read_at(stream, 0, 4, header) in _HEADER_SIZES


def nifti_files(path: Path) -> tuple[Path, ...]:
    """The header's file, and then the voxels' if that is another."""
    if _suffix(path) == ".nii":
        return (path,)
    pair = (path if _suffix(path) == end else _beside(path, end) for end in (".hdr", ".img"))
    return tuple(filter(None, pair))


@contextmanager
def open_nifti(path: Path) -> Iterator[DataSet]:
    files = nifti_files(path)
    if _suffix(files[-1]) == ".hdr":
        raise InputError(
            f"{path} is only a header: the .img file with its voxels is not beside it."
        )
    header = _read_header(files[0])
    try:
        dtype, sizes = header.get_data_dtype(), [int(size) for size in header.get_data_shape()]
        slope, intercept = header.get_slope_inter()
    except Exception as error:  # nibabel raises its own errors, and NumPy's.
        raise InputError(f"{path} has a header that graycut cannot decode ({error}).") from None
    samples = len(dtype.names or "1")
    if not dtype.names and (dtype.kind not in "iuf" or dtype.itemsize > 8):
        kind = header.get_value_label("datatype")
        raise InputError(f"{path} holds voxels of the type {kind}, which graycut cannot threshold.")
    width, height, slices, frames, *others = [*sizes, 1, 1, 1, 1]
    check_size(str(path), width, height, slices * frames * math.prod(others))
    if min(sizes) < 1:
        raise InputError(f"{path} is damaged: its header gives the dimensions {sizes}.")
    start, plane_bytes = int(header["vox_offset"]), width * height * dtype.itemsize
    if len(files) == 1:
        start = max(start, header.sizeof_hdr + 4)
    scale = _scale(header, frames)
    lacks_unit = scale.unit == "unit"
    info = ImageInfo(
        name=path.name,
        path=str(path),
        dtype=np.dtype(np.uint8) if dtype.names else dtype,
        height=height,
        width=width,
        slices=slices,
        frames=frames,
        channels=math.prod(others) * samples,
        samples=samples,
        scale=scale,
        warnings=(_NO_UNIT,) if lacks_unit else (),
    )
    with unzipped(files[-1]) as stream:
        check_reaches(stream, start + math.prod(sizes) * dtype.itemsize, files[-1])

        def read(position: Position) -> Array:
            channel, sample = divmod(position.channel, samples)
            at = start + ((channel * frames + position.t) * slices + position.z) * plane_bytes
            return read_plane(stream, at, (height, width, samples), info.dtype, path)[..., sample]

        rescale = None if dtype.names else straight_line(slope or 1, intercept or 0)
        image = RescaledImage(info, read, rescale)
        later = "voxel sizes without a unit are now kept" if lacks_unit else ""
        yield DataSet(1, lambda series: image, _CORRECTION, later_correction=later)


def _read_header(path: Path) -> Any:
    from nibabel import nifti1, nifti2, spm2analyze

    with unzipped(path) as stream:
        content = read_at(stream, 0, 540, path)
    if len(content) < (size := _HEADER_SIZES[content[:4]]):
        raise truncated(path)
    kind: Any = spm2analyze.Spm2AnalyzeHeader
    if size == 540:
        kind = nifti2.Nifti2Header
    elif content[344:347] in (b"n+1", b"ni1"):
        kind = nifti1.Nifti1Header
    return kind(content[:size], check=False)


def _scale(header: Any, frames: int) -> Scale:
    # Through text, so that a 32-bit 0.1 stays 0.1.
    steps = [abs(float(str(step))) for step in header["pixdim"][1:5]]
    width, height, depth, interval = (step if math.isfinite(step) else 0.0 for step in steps)
    if "xyzt_units" in header.keys():  # noqa: SIM118 - a header is no dict
        code = int(header["xyzt_units"])
        unit, interval = _LENGTH_UNITS.get(code & 7), interval * _SECONDS.get(code & 56, 0.0)
    else:  # Analyze is in millimetres unless it says otherwise; 1 is what writers leave there.
        named = header["vox_units"].item().strip(b" .\0").decode("latin-1")
        usual = None if width == height == 1 else "mm"
        unit, interval = {"um": "µm", "mm": "mm", "cm": "cm"}.get(named, usual), 0.0
    interval = interval if frames > 1 else 0.0
    if not (width and height) or (not unit and width == height == (depth or 1) == 1):
        return Scale(frame_interval=interval)
    # For a size without a unit, ImageJ's own word is "unit".
    return Scale(width, height, depth or 1.0, unit or "unit", frame_interval=interval)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _beside(path: Path, suffix: str) -> Path | None:
    stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    endings = (suffix, suffix.upper(), f"{suffix}.gz")
    return next(filter(Path.is_file, (path.with_name(stem + end) for end in endings)), None)

import struct

import numpy as np
import pytest

import graycut
from helpers import spots


def write_dicom(path, pixels, slope, intercept):
    """The least that makes a file: explicit value representations, little-endian."""

    def element(group, number, kind, value):
        value = struct.pack("<H", value) if kind == b"US" else str(value).encode()
        value += b" " * (len(value) % 2)
        return struct.pack("<HH2sH", group, number, kind, len(value)) + value

    header = [
        (0x02, 0x0010, b"UI", "1.2.840.10008.1.2.1"),
        (0x28, 0x0010, b"US", pixels.shape[0]),
        (0x28, 0x0011, b"US", pixels.shape[1]),
        (0x28, 0x0100, b"US", 8 * pixels.itemsize),
        (0x28, 0x0103, b"US", pixels.dtype.kind == "i"),
        (0x28, 0x1052, b"DS", intercept),
        (0x28, 0x1053, b"DS", slope),
    ]
    data = struct.pack("<HH2s2xI", 0x7FE0, 0x10, b"OW", pixels.nbytes) + pixels.tobytes()
    path.write_bytes(bytes(128) + b"DICM" + b"".join(element(*e) for e in header) + data)


def write_fits(path, pixels, slope, intercept):
    height, width = pixels.shape
    bits = 8 * pixels.itemsize * (-1 if pixels.dtype.kind == "f" else 1)
    cards = {"SIMPLE": "T", "BITPIX": bits, "NAXIS": 2, "NAXIS1": width, "NAXIS2": height}
    cards |= {"BSCALE": f"{slope} / a note", "BZERO": intercept}
    header = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    path.write_bytes(header.ljust(2880).encode() + pixels[::-1].byteswap().tobytes())


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("a.dcm", t) for t in ("u1", "u2", "i2", "u4")] + [("a.fits", t) for t in ("u1", "i2", "f4")],
)
@pytest.mark.parametrize(("slope", "intercept"), [(1, 0), (1, 32768), (2.5, 0), (0.25, -10)])
def test_the_slope_and_intercept_apply(tmp_path, name, dtype, slope, intercept):
    pixels = spots(low=-90 if dtype == "i2" else 40, dtype=dtype)[0]
    (write_dicom if name == "a.dcm" else write_fits)(tmp_path / name, pixels, slope, intercept)
    found = graycut.segment(tmp_path / name)
    expected = graycut.segment(pixels.astype(float) * slope + intercept)
    assert found.thresholds == expected.thresholds
    assert found.result.mean == pytest.approx(expected.result.mean)
    assert np.array_equal(found.mask, expected.mask)

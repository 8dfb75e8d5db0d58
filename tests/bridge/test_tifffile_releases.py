"""What differs between the releases of tifffile must not differ in graycut."""

import logging

import imagecodecs
import numpy as np
import pytest
import tifffile

import graycut
from graycut.core.images import ImageInfo, Scale
from graycut.errors import InputError
from graycut.output.tiffs import write_tiff
from graycut.readers.opening import raw_images
from graycut.readers.tiff.boxes import decode_box
from graycut.readers.tiff.decoding import decode
from helpers import spots

ENCODERS = {
    "packbits": imagecodecs.packbits_encode,
    "lzw": imagecodecs.lzw_encode,
    "zlib": imagecodecs.zlib_encode,
    "zstd": imagecodecs.zstd_encode,
}
WHOLE = slice(0, 40), slice(0, 50)


@pytest.mark.parametrize("unit", ["µm", "Å", "a\\b", "\N{MATHEMATICAL ITALIC SMALL MU}m"])
def test_units_are_escaped_once(tmp_path, java, unit):
    scale = Scale(0.5, 0.5, 2, unit, frame_interval=3, time_unit="µs")
    info = ImageInfo(name="a", dtype=np.dtype("u1"), height=2, width=2, scale=scale)
    write_tiff(tmp_path / "a.tif", info, iter([np.eye(2)]), "u1")
    calibration = java("ij.IJ").openImage(str(tmp_path / "a.tif")).getCalibration()
    assert (str(calibration.getUnit()), str(calibration.getTimeUnit())) == (unit, "µs")
    if unit in ("µm", "Å"):
        assert [image.info.scale for image in raw_images(tmp_path / "a.tif")] == [scale]


def write_segments(path, compression, segments, **layout):
    coded = iter([ENCODERS[compression](segment) for segment in segments])
    tifffile.imwrite(path, coded, shape=(40, 50), dtype="u2", compression=compression, **layout)


@pytest.fixture(params=[logging.NOTSET, logging.CRITICAL])
def tifffiles_log(request, caplog):
    """Users silence it."""
    caplog.set_level(request.param, "tifffile")


@pytest.mark.usefixtures("tifffiles_log")
@pytest.mark.parametrize("compression", ENCODERS)
@pytest.mark.parametrize("lost", [2, 100])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 64)}])
def test_a_short_segment_is_damage(tmp_path, compression, lost, layout):
    pixels = spots(dtype="u2")[0]
    stored = np.pad(pixels, [(0, 8), (0, 14)]) if "tile" in layout else pixels
    segments = [stored[top : top + 16].tobytes() for top in (0, 16, 32)]
    write_segments(path := tmp_path / "a.tif", compression, segments, **layout)
    with tifffile.TiffFile(path) as tiff:
        assert np.array_equal(decode(tiff.pages.first, "a"), pixels)
        assert np.array_equal(decode_box(tiff.pages.first, WHOLE, "a").squeeze(), pixels)
    segments[1] = segments[1][:-lost]
    write_segments(path, compression, segments, **layout)
    with pytest.raises(InputError, match=r"do not decode|cannot decode"):
        graycut.segment(path)
    with tifffile.TiffFile(path) as tiff, pytest.raises(InputError, match="do not decode"):
        decode_box(tiff.pages.first, WHOLE, "a")


@pytest.mark.usefixtures("tifffiles_log")
def test_tiles_that_stop_at_the_images_edge_are_sound(tmp_path):
    pixels = spots(dtype="u2")[0]
    segments = [pixels[y : y + 32, x : x + 32].tobytes() for y in (0, 32) for x in (0, 32)]
    write_segments(tmp_path / "a.tif", "lzw", segments, tile=(32, 32))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert np.array_equal(decode(tiff.pages.first, "a"), pixels)


@pytest.mark.usefixtures("tifffiles_log")
@pytest.mark.parametrize("shape", [(40, 51), (40, 51, 3)])
@pytest.mark.parametrize("compression", ["packbits", "png"])
def test_bits_and_colours_are_not_taken_for_short(tmp_path, shape, compression):
    pixels = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
    pixels = pixels > 0 if len(shape) == 2 and compression != "png" else pixels
    tifffile.imwrite(tmp_path / "a.tif", pixels, compression=compression, rowsperstrip=7)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert np.array_equal(decode(tiff.pages.first, "a"), pixels)

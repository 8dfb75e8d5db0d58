"""Files as people save them, read by the real embedded ImageJ and checked against other readers."""

import os
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

import graycut
from graycut import InputError
from helpers import imageplus, spots

PICTURE, TRUTH = spots()
NEEDS_FIJI = "Fiji opens .* point graycut at a Fiji with --imagej"


@pytest.mark.parametrize(
    ("name", "shape", "expected"),
    [
        ("imagej/blobs.gif", (254, 256), {"otsu": 120, "yen": 88}),
        ("imagej/Cell_Colony.jpg", (408, 406), {"otsu": 172, "yen": 150}),
        ("nuclei/bbbc039_A02_s1.tif", (520, 696), {"otsu": 395}),
        ("nuclei/ctc_hela_t52.tif", (700, 1100), {"otsu": 33435}),
    ],
)
def test_known_values(data, name, shape, expected):
    for method, threshold in expected.items():
        result = graycut.segment(data / name, method)
        assert (result.thresholds, result.labels.shape) == ((threshold,), shape)


def fits_values(path):
    content = path.read_bytes()
    cards = dict(
        line.split(b"/")[0].replace(b" ", b"").split(b"=")
        for i in range(0, 2880, 80)
        if b"=" in (line := content[i : i + 80])[:9]
    )
    shape = int(cards[b"NAXIS2"]), int(cards[b"NAXIS1"])
    stored = np.frombuffer(content, ">i2", shape[0] * shape[1], 2880).reshape(shape)[::-1]
    return stored * float(cards.get(b"BSCALE", 1)) + float(cards.get(b"BZERO", 0))


def dicom_values(path):
    rgb = np.frombuffer(path.read_bytes()[-640 * 426 * 3 :], np.uint8).reshape(640, 426, 3)
    return np.rint(rgb.mean(-1))


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("imagej/gray16signedA.tif", tifffile.imread),
        ("imagej/head.tif", tifffile.imread),
        ("vendor/s_1_t_1_c_1_z_1.ome.tiff", tifffile.imread),
        ("imagej/Tree_Rings.pgm", lambda path: np.array(Image.open(path))),
        ("imagej/bat-cochlea-renderings.fits", fits_values),
        ("imagej/01.dcm", dicom_values),
    ],
)
def test_shared_files_equal_an_independent_reader(data, name, read):
    result, expected = (
        graycut.segment(data / name, classes=3),
        graycut.segment(read(data / name), classes=3),
    )
    assert result.thresholds == expected.thresholds
    assert np.array_equal(result.labels, expected.labels.reshape(result.labels.shape))


def shuffled_palette(path, **options):
    order = np.random.default_rng(0).permutation(256)
    image = Image.fromarray(np.argsort(order).astype(np.uint8)[PICTURE])
    image.putpalette(np.repeat(order, 3).astype(np.uint8).tobytes())
    image.save(path, **options)


def pillow(mode):
    return lambda path: Image.fromarray(PICTURE).convert(mode).save(path)


NOT_ON_WINDOWS = "" if os.name == "nt" else '"b" \\'
SAME_PICTURE = {
    "8.tif": lambda path: tifffile.imwrite(path, PICTURE),
    "16.TIF": lambda path: tifffile.imwrite(path, PICTURE * np.uint16(257)),
    "signed.tiff": lambda path: tifffile.imwrite(path, PICTURE * np.int16(100) - 9000),
    "float.tif": lambda path: tifffile.imwrite(path, PICTURE / np.float32(255)),
    "int32.tif": lambda path: tifffile.imwrite(path, PICTURE * np.int32(9999) - 10**6),
    "rgb.tif": pillow("RGB"),
    "rgb.png": pillow("RGB"),
    "rgba.png": pillow("RGBA"),
    "grey-alpha.png": pillow("LA"),
    "grey.png": pillow("L"),
    "16.png": lambda path: Image.fromarray(PICTURE * np.uint16(257)).save(path),
    "palette.png": shuffled_palette,
    "palette.gif": shuffled_palette,
    "palette.bmp": shuffled_palette,
    "palette.tif": shuffled_palette,
    "grey.gif": pillow("L"),
    "rgb.bmp": pillow("RGB"),
    "grey.pgm": pillow("L"),
    "rgb.ppm": pillow("RGB"),
    "text.txt": lambda path: np.savetxt(path, PICTURE, "%d", "\t"),
    "png with the wrong suffix.JPG": lambda path: Image.fromarray(PICTURE).save(path, "PNG"),
    f"é 細胞 [1] 100% 'a' {NOT_ON_WINDOWS} 🔬.tif": lambda path: tifffile.imwrite(path, PICTURE),
}


@pytest.mark.parametrize("name", SAME_PICTURE)
def test_the_same_picture_in_any_form_gives_the_same_classes(tmp_path, name):
    SAME_PICTURE[name](tmp_path / name)
    result, expected = (
        graycut.segment(tmp_path / name, classes=3),
        graycut.segment(PICTURE, classes=3),
    )
    assert np.array_equal(result.labels, expected.labels)
    assert result.separability == pytest.approx(expected.separability)


def test_rgb_becomes_grey_as_imagej_converts_it(tmp_path, java):
    rgb = np.random.default_rng(0).integers(0, 256, (30, 40, 3), np.uint8)
    Image.fromarray(rgb).save(tmp_path / "a.png")
    imp = java("ij.IJ").openImage(str(tmp_path / "a.png"))
    java("ij.process.ImageConverter")(imp).convertToGray8()
    result = graycut.segment(tmp_path / "a.png")
    assert result.result == graycut.segment(imp).result
    assert "RGB to grey" in result.rows[0]["conversion"]
    assert graycut.segment(tmp_path / "a.png", channels="red").result == graycut.threshold(
        rgb[..., 0]
    )


def test_a_lookup_table_on_measured_data_keeps_the_raw_values(tmp_path, java):
    imp = imageplus(PICTURE)
    imp.setLut(java("ij.process.LUT")(java("ij.plugin.LutLoader").getLut("fire"), 0, 255))
    java("ij.io.FileSaver")(imp).saveAsTiff(str(tmp_path / "a.tif"))
    assert (
        graycut.segment(imp).result
        == graycut.segment(tmp_path / "a.tif").result
        == graycut.threshold(PICTURE)
    )


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("TZCYX", {"imagej": True}),
        ("CTZYX", {}),
        ("TZCYX", {"imagej": True, "compression": "zlib"}),
    ],
)
def test_hyperstack_dimensions_come_from_the_file(tmp_path, axes, options):
    pixels = spots((2, 5, 2, 40, 50), dtype=np.uint16)[0] + np.arange(20, dtype=np.uint16).reshape(
        2, 5, 2, 1, 1
    )
    stored = pixels.transpose(["TZCYX".index(axis) for axis in axes])
    tifffile.imwrite(tmp_path / "a.tif", stored, metadata={"axes": axes}, **options)
    result = graycut.segment(tmp_path / "a.tif", scope="plane")
    assert (result.axes, result.results) == (
        "TZCYX",
        graycut.segment(pixels, scope="plane").results,
    )


def test_axes_that_the_file_does_not_name_get_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots((2, 5, 40, 50))[0])
    assert "taken as one Z-stack" in graycut.segment(tmp_path / "a.tif").warnings[0]


@pytest.mark.parametrize(
    "name", ["CD_s_1_t_3_c_2_z_5.czi", "example-multichannel.nd2", "xz-example.lif", "test.lsm"]
)
def test_without_bioformats_a_vendor_file_points_to_fiji(data, name):
    with pytest.raises(InputError, match=f"{name}.*{NEEDS_FIJI}"):
        graycut.segment(data / "vendor" / name)


def shared_samples():
    names = "01.dcm Cell_Colony.jpg Tree_Rings.pgm bat-cochlea-renderings.fits blobs.gif head.tif"
    vendor = "CD_s_1_t_3_c_2_z_5.czi example-multichannel.nd2 xz-example.lif test.lsm"
    return [f"imagej/{n}" for n in names.split()] + [f"vendor/{n}" for n in vendor.split()]


# Too little is left of these to tell that they were cut.
CUT_IN_THE_HEADER = {(".dcm", 100): "plain ImageJ cannot read"}


def assert_cuts_are_refused(content, path, capfd):
    for length in (3, 100, len(content) // 2, len(content) * 9 // 10):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=path.name) as caught:
            graycut.segment(path)
        assert "\n" not in str(caught.value)
        assert CUT_IN_THE_HEADER.get((path.suffix, length), "truncated") in str(caught.value)
    assert "Exception" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("name", shared_samples())
def test_a_truncated_shared_file_is_refused(data, tmp_path, name, capfd):
    assert_cuts_are_refused((data / name).read_bytes(), tmp_path / name.split("/")[1], capfd)


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {}, {"compression": "zlib"}, {"compression": "lzw"}, "png", "bmp"]
)
def test_a_truncated_stack_or_picture_is_refused(tmp_path, options, capfd):
    path = tmp_path / f"a.{options if isinstance(options, str) else 'tif'}"
    if isinstance(options, str):
        Image.fromarray(PICTURE).save(path)
    else:
        tifffile.imwrite(path, spots((5, 90, 90))[0], **options)
    assert_cuts_are_refused(path.read_bytes(), path, capfd)


def test_corrupt_compressed_pixels_are_refused(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", PICTURE, compression="zlib")
    path.write_bytes(path.read_bytes()[:-200] + bytes(200))
    with pytest.raises(InputError, match="do not decode"):
        graycut.segment(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tif", None, "does not exist"),
        ("a.tif", b"", "is empty"),
        ("a.tif", b"some notes, not pixels", "not an image"),
        ("a.txt", b"some notes, not pixels", "not an image"),
        ("a.png", bytes(range(128, 256)), "not an image"),
        ("a.zip", b"PK\3\4 and no more", "truncated"),
    ],
)
def test_a_missing_empty_or_foreign_file_names_itself_and_the_cause(
    tmp_path, name, content, message
):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name} .*{message}"):
        graycut.segment(tmp_path / name)


def test_a_header_that_claims_a_huge_image_is_refused(tmp_path):
    header = b"IHDR" + struct.pack(">IIBBBBB", 60000, 60000, 8, 0, 0, 0, 0)
    (tmp_path / "a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    )
    (tmp_path / "a.pgm").write_bytes(b"P5\n# note\n60000 60000\n255\nabc")
    tifffile.imwrite(tmp_path / "a.tif", PICTURE)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(60000)
    for name in ("a.png", "a.pgm", "a.tif"):
        with pytest.raises(InputError, match=r"too large.*limit is 536,870,912"):
            graycut.segment(tmp_path / name)

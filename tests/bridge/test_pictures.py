"""Pictures as Pillow and other programs save them, checked against the arrays that went in."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import graycut
from graycut import InputError
from graycut.core.images import Position
from graycut.filters.grey import without_colour
from graycut.readers.file_checks import check_readable
from graycut.readers.imagej_files import ImageJReader
from graycut.readers.opening import open_source
from graycut.readers.pictures.reader import PictureReader
from graycut.readers.protocol import ImageFile
from helpers import cli_rows, spots

PICTURE, TRUTH = spots()
RGB = np.dstack([spots(seed=seed)[0] for seed in range(3)])


def planes(data_set):
    """Shaped (frames, height, width, channels), with -1 where transparent."""
    image = without_colour(data_set.image(0), split=True)
    frames = []
    for z in range(image.info.slices):
        channels = [image.stored_plane(Position(0, z, c)) for c in range(image.info.channels)]
        frames.append(np.dstack(channels).astype(float))
        if (visible := image.unmasked(Position(0, z))) is not None:
            frames[-1][~visible] = -1
    return np.array(frames)


def assert_reads(path, expected):
    with open_source(path) as (_, data_set):
        found = planes(data_set).squeeze()
    if found.ndim > np.ndim(expected):  # Grey, as three equal colours.
        expected = np.stack([expected] * 3, -1)
    assert np.array_equal(found, expected)


MODES = {
    "png": ["1", "L", "LA", "P", "RGB", "RGBA", "I;16"],
    "gif": ["1", "L", "P"],
    "bmp": ["1", "L", "P", "RGB"],
    "pnm": ["1", "L", "RGB", "I;16", "F"],
    "webp": ["L", "RGB", "RGBA"],
    "jp2": ["L", "LA", "RGB", "RGBA", "I;16"],
    "tga": ["L", "LA", "P", "RGB", "RGBA"],
    "pcx": ["1", "L", "P", "RGB"],
    "qoi": ["RGB", "RGBA"],
}
OPTIONS = {"webp": {"lossless": True}, "tga": {"rle": True}}


@given(
    kind=st.sampled_from([(suffix, mode) for suffix in MODES for mode in MODES[suffix]]),
    shape=st.tuples(st.integers(4, 40), st.integers(4, 40)),
    colours=st.sampled_from([2, 4, 16, 200, 256]),
    seed=st.integers(0, 999),
)
def test_a_picture_gives_its_arrays_own_result(tmp_path_factory, kind, shape, colours, seed):
    (suffix, mode), random = kind, np.random.default_rng(seed)
    grey = random.integers(0, colours, shape, np.uint8)
    if mode == "1":
        image, grey = Image.fromarray(grey % 2 == 1), grey % 2 * np.uint8(255)
    elif mode in ("I;16", "F"):
        grey = grey * (np.uint16(251) if mode == "I;16" else np.float32(0.3))
        image = Image.fromarray(grey)
    elif mode in ("L", "LA"):
        image = Image.fromarray(grey)
    else:
        palette = random.integers(0, 256, (colours, 3), np.uint8)
        image = Image.fromarray(grey if mode == "P" else palette[grey])
        if mode == "P":
            image.putpalette(palette.tobytes())
        grey = np.rint(palette[grey].mean(-1)).astype(np.uint8)
    if mode.endswith("A"):
        alpha = random.choice(np.uint8([0, 1, 128, 255]), shape)
        image.putalpha(Image.fromarray(alpha))
        grey = np.ma.masked_array(grey, alpha == 0)
    path = tmp_path_factory.getbasetemp() / f"picture.{suffix}"
    image.save(path, **OPTIONS.get(suffix, {}))
    result, expected = graycut.segment(path), graycut.segment(grey)
    assert result.result == expected.result
    assert np.array_equal(result.labels, expected.labels)


def chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def with_chunk(png, kind, body):
    return png[:33] + chunk(kind, body) + png[33:]


def test_imagej_reads_the_kinds_left_to_it_as_the_libraries_do(tmp_path, data):
    for name, pixels in {
        "8.png": PICTURE,
        "16.png": PICTURE * np.uint16(257),
        "rgb.png": RGB,
        "a.pgm": PICTURE,
        "a.jpg": PICTURE,
    }.items():
        Image.fromarray(pixels).save(tmp_path / name)
        if name.endswith("png"):
            gamma = with_chunk((tmp_path / name).read_bytes(), b"gAMA", struct.pack(">I", 250000))
            (tmp_path / f"gamma {name}").write_bytes(gamma)
    Image.fromarray(RGB).quantize(256).save(tmp_path / "a.gif", optimize=False)
    for path in [*tmp_path.iterdir(), data / "imagej/blobs.gif"]:
        source = ImageFile(path, check_readable(path))
        with ImageJReader().open(source) as imagej, PictureReader().open(source) as library:
            assert np.array_equal(planes(imagej), planes(library)), path.name
            assert (
                imagej.image(0).info.display(0).inverted
                == library.image(0).info.display(0).inverted
            )


def test_metadata_that_java_rejects_does_not_stop_a_picture(tmp_path):
    png = with_chunk(imagecodecs.png_encode(PICTURE), b"tIME", b"\0")
    (tmp_path / "a.png").write_bytes(with_chunk(png, b"zTXt", b"note\0\0not deflated"))
    assert_reads(tmp_path / "a.png", PICTURE)


@pytest.mark.parametrize("encode", ["png", "jpeg2k"])
def test_16_bit_colour_stays_16_bit(tmp_path, encode):
    (tmp_path / "a").write_bytes(getattr(imagecodecs, f"{encode}_encode")(RGB * np.uint16(251)))
    assert_reads(tmp_path / "a", RGB * np.uint16(251))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_transparent_value_is_neither_counted_nor_an_object(tmp_path, dtype):
    pixels = PICTURE.astype(dtype)
    pixels[:, :5] = 250
    Image.fromarray(pixels).save(path := tmp_path / "a.png", transparency=250)
    result = graycut.segment(path)
    assert result.result == graycut.threshold(pixels[:, 5:])
    assert np.array_equal(result.mask, TRUTH)
    with open_source(path) as (_, data_set):
        assert data_set.correction == "transparent pixels are now left out"


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *(("gif", {"disposal": disposal}) for disposal in (0, 1, 2)),
        *(("png", {"disposal": d, "blend": b}) for d in (0, 1, [0, 2, 0, 0]) for b in (0, 1)),
        ("webp", {"lossless": True}),
    ],
)
def test_an_animation_is_read_as_it_is_shown(tmp_path, suffix, options):
    movie = np.stack([PICTURE] * 4)
    for index, frame in enumerate(movie):
        frame[5 * index : 5 * index + 4, 3:9] = 200 + index
    first, *others = (Image.fromarray(frame).convert("RGB") for frame in movie)
    first.save(path := tmp_path / f"a.{suffix}", save_all=True, append_images=others, **options)
    assert_reads(path, movie)
    assert graycut.segment(path).result == graycut.threshold(movie)


@pytest.mark.parametrize(("disposal", "left_behind"), [(1, 2), (2, 3), (3, 1)])
def test_gif_disposal(tmp_path, disposal, left_behind):
    def frame(left, indices, disposal):
        codes = [code for index in indices for code in (128, index)] + [129]  # Clear, and end.
        place = struct.pack("<4HB", left, 0, len(indices), 1, 0)
        return b"!\xf9\4%c\0\0\0\0,%b\7%c%b\0" % (disposal << 2, place, len(codes), bytes(codes))

    screen = b"GIF89a\3\0\1\0\x81\3\0" + bytes(np.repeat(np.uint8([0, 10, 20, 30]), 3))
    frames = frame(0, [1, 1, 1], 1) + frame(1, [2], disposal) + frame(2, [0], 1)
    (tmp_path / "a.gif").write_bytes(screen + frames + b";")
    assert_reads(tmp_path / "a.gif", [[10, 10, 10], [10, 20, 10], [10, 10 * left_behind, 0]])


def bmp(bits, pixels, *, height=2, compression=0, size=40, masks=(), palette=()):
    header = struct.pack("<IiiHHI20x", size, 2, height, 1, bits, compression)
    header = (header + struct.pack(f"<{len(masks)}I", *masks)).ljust(size, b"\0")
    header += b"".join(bytes([grey] * 3 + [0]) for grey in palette)
    return b"BM" + struct.pack("<8xI", 14 + len(header)) + header + pixels


ARGB = 0xFF0000, 0xFF00, 0xFF, 0xFF000000
BY_HAND = {
    "two colours in 8 bits": (bmp(8, b"\0\1..\1\1..", palette=[0, 255]), [[255, 255], [0, 255]]),
    "top-down": (bmp(4, b"\x01...\x23...", height=-2, palette=range(16)), [[0, 1], [2, 3]]),
    "rle8": (bmp(8, b"\2\1\0\0\1\2\0\1", compression=1, palette=[5, 6, 7]), [[7, 5], [6, 6]]),
    "rle4": (bmp(4, b"\2\x12\0\2\0\0\0\1", compression=2, palette=[5, 6, 7]), [[5, 5], [6, 7]]),
    "565": (
        bmp(16, b"\0\0\xff\xff" * 2, compression=3, masks=(0xF800, 0x7E0, 0x1F)),
        [[0, 255], [0, 255]],
    ),
    "alpha": (
        bmp(32, b"\7\7\7\0\5\5\5\xff" * 2, compression=3, size=124, masks=ARGB),
        [[-1, 5], [-1, 5]],
    ),
    "unfilled alpha": (
        bmp(32, b"\7\7\7\0\5\5\5\0" * 2, compression=3, size=108, masks=ARGB),
        [[7, 5], [7, 5]],
    ),
    "plain pbm": (b"P1\n# note\n2 2\n01\n1 0", [[255, 0], [0, 255]]),
    "plain pgm": (b"P2 2 2 1000\n1 2 # note\n999 4", [[1, 2], [999, 4]]),
    "12-bit pgm": (b"P5 2 2 4095\n\0\1\0\2\x0f\xff\0\4", [[1, 2], [4095, 4]]),
    "pixels like spaces": (b"P5 2 2 100\n\n \t#", [[10, 32], [9, 35]]),
    "two images": (b"P5 2 1 9\n\1\2P5 2 1 9\n\3\4", [[1, 2], [3, 4]]),
    "pam": (
        b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 9\nTUPLTYPE GRAYSCALE_ALPHA\nENDHDR\n\1\0\2\7",
        [-1, 2],
    ),
}


@pytest.mark.parametrize("kind", BY_HAND)
def test_kinds_that_pillow_does_not_write(tmp_path, kind):
    content, expected = BY_HAND[kind]
    (tmp_path / "a").write_bytes(content)
    assert_reads(tmp_path / "a", expected)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("progressive", [False, True])
def test_a_jpeg_is_read_as_stored_whatever_its_exif_rotation(tmp_path, mode, progressive):
    exif = Image.Exif()
    exif[0x0112] = 6
    image = Image.fromarray(RGB).convert(mode)
    image.save(path := tmp_path / "a.jpg", exif=exif, progressive=progressive, quality=95)
    result = graycut.segment(path)
    assert np.array_equal(result.mask, TRUTH)
    assert "EXIF rotation is not applied" in result.warnings[0]


def test_pillows_size_limit_is_neither_applied_nor_changed(tmp_path, monkeypatch):
    names = "a.gif", "a.jpg", "a.tga", "a.webp", "a.avif"
    for name in names:
        Image.fromarray(RGB).quantize(99).convert("RGB").save(tmp_path / name)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    for name in names:
        assert np.array_equal(graycut.segment(tmp_path / name).mask, TRUTH)
    assert Image.MAX_IMAGE_PIXELS == 10


@pytest.mark.parametrize("suffix", [*MODES, "jpg", "avif"])
def test_a_truncated_picture_is_refused(tmp_path, suffix):
    Image.fromarray(RGB).save(path := tmp_path / f"a.{suffix}")
    content = path.read_bytes()
    for length in (20, 100, len(content) // 2, len(content) * 9 // 10):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="truncated"):
            graycut.segment(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bmp(0, bytes(9), compression=4), "is a BMP with JPEG.* cannot decode"),
        (b"\0\0\0\x18ftypheic" + bytes(20), "is a HEIF picture.* cannot decode"),
        (bmp(8, b"\0\1", height=2**30, compression=1), "too large"),
        (b"qoif" + struct.pack(">II", 60000, 60000) + bytes(20), "too large"),
        (b"GIF89a\1\0\1\0\0\0\0,\0\0\0\0\xff\xff\xff\xff\0\2\0;", "too large"),
        (imagecodecs.png_encode(PICTURE)[:-30] + bytes(18) + chunk(b"IEND", b""), "checksum"),
    ],
    ids=range(6),
)
def test_a_refusal_gives_the_true_cause(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        graycut.segment(tmp_path / "a")


@pytest.mark.fiji
def test_fiji_gives_the_same_rows(tmp_path, fiji):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(RGB).save(tmp_path / "turned.jpg", exif=exif)
    for suffix in ("jpg", "png", "gif", "bmp", "pgm", "jp2"):
        Image.fromarray(PICTURE).save(tmp_path / f"a.{suffix}", dpi=(300, 300))
    paths = sorted(tmp_path.iterdir())
    rows = cli_rows(*paths, "-o", tmp_path / "out", imagej=fiji)
    keys = "threshold_1", "foreground_area", "area_unit"
    for path, row in zip(paths, rows, strict=True):
        expected = graycut.segment(path).rows[0]
        assert [row[key] for key in keys] == [expected[key] for key in keys]

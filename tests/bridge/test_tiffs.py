"""TIFFs as tifffile, Pillow and ImageJ write them give the result of the array that went in."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import graycut
from graycut import InputError
from graycut.imagej.reading.stack_image import JavaPlanes
from graycut.readers.opening import open_source
from helpers import imageplus, spots

PICTURE, TRUTH = spots()
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "?"]


def noise(shape, dtype, seed):
    """Values over the whole range of the type, so that a lost sign or byte shows."""
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    if dtype.kind in "ui":
        return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)
    return rng.random(shape) < 0.3 if dtype.kind == "b" else rng.normal(0, 99, shape).astype(dtype)


def assert_read_as(path, array, axes, **options):
    array = array * np.uint8(255) if array.dtype == bool else array  # As ImageJ shows one bit.
    found = graycut.segment(path, classes=3, scope="plane", **options)
    expected = graycut.segment(array, classes=3, scope="plane", axes=axes)
    assert found.results == expected.results
    in_order = expected.labels.transpose([axes.index(axis) for axis in "TZCYX" if axis in axes])
    assert np.array_equal(found.labels, in_order.squeeze())
    return found


@st.composite
def storage(draw, dtype):
    compression = draw(st.sampled_from([None, None, "lzw", "zlib", "packbits", "zstd", "lzma"]))
    can_predict = compression in ("lzw", "zlib", "zstd") and dtype not in ("?", "u8", "i8")
    return {
        "compression": compression,
        "predictor": can_predict and draw(st.booleans()),
        "bigtiff": draw(st.booleans()),
        "byteorder": draw(st.sampled_from("<>")),
        **draw(
            st.sampled_from([{}, {"rowsperstrip": 7}, {"rowsperstrip": 20}, {"tile": (16, 16)}])
        ),
    }


@settings(max_examples=300)
@given(
    st.data(), st.sampled_from(TYPES), st.permutations("TZC"), st.integers(0, 3), st.integers(0, 99)
)
def test_any_array_from_tifffile(tmp_path_factory, data, dtype, order, count, seed):
    flavour = data.draw(st.sampled_from(["shaped", "samples", "ome", "imagej", "bare"]))
    axes, options = "".join(order[:count]) + "YX", data.draw(storage(dtype))
    if flavour == "imagej" and dtype in ("u1", "u2", "i2", "f4"):
        axes = "".join(axis for axis in "TZCYX" if axis in axes)
        options |= {"imagej": True, "bigtiff": False}
    elif flavour == "bare":
        axes = "Z" * bool(count) + "YX"
    elif flavour == "samples" and count and dtype != "?":
        planar = data.draw(st.sampled_from(["contig", "separate"]))
        axes = axes if planar == "separate" else axes[1:] + axes[0]
        options["planarconfig"] = planar
    options["ome"] = flavour == "ome" and dtype not in ("u8", "i8", "f2")
    shape = [{"Y": 37, "X": 43}.get(axis) or data.draw(st.integers(2, 4)) for axis in axes]
    array, path = noise(shape, dtype, seed), tmp_path_factory.mktemp("tiff") / "a.tif"
    metadata = None if flavour == "bare" else {"axes": axes}
    tifffile.imwrite(path, array, photometric="minisblack", metadata=metadata, **options)
    assert assert_read_as(path, array, axes).rows[0]["area_unit"] == "pixel^2"


@given(
    st.data(), st.sampled_from(["u1", "u2", "f4"]), st.booleans(), st.booleans(), st.integers(0, 99)
)
def test_any_rgb_from_tifffile(tmp_path_factory, data, dtype, is_planar, is_stack, seed):
    axes = "Z" * is_stack + ("CYX" if is_planar else "YXC")
    array = noise([{"Z": 2, "C": 3, "Y": 37, "X": 43}[axis] for axis in axes], dtype, seed)
    path = tmp_path_factory.mktemp("tiff") / "a.tif"
    layout = {"photometric": "rgb", "planarconfig": "separate" if is_planar else "contig"}
    tifffile.imwrite(path, array, **layout, **data.draw(storage(dtype)))
    assert_read_as(path, array, axes, channels=["red", "green", "blue"])
    if dtype == "u1":
        grey = np.rint(array.mean(axes.index("C"))).astype(np.uint8)
        assert_read_as(path, grey, axes.replace("C", ""))
    else:
        assert_read_as(path, array, axes)


@given(
    st.sampled_from(["1", "L", "LA", "I;16", "I", "F", "P", "RGB", "RGBA", "CMYK"]),
    st.sampled_from([None, "tiff_lzw", "tiff_adobe_deflate", "packbits", "group3", "group4"]),
    st.integers(1, 3),
    st.integers(0, 99),
)
def test_any_picture_from_pillow(tmp_path_factory, mode, compression, pages, seed):
    dtype = {"1": "?", "I;16": "u2", "I": "i4", "F": "f4"}.get(mode)
    array = noise((pages, 37, 43), dtype, seed) if dtype else noise((pages, 37, 43, 3), "u1", seed)
    frames = [Image.fromarray(page).convert(mode) for page in array]
    if mode == "P":  # Each page gets a palette of its own.
        frames = [Image.fromarray(page).quantize(200) for page in array]
    if not dtype:
        array = np.rint(np.mean([frame.convert("RGB") for frame in frames], -1)).astype(np.uint8)
    path = tmp_path_factory.mktemp("tiff") / "a.tif"
    compression = None if mode != "1" and "group" in str(compression) else compression
    frames[0].save(path, compression=compression, save_all=True, append_images=frames[1:])
    assert_read_as(path, array, "ZYX")


@pytest.mark.parametrize(("compression", "by_imagej"), [(None, True), ("zlib", False)])
def test_imagej_reads_the_plain_kinds(tmp_path, compression, by_imagej):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, compression=compression)
    with open_source(tmp_path / "a.tif") as (_, data_set):
        assert isinstance(data_set.image(0), JavaPlanes) == by_imagej


@pytest.mark.parametrize(
    ("axes", "shape"),
    [
        ("CYX", (3, 9, 8)),
        ("ZYX", (4, 9, 8)),
        ("YXC", (9, 8, 3)),
        ("YXC", (9, 8, 5)),
        ("XYZ", (9, 8, 6)),
    ],
)
def test_recorded_axes_outrank_the_pages_layout(tmp_path, axes, shape):
    array = noise(shape, "u1", 0)
    photometric = "rgb" if min(shape) < 5 else None
    tifffile.imwrite(tmp_path / "a.tif", array, photometric=photometric, metadata={"axes": axes})
    assert assert_read_as(tmp_path / "a.tif", array, axes).rows[0]["conversion"] == ""


def test_three_planes_that_tifffile_tagged_as_colour_get_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((3, 9, 8), "u1", 0), photometric="rgb")
    assert "tagged as one colour picture" in graycut.segment(tmp_path / "a.tif").warnings[0]


@pytest.mark.parametrize(
    "storage", [{}, {"bigtiff": True, "compression": "zstd", "tile": (16, 16)}]
)
@pytest.mark.parametrize(
    ("resolution", "unit", "area", "area_unit"),
    [
        (72, "INCH", 1, "pixel^2"),
        (96, "INCH", 1, "pixel^2"),
        (28.346, "CENTIMETER", 1, "pixel^2"),
        (300, "NONE", 1, "pixel^2"),
        (300, "INCH", 300**-2, "inch^2"),
        (100, "CENTIMETER", 1e-4, "cm^2"),
        (20000, "CENTIMETER", 0.25, "µm^2"),
    ],
)
def test_no_pixel_size_is_invented(tmp_path, storage, resolution, unit, area, area_unit):
    size = {"resolution": (resolution, resolution), "resolutionunit": unit}
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, **size, **storage)
    (row,) = graycut.segment(tmp_path / "a.tif").rows
    assert (row["foreground_area"], row["area_unit"]) == (pytest.approx(400 * area), area_unit)


@pytest.mark.parametrize(
    "storage", [{}, {"tile": (16, 16)}, {"compression": "lzw", "bigtiff": True}]
)
def test_white_is_zero_is_an_inverting_lut(tmp_path, storage):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, photometric="miniswhite", **storage)
    result = graycut.segment(tmp_path / "a.tif", background="light")
    assert np.array_equal(result.mask, TRUTH) and result.result == graycut.threshold(PICTURE)


def test_imagejs_calibration_and_selection_survive_compression(tmp_path, java):
    imp = imageplus(spots((2, 40, 50), dtype=np.uint16)[0])
    calibration = imp.getCalibration()
    calibration.pixelWidth, calibration.pixelHeight, calibration.pixelDepth = 0.5, 0.25, 3.0
    calibration.setUnit("micron")
    calibration.setFunction(calibration.STRAIGHT_LINE, np.array([-1000.0, 2.0]), "HU")
    imp.setRoi(10, 5, 20, 30)
    java("ij.io.FileSaver")(imp).saveAsTiff(str(tmp_path / "plain.tif"))
    with tifffile.TiffFile(tmp_path / "plain.tif") as tiff:
        saved = {k: v for k, v in tiff.imagej_metadata.items() if k not in ("ImageJ", "images")}
        copy = {"imagej": True, "metadata": saved | {"axes": "ZYX"}, "resolution": (2, 4)}
        tifffile.imwrite(tmp_path / "packed.tif", tiff.asarray(), compression="zstd", **copy)
    expected = graycut.segment(imp)
    for name in ("plain.tif", "packed.tif"):
        found = graycut.segment(tmp_path / name)
        assert (found.result, found.source.scale) == (expected.result, expected.source.scale)
        assert (found.rows[0]["value_unit"], found.result.count) == ("HU", 1200)


RAMP = np.arange(256)
TABLES = {
    "green": [0 * RAMP, RAMP, 0 * RAMP],
    "stretched magenta": [(3 * RAMP).clip(0, 255), 0 * RAMP, (3 * RAMP).clip(0, 255)],
    "hot": [(3 * RAMP - start).clip(0, 255) for start in (0, 255, 510)],
    "inverting": [255 - RAMP] * 3,
}


@pytest.mark.parametrize("table", TABLES)
def test_a_microscopes_lookup_table_keeps_the_stored_values(tmp_path, table):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, colormap=257 * np.uint16(TABLES[table]))
    assert_read_as(tmp_path / "a.tif", PICTURE, "YX")


@pytest.mark.parametrize("colours", [2, 7, 16, 256])
def test_a_pictures_palette_gives_its_colours(tmp_path, colours):
    picture = Image.fromarray(np.dstack([PICTURE, PICTURE // 2, PICTURE[::-1]])).quantize(colours)
    picture.save(tmp_path / "a.tif")
    assert_read_as(tmp_path / "a.tif", np.uint8(np.rint(np.mean(picture.convert("RGB"), -1))), "YX")


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_transparent_pixels_are_left_out(tmp_path, mode):
    opaque = np.indices(PICTURE.shape)[1] < 30
    picture = Image.fromarray(np.where(opaque, PICTURE, 255).astype(np.uint8)).convert(mode)
    picture.putalpha(Image.fromarray(opaque * np.uint8(255)))
    picture.save(tmp_path / "a.tif")
    result = graycut.segment(tmp_path / "a.tif")
    assert np.array_equal(result.mask, TRUTH & opaque) and result.result.count == opaque.sum()


@pytest.mark.parametrize("metadata", [{}, None])
def test_pages_make_a_stack_for_each_size_and_thumbnails_none(tmp_path, metadata):
    planes = spots((9, 40, 48))[0]
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for number, plane in enumerate(planes):
            tiff.write(plane, metadata=metadata, compression="zlib" if number == 3 else None)
        tiff.write(planes[0, ::4, ::4], subfiletype=1, metadata=metadata)
        tiff.write(planes[0, ::2, ::2], metadata=metadata)
    stack, half = graycut.segment_series(tmp_path / "a.tif")
    assert (stack.result, half.result) == tuple(
        map(graycut.threshold, (planes, planes[0, ::2, ::2]))
    )


def test_a_description_that_outlived_its_planes_is_no_damage(tmp_path):
    stale = "ImageJ=1.53t\nimages=5\nslices=5\n"
    for compression in (None, "tiff_lzw"):
        Image.fromarray(PICTURE).save(
            tmp_path / "a.tif", description=stale, compression=compression
        )
        found = assert_read_as(tmp_path / "a.tif", PICTURE, "YX")
        assert found.warnings == ("The file's description speaks of 5 planes, but it holds 1.",)


@pytest.mark.parametrize("options", [{"imagej": True}, {}])
def test_a_stack_with_one_header_that_is_cut_short_is_refused(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "a.tif", spots((5, 40, 50))[0], truncate=True, **options)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(InputError, match="truncated"):
        graycut.segment(path)


def test_a_sound_file_that_cannot_be_decoded_is_not_called_damaged(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PICTURE, compression="zlib")
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(34715)
    with pytest.raises(InputError, match=r"cannot decode \(compression JBIG2"):
        graycut.segment(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "a.tif", PICTURE.astype(np.complex64))
    with pytest.raises(InputError, match="holds complex pixels"):
        graycut.segment(tmp_path / "a.tif")


def ome_xml(uuid, body):
    return (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{uuid}">{body}</OME>'
    )


def write_split_ome(folder, pixels, companion):
    """A file for each channel, and the metadata in each or in a file of its own."""
    links = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="2">'
        f'<UUID FileName="c{c}.ome.tif">u{c}</UUID></TiffData>'
        for c in range(3)
    )
    image = (
        '<Image ID="i"><Pixels DimensionOrder="XYZCT" Type="uint8" SizeX="43" SizeY="37" SizeZ="2" '
        f'SizeC="3" SizeT="1" PhysicalSizeX="250" PhysicalSizeXUnit="nm">{links}</Pixels></Image>'
    )
    if companion:
        (folder / "set.companion.ome").write_text(ome_xml("u9", image))
        image = '<BinaryOnly MetadataFile="set.companion.ome" UUID="u9"/>'
    for c in range(3):
        description = ome_xml(f"u{c}", image)
        tifffile.imwrite(
            folder / f"c{c}.ome.tif", pixels[c], description=description, metadata=None
        )


@pytest.mark.parametrize("companion", [False, True])
def test_an_ome_tiff_of_several_files_is_read_whole_from_any_of_them(tmp_path, companion):
    write_split_ome(tmp_path, pixels := noise((3, 2, 37, 43), "u1", 0), companion)
    for c in range(3):
        scale = assert_read_as(tmp_path / f"c{c}.ome.tif", pixels, "CZYX").source.scale
        assert (scale.pixel_area, scale.unit) == (0.0625, "µm")
    done = graycut.batch(tmp_path, tmp_path / "out", report=False, plot=False)
    assert [row["channel"] for row in done.rows] == [1, 2, 3]
    (tmp_path / "c1.ome.tif").unlink()
    result = graycut.segment(tmp_path / "c2.ome.tif")
    assert result.results == [graycut.threshold(pixels[c]) for c in (0, 2)]
    assert not result.mask[:, 1].any()
    assert result.source.warnings == (
        "Files of this data set are missing (c1.ome.tif).",
        "2 of 6 planes were never acquired, and are left out.",
    )


def test_each_ome_series_has_its_own_scale_and_photos_are_none(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(PICTURE, metadata={"PhysicalSizeX": 2.0}, subifds=1)
        tiff.write(PICTURE[::2, ::2], subfiletype=1)
        tiff.write(PICTURE[:20], metadata={"Name": "label image"})
        tiff.write(PICTURE, metadata={"PhysicalSizeX": 3.0})
    (tmp_path / "a.ome.tif").rename(tmp_path / "renamed.tif")
    found = graycut.segment_series(tmp_path / "renamed.tif")
    assert [each.rows[0]["foreground_area"] for each in found] == [400 * 4, 400 * 9]


def test_lab_becomes_the_rgb_that_a_colour_manager_gives(tmp_path):
    picture = Image.fromarray(noise((37, 43, 3), "u1", 0) // 2 + 64)
    picture.convert("LAB").save(tmp_path / "a.tif")
    means = [r.mean for r in graycut.segment(tmp_path / "a.tif", channels=[1, 2, 3]).results]
    assert means == pytest.approx(np.mean(picture, (0, 1)), abs=0.3)


def test_premultiplied_alpha_does_not_dim_the_picture(tmp_path):
    dimmed = np.dstack([PICTURE // 3, np.full_like(PICTURE, 85)])
    layout = {"photometric": "minisblack", "extrasamples": ["assocalpha"]}
    tifffile.imwrite(tmp_path / "a.tif", dimmed, **layout)
    assert_read_as(tmp_path / "a.tif", PICTURE // 3 * 3, "YX")


def test_a_last_strip_with_spare_rows_is_no_damage(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", PICTURE, compression="zlib", rowsperstrip=24, metadata=None
    )
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        tiff.pages[0].tags["ImageLength"].overwrite(30)
    assert_read_as(tmp_path / "a.tif", PICTURE[:30], "YX")


def test_planes_between_tags_under_imagejs_description(tmp_path):
    planes = noise((2, 37, 43), "u1", 0)
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for plane in planes:
            tiff.write(plane, description="ImageJ=1.51\nimages=2\nchannels=2\n", metadata=None)
    assert_read_as(tmp_path / "a.tif", planes, "CYX")


def test_imagejs_8_bit_colour_gives_its_colours(tmp_path, java):
    Image.fromarray(np.dstack([PICTURE, PICTURE // 2, PICTURE[::-1]])).save(tmp_path / "a.png")
    imp = java("ij.IJ").openImage(str(tmp_path / "a.png"))
    java("ij.process.ImageConverter")(imp).convertRGBtoIndexedColor(256)
    java("ij.io.FileSaver")(imp).saveAsTiff(str(tmp_path / "a.tif"))
    found = graycut.segment(tmp_path / "a.tif")
    assert found.result == graycut.segment(imp).result and "palette" in found.rows[0]["conversion"]


@pytest.mark.parametrize("dtype", ["i2", "i8"])
def test_a_signed_label_image_gives_its_own_numbers_as_regions(tmp_path, dtype):
    tifffile.imwrite(tmp_path / "labels.tif", (np.indices((40, 50))[1] // 20).astype(dtype))
    rows = graycut.segment(PICTURE, regions=tmp_path / "labels.tif").rows
    assert [(row["region"], row["pixels"]) for row in rows] == [("1", 800), ("2", 400)]


def test_a_transparent_part_of_a_mask_marks_nothing(tmp_path):
    drawn = Image.new("RGBA", (50, 40), (255, 255, 255, 0))
    drawn.paste((255, 255, 255, 255), (0, 0, 30, 40))
    drawn.save(tmp_path / "roi.png")
    assert graycut.segment(PICTURE, roi=tmp_path / "roi.png").result.count == 1200

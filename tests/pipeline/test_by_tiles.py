"""Planes past the limit, which is lowered here, give what whole planes give."""

import contextlib
import pickle
import struct

import numpy as np
import pytest
import tifffile
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import graycut
from graycut.core import images, tiles
from graycut.errors import InputError
from graycut.imagej.reading import histograms
from graycut.local.auto import strips
from graycut.objects import layout, measures, surroundings
from graycut.output import tiffs
from graycut.readers.tiff.images import DecodedImage
from graycut.segmentation import store
from helpers import spots, table


@contextlib.contextmanager
def lowered(limit=1999, piece=600):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(images, "MAX_PLANE_PIXELS", limit)
        patch.setattr(images, "LARGE_PLANE_PIXELS", 1000)
        patch.setattr(tiles, "PIECE_PIXELS", piece)
        patch.setattr(store, "MEMORY_LIMIT", 0)
        patch.setattr(tiffs, "_TILE", 16)
        yield patch


def timeless(rows):
    return [{k: v for k, v in row.items() if not k.endswith("_ms")} for row in rows]


def assert_as_whole(path, piece=600, **options):
    whole = graycut.segment(path, **options)
    means = whole.class_means()
    with lowered(whole.source.height * whole.source.width - 1, piece):
        tiled = graycut.segment(path, **options)
        saved = tiled.save(path.parent / f"{path.stem}-out", plot=False, means=True)
        assert np.array_equal(tiled.mask, whole.mask)
    assert tiled.plan.by_tiles and not whole.plan.by_tiles
    assert isinstance(tiled.labels.base, np.memmap)
    assert np.array_equal(tiled.labels, whole.labels)
    assert [r.thresholds for r in tiled.results] == [r.thresholds for r in whole.results]
    for own, other in zip(timeless(tiled.rows), timeless(whole.rows), strict=True):
        # Typed thresholds on wide values have their classes summed in another order.
        is_summed = "thresholds" in options and whole.source.dtype.itemsize > 2
        sums = {k: v for k, v in other.items() if is_summed and isinstance(v, float)}
        assert own == other | {k: pytest.approx(v, rel=1e-12) for k, v in sums.items()}
    with tifffile.TiffFile(saved[0]) as tiff:
        assert tiff.is_bigtiff and tiff.pages[0].is_tiled and tiff.pages[0].compression == 8
        assert np.array_equal(tiff.asarray(), whole.mask * 255 if whole.is_mask else whole.labels)
    np.testing.assert_allclose(tifffile.imread(saved[1]), means, rtol=1e-6)
    return tiled


def empty_a_tile(path, index):
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        for name in ("TileOffsets", "TileByteCounts"):
            tag = tiff.pages[0].tags[name]
            tag.overwrite([n * (i != index % tag.count) for i, n in enumerate(tag.value)])


def stained(shape=(90, 110)):
    rng, (y, x) = np.random.default_rng(1), np.indices(shape)
    blue, brown = (y % 20 > 11) & (x % 30 < 9), (y % 20 < 8) & (x % 30 > 20)
    density = blue[..., None] * [0.52, 0.56, 0.23] + brown[..., None] * [0.2, 0.45, 0.62]
    return (240 * 10 ** -(density + rng.random((*shape, 3)) * 0.04)).astype(np.uint8)


@settings(max_examples=40, phases=[Phase.generate])
@given(st.data())
def test_any_layout_gives_the_result_of_whole_planes(tmp_path_factory, data):
    def one_of(*values):
        return data.draw(st.sampled_from(values))

    path = tmp_path_factory.mktemp("tiles") / "a.tif"
    size = data.draw(st.integers(33, 70)), data.draw(st.integers(33, 70))
    axes = one_of("YX", "YXS", "SYX", "ZYX", "ZCYX", "ZYXS")
    dtype = np.dtype(one_of("u1", "u1", "u2", "i2", "i4", "f4", "f8"))
    shape = [{"Y": size[0], "X": size[1], "S": 3}.get(axis, 2) for axis in axes]
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    pixels = (rng.random(shape) * 120 + 100 * (rng.random(shape) > 0.7)).astype(dtype)
    if dtype.kind == "f" and one_of(True, False):
        pixels[rng.random(shape) > 0.98] = np.nan
    layout = one_of({"tile": (16, 16)}, {"tile": (32, 16)}, {"rowsperstrip": 7}, {})
    tifffile.imwrite(
        path,
        pixels,
        photometric="rgb" if "S" in axes else "minisblack",
        planarconfig={"SYX": "separate"}.get(axes),
        metadata={"axes": axes},
        compression=one_of(None, "zlib", "lzw") if layout else None,
        byteorder=one_of("<", ">"),
        bigtiff=one_of(True, False),
        **layout,
    )
    if "tile" in layout and one_of(True, False):
        empty_a_tile(path, data.draw(st.integers(0, 50)))
    options = one_of(
        {},
        {"classes": 3, "background": "light"},
        {"thresholds": [60.5, 130]},
        {"method": "imagej:Default", "scope": "plane", "background": "light"},
        {"method": "yen", "channels": 2 if {"S", "C"} & set(axes) else 1},
        {"classes": 3, "object_classes": [1]},
    )
    assert_as_whole(path, one_of(1, 600, 2500), **options)


@pytest.mark.parametrize(
    "options", [{}, {"channels": "blue"}, {"stain": "dab"}, {"stain": "hematoxylin", "classes": 3}]
)
def test_a_jpeg_slide(tmp_path, options):
    about = "Aperio Image Library\n110x90|MPP = 0.25"
    path = tmp_path / "a.svs"
    tifffile.imwrite(path, stained(), tile=(32, 32), compression="jpeg", description=about)
    assert_as_whole(path, **options)
    (mask,) = (tmp_path / "a-out").glob("*_[ml]a*s*.tif")
    assert graycut.segment(mask).source.scale.pixel_width == 0.25


@pytest.mark.parametrize("options", [{}, {"stain": "dab"}])
@pytest.mark.parametrize("is_used", [True, False])
def test_transparent_pixels_are_left_out(tmp_path, options, is_used):
    alpha = np.zeros((90, 110), np.uint8)
    alpha[40:, 20:] = 255 * is_used
    pixels = np.dstack([stained(), alpha])
    tifffile.imwrite(tmp_path / "a.tif", pixels, tile=(16, 16), extrasamples=[2], metadata=None)
    tiled = assert_as_whole(tmp_path / "a.tif", **options)
    assert tiled.rows[0]["pixels"] == (50 * 90 if is_used else 90 * 110)


def test_palettes_and_single_bits(tmp_path):
    pixels, truth = spots()
    colours = np.random.default_rng(0).integers(0, 2**16, (3, 256), np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", pixels, tile=(16, 16), colormap=colours)
    tifffile.imwrite(tmp_path / "b.tif", truth, rowsperstrip=9)
    assert_as_whole(tmp_path / "a.tif")
    assert_as_whole(tmp_path / "b.tif")


def test_rois_that_overlap(tmp_path, java):
    tifffile.imwrite(tmp_path / "a.tif", spots((80, 90))[0], tile=(16, 16))
    rois = [java("ij.gui.OvalRoi")(10, 5, 30, 28), java("ij.gui.Roi")(20, 20, 65, 50)]
    assert "overlap" in assert_as_whole(tmp_path / "a.tif", regions=rois).warnings[0]
    with lowered(), pytest.raises(InputError, match="ROI that is no rectangle"):
        graycut.segment(tmp_path / "a.tif", roi=java("ij.gui.OvalRoi")(0, 0, 70, 70))


def test_empty_tiles_get_a_warning(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0], tile=(16, 16))
    empty_a_tile(tmp_path / "a.tif", 3)
    assert (
        "leaves 1 of its tiles or strips empty" in graycut.segment(tmp_path / "a.tif").warnings[0]
    )


def test_a_large_plane_under_the_limit_keeps_its_files(tmp_path):
    pixels, truth = spots((2, 40, 50))
    tifffile.imwrite(tmp_path / "a.tif", pixels, tile=(16, 16), photometric="minisblack")
    whole = graycut.segment(tmp_path / "a.tif")
    with lowered(limit=2000):
        tiled = graycut.segment(tmp_path / "a.tif")
        saved = tiled.save(tmp_path / "tiled", plot=False)[0]
        assert graycut.segment(tmp_path / "a.tif", objects=True).rows[0]["objects"] == 8
    assert tiled.plan.by_tiles
    assert saved.read_bytes() == whole.save(tmp_path / "whole", plot=False)[0].read_bytes()
    assert np.array_equal(pickle.loads(pickle.dumps(tiled)).mask, truth)


@pytest.fixture
def pyramid(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        tiff.write(stained(), tile=(16, 16), subifds=2)
        for step in (2, 4):
            tiff.write(stained()[::step, ::step], tile=(16, 16), subfiletype=1)
    return tmp_path / "a.ome.tif"


@pytest.mark.parametrize(
    ("options", "work"),
    [
        ({"method": "sauvola"}, "the local method sauvola"),
        ({"smooth": 1, "stain": "dab"}, "smooth and flatten"),
        ({"objects": True, "measure": "dab"}, "finding objects"),
        ({"roi": "mask.tif", "stain": "dab"}, "a mask or label image"),
    ],
)
def test_work_on_whole_planes_is_refused_unread(pyramid, options, work):
    with lowered() as patch:
        patch.delattr(DecodedImage, "_as_held")  # Every pixel passes through it.
        with pytest.raises(InputError, match=f"1,999 for {work}.*fits is level=2, of 28 x 23"):
            graycut.segment(pyramid, **options)


def test_other_refusals_name_the_level_that_works(pyramid):
    with lowered() as patch:
        with pytest.raises(InputError, match=r"comparing methods.*level=2"):
            graycut.compare(pyramid)
        with pytest.raises(InputError, match=r"an image in ImageJ.*level=2"):
            graycut.segment(pyramid).to_imageplus()
        patch.setattr(images, "MAX_TILED_PIXELS", 5000)
        with pytest.raises(InputError, match=r"5,000 even tile by tile.*level=2"):
            graycut.segment(pyramid)
        assert graycut.segment(pyramid, level=1).plan.by_tiles
        assert graycut.segment(pyramid, level=2, objects=True).objects


@pytest.mark.parametrize("layout", [{"tile": (16, 16)}, {"compression": "zlib"}, {}])
@pytest.mark.parametrize("side", [60_000, 2**31 - 1])
def test_a_damaged_header_is_refused(tmp_path, layout, side):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0], metadata=None, **layout)
    content = bytearray((tmp_path / "a.tif").read_bytes())
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        for tag in map(tiff.pages[0].tags.get, ("ImageWidth", "ImageLength", "RowsPerStrip")):
            if tag:
                struct.pack_into("<I", content, tag.valueoffset, side)
    (tmp_path / "a.tif").write_bytes(content)
    with pytest.raises(InputError, match=f"too large: its planes have {side} x {side}"):
        graycut.segment(tmp_path / "a.tif")


def test_a_damaged_tile_is_named(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0], tile=(16, 16), compression="zlib")
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff, (tmp_path / "a.tif").open("r+b") as file:
        file.seek(tiff.pages[0].dataoffsets[5])
        file.write(bytes(20))
    with lowered(), pytest.raises(InputError, match=r"a\.tif is damaged"):
        graycut.segment(tmp_path / "a.tif")


def test_a_zarr_pyramid(tmp_path):
    zarr, (pixels, truth) = pytest.importorskip("zarr"), spots()
    levels = [
        {"path": str(n), "coordinateTransformations": [{"type": "scale", "scale": [n + 1] * 2}]}
        for n in range(2)
    ]
    about = {"axes": [{"name": name, "type": "space"} for name in "yx"], "datasets": levels}
    path = tmp_path / "a.zarr"
    group = zarr.create_group(path, zarr_format=2, attributes={"multiscales": [about]})
    for n in range(2):
        group.create_array(str(n), data=pixels[:: n + 1, :: n + 1], chunks=(16, 12))
    assert np.array_equal(assert_as_whole(path).mask, truth)
    with lowered(), pytest.raises(InputError, match="fits is level=1, of 25 x 20"):
        graycut.count(path)


def test_a_pooled_batch_with_its_report_and_a_resume(tmp_path):
    (tmp_path / "in").mkdir()
    for name, pixels in {"a": stained(), "b": stained((70, 100)) // 2}.items():
        tifffile.imwrite(tmp_path / f"in/{name}.tif", pixels, tile=(16, 16))

    def run(name):
        graycut.batch(tmp_path / "in", tmp_path / name, pool=True, stain="dab", workers=1)
        pictures = {p.name: p.read_bytes() for p in (tmp_path / name).rglob("*.png")}
        return timeless(table(tmp_path / name / "results.csv")), pictures

    whole = run("whole")
    with lowered():
        assert run("tiled") == whole and len(whole[1]) == 4
        kept = (tmp_path / "tiled/a_mask.tif").stat().st_mtime_ns
        (tmp_path / "tiled/b_mask.tif").unlink()
        assert run("tiled") == whole
    assert (tmp_path / "tiled/a_mask.tif").stat().st_mtime_ns == kept
    with tifffile.TiffFile(tmp_path / "tiled/b_mask.tif") as tiff:
        assert tiff.is_bigtiff
        assert np.array_equal(tiff.asarray(), tifffile.imread(tmp_path / "whole/b_mask.tif"))


@pytest.mark.parametrize("options", [{"background": "light"}, {"stain": "hematoxylin"}])
def test_a_large_plane_is_counted_and_saved_as_a_small_one_is(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "slide.tif", stained((290, 310)), tile=(32, 32))

    def files(name):
        graycut.batch(
            path,
            tmp_path / name,
            method="auto",
            objects=True,
            refine_edges=True,
            workers=1,
            **options,
        )
        made = (*(tmp_path / name).glob("slide_*"), *(tmp_path / name).glob("report_files/*"))
        return {each.name: each.read_bytes() for each in made}

    whole = files("whole")
    with lowered(10**6, 5000) as patch:
        patch.setattr(measures, "_RUNS_AT_ONCE", 50)
        patch.setattr(surroundings, "_RUNS_AT_ONCE", 50)
        patch.setattr(layout, "_CHUNK", 3000)
        patch.setattr(histograms, "_PIXELS_A_COPY", 4000)
        patch.setattr(strips, "VAST_PIXELS", 0)
        assert files("parts") == whole
    assert tifffile.imread(tmp_path / "parts" / "slide_objects.tif").max() > 50

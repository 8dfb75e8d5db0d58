"""Each level of a pyramid measures the same specimen."""

import io
import json
import re
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

import graycut
from graycut.core.images import ImageInfo
from graycut.core.pyramids import at_level
from graycut.errors import InputError
from helpers import python, table

SIZES = [(403, 610), (201, 305), (81, 122)]
"""No exact halves, and no single factor."""
CENTRE, RADIUS = (430, 150), 90
TILED = {"tile": (32, 32), "photometric": "rgb"}


def scan(level):
    """A dark disc on glass."""
    (height, width), (full_height, full_width) = SIZES[level], SIZES[0]
    y, x = np.indices((height, width)) + 0.5
    away = np.hypot(x * full_width / width - CENTRE[0], y * full_height / height - CENTRE[1])
    return np.where(away[..., None] < RADIUS, [90, 60, 40], [240, 235, 230]).astype(np.uint8)


PHOTO = 255 - scan(1)[::2, ::2]
"""With the slide's own proportions."""


def write_svs(path):
    def write(pixels, about, **options):
        about = f"Aperio Image Library v12\n{about}|AppMag = 20|MPP = 0.5"
        tiff.write(pixels, description=about, metadata=None, **options)

    with tifffile.TiffWriter(path) as tiff:
        write(scan(0), "610x403", **TILED)
        write(scan(1)[::3, ::3], "610x403 -> 102x67")
        write(scan(1), "610x403 -> 305x201", **TILED)
        write(scan(2), "610x403 -> 122x81", **TILED)
        write(PHOTO, "label 153x101", subfiletype=1)
        write(PHOTO, "macro 153x101", subfiletype=9)


def write_sub_ifds(path, **options):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(scan(0), subifds=2, **TILED, **options)
        for level in (1, 2):
            tiff.write(scan(level), subfiletype=1, metadata=None, **TILED)


def write_pages(path, **options):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(scan(0), **TILED, **options)
        for level in (1, 2):
            tiff.write(scan(level), subfiletype=1, **TILED, **options)
        tiff.write(PHOTO, subfiletype=1, description="label", metadata=None, **TILED)


def write_ndpi(path):
    """A JPEG for each page, with its restart markers listed, and offsets of 64 bits."""
    content, link = bytearray(b"II*\0" + bytes(8)), 4

    def append(data):
        content.extend(data + bytes(len(data) % 2))
        return len(content) - len(data) - len(data) % 2

    for pixels, zoom in [(scan(0), 20), (scan(1), 10), (scan(2), 4), (PHOTO, -1)]:
        buffer = io.BytesIO()
        Image.fromarray(pixels).save(
            buffer, "JPEG", quality=95, subsampling=0, restart_marker_rows=1
        )
        jpeg, (height, width, _) = buffer.getvalue(), pixels.shape
        first = jpeg.index(b"\xff\xda") + 14
        starts = [first, *(m.end() for m in re.finditer(b"\xff[\xd0-\xd7]", jpeg))]
        per_cm = append(struct.pack("<II", 1000 * abs(zoom), 1))
        tags = [
            *((256, 4, 1, width), (257, 4, 1, height), (258, 3, 3, append(b"\x08\0" * 3))),
            *((259, 3, 1, 7), (262, 3, 1, 6), (271, 2, 10, append(b"Hamamatsu\0"))),
            *((273, 4, 1, append(jpeg)), (277, 3, 1, 3), (278, 4, 1, height)),
            *((279, 4, 1, len(jpeg)), (282, 5, 1, per_cm), (283, 5, 1, per_cm), (296, 3, 1, 3)),
            *((65420, 4, 1, 1), (65421, 11, 1, int(np.float32(zoom).view(np.uint32)))),
            (65426, 4, len(starts), append(np.array(starts, "<u4").tobytes())),
        ]
        struct.pack_into("<Q", content, link, len(content))
        content += struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *t) for t in tags)
        link = len(content)
        content += bytes(8 + 4 * len(tags))
    path.write_bytes(content)


FILES = {
    "a.svs": (write_svs, 0.5),
    "a.ndpi": (write_ndpi, 0.5),
    "a.ome.tif": (lambda p: write_sub_ifds(p, metadata={"PhysicalSizeX": 0.5}), 0.5),
    "below.tif": (lambda p: write_sub_ifds(p, metadata=None), 1),
    "pages.tif": (lambda p: write_pages(p, metadata=None), 1),
    "shaped.tif": (write_pages, 1),
}


@pytest.mark.parametrize("name", FILES)
def test_areas_and_centroids_agree_between_levels(tmp_path, name):
    write, size = FILES[name]
    write(tmp_path / name)
    for level, shape in enumerate(SIZES):
        found = graycut.segment(tmp_path / name, level=level, background="light", objects=True)
        (row,), (disc,) = found.rows, found.objects
        assert found.mask.shape == shape and found.source.series_count == 1
        assert row["options"] == f"level={level}" * bool(level)
        assert row["class_0_area"] + row["class_1_area"] == pytest.approx(403 * 610 * size**2)
        assert disc["area"] == pytest.approx(np.pi * (RADIUS * size) ** 2, rel=0.01)
        assert (disc["x"] / size, disc["y"] / size) == pytest.approx(CENTRE, abs=0.3)
        assert (disc["unit"] == "pixel") == (size == 1)
    with pytest.raises(InputError, match="has the levels 0 to 2, so there is no level 3"):
        graycut.segment(tmp_path / name, level=3)


def test_an_ndpi_by_tiles(tmp_path, monkeypatch):
    write_ndpi(tmp_path / "a.ndpi")
    whole = graycut.segment(tmp_path / "a.ndpi")
    monkeypatch.setattr("graycut.core.images.LARGE_PLANE_PIXELS", 1000)
    monkeypatch.setattr("graycut.core.tiles.PIECE_PIXELS", 20_000)
    tiled = graycut.segment(tmp_path / "a.ndpi")
    assert tiled.plan.by_tiles and tiled.classes == whole.classes
    assert np.array_equal(tiled.labels, whole.labels)


def test_each_series_and_plane_keeps_its_own_levels(tmp_path):
    planes = np.random.default_rng(0).integers(0, 999, (2, 2, 3, 64, 48), np.uint16)
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for series in planes:
            tiff.write(series, subifds=1, photometric="minisblack", metadata={"axes": "ZCYX"})
            tiff.write(series[..., ::2, ::2], subfiletype=1, photometric="minisblack")
    found = graycut.segment_series(tmp_path / "a.ome.tif", level=1, thresholds=[500])
    assert np.array_equal([each.mask for each in found], planes[..., ::2, ::2] > 500)


def test_a_roi_covers_the_same_tissue_at_every_level(tmp_path, java):
    write_svs(tmp_path / "a.svs")
    polygon = java("ij.gui.PolygonRoi")([430.0, 600.0, 600.0, 430.0], [20.0, 20.0, 300.0, 300.0], 2)
    rois = [java("ij.gui.Roi")(300, 150, 300, 200), java("ij.gui.OvalRoi")(380, 100, 100, 100)]
    rois += [polygon, java("ij.gui.ShapeRoi")(polygon)]
    options = {"regions": rois, "thresholds": [150], "background": "light"}
    full, small = (graycut.segment(tmp_path / "a.svs", level=n, **options) for n in (0, 2))
    areas = [[row["foreground_area"] for row in each.rows] for each in (full, small)]
    assert areas[1] == pytest.approx(areas[0], rel=0.04)
    assert "scaled to level 2" in small.rows[0]["warnings"]
    with pytest.raises(InputError, match=r"is 610 x 403, but a\.svs is 122 x 81"):
        graycut.segment(tmp_path / "a.svs", level=2, roi=full.mask)


def test_a_padded_level_gets_a_warning():
    info = ImageInfo(name="a", dtype=np.dtype("u1"), height=1536, width=4096)
    sizes = [(1536, 4096), (767, 2049), (512, 1024)]
    assert [len(at_level(info, sizes, level).warnings) for level in range(3)] == [0, 0, 1]


def test_a_batch_says_which_level(tmp_path):
    write_pages(tmp_path / "a.tif", metadata=None)
    graycut.batch(tmp_path / "a.tif", tmp_path / "out", level=1, background="light", workers=1)
    (row,) = table(tmp_path / "out/results.csv")
    assert row["options"] == "level=1"
    assert "Level 1 of each image pyramid" in (tmp_path / "out/report.html").read_text("utf-8")
    again = graycut.segment(tmp_path / "out/a_mask.tif").rows[0]
    assert again["foreground_area"] == pytest.approx(float(row["foreground_area"]))


@pytest.mark.fiji
def test_bioformats_gives_the_same_levels_and_opens_a_tiled_mask(fiji, tmp_path):
    write_svs(tmp_path / "a.svs")
    code = """
        import json, sys
        from pathlib import Path
        import graycut
        from graycut.core import images, tiles
        from graycut.readers import opening

        folder, found, readers = Path(sys.argv[1]), [], opening.READERS
        graycut.connect(sys.argv[2], headless=True)
        only = tuple(r for r in readers if isinstance(r, opening.BioFormatsReader))
        for opening.READERS, limit in ((readers, 10**6), (only, 10**6), (only, 20_000)):
            images.MAX_PLANE_PIXELS = images.LARGE_PLANE_PIXELS = tiles.PIECE_PIXELS = limit
            levels = [graycut.segment(folder / "a.svs", level=n) for n in range(3)]
            found.append([[s.rows[0]["foreground_area"], hash(s.mask.tobytes())] for s in levels])
        assert [s.plan.by_tiles for s in levels] == [True, True, False]
        mask = levels[0].save(folder, plot=False)[0]
        images.MAX_PLANE_PIXELS = 10**6
        again = graycut.segment(mask)
        print(json.dumps([*found, [again.rows[0]["foreground_area"], hash(again.mask.tobytes())]]))
    """
    own, whole, tiled, mask = json.loads(python(code, tmp_path, fiji).splitlines()[-1])
    assert own == whole == tiled
    assert mask == own[0]

import json

import numpy as np
import pytest
import tifffile

import graycut
from helpers import cli, cli_rows, spots

pytestmark = pytest.mark.fiji


@pytest.fixture(scope="module")
def vendor(fiji, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("vendor")
    return folder, cli_rows(data / "vendor", "-o", folder, "--no-plot", imagej=fiji)


@pytest.mark.parametrize(
    ("stem", "axes", "shape", "rows", "pixel_size"),
    [
        ("CD_s_1_t_3_c_2_z_5", "TZCYX", (3, 5, 2, 170, 240), 6, 0.0905767),
        ("example-multichannel", "CYX", (4, 256, 256), 4, 0.3233903),
        ("s_1_t_1_c_1_z_1", "YX", (325, 475), 1, 1.0833333),
        ("test", "YX", (512, 512), 1, 0.6918882),
        ("xz-example_series1", "TCYX", (20, 2, 128, 128), 40, 0.1402798),
        ("xz-example_series2", "ZCYX", (23, 2, 128, 128), 2, 0.1402798),
        ("xz-example_series3", "CYX", (2, 512, 512), 2, 0.1026972),
    ],
)
def test_vendor_files_keep_their_dimensions_and_scale(vendor, stem, axes, shape, rows, pixel_size):
    folder, table = vendor
    assert sum(row["output"] == f"{stem}_mask.tif" for row in table) == rows
    with tifffile.TiffFile(folder / f"{stem}_mask.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].shape) == (axes, shape)
        assert 1 / tiff.pages[0].resolution[0] == pytest.approx(pixel_size, 1e-6)


@pytest.mark.parametrize("name", ["test.lsm", "s_1_t_1_c_1_z_1.ome.tiff"])
def test_tiff_based_formats_equal_tifffile(vendor, data, name):
    (row,) = (row for row in vendor[1] if row["image"] == name)
    expected = graycut.segment(tifffile.imread(data / "vendor" / name).squeeze())
    assert (row["threshold_1"],) == expected.thresholds
    assert np.array_equal(tifffile.imread(vendor[0] / row["output"]) > 0, expected.mask)


def test_a_chosen_series(fiji, data, tmp_path):
    rows = cli_rows(
        data / "vendor/xz-example.lif", "-o", tmp_path, "--series", "3", "-c", "2", imagej=fiji
    )
    assert [(row["series"], row["channel"]) for row in rows] == [(3, 2)]


def test_tiffs_that_imagej_cannot_read(fiji, tmp_path):
    pixels = spots((2, 3, 40, 50))[0] + np.arange(6, dtype=np.uint8).reshape(2, 3, 1, 1) * 9
    plane, grey = pixels[0, 0], {"photometric": "minisblack"}
    files = {
        "tiled.tif": (plane, {"tile": (16, 16)}),
        "big.tif": (plane.astype(">u2") * 200, {"bigtiff": True}),
        "double.tif": (plane / 7, {}),
        "int8.tif": ((plane - 100).astype(np.int8), {}),
        "uint32.tif": (plane * np.uint32(20_000_001), {}),
        "cz.ome.tif": (pixels, {"metadata": {"axes": "CZYX"}, **grey}),
        "cz-big.tif": (pixels, {"metadata": {"axes": "CZYX"}, "bigtiff": True, **grey}),
        "planar.tif": (
            pixels,
            {"photometric": "rgb", "planarconfig": "separate", "compression": "lzw"},
        ),
    }
    (tmp_path / "in").mkdir()
    for name, (array, options) in files.items():
        tifffile.imwrite(tmp_path / "in" / name, array, **options)
    (tmp_path / "in/foreign.czi").write_bytes(bytes(range(128, 256)) * 9)
    done = cli("segment", tmp_path / "in", "-o", tmp_path / "out", "--json", "-k", "3", imagej=fiji)
    rows = json.loads(done.stdout)
    assert [row["image"] for row in rows if row["error"]] == ["foreign.czi"]
    for name, (array, _) in files.items():
        array = np.rint(array.mean(1)).astype(int) if name == "planar.tif" else array
        expected = graycut.segment(array, classes=3, axes="CZYX"[-array.ndim :]).results
        found = [(row["threshold_1"], row["threshold_2"]) for row in rows if row["image"] == name]
        assert found == [result.thresholds for result in expected], name

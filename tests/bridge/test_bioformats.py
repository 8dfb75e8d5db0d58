import json

import numpy as np
import pytest
import tifffile

import graycut
from helpers import cli, cli_rows, python, spots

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


COLOURS = np.stack([spots(seed=seed, high=120 + 40 * seed)[0] for seed in range(3)], -1)


def write_ics(path, unit, order="x y ch", sizes="50 40 3"):
    lines = [
        *("ics_version 1.0", f"filename {path.stem}", "layout parameters 4"),
        *(f"layout order bits {order}", f"layout sizes 8 {sizes}", "representation format integer"),
        *("representation sign unsigned", "representation compression uncompressed"),
        *("parameter scale 1 0.5 0.5 0.5", f"parameter units relative {unit} {unit} {unit}"),
    ]
    path.write_text("\t\n" + "".join(line.replace(" ", "\t") + "\n" for line in lines))
    pixels = COLOURS if order.startswith("ch") else np.moveaxis(COLOURS, -1, 0)
    path.with_suffix(".ids").write_bytes(pixels.tobytes())


def write_nrrd(path, fields, sizes="3 50 40"):
    header = f"NRRD0004\ntype: uint8\ndimension: 3\nsizes: {sizes}\nencoding: raw\n{fields}\n\n"
    path.write_bytes(header.encode() + COLOURS.tobytes())


def write_stopped_time_lapse(folder):
    """MetaMorph's index promises three frames, and two were taken."""
    facts = {"NDInfoFile": "Version 1.0", "StartTime1": "20200101 10:00:00", "DoTimelapse": "TRUE"}
    facts |= {"NTimePoints": 3, "DoStage": "FALSE", "DoWave": "FALSE", "DoZSeries": "FALSE"}
    lines = [f'"{key}", {value}' for key, value in facts.items()]
    (folder / "lapse.nd").write_text("\n".join([*lines, '"EndFile"\n']))
    for frame in (1, 2):
        pixels = COLOURS[..., frame]
        tifffile.imwrite(
            folder / f"lapse_t{frame}.TIF", pixels, metadata=None, software="MetaMorph"
        )


def write_scn(path):
    """A photo of the whole slide, then a scan of part of it."""
    images = "".join(
        f'<image name="i{n}"><creationDate>2020-01-01T10:00:00Z</creationDate>'
        '<device model="SCN400" version="1"/><pixels sizeX="50" sizeY="40">'
        f'<dimension sizeX="50" sizeY="40" r="0" ifd="{n}"/></pixels>'
        f'<view sizeX="{50 * nm}" sizeY="{40 * nm}" offsetX="{n}" offsetY="{n}" spacingZ="0"/>'
        "<scanSettings><objectiveSettings><objective>20</objective></objectiveSettings>"
        "<illuminationSettings><numericalAperture>0.4</numericalAperture><illuminationSource>"
        "brightfield</illuminationSource></illuminationSettings></scanSettings></image>"
        for n, nm in enumerate((16000, 500))
    )
    xml = (
        '<?xml version="1.0"?><scn xmlns="http://www.leica-microsystems.com/scn/2010/10/01">'
        f'<collection name="c" sizeX="800000" sizeY="640000">{images}</collection></scn>'
    )
    with tifffile.TiffWriter(path, bigtiff=True) as tiff:
        for pixels in (255 - COLOURS, COLOURS):
            tiff.write(pixels, description=xml, metadata=None, tile=(16, 16))


REPORT = """
    import json, sys
    from pathlib import Path
    import graycut
    from graycut.imagej.setup import runtime
    from graycut.readers.opening import open_source
    from graycut.readers.protocol import ImageFile

    runtime.plan_start(runtime.StartPlan(sys.argv[1], headless=True, gateway=False, silent=True))
    found = {}
    for path in map(Path, sys.argv[2:]):
        with open_source(path) as (reader, data_set):
            images = map(data_set.image, range(data_set.series_count))
            found[path.name] = {
                "rows": [row for image in images for row in graycut.segment(image).rows],
                "files": [f.name for f in reader.files(ImageFile(path, path.read_bytes()[:132]))],
                "correction": data_set.correction,
            }
    print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def made(fiji, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "odd\u3000spaces\xa0here"
    folder.mkdir()
    for unit in ("micrometers", "nm", "undefined"):
        write_ics(folder / f"{unit}.ics", unit)
    write_ics(folder / "together.ics", "um", "ch x y", "3 50 40")
    write_nrrd(folder / "rgb.nrrd", "kinds: RGB-color domain domain")
    write_nrrd(folder / "vector.nrrd", "kinds: vector domain domain")
    write_nrrd(folder / "bare.nrrd", "spacings: 0.5 0.5 2", "50 40 3")
    write_nrrd(folder / "mm.nrrd", 'spacings: 0.5 0.5 2\nunits: "mm" "mm" "mm"', "50 40 3")
    write_stopped_time_lapse(folder)
    write_scn(folder / "slide.scn")
    paths = [path for path in folder.iterdir() if path.suffix != ".TIF"]
    return json.loads(python(REPORT, fiji, *paths))


@pytest.mark.parametrize(
    ("name", "pixel_area", "unit"),
    [
        ("micrometers.ics", 0.25, "µm^2"),
        ("together.ics", 0.25, "µm^2"),
        ("nm.ics", 0.25e-6, "µm^2"),
        ("undefined.ics", 1, "pixel^2"),
        ("bare.nrrd", 1, "pixel^2"),
        ("mm.nrrd", 250_000, "µm^2"),
        ("slide.scn", 0.25, "µm^2"),
    ],
)
def test_micrometres_are_never_invented(made, name, pixel_area, unit):
    row = made[name]["rows"][0]
    assert row["class_1_area"] == pytest.approx(row["class_1_count"] * pixel_area)
    assert row["area_unit"].replace("micron", "µm") == unit


@pytest.mark.parametrize("name", ["micrometers.ics", "together.ics", "vector.nrrd"])
def test_grey_channels_are_not_averaged(made, name):
    assert [row["mean"] for row in made[name]["rows"]] == pytest.approx(COLOURS.mean((0, 1)))


@pytest.mark.parametrize("name", ["rgb.nrrd", "slide.scn"])
def test_true_colour_is_one_row_and_a_photo_is_none(made, name):
    (row,) = made[name]["rows"]
    assert row["mean"] == pytest.approx(np.rint(COLOURS.mean(-1)).mean())


def test_a_data_set_names_all_its_files_and_no_others(made):
    assert made["nm.ics"]["files"] == made["nm.ids"]["files"] == ["nm.ics", "nm.ids"]
    assert made["lapse.nd"]["files"] == ["lapse.nd", "lapse_t1.TIF", "lapse_t2.TIF"]


def test_frames_that_were_never_taken_are_left_out(made):
    rows = [row for row in made["lapse.nd"]["rows"] if row["pixels"]]
    mean = np.average([row["mean"] for row in rows], weights=[row["pixels"] for row in rows])
    assert mean == pytest.approx(COLOURS[..., 1:].mean())
    assert "never acquired are left out: 1 of 3" in str(rows[0])


def test_a_correction_marks_what_reads_differently_now(made):
    unchanged = {name for name, found in made.items() if not found["correction"]}
    assert unchanged == {"micrometers.ics", "micrometers.ids", "rgb.nrrd"}

"""The pixel sizes in microscopes' own tags, and stored runs from before they were read."""

import json
import struct

import numpy as np
import pytest
import tifffile

import graycut
from helpers import spots


def tag(code, content):
    return {"extratags": [(code, "B", len(content), content, True)]}


def metaseries(state="on", x=0.65, y=0.65, units="um"):
    facts = {"state": ("bool", state), "x": ("float", x), "y": ("float", y), "units": ("s", units)}
    props = "".join(
        f'<prop id="spatial-calibration-{name}" type="{kind}" value="{value}"/>'
        for name, (kind, value) in facts.items()
    )
    description = f"<MetaData><PlaneInfo>{props}</PlaneInfo></MetaData>"
    return {"software": "MetaSeries", "description": description}


def fei(width=50, height=40):
    scan = "[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=3e-009\r\n"
    return tag(34682, f"{scan}[Image]\r\nResolutionX={width}\r\nResolutionY={height}\r\n".encode())


def zeiss(named=""):
    return tag(34118, f"0\r\n0\r\n0\r\n1e-8\r\n{named}".encode("cp1252"))


def tvips():
    first, second = (np.zeros(1, getattr(tifffile.TIFF, f"TVIPS_HEADER_V{n}")) for n in (1, 2))
    first["Version"], second["Magic"], second["PixelSizeX"], second["PixelSizeY"] = (
        2,
        0xAAAAAAAA,
        2,
        4,
    )
    return tag(37706, first.tobytes() + second.tobytes())


def fluoview():
    header = np.zeros(1, tifffile.TIFF.MM_HEADER)
    header["Dimensions"][0, :2] = [(b"X", 50, 0, 0.25, b"um"), (b"Y", 40, 0, 0.5, b"\xb5m")]
    return {
        "extratags": [*tag(34361, header.tobytes())["extratags"], (34362, "d", 8, [0] * 8, True)]
    }


def micro_manager(size):
    return {"extratags": [(51123, "s", 0, json.dumps({"PixelSizeUm": size}), True)]}


def written(path, tags):
    tifffile.imwrite(path, spots()[0], metadata=None, **tags)
    return path


def sizes(path):
    scale = graycut.segment(path).source.scale
    return scale.pixel_width, scale.pixel_height, scale.unit


NONE = 1, 1, "pixel"
FILES = {
    "ImageXpress": (metaseries(y=0.7), (0.65, 0.7, "µm")),
    "ImageXpress in mm": (metaseries(units="mm"), (650, 650, "µm")),
    "ImageXpress at 300 dpi": (
        metaseries() | {"resolution": (300, 300), "resolutionunit": "INCH"},
        (0.65, 0.65, "µm"),
    ),
    "ImageXpress, switched off": (metaseries("off"), NONE),
    "ImageXpress in pixels": (metaseries(units="pixel"), NONE),
    "ImageXpress, no number": (metaseries(x="nan"), NONE),
    "ImageXpress, broken": (metaseries(x="<"), NONE),
    "FEI": (fei(), (0.0025, 0.003, "µm")),
    "FEI, resized": (fei(100, 80), NONE),
    "Zeiss": (zeiss(), (0.2048, 0.2048, "µm")),
    "Zeiss, named": (zeiss("AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 1.5 µm"), (1.5, 1.5, "µm")),
    "TVIPS": (tvips(), (0.002, 0.004, "µm")),
    "FluoView": (fluoview(), (0.25, 0.5, "µm")),
    "Micro-Manager": (micro_manager(0.16), (0.16, 0.16, "µm")),
    "Micro-Manager, uncalibrated": (micro_manager(0), NONE),
}


@pytest.mark.parametrize("name", FILES)
def test_a_microscopes_own_size(name, tmp_path, java):
    tags, expected = FILES[name]
    assert sizes(written(tmp_path / "a.tif", tags)) == expected


@pytest.mark.parametrize(("exponent", "expected"), [(-9, (0.002, 0.002, "µm")), (0, NONE)])
def test_olympus_sis(exponent, expected, tmp_path, java):
    path = written(tmp_path / "a.tif", tag(33560, bytes(68)))
    with tifffile.TiffFile(path) as tiff:
        start = tiff.pages.first.tags[33560].valueoffset
    content = bytearray(path.read_bytes())
    head = struct.pack("<4s6x5h6x32sHhhI", b"SIS0", 0, 0, 1, 0, 120, b"", 1, 1, 1, len(content))
    content[start : start + 68] = head
    path.write_bytes(content + struct.pack("<10xhdd8xd2x34s32s", exponent, 2, 2, 1, b"", b""))
    assert sizes(path) == expected


def test_a_real_metamorph_file(data, java):
    assert sizes(data / "nuclei/bbbc039_A02_s1.tif") == (0.645, 0.645, "µm")


def test_the_data_bar_of_an_electron_micrograph_is_named(tmp_path, java):
    (warning,) = graycut.segment(written(tmp_path / "a.tif", fei(height=33))).warnings
    assert warning.startswith("The last 7 rows are the microscope's data bar")


def test_a_size_that_was_set_in_imagej_comes_first(tmp_path, java):
    own = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "nm"}}
    tifffile.imwrite(tmp_path / "a.tif", spots()[0], **own, **micro_manager(0.16))
    assert sizes(tmp_path / "a.tif") == (0.25, 0.25, "nm")


@pytest.mark.parametrize("unit", ["micron", "Micrometer", "µm"])
def test_ome_units_in_any_spelling(unit, tmp_path, java):
    sized = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeZ": 3, "PhysicalSizeZUnit": unit}
    tifffile.imwrite(tmp_path / "a.ome.tif", spots((2, 40, 50))[0], metadata=sized)
    assert graycut.segment(tmp_path / "a.ome.tif").source.scale.pixel_depth == 3


def test_a_stored_run_does_again_just_the_files_whose_size_is_now_read(tmp_path, java, caplog):
    written(tmp_path / "sized.tif", metaseries())
    written(tmp_path / "plain.tif", {})
    graycut.batch(tmp_path, tmp_path / "out", workers=1)
    journal = tmp_path / "out/.graycut/journal.jsonl"
    entries = [json.loads(line) | {"reading": 1} for line in journal.read_text().splitlines()]
    journal.write_text("".join(f"{json.dumps(entry)}\n" for entry in entries))
    run = graycut.batch(tmp_path, tmp_path / "out", workers=1)
    assert (run.done, run.skipped) == (1, 1)
    assert "sized.tif is done again" in caplog.text and "own pixel size" in caplog.text
    assert graycut.batch(tmp_path, tmp_path / "out", workers=1).done == 0

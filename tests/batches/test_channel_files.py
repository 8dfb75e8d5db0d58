"""A pool of files that each hold one channel."""

import re

import pytest
import tifffile

import graycut
from graycut.batches.inputs.assembling import assemble
from graycut.batches.inputs.channel_files import mixed_channel_warnings
from graycut.batches.inputs.channel_names import with_channel_numbers
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.patterns import Pattern
from graycut.demo import nuclei

GUID = "{0}ABCDEF1-1234-ABCD-9876-0123456789A{0}"


def suggested(warning):
    return re.search('look like two channels.*--pattern "([^"]*)"', warning)[1]


@pytest.mark.parametrize(
    "names",
    [
        ("p_A01_s1_w1.tif", "p_A02_s1_w1.tif", "p_A02_s1_w2.tif"),
        [f"p_A01_s1_w{n}{GUID.format(n)}.tif" for n in (1, 2)],
        ("r01c01f01p01-ch1sk1.tiff", "r01c01f01p01-ch2sk1.tiff"),
        ("a_z00_ch00.tif", "a_z00_ch01.tif"),
        ("C1-cells.tif", "C2-cells.tif"),
        ("DAPI/1.tif", "GFP/1.tif"),
        [f"{c}/{n} {c}.tif" for c in ("DAPI", "GFP") for n in ("wt 1", "ko_2")],
        [f"{n}_w{c}_s{s}.TIF" for c in ("1DAPI", "2FITC") for n in ("a", "b") for s in (1, 2)],
        [f"{n} {{x}}_ch{c}_{m}.tif" for c in (1, 3) for n in "ab" for m in ("x", "y_z")],
        [f"{p}_{w}_w{c}.tif" for c in (1, 2) for p in "pq" for w in ("A01", "ctrl")],
    ],
)
def test_channels_of_one_field_get_a_pattern_that_joins_them(names):
    (warning,) = mixed_channel_warnings(f"/plate/{n}" for n in names)
    pattern = Pattern.parse(suggested(warning))
    found = assemble(pattern, [Input(f"/plate/{name}", name) for name in names])
    whole = [len(own["files"]) for own in found.assemblies.values() if not own["fault"]]
    assert whole == [2] * (len(names) // 2) and not found.unmatched
    assert with_channel_numbers({"measure": 2}, pattern, found.channels) == {"measure": ["2"]}


@pytest.mark.parametrize(
    "names",
    [
        ("p_C01_s1_w1.tif", "p_C02_s1_w1.tif", "p_C02_s2_w1.tif"),
        ("r01c01f01p01-ch1sk1.tiff", "r01c02f01p01-ch1sk1.tiff"),
        ("batch1.tif", "batch2.tif", "row1.tif", "row2.tif", "pic1.tif", "pic2.tif"),
        ("C1.tif", "C2.tif", "W0001_dapi.tif", "W0002_dapi.tif"),
    ],
)
def test_wells_and_sites_are_not_channels(names):
    assert mixed_channel_warnings(f"/plate/{name}" for name in names) == []


@pytest.mark.parametrize("method", ["otsu", "auto"])
def test_every_row_of_a_mixed_pool_has_the_warning(method, tmp_path, java, caplog):
    paths = [tmp_path / f"p_A01_w{n}.tif" for n in (1, 2)]
    for n, path in enumerate(paths):
        tifffile.imwrite(path, nuclei(128, 128) // 5**n)
    run = graycut.batch(paths, tmp_path / "out", method=method, pool=True, workers=1)
    said = [caplog.text, *(row["warnings"] for row in run.rows)]
    assert list(map(suggested, said)) == ["{well}_w{channel}.tif"] * 3

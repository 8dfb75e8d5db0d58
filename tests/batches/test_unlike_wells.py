"""Wells of one plate whose nuclei differ in brightness, as staining makes them."""

import json

import numpy as np
import pytest
import tifffile

import graycut
from graycut.demo import nuclei
from helpers import cli_here

LEAN = {"background": "dark", "split": True, "workers": 1, "plot": False, "report": False}


def plate(folder, gains):
    """The marker is bright in the upper half of the first well, and nowhere else."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    for number, gain in enumerate(gains):
        field = nuclei(256, 256, number).astype(float)
        dna = (field - np.median(field)) * gain + 300 + rng.normal(0, 4, field.shape)
        marker = rng.normal(200, 20, field.shape)
        marker[:128] += 600 * (number == 0)
        stack = np.clip([dna, marker], 0, None).astype(np.uint16)
        tifffile.imwrite(folder / f"{number}.tif", stack, imagej=True, metadata={"axes": "CYX"})
    return folder


@pytest.mark.parametrize("method", ["auto", "otsu"])
@pytest.mark.parametrize("dim", [0.1, 0.2])
def test_a_dim_well_that_the_pool_loses_is_doubtful(method, dim, tmp_path, java):
    wells = plate(tmp_path / "in", (1, 1.1, 0.9, 1, dim, 0))
    rows = graycut.batch(wells, tmp_path / "out", method, channels=1, pool=True, **LEAN).rows
    assert ["pooled threshold marks" in row["doubt"] for row in rows] == [0, 0, 0, 0, 1, 0]
    assert (rows[-1]["objects"], rows[-1]["doubtful"]) == (0, False)


def test_pooled_positives_leave_each_well_its_own_objects(tmp_path, java):
    wells, out = plate(tmp_path / "in", (1, 1, 0.1)), tmp_path / "out"
    flags = "--channel", 1, "--positive", 2, "--pool-positives", "--workers", 1, "--json"
    rows = json.loads(cli_here("count", wells, "-o", out, *flags).stdout)
    alone = [len(graycut.count(path, channels=1).objects) for path in sorted(wells.iterdir())]
    assert [row["objects"] for row in rows] == alone and min(alone) > 5
    assert len({row["c2_positive_threshold"] for row in rows}) == 1
    assert [row["c2_positive_count"] > 0 for row in rows] == [True, False, False]
    assert graycut.repeat(out, out).skipped == 3
    assert [row["objects"] for row in graycut.repeat(out, tmp_path / "again").rows] == alone
    refused = cli_here("count", wells, "-o", out, *flags, "--pool")
    assert "what is pooled was positives" in refused.stderr


def test_controls_can_give_the_positives_alone(tmp_path, java):
    wells = plate(tmp_path / "in", (1, 1, 0.1))
    options = {"channels": 1, "positive": 2, "pool": "positives", "controls": wells / "1.tif"}
    rows = graycut.batch(wells, tmp_path / "out", "auto", **options, **LEAN).rows
    assert rows[2]["objects"] > 5 and "pooled" not in rows[2]["details"]
    assert 195 < rows[2]["c2_positive_threshold"] == rows[0]["c2_positive_threshold"] < 210


@pytest.mark.parametrize(("pool", "words"), [("positives", "needs a positive"), ("all", "must be")])
def test_a_pool_that_cannot_be_made_is_refused(pool, words, tmp_path):
    with pytest.raises(graycut.OptionError, match=words):
        graycut.batch(plate(tmp_path / "in", [1]), tmp_path / "out", pool=pool, objects=True)

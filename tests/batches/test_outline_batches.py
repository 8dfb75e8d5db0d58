"""Folders of images whose objects come from files of outlines."""

import numpy as np
import pytest
import tifffile
from PIL import Image
from plates import write_labelled
from zarr_inputs import write_plate

import graycut
from helpers import cli_here, table

QUICK = {"plot": False, "counts": False, "report": False, "workers": 1}
TEMPLATE = "{stem}_cp_masks.png"


def test_labels_beside_their_images_are_measured_pooled_and_resumed(tmp_path):
    folder, out = write_labelled(tmp_path / "in"), tmp_path / "out"
    words = "count", folder, "-o", out, "--outlines", TEMPLATE, "-c", 1, "--positive", 2, "--pool"
    done = cli_here(*words)
    assert done.returncode == 0 and "3 measured" in done.stdout
    assert "threshold" not in done.stdout and "separability" not in done.stdout
    rows = table(out / "results.csv")
    found = [(row["image"], row["objects"], row["c2_positive_count"]) for row in rows]
    assert found == [("0.tif", "16", "0"), ("1.tif", "16", "4"), ("2.tif", "16", "8")]
    assert len({row["c2_positive_threshold"] for row in rows}) == 1
    pixels, labels = tifffile.imread(folder / "2.tif"), Image.open(folder / "2_cp_masks.png")
    for row in table(out / "objects.csv")[32:]:
        inside = np.asarray(labels) == int(row["outline"])
        assert float(row["c2_mean"]) == pytest.approx(pixels[1][inside].mean())
    assert "3 already done" in cli_here(*words).stdout

    corrected = np.array(Image.open(folder / "2_cp_masks.png"))
    corrected[corrected == 3] = 0  # A positive, which leaves the pooled threshold where it is.
    Image.fromarray(corrected).save(folder / "2_cp_masks.png")
    done = cli_here(*words)
    assert "1 measured, 2 already done" in done.stdout
    assert "its file 2_cp_masks.png has changed" in done.stderr
    assert table(out / "results.csv")[2]["c2_positive_count"] == "7"


def test_bad_label_files_fail_their_images_in_workers(tmp_path):
    folder = write_labelled(tmp_path / "in")
    (folder / "0_cp_masks.png").unlink()
    Image.fromarray(np.ones((5, 6), np.uint8)).save(folder / "1_cp_masks.png")
    options = QUICK | {"workers": 2, "channels": 1, "positive": 2, "pool": True}
    result = graycut.batch(folder, tmp_path / "out", outlines=TEMPLATE, **options)
    missing, misfit = result.failures.values()
    assert "0.tif has no outlines file" in missing
    assert "6 x 5" in misfit and "1.tif is 64 x 64" in misfit
    assert (result.done, result.rows[2]["c2_positive_count"]) == (1, 8)


@pytest.mark.parametrize("ending", ["objects.tif", "RoiSet.zip", "objects.geojson"])
def test_a_runs_own_outlines_come_back_and_are_never_replaced(tmp_path, ending):
    folder, first = write_labelled(tmp_path / "in"), tmp_path / "first"
    graycut.batch(folder, first, outlines=TEMPLATE, channels=1, geojson=True, **QUICK)
    images = sorted(folder.glob("*.tif"))
    options = QUICK | {"outlines": first / f"{{stem}}_{ending}", "channels": 1}
    with pytest.raises(graycut.OutputError, match="choose another folder"):
        graycut.batch(images, first, overwrite=True, **options)
    second = graycut.batch(images, tmp_path / "second", **options).folder
    before, after = (
        [(row["area"], row["mean"]) for row in table(own / "objects.csv")]
        for own in (first, second)
    )
    assert before == after and len(after) == 48


def test_each_series_needs_a_file_of_its_own(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for number in (1, 2):
            file.write(np.full((8, 9), number, np.uint8), metadata={"axes": "YX"})
    for number, name in ((1, "a"), (1, "a_1"), (2, "a_2")):
        labels = np.zeros((8, 9), np.uint8)
        labels[2:4, : 2 * number] = 1
        Image.fromarray(labels).save(tmp_path / f"{name}.png")

    def run(output, template, **options):
        paths = tmp_path / "a.ome.tif", tmp_path / output
        return graycut.batch(*paths, outlines=template, **options, **QUICK)

    assert "put {series} in the template" in run("refused", "{stem}.png").rows[0]["error"]
    assert run("chosen", "{stem}.png", series=2).rows[0]["foreground_area"] == 4
    assert [row["foreground_area"] for row in run("out", "{stem}_{series}.png").rows] == [4, 8]
    assert run("out", "{stem}_{series}.png").skipped == 1
    Image.fromarray(labels[::-1]).save(tmp_path / "a_2.png")
    assert run("out", "{stem}_{series}.png").done == 1


def test_a_zarr_plate_gives_its_wells_and_sites(tmp_path):
    plate = write_plate(tmp_path / "p.zarr")
    counted = graycut.batch(plate, tmp_path / "first", objects=True, **QUICK).rows
    template = tmp_path / "first/{stem}_{well}_site{site}_objects.tif"
    rows = graycut.batch(plate, tmp_path / "second", outlines=template, **QUICK).rows
    assert [row["objects"] for row in rows] == [row["objects"] for row in counted]
    assert len({row["objects"] for row in rows}) > 1
    template = tmp_path / "first/{stem}_{well}_site1_objects.tif"
    (row,) = graycut.batch(plate, tmp_path / "third", outlines=template, **QUICK).rows
    assert "put {series} in the template" in row["error"]


def test_outlines_have_nothing_to_pool_but_positives(tmp_path):
    with pytest.raises(graycut.OptionError, match="only the positives can be pooled"):
        graycut.batch(write_labelled(tmp_path / "in"), tmp_path / "o", outlines=TEMPLATE, pool=True)

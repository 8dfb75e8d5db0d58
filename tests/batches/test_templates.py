"""Templates that pair each image with a file of its own."""

import json
import shutil

import numpy as np
import pytest
import tifffile

import graycut
from helpers import spots

QUICK = {"plot": False, "counts": False, "report": False, "workers": 1}
PIXELS = spots()[0]


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write(tmp_path):
    """An image or, with a width, a mask of so many columns, which has 40 times as many pixels."""

    def make(name, width=None):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        mask = np.tile(np.arange(50) < (width or 0), (40, 1)).astype(np.uint8)
        tifffile.imwrite(path, PIXELS if width is None else mask)
        return path

    return make


def run(inputs="in", output="out", **options):
    return graycut.batch(inputs, output, **QUICK | options)


def widths(result):
    return {row["image"]: None if row["error"] else row["pixels"] // 40 for row in result.rows}


@pytest.mark.parametrize("option", ["roi", "regions"])
@pytest.mark.parametrize(
    ("template", "place"),
    [
        ("masks/{stem}_m.tif", "masks/{}_m.tif"),
        ("masks/{name}", "in/masks/{}.tif"),
        ("../masks/{stem}.tif", "masks/{}.tif"),
        ("{stem}_cp_masks.tif", "in/{}_cp_masks.tif"),
        ("{stem}.tif", "{}.tif"),
        ("{{x}}/{stem}.tif", "{{x}}/{}.tif"),
    ],
)
def test_each_image_gets_its_own_file_and_none_is_an_input(write, option, template, place, caplog):
    for stem, width in (("a", 10), ("b[1]", 20)):
        write(f"in/{stem}.tif")
        write(place.format(stem), width)
    write(place.format("orphan"), 30)
    assert widths(run(recursive=True, **{option: template})) == {"a.tif": 10, "b[1].tif": 20}
    assert caplog.text.count("belongs to no image") == place.startswith("in/")


def test_a_file_with_braces_in_its_name_serves_all_images(write):
    write("in/a.tif"), write("in/b.tif"), write("in/{stem}.tif", 7)
    assert widths(run(roi="in/{stem}.tif")) == {"a.tif": 7, "b.tif": 7}


def test_an_unknown_field_is_refused(write):
    write("in/a.tif")
    with pytest.raises(graycut.OptionError, match=r"no field \{stme\}; use \{stem\}"):
        run(roi="{stme}.roi")


def test_a_missing_doubled_or_misfitting_file_fails_its_image_alone(write, tmp_path):
    for stem in "abcd":
        write(f"in/{stem}.tif")
    write("m/a.tif", 10), write("m/c.tif", 10), write("in/m/c.tif", 20)
    tifffile.imwrite("m/d.tif", np.ones((5, 6), np.uint8))
    result = run(roi="m/{name}")
    assert widths(result) == {"a.tif": 10, "b.tif": None, "c.tif": None, "d.tif": None}
    missing, doubled, misfit = result.failures.values()
    assert f"b.tif has no roi file: there is no {tmp_path / 'in/m/b.tif'} or " in missing
    assert "c.tif has two roi files" in doubled
    assert "6 x 5" in misfit and "d.tif is 50 x 40" in misfit


def test_namesakes_in_subfolders_never_share_a_file(write):
    write("in/x/a.tif"), write("in/y/a.tif"), write("in/b.tif")
    write("m/a.tif", 5), write("m/x/a.tif", 10), write("m/y/a.tif", 20), write("m/b.tif", 30)
    result = run(roi="m/{name}", recursive=True)
    assert widths(result) == {"b.tif": 30, "x/a.tif": None, "y/a.tif": None}
    assert all("would share the roi file" in cause for cause in result.failures.values())
    result = run(output="again", roi="m/{folder}/{name}", recursive=True)
    assert widths(result) == {"b.tif": 30, "x/a.tif": 10, "y/a.tif": 20}
    assert widths(run("in/x", "again", roi="m/{folder}/{name}")) == {"x/a.tif": 10}


def test_a_pattern_gives_its_fields_and_the_joined_images_stem(write):
    for name in ("A01_s1", "A01_s2", "B01_s1"):
        write(f"in/{name}_w1.tif"), write(f"in/{name}_w2.tif")
    write("m/A01.tif", 10), write("m/B01.tif", 20)
    options = {"pattern": "{well}_s{site}_w{channel}.tif", "channels": 1}
    assert list(widths(run(roi="m/{well}.tif", **options)).values()) == [10, 10, 20]
    for name, width in (("A01_s1", 1), ("A01_s2", 2), ("B01_s1", 3)):
        write(f"in/{name}_w1_m.tif", width)
    result = run(output="again", roi="{stem}_w1_m.tif", **options)
    assert (list(widths(result).values()), result.unmatched) == ([1, 2, 3], [])


def test_a_changed_file_redoes_its_image_and_repeat_names_it(write, tmp_path, monkeypatch):
    write("in/a.tif"), write("in/b.tif"), write("m/a.tif", 10), write("m/b.tif", 20)
    run(roi="m/{name}")
    assert run(roi="m/{name}").skipped == 2
    changed = write("m/b.tif", 25)
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir("in")
        again = graycut.repeat(tmp_path / "out", tmp_path / "again")
    assert (again.changed, widths(again)) == ([str(changed)], {"a.tif": 10, "b.tif": 25})
    result = run(roi="m/{name}")
    assert list(result.redone.values()) == ["its file ../m/b.tif has changed"]
    assert (result.skipped, widths(result)["b.tif"]) == (1, 25)
    changed.unlink()
    assert widths(run(roi="m/{name}")) == {"a.tif": 10, "b.tif": None}


def test_a_moved_experiment_keeps_its_results(write, tmp_path, monkeypatch):
    write("old/in/a.tif"), write("old/m/a.tif", 10)
    monkeypatch.chdir("old")
    run(roi="m/{name}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir(shutil.move("old", "new"))
    assert run(roi="m/{name}").skipped == 1


def test_a_pool_follows_the_files_of_its_controls(write, tmp_path):
    write("in/a.tif"), write("m/a.tif", 50)
    ramp = np.tile(np.arange(50, dtype=np.uint8), (40, 1))
    tifffile.imwrite(write("controls/c.tif"), ramp)
    for width, expected in ((20, 9), (40, 19)):
        write("m/c.tif", width)
        assert run(roi="m/{name}", controls="controls").pooled_thresholds == {1: (expected,)}
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert list(record["inputs"][0]["paired"]) == ["../m/a.tif"]


@pytest.mark.parametrize("roi", ["out/{stem}_mask.tif", "out/a_mask.tif"])
def test_a_file_among_the_outputs_is_never_replaced(write, roi):
    write("in/a.tif")
    run()
    before = (corrected := write("out/a_mask.tif", 10)).read_bytes()
    with pytest.raises(graycut.OutputError, match="choose another folder"):
        run(roi=roi, overwrite=True)
    assert corrected.read_bytes() == before
    assert widths(run(output="again", roi=roi)) == {"a.tif": 10}

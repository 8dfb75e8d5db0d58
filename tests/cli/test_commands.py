import json
import os
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

import graycut
from graycut.registry import all_methods
from helpers import cli, cli_here, cli_rows, cli_rows_here, complaints, python, run, spots, table


@pytest.fixture
def picture(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", spots()[0])
    return tmp_path / "a.tif"


def test_segment_prints_a_summary_and_saves_the_results(data, tmp_path):
    done = cli("segment", data / "imagej/blobs.gif", "-o", tmp_path)
    assert (done.returncode, complaints(done.stderr)) == (0, [])
    assert "threshold     120" in done.stdout
    mask, source = (
        tifffile.imread(tmp_path / "blobs_mask.tif"),
        np.array(Image.open(data / "imagej/blobs.gif")),
    )
    assert np.array_equal(mask, 255 * (source > 120))
    (row,) = table(tmp_path / "results.csv")
    assert (row["image"], row["method"], row["classes"], row["threshold_1"]) == (
        "blobs.gif",
        "otsu",
        "2",
        "120",
    )
    assert 0 < float(row["search_ms"]) + float(row["segmentation_ms"]) < float(row["total_ms"])
    assert Image.open(tmp_path / "blobs_histogram.png").width > 500


def test_flags_reach_the_pipeline(picture, tmp_path):
    flags = "--method tiles --radius 9x12 --tile-method yen --log-counts --smooth 0,5"
    flags += " --background light --surface"
    (row,) = cli_rows_here(picture, "-o", tmp_path / "out", *flags.split())
    options = {"radius": (9, 12), "tile_method": "yen", "log_counts": True, "smooth": 0.5}
    expected = graycut.segment(picture, "tiles", background="light", surface=True, **options)
    assert row["options"] == expected.rows[0]["options"] != ""
    assert np.array_equal(tifffile.imread(tmp_path / "out/a_mask.tif") > 0, expected.mask)
    assert np.array_equal(tifffile.imread(tmp_path / "out/a_surface.tif"), expected.surface)


def test_typed_thresholds_in_a_comma_locale(picture, tmp_path):
    german = {"JAVA_TOOL_OPTIONS": "-Duser.language=de -Duser.country=DE"}
    cli_rows(
        picture, "-o", tmp_path / "out", "--threshold", "95,5", "--threshold", "-3", env=german
    )
    (row,) = table(tmp_path / "out/results.csv")
    assert (row["threshold_1"], row["threshold_2"], row["output"]) == ("-3", "95.5", "a_labels.tif")


def test_a_list_with_accents_in_an_ascii_locale(picture, tmp_path):
    picture.rename(tmp_path / "é.tif")
    (tmp_path / "list.txt").write_text("é.tif", "utf-8")
    bare = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    (row,) = cli_rows("--list", tmp_path / "list.txt", "-o", tmp_path / "out", env=bare)
    assert row["threshold_1"] == 59


def test_names_outside_the_locale_open(picture, tmp_path):
    (row,) = cli_rows(
        picture.rename(tmp_path / "é 細胞.tif"), "-o", tmp_path / "out", env={"LC_ALL": "C"}
    )
    assert (row["image"], row["threshold_1"]) == ("é 細胞.tif", 59)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "does not exist"), (b"", "is empty"), (900, "truncated")]
)
def test_a_bad_file_gives_one_sentence_and_status_1(picture, tmp_path, content, cause):
    whole = picture.read_bytes()
    picture.unlink()
    if content is not None:
        picture.write_bytes(whole[:content] if content else b"")
    # Only a process of its own shows what Java prints, and only the truncated file reaches Java.
    done = (cli if content else cli_here)("segment", picture, "-o", tmp_path / "out")
    (line,) = (done.stdout + done.stderr).splitlines()
    assert (done.returncode, str(picture) in line, cause in line) == (1, True, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--classes 1", "at least 2"),
        ("--method nope", "Unknown method 'nope'"),
        ("--radius 3", "no option 'radius'"),
        ("--no-such", "No such option"),
        ("-t 1,234", "ambiguous"),
        ("--pool -m sauvola", "Pooling needs a global method"),
    ],
)
def test_bad_usage_gives_status_2_and_writes_nothing(picture, tmp_path, flags, cause):
    done = cli_here("segment", picture, "-o", tmp_path / "out", *flags.split())
    assert cause in done.stderr
    assert (done.returncode, "Traceback" in done.stderr, (tmp_path / "out").exists()) == (
        2,
        False,
        False,
    )


def test_an_output_that_cannot_be_a_folder(picture):
    done = cli_here("segment", picture, "-o", picture / "out")
    assert (done.returncode, done.stderr.startswith("Cannot write")) == (1, True)


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file sizes")
def test_a_failed_write_leaves_no_half_file(tmp_path):
    import resource

    tifffile.imwrite(tmp_path / "a.tif", spots((600, 600))[0])
    done = cli(
        "segment",
        tmp_path / "a.tif",
        "-o",
        tmp_path / "out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    (line,) = complaints(done.stderr)
    assert (done.returncode, "a_mask.tif" in line) == (1, True)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [".graycut", "run.json"]


def test_demo_runs_twice_and_says_where_the_results_are(tmp_path):
    for _ in range(2):
        done = cli_here("demo", cwd=tmp_path)
        assert (done.returncode, str(tmp_path / "graycut-demo") in done.stdout) == (0, True)
    assert len(table(tmp_path / "graycut-demo/demo_nuclei_objects.csv")) == 66


def test_methods_lists_every_method_without_java():
    listed = cli("methods", imagej=None, env={"FIJI_HOME": "/nowhere"}).stdout
    assert all(
        f"  {method.name} " in listed and method.help in listed for method in all_methods().values()
    )
    assert "--intensity-range" in cli_here("methods", "sauvola", imagej=None).stdout


def test_help_loads_neither_java_nor_the_compiler():
    done = run([sys.executable, "-X", "importtime", "-m", "graycut", "segment", "--help"])
    assert "--log-counts" in done.stdout
    assert not any(f" {name}\n" in done.stderr for name in ("numba", "jpype", "scyjava"))


def test_compare_ranks_every_method_by_dice(tmp_path):
    pixels, truth = spots((120, 150))
    tifffile.imwrite(tmp_path / "a.tif", (pixels * np.linspace(0.2, 1, 150)).astype(np.uint8))
    Image.fromarray(truth).save(tmp_path / "truth.png")
    done = cli_here(
        "compare", "a.tif", "--truth", "truth.png", "--radius", "12", "--json", cwd=tmp_path
    )
    rows = json.loads(done.stdout)
    assert {row["method"] for row in rows} == set(all_methods())
    assert [row["dice"] for row in rows] == sorted((row["dice"] for row in rows), reverse=True)
    mask = graycut.segment(tmp_path / "a.tif").mask
    (otsu,) = (row for row in rows if row["method"] == "otsu")
    assert otsu["dice"] == pytest.approx(2 * (mask & truth).sum() / (mask.sum() + truth.sum()))
    assert (otsu["foreground_fraction"], otsu["rank"] > 1) == (pytest.approx(mask.mean()), True)
    assert len(table(tmp_path / "graycut-compare/a_comparison.csv")) == len(rows)
    assert Image.open(tmp_path / "graycut-compare/a_comparison.png").width > 1000


def test_compare_takes_the_methods_that_can_make_the_classes():
    rows = graycut.compare(spots()[0], classes=3).rows
    assert [row["method"] for row in rows] == [
        m.name for m in all_methods().values() if m.max_classes > 2
    ]
    with pytest.raises(graycut.OptionError, match="at most 2"):
        graycut.compare(spots()[0], ["otsu", "iterative"], 3)


def test_a_script_ends_by_itself_after_using_imagej(picture, tmp_path):
    code = """
        import graycut, sys
        graycut.connect("embedded")
        graycut.segment(sys.argv[1]).save(sys.argv[2])
    """
    python(code, picture, tmp_path / "out")
    assert (tmp_path / "out/a_histogram.png").is_file()

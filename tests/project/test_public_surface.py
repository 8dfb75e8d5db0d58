"""All that a release offered is still there. Additions pass; a loss or a change fails."""

import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from public_surface import PIXELS, REGIONS, TRUTH, describe, make_results

import graycut
from graycut.menu.batch_form import BatchForm
from graycut.menu.compare_form import CompareForm
from graycut.menu.segment_form import SegmentForm
from graycut.registry import GlobalMethod, all_methods

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in Path(__file__).with_name("surface").glob("*.json")
}

# Keywords that 0.1.0 took through **options, so that no stored signature lists them.
PIPELINE_KEYWORDS = [
    {"background": "light", "scope": "plane", "series": 1, "selection": False, "channels": 1},
    {"smooth": 1, "flatten": 9, "flatten_by": "dividing", "objects": True, "min_size": 2},
    {"roi": "regions.tif"},
    {"regions": "regions.tif"},
]

# How the dialogs of 0.1.0 began. Macros never depended on these, as the test of their lines shows.
DIALOG_ONLY = {
    *(f"{command} classes: text, '2' by default" for command in ("segment", "compare", "batch")),
    *(f"segment {output}: switch, True by default" for output in ("plot", "counts")),
    "batch min_size: text, '0' by default",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("surface")


@pytest.fixture(scope="module")
def results(folder, java):
    return make_results(folder)


@pytest.fixture(scope="module")
def today(results, folder):
    return describe(results, folder)


@pytest.mark.parametrize("topic", ["names", "members", "methods", "commands", "menu", "columns"])
@pytest.mark.parametrize("release", RELEASES)
def test_nothing_has_gone(release, topic, today):
    promised = RELEASES[release][topic]
    assert promised
    assert [fact for fact in promised if fact not in {*today[topic], *DIALOG_ONLY}] == []


@pytest.mark.parametrize("classes", ["2", "37", "255", "auto"])
def test_macro_lines_do_not_depend_on_the_dialogs_fields(classes, java):
    facts = {"dimensions": [32, 24, 1, 1, 1], "position": [1, 1, 1], "bit_depth": 16}
    segment, batch = SegmentForm(None, facts, []), BatchForm(None)
    for form in (segment, CompareForm(None, facts, []), batch):
        assert form.options(form.from_macro(f"classes={classes}")) == {"classes": classes}
    assert segment.from_macro("") == {"mask": True, "table": True}
    assert batch.options(batch.from_macro("objects min_size=0"))["min_size"] == "0"


@pytest.mark.parametrize("release", RELEASES)
def test_modules_import_with_their_names(release):
    found = {name: pkgutil.resolve_name(name) for name in RELEASES[release]["modules"]}
    assert found["graycut.registry:all_methods"] is all_methods


def method_keywords():
    """Each method of 0.1.0 that has options, with all of them at their defaults."""
    promised = RELEASES["0.1.0"]["methods"]
    for name, method in all_methods().items():
        own = {
            option.name: option.default
            for option in method.options
            if f"{name} takes {option.name}={option.default!r}" in promised
        }
        if own and (name == "imagej:Li" or not name.startswith("imagej:")):
            yield {"method": name, **own}


@pytest.mark.parametrize(
    "options",
    [
        *PIPELINE_KEYWORDS,
        *method_keywords(),
        {"method": "sauvola", "surface": True},
        {"thresholds": [100]},
    ],
    ids=lambda options: " ".join([options.get("method", ""), *options][:3]),
)
def test_every_function_takes_its_keyword_options(options, tmp_path, monkeypatch, java):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("a.tif", PIXELS)
    tifffile.imwrite("regions.tif", REGIONS)
    expected = graycut.segment("a.tif", **options)
    (series,) = graycut.segment_series("a.tif", **options)
    assert np.array_equal(series.labels, expected.labels)
    run = graycut.batch("a.tif", "out", plot=False, report=False, **options)
    shares = [row["foreground_fraction"] for row in expected.rows]
    assert [row["foreground_fraction"] for row in run.rows] == shares
    if "thresholds" in options:
        return
    own = dict(options)
    method = own.pop("method", "otsu")
    (row,) = graycut.compare("a.tif", [method], **own).rows
    assert row["foreground_fraction"] == pytest.approx(np.mean(shares))
    if "method" in options and isinstance(all_methods()[method], GlobalMethod):
        assert graycut.threshold(PIXELS, **options).thresholds == expected.thresholds


def pickled(result):
    return pickle.loads(pickle.dumps(result))


def test_a_threshold_result_survives_pickling(results):
    result = results["ThresholdResult"]
    copy = pickled(result)
    assert copy == result
    assert np.array_equal(copy.histogram.counts, result.histogram.counts)
    assert np.array_equal(copy.curve.scores, result.curve.scores)


@pytest.mark.parametrize("options", [{"classes": 3}, {"method": "sauvola", "surface": True}])
@pytest.mark.parametrize("from_file", [False, True])
def test_a_segmentation_survives_pickling(options, from_file, results, folder, tmp_path):
    source = folder / "a.tif" if from_file else PIXELS
    result = graycut.segment(source, regions=REGIONS, objects=True, **options)
    copy = pickled(result)  # Before anything is cached.
    assert len(copy.rows) == 2 and copy.objects
    assert (copy.rows, copy.objects, copy.results) == (result.rows, result.objects, result.results)
    assert np.array_equal(copy.labels, result.labels)
    assert np.array_equal(copy.class_means(), result.class_means())
    if "surface" in options:
        assert np.array_equal(copy.surface, result.surface)
    saved = [path.name for path in result.save(tmp_path / "result")]
    assert [path.name for path in copy.save(tmp_path / "copy")] == saved
    assert pickled(result).objects == result.objects


def test_a_comparison_survives_pickling(java):
    result = graycut.compare(PIXELS, ["otsu", "sauvola"], truth=TRUTH)
    copy = pickled(result)
    assert (copy.rows, copy.rows[0]["dice"]) == (result.rows, 1)
    assert np.array_equal(copy.montage, result.montage)


def test_a_batch_result_survives_pickling(results, folder, tmp_path):
    result = graycut.batch([folder / "a.tif"], tmp_path, pool=True)
    copy = pickled(result)
    assert (copy.done, copy.pooled_thresholds) == (1, {1: graycut.threshold(PIXELS).thresholds})
    assert copy.rows == result.rows

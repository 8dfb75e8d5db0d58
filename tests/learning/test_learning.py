"""From marked examples to a model, and from the model to a count on every front end."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from rods import rods
from scipy.spatial.distance import cdist

import graycut
from graycut import demo
from graycut.demo import nuclei
from graycut.learning import ordinary
from graycut.learning.api import networks_do_better
from graycut.learning.lessons import Lesson, Marks, centres_of
from graycut.models import networks, stored
from graycut.models.model import taught_of
from helpers import cli_here, table

FIRST, OTHER = rods(0), rods(1)
QUICK = {"plot": False, "counts": False, "workers": 1}


@pytest.fixture(scope="module")
def model():
    return graycut.learn(graycut.Example(FIRST.pixels, outlines=FIRST.labels, pixel_size=0.5))


@pytest.fixture(scope="module")
def clicked():
    return graycut.learn([graycut.Example(FIRST.pixels, points=FIRST.centres)])


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for seed in (1, 2):
        tifffile.imwrite(tmp_path / f"in/{seed}.tif", rods(seed).pixels)
    return tmp_path / "in"


def test_outlines_teach_what_no_threshold_can_count(model):
    result = graycut.count(OTHER.pixels, model=model)
    assert OTHER.f1(graycut.count(OTHER.pixels)) < 0.75
    assert len(result.objects) == 32 and OTHER.f1(result) == 1
    assert model.score > 0.9 and not model.warnings and not result.rows[0]["doubtful"]
    np.testing.assert_array_equal(result.mask > 0, result.object_labels > 0)


def test_clicks_give_an_object_at_each_rod(clicked):
    result = graycut.count(OTHER.pixels, model=clicked)
    found = [(own["y"] - 0.5, own["x"] - 0.5) for own in result.objects]
    assert len(found) == 32 and cdist(OTHER.centres, found).min(axis=1).max() < 3
    assert "disc of one size" in result.rows[0]["warnings"]


def test_a_painted_area_is_learnt_by_its_texture():
    def textured(seed):
        rng, (y, x) = np.random.default_rng(seed), np.indices((160, 160))
        painted = np.sin(y / 17 + seed) + np.cos(x / 13) > 0.3
        return rng.normal(100, np.where(painted, 20, 5)).astype(np.float32), painted

    (pixels, painted), (other, truth) = textured(0), textured(2)
    model = graycut.learn(graycut.Example(pixels, area=painted))
    assert np.mean((graycut.segment(other, model=model).mask > 0) == truth) > 0.9


def test_only_what_lies_within_the_region_is_learnt_from():
    within = np.zeros(FIRST.labels.shape, bool)
    within[:130] = True
    steps = []
    model = graycut.learn(
        graycut.Example(FIRST.pixels, outlines=FIRST.labels * within, within=within),
        progress=lambda *step: steps.append(step),
    )
    assert OTHER.f1(graycut.count(OTHER.pixels, model=model)) > 0.95
    assert steps == sorted(steps) and len(steps) > 5 and steps[-1][0] == steps[-1][1]


def test_the_ordinary_count_is_kept_where_it_does_as_well(tmp_path):
    pixels, other = 4000 - nuclei(200, 200), 4000 - nuclei(220, 260)
    labels = graycut.count(pixels, background="light").object_labels
    model = graycut.learn(graycut.Example(pixels, outlines=labels))
    assert "ordinary count" in model.description and "background light" in model.description
    expected = graycut.count(other, background="light").object_labels
    np.testing.assert_array_equal(graycut.count(other, model=model).object_labels, expected)
    tifffile.imwrite(tmp_path / "a.tif", other)
    run = graycut.batch(tmp_path / "a.tif", tmp_path / "out", model=model, **QUICK)
    assert run.rows[0]["objects"] == expected.max()
    assert "ordinary count" in (tmp_path / "out/report.html").read_text("utf-8")


def test_few_and_disagreeing_examples_are_reported():
    part = np.s_[:80, :130]
    few = graycut.learn(graycut.Example(FIRST.pixels[part], outlines=FIRST.labels[part]))
    assert "too few" in few.warnings[0]
    wrong = graycut.Example(OTHER.pixels, outlines=np.roll(OTHER.labels, 13, (0, 1)))
    mixed = graycut.learn([graycut.Example(FIRST.pixels, outlines=FIRST.labels), wrong])
    assert "disagree" in mixed.warnings[0] and mixed.score < 0.7


@pytest.mark.parametrize(("gain", "offset"), [(0.01, 0), (17.0, -3000), (1, 1e9)])
def test_gain_and_offset_change_nothing(model, gain, offset):
    assert OTHER.f1(graycut.count(OTHER.pixels * float(gain) + offset, model=model)) == 1


def test_a_model_follows_the_pixel_size(model):
    fine = rods(1, scale=2.5)
    result = graycut.count(fine.pixels, model=model, pixel_size=0.2)
    assert fine.f1(result) == 1 and not result.rows[0]["warnings"]
    with pytest.raises(graycut.InputError, match=r"50 µm wide.*0\.5 µm"):
        graycut.count(fine.pixels, model=model, pixel_size=50)


def test_without_a_pixel_size_the_magnification_is_found_and_stated(model):
    fine = rods(1, scale=2)  # At 1.7 two steps fit alike, and rounding decides between them.
    result = graycut.count(fine.pixels, model=model)
    assert fine.f1(result) > 0.95 and "1.7 times as wide" in result.rows[0]["warnings"]


def test_other_channels_are_refused_until_one_is_named(model):
    both = np.stack([np.flip(OTHER.pixels), OTHER.pixels])
    with pytest.raises(graycut.InputError, match=r"learnt from 1 channel.*has 2 channels"):
        graycut.count(both, axes="CYX", model=model)
    result = graycut.count(both, axes="CYX", model=model, channels=2, measure=1)
    assert len(result.objects) == 32
    assert result.objects[0]["mean"] > 800 and "c1_mean" in result.objects[0]


def test_a_colour_that_sets_the_objects_apart_is_learnt_and_needed():
    def coloured(field):
        grey = (field.pixels / 6).clip(0, 255).astype(np.uint8)
        return np.dstack([np.where(field.labels % 2, grey, 66), grey, grey]), field.labels % 2

    (pixels, is_red), (other, truth) = coloured(rods(0, side=10)), coloured(OTHER)
    outlines = rods(0, side=10).labels * is_red
    model = graycut.learn(graycut.Example(pixels, outlines=outlines, channel_axis=-1))
    result = graycut.count(other, channel_axis=-1, model=model)
    assert len(result.objects) == 16 and truth[result.object_labels > 0].mean() > 0.7
    with pytest.raises(graycut.InputError, match="learnt from 3 channels"):
        graycut.count(OTHER.pixels, model=model)


def test_an_unlike_image_is_doubted_and_an_empty_one_has_nothing(model):
    stripes = 500 + 300 * np.sin(np.indices((200, 200)).sum(axis=0) / 1.3)
    row = graycut.count(stripes, model=model).rows[0]
    assert row["doubtful"] and "unlike the model's examples" in row["doubt"]
    empty = np.random.default_rng(0).normal(400, 25, (200, 200))
    assert graycut.count(empty, model=model).rows[0]["objects"] == 0
    assert graycut.count(np.zeros((3, 5)), model=model).rows[0]["objects"] == 0


def test_each_frame_and_each_region_is_counted(model):
    movie = graycut.count(np.stack([OTHER.pixels, FIRST.pixels]), axes="TYX", model=model)
    assert [row["objects"] for row in movie.rows] == [32, 32]
    halves = 1 + (np.indices(OTHER.labels.shape)[0] >= 104)
    rows = graycut.count(OTHER.pixels, model=model, regions=halves).rows
    upper = np.count_nonzero(OTHER.centres[:, 0] < 104)
    assert [row["objects"] for row in rows] == [upper, 32 - upper]


def test_tiles_leave_no_seams(model, monkeypatch):
    taught = taught_of(model)
    planes = taught.viewing.planes([np.tile(OTHER.pixels, (2, 2))], 1, None)
    whole = taught.mapper.maps(planes, taught.viewing.mixture)
    monkeypatch.setattr(networks, "_TILE", 90)
    np.testing.assert_allclose(taught.mapper.maps(planes, taught.viewing.mixture), whole, atol=0.01)


def test_the_same_examples_give_the_same_file_on_the_command_line(model, folder, tmp_path):
    tifffile.imwrite(folder / "0.tif", FIRST.pixels)
    tifffile.imwrite(folder / "0_rods.tif", FIRST.labels)
    words = "learn", folder, "--outlines", "{stem}_rods.tif", "--pixel-size", 0.5, "--json"
    done = cli_here(*words, "-o", tmp_path / "a.graycut")
    assert json.loads(done.stdout)[0]["score"] == model.score
    assert (tmp_path / "a.graycut").read_bytes() == model.save(tmp_path / "b.graycut").read_bytes()
    refused = cli_here(*words, "-o", folder / "1.tif")
    assert refused.returncode and "is not a graycut model" in refused.stderr


def test_a_batch_keeps_its_model_and_notices_another(model, clicked, folder, tmp_path):
    path, out = model.save(folder / "rods.graycut"), tmp_path / "out"
    words = "count", folder, "-o", out, "--model", path
    assert cli_here(*words, "--workers", 2).returncode == 0
    labels = graycut.count(OTHER.pixels, model=path).object_labels
    np.testing.assert_array_equal(tifffile.imread(out / "1_objects.tif"), labels)
    assert [row["objects"] for row in table(out / "results.csv")] == ["32", "32"]
    assert "learnt from 32 outlined objects" in (out / "report.html").read_text("utf-8")
    (copy,) = out.glob("model_*.graycut")
    assert copy.read_bytes() == path.read_bytes()
    assert "2 already done" in cli_here(*words).stdout

    clicked.save(path)
    assert "model was a file with SHA-256" in cli_here(*words).stderr
    moved = shutil.move(out, tmp_path / "moved")
    again = graycut.repeat(moved, tmp_path / "again")
    assert again.changed == [] and graycut.repeat(moved, moved).skipped == 2
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "again/1_objects.tif"), labels)


def test_dask_gives_the_same_objects(model, folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        graycut.batch(folder, tmp_path / "out", model=model, scheduler=client, plot=False)
    import dask.array

    chunked = graycut.count(dask.array.from_array(OTHER.pixels, 64), model=model)
    np.testing.assert_array_equal(
        tifffile.imread(tmp_path / "out/1_objects.tif"), chunked.object_labels
    )


def resigned(content, change):
    file = json.loads(content)
    change(file["model"])
    return json.dumps(file | {"sha256": stored._digest(file["model"])}).encode()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda own: b"", "is not a graycut model"),
        (lambda own: pickle.dumps({"a": 1}), "is not a graycut model"),
        (lambda own: own[: len(own) // 2], "is damaged"),
        (lambda own: own.replace(b'"examples":32', b'"examples":33'), "is damaged"),
        (lambda own: own.replace(b'"format_version":1', b'"format_version":2'), "later graycut"),
        (lambda own: resigned(own, lambda body: body["mapper"]["first"][0].pop()), "is damaged"),
        (lambda own: resigned(own, lambda body: body["options"].update(roi="a")), "is damaged"),
    ],
)
def test_a_damaged_or_foreign_model_is_named(model, tmp_path, spoil, cause):
    path = model.save(tmp_path / "bad.graycut")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(graycut.InputError, match=rf"bad\.graycut.*{cause}"):
        graycut.count(OTHER.pixels, model=path)


def test_a_model_of_format_1_still_finds_its_rods():
    path = Path(__file__).parents[1] / "project/stored/version1/rods.graycut"
    assert OTHER.f1(graycut.count(OTHER.pixels, model=path)) == 1


@pytest.mark.parametrize("option", [{"method": "yen"}, {"thresholds": 5}, {"split": True}])
def test_options_that_a_model_decides_are_refused(model, option):
    with pytest.raises(graycut.OptionError, match=f"leave out (the )?{next(iter(option))}"):
        graycut.count(OTHER.pixels, model=model, **option)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"points": [(5, 5), (9, 9)]}, "2 marked objects"),
        ({"points": [(5, 500)]}, "x=500 lies outside"),
        ({"outlines": FIRST.labels[:50]}, "208 x 50"),
        ({"area": np.zeros(FIRST.labels.shape, bool)}, "both painted pixels and others"),
    ],
)
def test_unusable_examples_are_refused(marks, cause):
    with pytest.raises(graycut.InputError, match=cause):
        graycut.learn(graycut.Example(FIRST.pixels, **marks))


def test_one_image_cannot_show_that_networks_beat_a_fair_count():
    assert not networks_do_better(0.86, 0.71, images=1)
    assert networks_do_better(0.86, 0.71, images=2) and networks_do_better(0.8, 0.3, images=1)


def test_no_size_is_tried_where_the_images_differ_in_it():
    def lesson(zoom):
        labels = np.kron(FIRST.labels, np.ones((zoom, zoom), np.int32))
        marks = Marks.of_labels("outlines", labels, np.ones(labels.shape, bool))
        return Lesson(labels[None], None, marks, 1, "rods")

    assert {"diameter": 8} in ordinary._steps([lesson(1), lesson(1)], 4)[1]
    assert ordinary._steps([lesson(1), lesson(2)], 4)[1] == [{"split": False}]


def test_a_model_from_clicks_does_not_doubt_its_own_image():
    drawn = demo.rods()
    points = centres_of(drawn.truth)
    example = graycut.Example(
        drawn.pixels, points=points[points[:, 0] < 260], within=np.s_[:260, :]
    )
    (row,) = graycut.count(drawn.pixels, model=graycut.learn(example)).rows
    assert (row["objects"], row["doubtful"]) == (54, False)

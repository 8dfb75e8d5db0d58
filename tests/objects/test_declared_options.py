"""Each declared object option reaches the API, the flags, the dialogs and the methods paragraph."""

import inspect
import json

import pytest
import tifffile

import graycut
from graycut.demo import crowded_cells
from graycut.menu.batch_form import BatchForm
from graycut.menu.count_form import CountForm
from graycut.options import spell
from graycut.segmentation.object_options import OBJECT_OPTIONS, OBJECTS, ObjectFilter
from graycut.segmentation.settings import Settings
from helpers import cli_here

OPTIONS = [option for option in OBJECT_OPTIONS if option is not OBJECTS]
VALUES = {"number": 0.75, "text": "1", "choice": "yen", "switch": True}
NEEDED = {
    "diameter": {"split": True},
    "positive_method": {"positive": "1"},
    "positive_by": {"positive": "1"},
    "ring": {"measure": "1"},
    "spot_diameter": {"spots": "1"},
    "spot_threshold": {"spots": "1"},
}
SPECIAL = {
    "diameter": 17,
    "check": False,
    "positive_by": "net_mean",
    "find": "spots",
    "ring": 3,
    "spot_diameter": 4,
}
WORDS = {
    "object_classes": "pixels of class 1",
    "volumes": "connected into objects",
    "check": "each object were measured",
    "measure": "intensity of channel 1",
    "positive": "positive if their mean in channel 1",
    "positive_method": "Yen",
    "positive_by": "their mean above the local background",
    "ring": "a ring of width 3 in",
    "find": "Spots were counted as the objects",
    "spots": "The spots of channel 1 were counted",
    "spot_diameter": "a diameter of 4 in",
    "spot_threshold": "a fixed threshold of 0.75",
}
"""Of the options whose sentence depends on the run."""


def value_of(option):
    return SPECIAL.get(option.name, VALUES[option.kind])


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    path = tmp_path_factory.mktemp("declared") / "a.tif"
    tifffile.imwrite(path, crowded_cells()[0][0][:160, :160])
    return path


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_a_flag_reaches_the_row_and_the_methods_paragraph(option, image, tmp_path):
    asked = {option.name: value_of(option), **NEEDED.get(option.name, {})}
    flags = [
        {True: "--{}", False: "--no-{}"}.get(value, "--{}={}").format(name.replace("_", "-"), value)
        for name, value in asked.items()
    ]
    done = cli_here("segment", image, "-o", tmp_path, "--objects", "--json", *flags)
    assert done.returncode == 0, done.stderr
    (row,), (direct,) = json.loads(done.stdout), graycut.segment(image, objects=True, **asked).rows
    assert f"{option.name}=" in row["options"] and row["options"] == direct["options"]
    assert row["objects"] == direct["objects"]
    dropped = [name for name in row if name.startswith("dropped_")]
    assert dropped == ([option.column] if isinstance(option, ObjectFilter) else [])
    sentence = option.sentence.format(value=spell(value_of(option)), size="an area")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert (sentence or WORDS[option.name]) in report


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_a_field_of_the_dialogs_reaches_the_keyword(option):
    facts = {"dimensions": [32, 24, 2, 1, 1], "position": [1, 1, 1], "bit_depth": 16}
    count, value = CountForm(None, facts, []), value_of(option)
    assert count.fields[option.name].label == option.label
    for form in (count, BatchForm(None)):
        given = form.options(form.from_macro(f"{option.name}={spell(value)}"))
        assert option.parse(given[option.name]) == option.parse(value)
    for function in (graycut.segment, graycut.batch):
        assert inspect.signature(function).parameters[option.name].default == option.default


def test_the_dialogs_leave_out_the_shaping_for_spots():
    facts = {"dimensions": [32, 24, 2, 1, 1], "position": [1, 1, 1], "bit_depth": 16}
    form = CountForm(None, facts, [])
    values = {name: field.default for name, field in form.fields.items()} | {"find": "spots"}
    assert Settings.parse(**form.options(form.applicable(values))).finder == "spots"

"""The keywords that an editor shows are the declared options, and each reaches the settings."""

import inspect
import json
import typing

import numpy as np
import pytest
import tifffile

import graycut
from graycut.output.declarations import OPTIONAL
from graycut.registry import GlobalMethod, all_methods
from graycut.segmentation.settings import PIPELINE_OPTIONS
from helpers import spots

METHOD_OPTIONS = [(m, option) for m in all_methods().values() for option in m.options]
OF_GLOBAL_METHODS = [option for m, option in METHOD_OPTIONS if isinstance(m, GlobalMethod)]
TYPES = {"switch": bool, "integer": int, "number": float}


def members(hint):
    """The types and literal values anywhere in a hint."""
    return {hint}.union(*(members(inner) for inner in typing.get_args(hint)))


@pytest.mark.parametrize(
    ("function", "shared", "own"),
    [
        (graycut.threshold, (), OF_GLOBAL_METHODS),
        (graycut.segment, PIPELINE_OPTIONS, [option for _, option in METHOD_OPTIONS]),
        (graycut.batch, PIPELINE_OPTIONS, [option for _, option in METHOD_OPTIONS]),
    ],
)
def test_every_declared_option_is_a_typed_keyword(function, shared, own):
    parameters, hints = inspect.signature(function).parameters, typing.get_type_hints(function)
    for option in (*shared, *own):
        # A method's option is unset by default, since its default differs from method to method.
        unset = False if option.kind == "switch" else None
        assert parameters[option.name].default == (option.default if option in shared else unset)
        found = members(hints[option.name])
        if option.kind in TYPES:
            assert TYPES[option.kind] in found, option.name
        elif isinstance(option.choices, tuple):
            assert {word for word in found if isinstance(word, str)} == set(option.choices)


def test_batch_and_save_have_a_keyword_for_each_optional_output():
    for function in (graycut.batch, graycut.Segmentation.save):
        parameters = inspect.signature(function).parameters
        assert all(parameters[output.name].default == output.default for output in OPTIONAL)


@pytest.mark.parametrize("call", [graycut.threshold, graycut.segment, graycut.compare])
@pytest.mark.parametrize(("typed", "meant"), [("log_value", "log_values"), ("Bins", "bins")])
def test_a_misspelt_option_gets_the_nearest_right_one(call, typed, meant):
    with pytest.raises(graycut.OptionError, match=f"'{typed}'. Did you mean {meant}\\?"):
        call(spots()[0], **{typed: True})


@pytest.mark.parametrize(("typed", "meant"), [("worker", "workers"), ("treshold", "thresholds")])
def test_a_batch_suggests_its_own_keywords_too(typed, meant, tmp_path):
    with pytest.raises(graycut.OptionError, match=f"Did you mean {meant}\\?"):
        graycut.batch(tmp_path, tmp_path / "out", **{typed: 2})


def test_segment_series_takes_all_options_of_segment():
    pixels, steps = spots((2, 40, 50))[0], []
    options = {"mask": np.indices((40, 50))[1] > 20, "axes": "CYX", "background": "light"}
    (each,) = graycut.segment_series(pixels, progress=lambda *step: steps.append(step), **options)
    assert np.array_equal(each.labels, graycut.segment(pixels, **options).labels)
    assert (len(each.rows), steps[-1]) == (2, (4, 4))


def test_a_pooled_row_keeps_its_own_warnings_and_the_methods_details(tmp_path, java):
    tifffile.imwrite(tmp_path / "cells.tif", spots()[0])
    tifffile.imwrite(tmp_path / "dim.tif", spots(high=40)[0])
    cells, dim = graycut.batch(tmp_path, tmp_path / "out", "iterative", pool=True).rows
    assert (cells["warnings"], cells["method"]) == ("", "iterative")
    assert dim["warnings"] == (
        "A class is empty: the pixel values run from 40 to 59. The pool makes this image all or "
        "nearly all background. Unless that is so, the pooled files may be different channels: "
        "join those with --pattern, or pool each in a run of its own."
    )
    record = json.loads((tmp_path / "out/run.json").read_text())
    iterations = record["pooled"]["details"]["1"]["iterations"]
    assert cells["details"] == dim["details"] == f"pooled=true iterations={iterations}"

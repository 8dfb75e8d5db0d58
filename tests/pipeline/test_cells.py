"""Rows hold plain Python values, which JSON, CSV and ImageJ's tables all take."""

from typing import get_args

import pytest

import graycut
from graycut.core.rows import Cell
from graycut.demo import nuclei


@pytest.mark.parametrize("method", ["otsu", "sauvola", "auto"])
def test_every_value_of_a_row_is_a_cell(method):
    result = graycut.segment(nuclei(200, 200), method, objects=True)
    assert result.objects
    kinds = {type(value) for row in result.rows + result.objects for value in row.values()}
    assert kinds <= set(get_args(Cell))

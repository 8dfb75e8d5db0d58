"""Text images as programs and spreadsheets save them."""

import numpy as np
import pytest

import graycut
from graycut import InputError
from graycut.core.images import Position
from graycut.readers.opening import open_source
from helpers import spots

VALUES = spots()[0] + 0.25


def read(path):
    with open_source(path) as (_, data_set):
        return data_set.image(0).stored_plane(Position()), data_set.correction


def written(delimiter, mark=".", end="\n", quote=""):
    rows = ([f"{quote}{value}{quote}".replace(".", mark) for value in row] for row in VALUES)
    return "".join(delimiter.join(row) + end for row in rows)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    ("name", "text"),
    {
        "tabs.txt": written("\t"),
        "spaces.TXT": written("  ", end="\r\n"),
        "commas.csv": written(","),
        "commas and spaces.csv": written(", ", end="\r"),
        "semicolons.CSV": written(";", end=";\n"),
        "german.csv": "sep=;\n" + written(";", ",") + ";;;\n",
        "german tabs.tsv": written("\t", ","),
        "german spaces.txt": written(" ", ","),
        "quoted.csv": written(",", ",", quote='"'),
    }.items(),
    ids=lambda value: value[:21].split("\n")[0],
)
def test_any_spelling_gives_the_same_pixels(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert np.array_equal(read(tmp_path / name)[0], VALUES)


def test_a_plain_text_image_is_read_as_imagej_reads_it(tmp_path, java):
    np.savetxt(path := tmp_path / "a.txt", VALUES / 7, "%.4f", "\t")
    processor = java("ij.plugin.TextReader")().open(str(path))
    assert (
        graycut.segment(path).result == graycut.segment(java("ij.ImagePlus")("", processor)).result
    )
    assert read(path)[1] == ""
    path.write_text(written("\t", ","))
    assert "read as written" in read(path)[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,NaN,3\n,-inf,NA\n", [[1, np.nan, 3], [np.nan, -np.inf, np.nan]]),
        ("16777217 1\n1e300 2", [[16777217, 1], [1e300, 2]]),
        ("0,125;1,250\n2,500;3,000", [[0.125, 1.25], [2.5, 3]]),
        (",0,1,2\n0,5,9,5\n1,7,7,2\n2,3,1,4\n", [[5, 9, 5], [7, 7, 2], [3, 1, 4]]),
    ],
)
def test_special_cells(tmp_path, text, expected):
    (tmp_path / "a.csv").write_text(text)
    assert np.array_equal(read(tmp_path / "a.csv")[0], expected, equal_nan=True)


def test_an_empty_margin_is_left_out_with_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text(",,\n,5,9\n,7,2\n")
    assert read(tmp_path / "a.csv")[0].tolist() == [[5, 9], [7, 2]]
    assert "moves x and y" in graycut.segment(tmp_path / "a.csv").warnings[0]


def test_a_row_that_may_hold_labels_gets_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text(",".join(map(str, range(50))) + "\n" + written(","))
    assert "holds labels" in graycut.segment(tmp_path / "a.csv").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,threshold\na.tif,12\nb.tif,14\n", "not an image: line 1 has 'file'"),
        (" ,Area,Mean\n1,5,7\n2,6,8\n", "not an image: line 1 has 'Area'"),
        ("1 2 3\n4 5 6\n7 8", "line 3 has 2 values"),
        ("1,234\t999\n12,000\t5\n", "ambiguous: 1,234 on line 1"),
        ("1.234;999\n12.000;5\n", "ambiguous: 1.234 on line 1"),
        ("1,5;2.5\n3;4\n", "ambiguous: it has 1,5 and 2.5"),
        ("1 2 3\n", "fewer than two rows"),
    ],
)
def test_tables_and_ambiguous_numbers_are_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        graycut.segment(tmp_path / "a.csv")

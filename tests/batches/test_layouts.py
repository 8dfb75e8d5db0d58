"""Layouts as people save them from spreadsheets."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from graycut import InputError
from graycut.batches.inputs.layouts import read_layout
from graycut.output.tables import as_line

TWO = [["A01", "DMSO"], ["B02", "10 µM"]]


def read(folder, text, encoding="utf-8", **known):
    (folder / "layout.csv").write_bytes(text.encode(encoding))
    layout = read_layout(folder / "layout.csv", **known)
    return [*layout["keys"], *layout["fields"]], layout["rows"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "well,condition\nA01,DMSO\nB02,10 µM\nB03,",
        "My plate\nMay\nday 2\n\nWell ID;Condition;\r\n A01 ;DMSO;\r\n;;\r\nB02;10\xa0µM;\nTotal;2",
        "# a note, with a comma\nCondition\tMetadata_Well\n[name]\t\nDMSO\tA01\n10 µM\tB02",
        "row,column,condition\nA,1,DMSO\n2,2,10 µM",
        "A01,DMSO\nB02,10 µM",
        ",1,2\nA,DMSO,\nB,,10 µM",
        "Plate layout,,,,\n,,,,\n,<>,01,02,\n,a,DMSO,,\n,b,,10 µM,a remark",
        '"1","2"\n"A","DMSO",""\n"B","","10 µM"',
        "#;1;2\nA;DMSO\nB;;10 µM",
        "Well,A,B\n1,DMSO,\n2,,10 µM",
    ],
)
def test_every_form_gives_the_same(tmp_path, caplog, text, encoding):
    assert read(tmp_path, text, encoding) == (["well", "condition"], TWO)
    assert ("Western European" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "heading", "rows"),
    [
        ("Drug,1\nA,x\n\nDose (µM),1\nA,0.5", "well drug dose_µM", [["A01", "x", "0.5"]]),
        ("Drug,,,,Dose\n,1,2,,,1,2\nA,x,,,A,1,", "well drug dose", [["A01", "x", "1"]]),
        (
            "BR7,1\nA,x\nBR8,1\nA,y",
            "plate well condition",
            [["BR7", "A01", "x"], ["BR8", "A01", "y"]],
        ),
        (
            "Plate 1: drug\n,1\nA,x\nPlate 1: dose\n,1\nA,5\nPlate 2\ndrug,1\nA,y\ndose,1\nA,6",
            "plate well drug dose",
            [["Plate 1", "A01", "x", "5"], ["Plate 2", "A01", "y", "6"]],
        ),
        (
            ",1,2\nA,1,2\nB,well,image",
            "well condition",
            [["A01", "1"], ["A02", "2"], ["B01", "well"], ["B02", "image"]],
        ),
        ("drug,well\n#1,A1-B2", "well drug", [[w, "#1"] for w in ("A01", "A02", "B01", "B02")]),
        ("well;dose\nA1;0,5\nA2;1,5", "well dose", [["A1", "0,5"], ["A2", "1,5"]]),
        ("Mouse,Genotype\n7,wt", "mouse genotype", [["7", "wt"]]),
    ],
)
def test_several_grids_plates_and_columns(tmp_path, text, heading, rows):
    assert read(tmp_path, text, fields=["mouse"], plates=["br7"]) == (heading.split(), rows)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("well,drug\nA1,x\na01,y", 'gives a01 both "x" and "y"'),
        (",1\nA,x\n,1\nA,y", "2 grids that no titles tell apart"),
        (",1,2\nA,taxol, late,x", "more cells than headings"),
        (",1\nA,x\nA,y", "A01 twice"),
        ("plate,well,drug\n1,A1,x\n,A2,y", 'no plate in the line "A2, y"'),
        ("well,drug\nA1,x\nA2,taxol, late", "more cells than headings"),
        ("well,drug,Drug\nA1,x,y", "two columns for drug"),
        ("x,x\ny,y", "is not understood"),
        ("", "is not understood"),
        ("well,drug", "names no condition"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


NAMES = st.lists(
    st.sampled_from(["", "1", "2", "A", "B01", "wt", "a;b", "1,5", "drug", "well"]),
    min_size=3,
    max_size=3,
)


@given(st.lists(NAMES, min_size=1, max_size=4).filter(lambda grid: any(map(any, grid))))
def test_whatever_a_grid_holds_comes_back(tmp_path_factory, grid):
    lines = [["", 1, 2, 3], *([letter, *own] for letter, own in zip("ABCD", grid, strict=False))]
    _, rows = read(tmp_path_factory.mktemp("grid"), b"".join(map(as_line, lines)).decode())
    assert rows == [[f"{own[0]}0{n}", own[n]] for own in lines[1:] for n in (1, 2, 3) if own[n]]

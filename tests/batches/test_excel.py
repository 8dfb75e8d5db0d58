"""Copies of the tables for Excel."""

import csv
import shutil

import pytest
from plates import PATTERN, QUICK, write_plate

import graycut
from graycut.output.excel import write_excel_copy
from graycut.output.tables import write_csv
from helpers import run, spots, table

TEXTS = ["01", "1E05", "0.5", "1-2", "MAR1", "12:30", "TRUE", "-1", "5%", "A01", 'µ; "a" 1.5.tif']


def excel_table(path):
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, delimiter=";"))


@pytest.fixture
def copy(tmp_path):
    rows = [{"dose": text, "mean": -1.5e-7} for text in [*TEXTS, "=1+1"]]
    write_csv(tmp_path / "a.csv", ["dose", "mean"], rows)
    return write_excel_copy(tmp_path / "a.csv", ["dose"])


def test_only_numbers_get_commas(copy):
    rows = excel_table(copy)
    guarded = [f'="{text}"' for text in TEXTS[:-2]]
    assert [row["dose"] for row in rows] == [*guarded, *TEXTS[-2:], "'=1+1"]
    assert rows[0]["mean"] == "-1,5e-07"


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_german_libreoffice_reads_text_as_text_and_numbers_as_numbers(copy, tmp_path):
    from xml.etree import ElementTree

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    german = "--infilter=CSV:59,34,76,1,,1031,false,true"
    run(["soffice", profile, "--headless", german, "--convert-to", "fods", copy], cwd=tmp_path)
    office = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
    lines = list(ElementTree.parse(copy.with_suffix(".fods")).iterfind(".//{*}table-row"))[1:]
    assert [line[0].find("{*}p").text for line in lines] == [*TEXTS, "'=1+1"]
    assert {line[0].get(f"{office}value-type") for line in lines} == {"string"}
    assert {float(line[1].get(f"{office}value")) for line in lines} == {-1.5e-7}


def test_copies_follow_their_tables(tmp_path, java):
    plate, out = write_plate(tmp_path / "in", ["A06"]), tmp_path / "out"
    options = {"pattern": PATTERN, "channels": 1, "objects": True, **QUICK}
    graycut.batch(plate, out, **options)
    plain = {path: path.read_bytes() for path in out.glob("*.csv")}
    assert graycut.batch(plate, out, excel=True, **options).done == 0
    assert len(plain) == 5 and all(path.read_bytes() == was for path, was in plain.items())
    for path in plain:
        copied = excel_table(path.with_name(f"{path.stem}_excel.csv"))
        assert [list(row) for row in copied] == [list(row) for row in table(path)]
    (row, _), (original, _) = excel_table(out / "results_excel.csv"), table(out / "results.csv")
    assert (row["image"], row["site"]) == ("p_A06_s1.tif", '="1"')
    assert "," in row["mean"] and row["mean"].replace(",", ".") == original["mean"]

    shutil.copy(plate / "p_A06_s2_w1.tif", plate / "p_A06_s1_w1.tif")
    graycut.batch(plate, out, excel=True, **options)
    assert len(excel_table(out / "p_A06_s1_objects_excel.csv")) == 8
    assert excel_table(out / "summary_excel.csv")[0]["objects"] == "16"
    graycut.batch(plate, out, **options)
    assert not list(out.glob("*_excel.csv"))


def test_save_writes_copies_and_leaves_none_stale(tmp_path):
    result = graycut.segment(spots()[0], objects=True)
    written = result.save(tmp_path, plot=False, excel=True)
    assert {*tmp_path.glob("*_excel.csv")} == {*written[-4:-1]}
    assert excel_table(tmp_path / "results_excel.csv")[0]["foreground_fraction"] == "0,2"
    result.save(tmp_path, plot=False)
    assert not list(tmp_path.glob("*_excel.csv"))

"""Doubt comes first on the console and in the summary, and notes do not look like it."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import graycut
from doubted import ADVICE, CELLS, NOISE, write_wells
from graycut.cli import flags, segmenting
from graycut.local.auto import applying, estimates
from graycut.methods.choosing import POORLY_SEPARATED
from graycut.output.remarks import Remarks, remarks_of, with_names
from graycut.output.verdicts import Overview
from helpers import cli_here, table

QUICK = ("--method", "otsu", "--workers", "1", "--no-plot", "--no-counts", "--no-report")


def count(*arguments):
    done = cli_here("count", *arguments, *QUICK)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_console_finds_a_doubtful_image_at_the_end_of_a_long_run(tmp_path):
    write_wells(tmp_path / "in", sound=22)
    lines = count(tmp_path / "in", "-o", tmp_path / "out").splitlines()
    row = table(tmp_path / "out" / "results.csv")[-1]
    assert lines[0] == "Doubtful counts:"
    assert lines[1].startswith(f"  H12_s1.tif: {int(row['objects']):,} object")
    assert f"({int(row['objects_low']):,} to {int(row['objects_high']):,} with" in lines[1]
    assert lines[1].endswith(with_names(row["doubt"], flags.flags_of(segmenting.segment)))
    assert lines[4].split()[0] == "H12_s1.tif" and "DOUBTFUL" in lines[4]
    assert sum("DOUBTFUL" in line for line in lines) == 1 and "`" not in lines[1]
    assert lines[-2] == "1 of 23 checked images is doubtful."


def test_one_image_has_its_doubt_under_its_count(tmp_path):
    tifffile.imwrite(tmp_path / "noise.tif", NOISE)
    printed = count(tmp_path / "noise.tif", "-o", tmp_path / "on")
    assert [line.split()[0] for line in printed.splitlines()[1:3]] == ["objects", "DOUBTFUL"]
    printed = count(tmp_path / "noise.tif", "-o", tmp_path / "off", "--no-check")
    assert "DOUBTFUL" not in printed and "The counts were not checked." in printed


def test_a_note_is_not_called_a_warning(tmp_path):
    frames = np.stack([CELLS, CELLS])
    tifffile.imwrite(tmp_path / "t.tif", frames, imagej=True, metadata={"axes": "TYX"})
    printed = count(tmp_path / "t.tif", "-o", tmp_path / "out", "--scope", "series")
    assert "  note          The count sums the objects of all frames.\n" in printed
    assert "  warning  " not in printed and "0 of 1 checked image is doubtful." in printed


def test_advice_names_the_declared_flags():
    assert with_names(ADVICE + " `other`", flags.flags_of(segmenting.segment)) == (
        "--diameter --split --min-size --background --roi --outlines --method --smooth --pool `other`"
    )


@pytest.mark.parametrize("note", [applying.FRAME, estimates.EMPTY, estimates.TRACE])
def test_notes_are_told_from_warnings_wherever_they_stand(note):
    doubt, step = "It is noise. Try `smooth`.", "Volumes take the slices to be 0.5 µm apart."
    row = {"doubt": doubt, "warnings": f"{doubt} {POORLY_SEPARATED} {note} {step}"}
    assert remarks_of(row) == Remarks(doubt, f"{POORLY_SEPARATED} {step}", note)
    assert remarks_of({"warnings": note}) == Remarks("", "", note)


def test_an_overview_counts_images_and_says_what_it_leaves_out():
    def row(name, channel, **cells):
        return {"image": name, "source": name, "channel": channel, "objects": 1200} | cells

    bad = {"doubtful": True, "doubt": "Try `split`.", "objects_low": 3, "objects_high": 1500}
    rows = [row("old", 1), row("good", 1, doubtful=False)]
    rows += [row("`split`", channel, **bad) for channel in (1, 2)]
    overview = Overview.of(rows, 3)
    assert [r["image"] for r in overview.rows] == ["`split`", "`split`", "old"]
    assert overview.verdicts.sentence() == "1 of 2 checked images is doubtful; 1 was not checked."
    assert overview.doubts(1, {"split": "--split"}) == [
        "`split`, channel 1: 1,200 objects (3 to 1,500 with other settings). Try --split.",
        "And 1 more, which the column doubtful of results.csv marks.",
    ]


def test_the_summary_puts_groups_with_doubtful_images_first(tmp_path):
    write_wells(tmp_path / "in", sound=2)
    tifffile.imwrite(tmp_path / "in" / "H12_s2.tif", CELLS)
    count(tmp_path / "in", "-o", tmp_path / "out", "--pattern", "{well}_s{site}.tif")
    groups, rows = (table(tmp_path / "out" / name) for name in ("summary.csv", "results.csv"))
    assert [(g["well"], g["doubtful_images"], g["unchecked_images"]) for g in groups] == [
        ("H12", "1", "0"),
        ("A01", "0", "0"),
        ("A02", "0", "0"),
    ]
    for end in ("objects_low", "objects_high"):
        assert int(groups[0][end]) == int(rows[2][end]) + int(rows[3][end])
    assert groups[0]["doubt"].startswith("H12_s1.tif")
    assert groups[0]["doubt"].endswith(rows[2]["doubt"]) and not groups[1]["doubt"]


def test_counts_that_were_not_checked_do_not_pass_for_sound_ones(tmp_path):
    write_wells(tmp_path / "in", sound=1)
    count(tmp_path / "in", "-o", tmp_path / "out", "--pattern", "{well}_s{site}.tif", "--no-check")
    groups = table(tmp_path / "out" / "summary.csv")
    cells = [(g["doubtful_images"], g["unchecked_images"], g["objects_low"]) for g in groups]
    assert cells == [("", "1", "")] * 2


def test_the_rows_of_release_0_2_0_are_unchecked():
    journal = Path(__file__).parents[1] / "project/stored/0.2.0/out/.graycut/journal.jsonl"
    entries = map(json.loads, journal.read_text().splitlines())
    rows = [row | {"source": e["stem"]} for e in entries for row in e.get("rows", ())]
    assert Overview.of(rows, 5).verdicts.sentence() == "The counts were not checked."


@pytest.mark.parametrize("name", ["doubt", "doubtful", "stability", "objects_low"])
def test_a_field_cannot_hide_the_check_s_columns(tmp_path, name):
    write_wells(tmp_path / "in", sound=1)
    with pytest.raises(graycut.GraycutError, match=f"such as {{my_{name}}}"):
        graycut.batch(tmp_path / "in", tmp_path / "out", pattern=f"{{well}}_s{{{name}}}.tif")

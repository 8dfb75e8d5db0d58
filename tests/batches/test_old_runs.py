"""Resuming runs that release 0.1.0 made. The files under ``made_by_0.1.0`` are never regenerated."""

import shutil
from pathlib import Path

import pytest

import graycut
from helpers import cli_here, table

STORED = Path(__file__).parent / "made_by_0.1.0"
OUTPUTS = sorted(
    path.relative_to(STORED / "sound/results").as_posix()
    for pattern in ("stack_*", "report_files/*")
    for path in (STORED / "sound/results").glob(pattern)
)


def restore(name, root):
    shutil.copytree(STORED / name, root, dirs_exist_ok=True)
    for record in root.glob("*/run.json"):
        record.write_text(record.read_text().replace("ROOT", root.as_posix()))
    return root / "results"


def resume(folder):
    stages = set()
    return graycut.repeat(folder, folder, progress=lambda stage, *_: stages.add(stage)), stages


def test_a_file_that_was_read_right_is_checked_once_and_kept(tmp_path):
    out = restore("sound", tmp_path)
    for expected in ({"Checking"}, set()):
        result, stages = resume(out)
        assert (result.done, result.skipped, result.redone, stages) == (0, 1, {}, expected)


DAMAGE = {
    "emptied": lambda whole: b"",
    "halved": lambda whole: whole[: len(whole) // 2],
    "zeroed": lambda whole: bytes(len(whole)),
}


@pytest.mark.parametrize("is_checked", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("name", OUTPUTS)
def test_a_damaged_output_is_made_again(tmp_path, name, damage, is_checked):
    out = restore("sound", tmp_path)
    if is_checked:
        resume(out)
    damaged = DAMAGE[damage]((out / name).read_bytes())
    (out / name).write_bytes(damaged)
    result, _ = resume(out)
    assert list(result.redone.values()) == [f"its output {name} is damaged or was altered"]
    assert result.done == 1 and (out / name).read_bytes() != damaged


def test_a_lost_line_or_lost_pixels_are_noticed(tmp_path):
    for name, damage in {
        "stack_objects.csv": lambda whole: b"".join(whole.splitlines(True)[:-1]),
        "stack_histogram.csv": lambda whole: b"".join(whole.splitlines(True)[:-1]),
        "stack_mask.tif": lambda whole: whole.replace(
            b"\0\0\0\xff\xff\xff\xff\0\0\0", bytes(10), 1
        ),
    }.items():
        out = restore("sound", tmp_path / name)
        (out / name).write_bytes(damage((out / name).read_bytes()))
        assert name in resume(out)[0].redone[str(tmp_path / name / "in/stack.tif")]


def numbers(folder):
    names = "image", "channel", "threshold_1", "pixels", "foreground_fraction", "error"
    return [[row[name] for name in names] for row in table(folder / "results.csv")]


@pytest.mark.parametrize("run", ["results", "pooled"])
def test_misread_files_are_done_again_with_the_reason(tmp_path, run):
    restore("misread", tmp_path)
    flags = ["--no-plot", "--no-counts", "--no-report", *["--pool"] * (run == "pooled")]
    said = cli_here("segment", tmp_path / "in", "-o", tmp_path / run, *flags)
    assert said.returncode == 0, said.stderr
    assert "cyx.tif is done again: graycut 0.1.0 read it otherwise (" in said.stderr
    assert "split.ome.tif is done again: graycut 0.1.0 read it otherwise (" in said.stderr
    if run == "pooled":
        assert "stack.tif is done again: the pooled thresholds have changed" in said.stderr
    else:
        assert "2 segmented, 1 already done, 1 read as part of another file" in said.stdout
    graycut.repeat(tmp_path / run, tmp_path / "fresh")
    assert numbers(tmp_path / run) == numbers(tmp_path / "fresh")
    images = [row[0] for row in numbers(tmp_path / run)]
    assert images == ["cyx.tif"] * 3 + ["split.ome.tif"] * 2 + ["stack.tif"]
    assert not list((tmp_path / run).glob("split_1*"))
    assert resume(tmp_path / run)[1] == set()

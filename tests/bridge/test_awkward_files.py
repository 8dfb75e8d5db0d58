"""Every row of ``awkward/expected.tsv``, on the embedded ImageJ and on a Fiji."""

import csv
import json
from pathlib import Path

import pytest

from helpers import python

SURVEY = """
    import hashlib, json, sys
    import graycut
    from graycut.imagej.setup.runtime import StartPlan, plan_start

    plan_start(StartPlan(sys.argv[1], headless=True, gateway=False, silent=True))
    found = {}
    for path, options in json.loads(sys.argv[2]):
        results = list(graycut.segment_series(path, **options))
        rows = [row for result in results for row in result.rows]
        found[path] = {
            "series": len(results),
            "rows": len(rows),
            "foreground_pixels": sum(int(result.mask.sum()) for result in results),
            "mean_of_first_row": rows[0]["mean"],
            "area_unit": rows[0]["area_unit"],
            "pixels": [hashlib.sha256(result.labels.tobytes()).hexdigest() for result in results],
            "areas": [row["foreground_area"] for row in rows],
        }
    print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def cases(data):
    with (data / "awkward/expected.tsv").open(encoding="utf-8") as stream:
        rows = csv.DictReader(stream, delimiter="\t")
        return {str(data / "awkward" / row["file"]): row for row in rows}


def survey(imagej, cases):
    asked = [(p, dict(o.split("=") for o in row["options"].split())) for p, row in cases.items()]
    found = json.loads(python(SURVEY, imagej, json.dumps(asked)))
    columns = ("series", "rows", "foreground_pixels", "area_unit")
    expected = {(Path(p).name, c): row[c] for p, row in cases.items() for c in columns if row[c]}
    got = {
        (Path(p).name, c): str(found[p][c]) for p, row in cases.items() for c in columns if row[c]
    }
    assert got == expected
    for path, row in cases.items():
        if row["mean_of_first_row"]:  # Given to one decimal, and before any JPEG loss.
            assert found[path]["mean_of_first_row"] == pytest.approx(
                float(row["mean_of_first_row"]), abs=0.1
            ), path
    return found


@pytest.fixture(scope="module")
def on_the_embedded_imagej(cases):
    return survey("embedded", {p: row for p, row in cases.items() if row["needs"] == "any"})


def test_the_embedded_imagej_reads_all_that_need_no_fiji(on_the_embedded_imagej):
    assert len(on_the_embedded_imagej) >= 19


@pytest.mark.fiji
def test_fiji_reads_all_with_the_same_pixels_and_units(fiji, cases, on_the_embedded_imagej):
    found = survey(fiji, cases)
    assert {path: found[path] for path in on_the_embedded_imagej} == on_the_embedded_imagej

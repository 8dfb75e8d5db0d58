"""A pool that leaves a file all background or all foreground says so, whatever the names."""

import numpy as np
import pytest
import tifffile

import graycut
from graycut.demo import nuclei

BRIGHT = nuclei(160, 160)


def pooled_warnings(folder, other, **options):
    for name, pixels in {"first": BRIGHT, "second": nuclei(160, 160, 1), "third": other}.items():
        tifffile.imwrite(folder / f"{name}.tif", pixels)
    run = graycut.batch(folder, folder / "out", pool=True, plot=False, report=False, **options)
    return [row["warnings"] for row in run.rows]


@pytest.mark.parametrize("method", ["otsu", "auto"])
def test_a_dim_channel_comes_out_as_background(method, tmp_path, java):
    *bright, dim = pooled_warnings(tmp_path, BRIGHT // 40, method=method)
    assert "nearly all background" in dim and "different channels" in dim
    assert not any("different channels" in warnings for warnings in bright)


def test_a_bright_field_comes_out_as_foreground(tmp_path, java):
    assert "nearly all foreground" in pooled_warnings(tmp_path, BRIGHT + np.uint16(9000))[2]


def test_a_few_objects_are_no_cause_for_doubt(tmp_path, java):
    sparse = np.minimum(BRIGHT, 200)
    sparse[50:55, 50:55] = 2000
    assert pooled_warnings(tmp_path, sparse) == ["", "", ""]


def test_pooled_auto_is_not_moved_by_a_background_that_it_removes(tmp_path, java):
    images = BRIGHT, nuclei(160, 160, 1), BRIGHT // 40
    for number, pixels in enumerate(images):
        tifffile.imwrite(tmp_path / f"{number}.tif", pixels)
    run = graycut.batch(tmp_path, tmp_path / "out", method="auto", pool=True, report=False)
    assert "removed the background" in run.rows[0]["details"]
    alone = [graycut.segment(pixels, "auto").mask.mean() for pixels in images[:2]]
    assert [row["foreground_fraction"] for row in run.rows[:2]] == pytest.approx(alone, rel=0.1)

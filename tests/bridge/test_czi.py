"""CZIs that Zeiss's own library writes, against what it reads back. None of this needs a Fiji."""

import shutil
import struct

import numpy as np
import pytest

import graycut
from graycut.core.images import Position
from graycut.errors import InputError
from graycut.readers.czi_directory import parts_of
from graycut.readers.czi_scenes import open_scenes

czi = pytest.importorskip("pylibCZIrw.czi")


def write_czi(path, scenes, dtype="u2", samples=1, step=50, **options):
    """Each scene is (frames, slices, tiles, height), in two channels."""
    rng = np.random.default_rng(len(path.name))
    with czi.create_czi(str(path), **options) as file:
        for scene, (frames, slices, tiles, height) in enumerate(scenes):
            for t, z, c, tile in np.ndindex(frames, slices, 2, tiles):
                top = 256 if dtype == "u1" else 4000
                pixels = rng.integers(1, top, (height, 50, samples)).astype(dtype)
                corner = scene * 500 + tile * step - 70, scene * 7
                file.write(pixels, corner, plane={"T": t, "Z": z, "C": c}, scene=scene)
        file.write_metadata(scale_x=5e-7, scale_y=5e-7, scale_z=2e-6)
    return path


ZSTD = {"compression_options": "zstd0:ExplicitLevel=1"}
PACKED = {"compression_options": "zstd1:ExplicitLevel=1;PreProcess=HiLoByteUnpack"}


@pytest.mark.parametrize(
    "options",
    [{}, ZSTD, PACKED, {"dtype": "f4"}, {"dtype": "u1", "samples": 3}, {"step": 41}, {"step": 60}],
    ids=str,
)
@pytest.mark.parametrize(
    "scenes",
    [
        [(1, 2, 1, 40), (1, 3, 1, 40), (1, 1, 1, 40)],
        [(2, 1, 1, 40), (3, 1, 1, 40)],
        [(1, 1, 2, 40), (1, 1, 2, 40)],
        [(2, 2, 3, 40), (1, 3, 1, 30)],
        [(1, 1, 1, 40), (1, 1, 1, 30)],
    ],
    ids=str,
)
def test_each_scene_has_its_own_pixels(tmp_path, scenes, options):
    data_set = open_scenes(path := write_czi(tmp_path / "a.czi", scenes, **options))
    assert data_set.series_count == len(scenes)
    samples, most = options.get("samples", 1), max(t * z for t, z, *_ in scenes)
    with czi.open_czi(str(path)) as file:
        for scene, (frames, slices, *_) in enumerate(scenes):
            image = data_set.image(scene)
            assert image.info.shape[:3] == (frames, slices, 2 * samples)
            assert (image.info.scale.pixel_width, image.info.scale.pixel_depth) == (0.5, 2)
            assert any("Planes" in text for text in image.info.warnings) == (frames * slices < most)
            for t, z, c, sample in np.ndindex(frames, slices, 2, samples):
                expected = file.read(scene=scene, plane={"T": t, "Z": z, "C": c})[..., -1 - sample]
                position = Position(t, z, c * samples + sample)
                assert np.array_equal(image.plane(position), expected)
                unmasked = image.unmasked(position)
                assert np.all((True if unmasked is None else unmasked) == (expected > 0))


def test_a_plane_that_was_never_acquired_is_not_counted(tmp_path):
    pixels = np.random.default_rng(0).integers(100, 900, (3, 40, 50, 1), dtype=np.uint16)
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for plane, (z, c) in zip(pixels, [(0, 0), (1, 0), (1, 1)], strict=True):
            file.write(plane, plane={"Z": z, "C": c})
    rows = graycut.segment(open_scenes(tmp_path / "a.czi").image(0)).rows
    assert [row["mean"] for row in rows] == pytest.approx([pixels[:2].mean(), pixels[2].mean()])
    assert "never acquired are left out: 1 of 4" in str(rows[1])


def test_a_regular_file_is_left_to_bioformats(tmp_path):
    assert open_scenes(write_czi(tmp_path / "a.czi", [(2, 2, 1, 40)] * 2)) is None


def test_copies_and_namesakes_are_not_parts(tmp_path):
    first = write_czi(tmp_path / "a.czi", [(1, 2, 1, 40)])
    second = write_czi(tmp_path / "a (1).czi", [(1, 3, 1, 40)])
    copy = shutil.copy(first, tmp_path / "a(2).czi")
    for path, slices in ((first, 2), (second, 3), (copy, 2)):
        assert parts_of(path) == {0: path}
        assert open_scenes(path).image(0).info.slices == slices


def test_the_parts_of_a_data_set_are_read_as_one(tmp_path):
    paths = [tmp_path / name for name in ("a.czi", "a(1).czi", "a(2).czi")]
    for part, path in enumerate(paths):
        with czi.create_czi(str(path)) as file:
            file.write(np.full((4, 5, 1), part + 1, np.uint8), plane={"T": part})
        content = bytearray(path.read_bytes())
        content[48:64], content[80:84] = b"one data set....", struct.pack("<i", part)
        path.write_bytes(content)
    for path in paths:
        assert list(parts_of(path).values()) == paths
        image = open_scenes(path).image(0)
        assert [image.plane(Position(t))[0, 0] for t in range(image.info.frames)] == [1, 2, 3]
    paths[1].unlink()
    with pytest.raises(InputError, match="part 1 is not beside it"):
        open_scenes(paths[0])

"""OME-Zarr and plain Zarr folders as inputs."""

import inspect
import os
import shutil
import sys

import numcodecs
import numpy as np
import pytest
import tifffile
import zarr
from ome_zarr import writer
from zarr_inputs import FORMATS, PLANE, edit, group, write_image, write_plate, write_whole_image

import graycut
from graycut.batches.inputs.finding import find_inputs
from graycut.core.images import Position, Scale
from graycut.errors import InputError, OutputError
from graycut.readers.opening import raw_images
from helpers import cli_rows_here, spots, table

QUICK = {"plot": False, "counts": False, "workers": 1}
STACK = spots((2, 3, 4, 40, 50), 300, 900, np.uint16)[0]
STACK += 50 * np.arange(24, dtype=np.uint16).reshape(2, 3, 4, 1, 1)
MICRONS = dict.fromkeys("zyx", "micrometer")


@pytest.mark.parametrize("version", FORMATS)
@pytest.mark.skipif(
    "scale_factors" not in inspect.signature(writer.write_image).parameters,
    reason="this ome-zarr, which an old Dask brings, cannot write a pixel size",
)
def test_an_image_has_its_axes_and_pixel_size(tmp_path, version):
    path = write_whole_image(
        tmp_path / "a.ome.zarr",
        STACK,
        "tczyx",
        version,
        scale={"t": 2, "c": 1, "z": 2, "y": 650, "x": 650},
        axes_units={"t": "minute", "z": "micrometer", "y": "nanometer", "x": "nanometer"},
    )
    ours, plain = graycut.segment(f"{path}/"), graycut.segment(STACK.swapaxes(1, 2))
    assert ours.axes == "TZCYX" and np.array_equal(ours.labels, plain.labels)
    assert [r["threshold_1"] for r in ours.rows] == [r["threshold_1"] for r in plain.rows]
    assert ours.source.scale == Scale(0.65, 0.65, 2, "µm", frame_interval=120)
    assert (ours.rows[0]["image"], ours.rows[0]["area_unit"]) == ("a.ome.zarr", "µm^2")
    assert ours.warnings == ()
    half = graycut.segment(path, level=1)
    assert half.labels.shape == (2, 4, 3, 20, 25) and half.source.scale.pixel_width == 1.3
    one_level = graycut.segment(next(p for p in path.iterdir() if p.name.endswith("1")))
    assert np.array_equal(one_level.labels, half.labels)
    with pytest.raises(InputError, match="levels 0 to 1, so there is no level 2"):
        graycut.segment(path, level=2)


def test_transforms_compose_and_a_level_may_reduce_z(tmp_path):
    scales = [[1, 1, 1], [2, 2, 2]]
    path = write_image(tmp_path / "a", STACK[0, 0], "zyx", "0.5", scales, MICRONS)
    shared = [
        {"type": "scale", "scale": [3, 0.5, 0.5]},
        {"type": "translation", "translation": [0, 0, 100]},
    ]
    edit(path, lambda ome: ome["multiscales"][0].update(coordinateTransformations=shared))
    full, half = (graycut.segment(path, level=n, objects=True, volumes=True) for n in (0, 1))
    assert half.labels.shape == (2, 20, 25)
    assert [r.objects[0]["volume"] for r in (full, half)] == [4 * 100 * 0.75, 2 * 25 * 6]
    assert [r.objects[0]["x"] for r in (full, half)] == [110, 110.5]


@pytest.mark.parametrize(
    ("scale", "units", "expected"),
    [
        ([1, 1, 1], {}, Scale(2, 2, 1, "pixel")),
        ([3, 0.5, 0.5], {}, Scale(1, 1, 3, "unit")),
        (
            [3, 1, 1],
            {"y": "millimeter", "x": "micrometer"},
            Scale(2, 2000, 3, "µm", z_unit="pixel"),
        ),
        ([1, 1, 1], dict.fromkeys("zyx", "parsec"), Scale(2, 2, 1, "parsec")),
    ],
)
def test_missing_and_mixed_units(tmp_path, scale, units, expected):
    scales = [scale, [scale[0], 2 * scale[1], 2 * scale[2]]]
    path = write_image(tmp_path / "a", STACK[0, 0], "zyx", scales=scales, units=units)
    assert graycut.segment(path, level=1).source.scale == expected


def test_a_level_that_repeats_the_full_scale_is_corrected(tmp_path):
    path = write_image(tmp_path / "a", scales=[[1, 1], [2, 2]], units=MICRONS)
    edit(
        path,
        lambda o: o["multiscales"][0]["datasets"][1]["coordinateTransformations"][0].update(
            scale=[1, 1]
        ),
    )
    result = graycut.segment(path, level=1)
    assert result.source.scale.pixel_area == 4 and "does not fit its size" in result.warnings[0]


@pytest.mark.parametrize(
    ("axes", "shape", "warns"),
    [
        ("frame:time row:space col:space", (4, 1, 1, 40, 50), False),
        ("wavelength:channel x:space y:space", (1, 1, 4, 50, 40), False),
        ("t: y: x:", (4, 1, 1, 40, 50), False),
        ("t:time z:space x:space", (4, 1, 1, 40, 50), False),
        ("depth:space y:space x:space", (1, 4, 1, 40, 50), False),
        ("angle:other y:space x:space", (1, 1, 4, 40, 50), True),
    ],
)
def test_axes_go_by_type_and_name(tmp_path, axes, shape, warns):
    path = write_image(tmp_path / "a", STACK[0, 0], "zyx")
    listed = [
        dict(zip(("name", "type"), filter(None, a.split(":")), strict=False)) for a in axes.split()
    ]
    edit(path, lambda ome: ome["multiscales"][0].update(axes=listed))
    info = graycut.segment(path).source
    assert (info.shape, bool(info.warnings)) == (shape, warns)


@pytest.mark.parametrize("version", FORMATS)
def test_a_plate_and_a_well(tmp_path, version):
    plate = write_plate(tmp_path / "p.zarr", version)

    def counts(path):
        rows = (s.rows[0] for s in graycut.segment_series(path, objects=True))
        return [(row.get("well"), row["site"], row["objects"]) for row in rows]

    assert counts(plate) == [("A01", "1", 1), ("A01", "2", 2), ("B10", "1", 3), ("B10", "2", 4)]
    assert counts(plate / "B/10") == [("B10", "1", 3), ("B10", "2", 4)]
    assert counts(shutil.move(plate / "B/10", tmp_path / "w")) == [(None, "1", 3), (None, "2", 4)]
    with pytest.raises(InputError, match="10 is missing"):
        graycut.segment(plate)


@pytest.mark.parametrize("listed", [None, ["1", "0"]])
def test_the_layout_of_bioformats2raw(tmp_path, listed):
    group(tmp_path, "0.4").attrs["bioformats2raw.layout"] = 3
    for number in range(2):
        write_image(tmp_path / str(number), PLANE[None, None, None, : 20 + number], "tczyx")
    if listed:
        group(tmp_path / "OME", "0.4").attrs["series"] = listed
    heights = [result.labels.shape[0] for result in graycut.segment_series(tmp_path)]
    assert heights == ([21, 20] if listed else [20, 21])


def test_plain_arrays(tmp_path):
    zarr.create_array(tmp_path / "a", data=STACK[0], dimension_names=list("czyx"))
    zarr.create_array(tmp_path / "b", data=STACK[0], zarr_format=2)
    named, bare = graycut.segment(tmp_path / "a"), graycut.segment(tmp_path / "b")
    assert (named.source.shape, named.warnings) == ((1, 4, 3, 40, 50), ())
    assert np.array_equal(bare.labels, graycut.segment(STACK[0]).labels)
    assert "taken as TZYX" in bare.warnings[0]


def test_a_plane_past_the_limit_opens_and_gives_boxes(tmp_path):
    array = zarr.create_array(
        tmp_path, shape=(40_000, 40_000), chunks=(512, 256), dtype="u1", fill_value=7
    )
    array[30_000, 30_001] = 9
    images = raw_images(tmp_path)
    image = next(images)
    assert image.info.tile == (512, 256)
    assert image.stored_box(
        Position(), (slice(30_000, 30_001), slice(30_000, 30_002))
    ).tolist() == [[7, 9]]


@pytest.mark.parametrize("kept", [0, 0.9])
@pytest.mark.parametrize(
    ("version", "chunk", "storage"),
    [
        ("0.4", "0.0", {"compressors": numcodecs.Blosc(clevel=0)}),
        ("0.4", "0.0", {"compressors": None}),
        ("0.5", "c/0/0", {}),
        ("0.5", "c/0/0", {"compressors": zarr.codecs.BloscCodec(clevel=0)}),
        ("0.5", "c/0/0", {"shards": (32, 32), "compressors": zarr.codecs.BloscCodec()}),
    ],
)
def test_a_truncated_chunk_is_refused(tmp_path, version, chunk, storage, kept):
    path = write_image(tmp_path / "a.zarr", version=version, **storage)
    assert np.array_equal(graycut.segment(path).mask, PLANE > 600)
    os.truncate(path / "0" / chunk, int(kept * (path / "0" / chunk).stat().st_size))
    with pytest.raises(InputError, match=r"a\.zarr.0 has a truncated or damaged chunk"):
        graycut.segment(path)


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        ("0.5", lambda o: o.update(version="0.6"), "version 0.6; graycut reads 0.4 and 0.5"),
        ("0.4", lambda o: o["multiscales"][0].update(version="0.3"), "version 0.3"),
        ("0.4", lambda o: o.pop("multiscales"), r"no OME-Zarr image.*folders in it \(0\)"),
        ("0.4", lambda o: o["multiscales"][0].pop("axes"), "it lacks 'axes'"),
        ("0.4", lambda o: o["multiscales"][0]["axes"].pop(), "do not fit"),
        ("0.4", lambda o: o["multiscales"][0]["datasets"][0].update(path="../b"), "not in it"),
        ("0.5", lambda o: o["multiscales"][0]["datasets"][0].update(path="1"), "is missing"),
    ],
)
def test_bad_metadata_is_named(tmp_path, version, change, message):
    edit(write_image(tmp_path, version=version), change)
    with pytest.raises(InputError, match=message):
        graycut.segment(tmp_path)


@pytest.mark.parametrize("lost", [1, 40, 700, 2000])
@pytest.mark.parametrize("place", ["start", "end"])
@pytest.mark.parametrize("packing", [[zarr.codecs.BloscCodec(clevel=0)], []])
@pytest.mark.parametrize("checksum", [[zarr.codecs.Crc32cCodec()], []])
def test_a_cut_off_shard_is_refused(tmp_path, lost, place, packing, checksum):
    plain = zarr.codecs.BytesCodec()
    shards = zarr.codecs.ShardingCodec(
        chunk_shape=(16, 16),
        codecs=[plain, *packing],
        index_codecs=[plain, *checksum],
        index_location=place,
    )
    storage = {"chunks": (32, 32), "serializer": shards, "compressors": None}
    path = write_image(tmp_path / "a.zarr", version="0.5", **storage)
    assert np.array_equal(graycut.segment(path).mask, PLANE > 600)
    os.truncate(path / "0/c/0/1", (path / "0/c/0/1").stat().st_size - lost)
    with pytest.raises(InputError, match=r"truncated or damaged chunk \(c/0/1 ends early"):
        graycut.segment(path)


def test_folders_that_are_no_image(tmp_path):
    path = write_image(tmp_path / "a.zarr", version="0.5")
    with pytest.raises(InputError, match="pass the path of its folder"):
        graycut.segment(group(path, "0.5"))
    (path / "zarr.json").write_text("{")
    with pytest.raises(InputError, match=r"metadata of .* is damaged"):
        graycut.segment(path)
    (path / "zarr.json").unlink()
    with pytest.raises(InputError, match="no Zarr metadata"):
        graycut.segment(path)
    with pytest.raises(InputError, match="is a folder, not an image"):
        graycut.segment(tmp_path)


def test_without_zarr_the_error_says_what_to_install(tmp_path, monkeypatch):
    write_image(tmp_path)
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(InputError, match='pip install "zarr>=3'):
        graycut.segment(tmp_path)


def test_a_chunk_that_changes_while_it_is_read(tmp_path):
    write_image(tmp_path)
    with pytest.raises(InputError, match="changed while it was being read"):
        graycut.segment(tmp_path, progress=lambda *_: (tmp_path / "0/0.0").unlink(missing_ok=True))


def test_the_command_on_a_plate_and_an_image(tmp_path):
    write_plate(tmp_path / "p.ome.zarr")
    write_image(tmp_path / "a.zarr")
    inputs = f"{tmp_path}/p.ome.zarr/", tmp_path / "a.zarr"
    rows = cli_rows_here(*inputs, "-o", tmp_path / "out", "--objects", "--no-plot")
    assert [(row["output"], row["objects"]) for row in rows] == [
        ("p_A01_site1_mask.tif", 1),
        ("p_A01_site2_mask.tif", 2),
        ("p_B10_site1_mask.tif", 3),
        ("p_B10_site2_mask.tif", 4),
        ("a_mask.tif", 4),
    ]
    summary = {row["well"]: row["objects"] for row in table(tmp_path / "out/summary.csv")}
    assert (summary["A01"], summary["B10"]) == ("3", "7")
    wells = [row["well"] for row in table(tmp_path / "out/objects.csv")]
    assert wells == ["A01"] * 3 + ["B10"] * 7 + [""] * 4


@pytest.mark.parametrize(
    ("given", "recursive", "names"),
    [
        ("", False, ["a.zarr", "b.tif"]),
        ("", True, ["a.zarr", "b.tif", "sub/c"]),
        ("*.zarr", False, ["a.zarr"]),
        ("**/*", False, ["a.zarr", "b.tif", "sub/c"]),
    ],
)
def test_a_batch_finds_zarrs_and_stays_out_of_them(tmp_path, java, given, recursive, names):
    for name in ("a.zarr", "sub/c"):
        write_image(tmp_path / "in" / name)
    for name in ("b.tif", "a.zarr/preview.tif"):
        tifffile.imwrite(tmp_path / "in" / name, PLANE)
    result = graycut.batch(tmp_path / "in" / given, tmp_path / "out", recursive=recursive, **QUICK)
    assert [row["image"] for row in result.rows] == names and not result.failures


@pytest.mark.parametrize("pool", [False, True])
def test_resuming_notices_a_changed_chunk(tmp_path, java, pool):
    path = write_image(tmp_path / "a.zarr", compressors=None)

    def run():
        result = graycut.batch(path, tmp_path / "out", pool=pool, **QUICK)
        return result.done, result.rows[0]["threshold_1"]

    assert run() == (1, 319)
    (path / ".DS_Store").write_text("x")
    (path / "0/0.0").touch()
    assert run() == (0, 319)
    before = (path / "0/0.0").stat()
    (path / "0/0.0").write_bytes(np.full(256, 400, "<u2").tobytes())
    os.utime(path / "0/0.0", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run() == (1, 400)
    (path / "0/0.0").unlink()
    assert run() == (1, 319)


def test_nothing_is_written_into_an_input(tmp_path):
    path = write_image(tmp_path / "a.zarr")
    before = sorted(path.rglob("*"))
    with pytest.raises(OutputError, match="inside the input"):
        graycut.batch(tmp_path, path / "labels")
    with pytest.raises(OutputError, match="inside the input"):
        graycut.segment(path).save(path)
    assert sorted(path.rglob("*")) == before


def test_a_plate_beside_its_outputs_and_a_file_named_like_a_field(tmp_path, java):
    write_plate(tmp_path / "p.zarr", wells=["A/1"])
    tifffile.imwrite(tmp_path / "p_A01_site1.tif", PLANE)
    for done in (2, 0):
        result = graycut.batch(tmp_path, tmp_path, **QUICK)
        assert result.done == done and len({row["output"] for row in result.rows}) == 3 == len(
            result.rows
        )


def test_a_pattern_takes_the_wells_of_a_plate_one_by_one(tmp_path):
    plate = write_plate(tmp_path / "p.zarr", sites=1)
    (plate / "OME").mkdir()
    (plate / "OME/METADATA.ome.xml").write_text("<OME/>")
    assert [item.name for item in find_inputs(plate / "*/*", tmp_path, False)] == ["A/1", "B/10"]


def test_a_pattern_assembles_zarrs_and_notices_a_change_in_any(tmp_path, java):
    for channel in (1, 2):
        write_image(tmp_path / f"in/A01_w{channel}.zarr", PLANE * channel)

    def run():
        options = {"pattern": "{well}_w{channel}.zarr", **QUICK}
        result = graycut.batch(tmp_path / "in", tmp_path / "out", **options)
        return result.done, [row["threshold_1"] for row in result.rows]

    assert [run(), run()] == [(1, [319, 638]), (0, [319, 638])]
    zarr.open_array(tmp_path / "in/A01_w2.zarr/0")[0, 0] = 700
    assert run() == (1, [319, 700])


def test_a_zarr_library_that_misreads_shards_is_refused(tmp_path, monkeypatch):
    path = write_plate(tmp_path / "a.zarr")
    monkeypatch.setattr(zarr, "__version__", "3.1.0")
    with pytest.raises(InputError, match=r'only version 3\.1\.0 here.*"zarr>=3\.1\.5"'):
        graycut.segment(path)

"""Where and when DICOM slices were taken, which pixels are data, and how many bits they have."""

import json
import shutil
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.encaps import encapsulate

import graycut
from graycut.core.doubts import Doubt
from graycut.core.images import Position
from graycut.errors import InputError
from graycut.readers.assembled import Members
from graycut.readers.opening import open_source, raw_images
from helpers import table

DICOMS = Path(pydicom.__file__).parent / "data" / "test_files"
AXIAL, OBLIQUE = [1, 0, 0, 0, 1, 0], [0.6, 0.8, 0, 0, 0, -1]


def item(**tags):
    found = Dataset()
    for name, value in tags.items():
        if isinstance(value, tuple):  # Its type, where the standard allows two.
            found.add_new(name, *value)
        else:
            setattr(found, name, [item(**value)] if isinstance(value, dict) else value)
    return found


def dicom(path, pixels, syntax=uid.ExplicitVRLittleEndian, **tags):
    bits = 8 * pixels.itemsize
    usual = {
        "SOPClassUID": uid.CTImageStorage,
        "SOPInstanceUID": uid.generate_uid(),
        "Rows": pixels.shape[-2],
        "Columns": pixels.shape[-1],
        "NumberOfFrames": pixels[..., 0, 0].size,
        "BitsAllocated": bits,
        "BitsStored": bits,
        "PixelRepresentation": int(pixels.dtype.kind == "i"),
        "PixelSpacing": [0.5, 0.5],
        "SliceThickness": 5,
        "FloatPixelData" if pixels.dtype.kind == "f" else "PixelData": pixels.tobytes(),
    }
    file = item(**usual | tags)
    file.file_meta = FileMetaDataset()
    file.file_meta.TransferSyntaxUID = syntax
    file.save_as(path, enforce_file_format=True)
    return path


def read(images):
    """The facts and the values, shaped TZYX, of each series."""
    found = []
    for image in images:
        planes = [image.plane(Position(*at)) for at in np.ndindex(image.info.shape[:2])]
        found.append((image.info, np.reshape(planes, (*image.info.shape[:2], *planes[0].shape))))
    return found


def corner(depth, directions=AXIAL, aside=0):
    normal = np.cross(directions[:3], directions[3:])
    return np.round(depth * normal + (7 + aside) * np.array(directions[3:]), 4).tolist()


def scan(folder, depths, directions=AXIAL, tilt=0, name="ct_{}.dcm"):
    """Each slice has a square of 9 pixels, whose value is 100 and the slice's number."""
    return [
        dicom(
            folder / name.format(number),
            np.pad(np.full((3, 3), 100 + number, np.uint16), 2),
            ImageOrientationPatient=directions,
            ImagePositionPatient=corner(depth, directions, tilt * depth),
        )
        for number, depth in enumerate(depths, 1)
    ]


def assembled(paths):
    members = Members({Position(z=z): str(path) for z, path in enumerate(paths)}, ["z"])
    return read(members.images(None, 0))[0]


def count_scan(folder, **typed):
    options = {"thresholds": [50], "volumes": True, "workers": 1, "plot": False, "report": False}
    return graycut.batch(folder, folder / "out", pattern="{name}_{z}.dcm", **options, **typed)


@pytest.mark.parametrize(("directions", "step"), [(AXIAL, 1.25), (AXIAL, 1), (OBLIQUE, -0.7)])
def test_a_scans_volume_rests_on_its_positions(tmp_path, directions, step):
    scan(tmp_path, np.arange(4) * step, directions)
    (row,) = count_scan(tmp_path).rows
    (found,) = table(tmp_path / "out/objects.csv")
    assert float(found["volume"]) == pytest.approx(36 * 0.25 * abs(step))
    assert "lice" not in row["warnings"]


def test_a_typed_z_step_overrules_the_positions(tmp_path):
    scan(tmp_path, [0, 2, 4, 6])
    count_scan(tmp_path, z_step=3, unit="mm")
    assert float(table(tmp_path / "out/objects.csv")[0]["volume"]) == 36 * 0.25 * 3


@pytest.mark.parametrize(
    ("depths", "said"),
    [
        ([0, 2, 6, 8], "ct_2.dcm and ct_3.dcm are 4 mm apart, as if a slice were missing."),
        ([8, 2, 0], "ct_1.dcm and ct_2.dcm are 6 mm apart, as if 2 slices were missing."),
        ([0, 2, 4, 7], "ct_3.dcm and ct_4.dcm are 3 mm apart. Volumes"),
        ([0, 2, 2, 4], "same position: ct_2.dcm and ct_3.dcm."),
    ],
)
def test_odd_slices_are_named(tmp_path, depths, said):
    info, _ = assembled(scan(tmp_path, depths))
    (warning,) = info.warnings
    assert (said in warning, type(warning), info.scale.pixel_depth) == (True, Doubt, 2)
    (row,) = count_scan(tmp_path).rows
    assert said in row["warnings"]


def test_interleaved_slices_are_sorted_and_others_keep_their_order(tmp_path):
    info, values = assembled(scan(tmp_path, [0, 4, 8, 2, 6]))
    assert values[0, :, 3, 3].tolist() == [101, 104, 102, 105, 103]
    assert (info.scale.pixel_depth, "not of their names" in info.warnings[0]) == (2, True)
    info, values = assembled(scan(tmp_path, [4, 2, 0]))
    assert (values[0, :, 3, 3].tolist(), info.warnings) == ([101, 102, 103], ())


def test_a_tilted_gantry_does_not_lengthen_the_step(tmp_path):
    info, _ = assembled(scan(tmp_path, [0, 2, 4], tilt=0.5))
    assert info.scale.pixel_depth == 2
    assert "sideways by up to 2 mm" in info.warnings[0]


def test_a_localizer_among_the_slices_is_named(tmp_path):
    info, _ = assembled(scan(tmp_path, [0, 2]) + scan(tmp_path, [0], OBLIQUE, name="scout.dcm"))
    assert "ct_1.dcm and scout.dcm face different ways" in info.warnings[0]


def test_real_scans_have_the_steps_of_their_slice_locations():
    for folder, uneven in (("98892001/CT5N", False), ("77654033/CT2", True)):
        paths = sorted((DICOMS / "dicomdirtests" / folder).iterdir())
        gaps = np.abs(np.diff([pydicom.dcmread(path).SliceLocation for path in paths]))
        info, _ = assembled(paths)
        assert info.scale.pixel_depth == pytest.approx(gaps.min())
        assert any("unevenly" in warning for warning in info.warnings) == uneven


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dose_has_the_step_of_its_offsets():
    ((info, _),) = read(raw_images(DICOMS / "rtdose.dcm"))
    assert (info.slices, info.scale.pixel_depth, info.warnings) == (15, 5, ())


def enhanced(path, places, groups_of, moved=0):
    """The frame at (t, z) holds 10 t + z, stored halved where t is 1."""
    frames = [
        item(
            PlanePositionSequence={"ImagePositionPatient": corner(1.5 * z + moved * t, OBLIQUE)},
            PixelValueTransformationSequence={"RescaleSlope": 0.5 if t == 1 else 1},
            **groups_of(t, z),
        )
        for t, z in places
    ]
    stored = [np.full((2, 3), (10 * t + z) * (2 if t == 1 else 1), np.uint16) for t, z in places]
    shared = {"PlaneOrientationSequence": {"ImageOrientationPatient": OBLIQUE}}
    tags = {"PerFrameFunctionalGroupsSequence": frames, "SharedFunctionalGroupsSequence": shared}
    return dicom(path, np.array(stored), **tags)


def numbered(t, z):
    numbers = {"TemporalPositionIndex": t + 1, "InStackPositionNumber": z + 1}
    return {"FrameContentSequence": numbers}


def dated(t, z):
    return {"FrameContentSequence": {"FrameAcquisitionDateTime": f"20240101120{t}0{z}"}}


def gated(t, z):
    return {"CardiacSynchronizationSequence": {"NominalCardiacTriggerDelayTime": 40.0 * t}}


def indexed(t, z):
    return {"FrameContentSequence": {"DimensionIndexValues": [z + 1, t + 1]}}


GRID = list(np.ndindex(3, 4))
SHUFFLED = [GRID[n] for n in np.random.default_rng(0).permutation(12)]


@pytest.mark.parametrize("places", [GRID, sorted(GRID, key=lambda place: place[1]), SHUFFLED])
@pytest.mark.parametrize(
    ("groups_of", "moved", "interval"),
    [(numbered, 0, 0), (numbered, 0.4, 0), (dated, 0, 60), (gated, 0, 0.04), (indexed, 0, 0)],
)
def test_enhanced_frames_are_sorted(tmp_path, places, groups_of, moved, interval):
    ((info, values),) = read(raw_images(enhanced(tmp_path / "a.dcm", places, groups_of, moved)))
    assert np.array_equal(values[..., 0, 0], np.add.outer([0, 10, 20], range(4)))
    assert (info.scale.pixel_depth, info.scale.frame_interval) == (1.5, interval)
    assert ["no time tells" in warning for warning in info.warnings] == [True][
        : groups_of is indexed
    ]


def test_a_frame_that_is_missing_is_left_out(tmp_path):
    path = enhanced(tmp_path / "a.dcm", [place for place in SHUFFLED if place != (1, 2)], numbered)
    row = graycut.segment(path, scope="stack", thresholds=[5]).rows[1]
    assert (row["pixels"], row["mean"]) == (18, pytest.approx((10 + 11 + 13) / 3))
    assert "1 of 12 planes were never acquired" in row["warnings"]


@pytest.mark.parametrize(
    "groups_of",
    [
        lambda t, z: {"FrameContentSequence": {"StackID": str(t)}},
        lambda t, z: {"MREchoSequence": {"EffectiveEchoTime": 5.0 + t}},
    ],
)
def test_stacks_and_echoes_are_series(tmp_path, groups_of):
    found = read(raw_images(enhanced(tmp_path / "a.dcm", GRID, groups_of)))
    assert [values[..., 0, 0].tolist() for _, values in found] == [
        [list(range(start, start + 4))] for start in (0, 10, 20)
    ]


def test_frames_without_positions_of_their_own_stay_slices(tmp_path):
    tags = {"ImagePositionPatient": [0, 0, 0], "PerFrameFunctionalGroupsSequence": [item()] * 3}
    ((info, _),) = read(raw_images(dicom(tmp_path / "a.dcm", np.ones((3, 2, 2), "u2"), **tags)))
    assert (info.axes, info.scale.pixel_depth, info.warnings) == ("ZYX", 5, ())


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
@pytest.mark.parametrize(
    ("dtype", "padding", "tags"),
    [
        ("i2", [-2000], {"PixelPaddingValue": ("SS", -2000)}),
        ("i2", [-2000], {"PixelPaddingValue": ("US", 63536)}),
        ("u2", [0], {"PixelPaddingValue": ("US", 0)}),
        (
            "u2",
            [4000, 4095],
            {"PixelPaddingValue": ("US", 4095), "PixelPaddingRangeLimit": ("US", 4000)},
        ),
        ("f4", [-1.5], {"FloatPixelPaddingValue": -1.5}),
    ],
)
def test_padding_is_no_data(tmp_path, syntax, dtype, padding, tags):
    pixels = np.full((20, 20), 24, dtype)
    pixels[8:12, 8:12], pixels[:5] = 1064, np.resize(padding, 20)
    path = dicom(tmp_path / "a.dcm", pixels, syntax, RescaleIntercept=-1024, **tags)
    result = graycut.segment(path, objects=True)
    (row,) = result.rows
    assert (row["pixels"], row["threshold_1"], row["objects"]) == (300, -1000, 1)
    assert np.array_equal(result.mask, pixels == 1064)
    assert "as padding, which is left out" in row["warnings"]


@pytest.mark.parametrize(
    ("stream_type", "precision", "stored", "is_signed"),
    [("i2", 16, 12, 1), ("u2", 13, 16, 1), ("u2", 14, 12, 1), ("u2", 16, 12, 0), ("i2", 12, 16, 1)],
)
def test_the_precision_of_jpeg_2000_decides(tmp_path, stream_type, precision, stored, is_signed):
    values = np.linspace(0, 2**precision - 1, 1024).astype(int).reshape(32, 32)
    values -= is_signed * 2 ** (precision - 1)
    coded = (values % 2**precision if stream_type == "u2" else values).astype(stream_type)
    stream = imagecodecs.jpeg2k_encode(coded, 0, codecformat="j2k", bitspersample=precision)
    tags = {"BitsStored": stored, "PixelRepresentation": is_signed}
    path = dicom(
        tmp_path / "a.dcm", coded, uid.JPEG2000Lossless, PixelData=encapsulate([stream]), **tags
    )
    assert np.array_equal(read(raw_images(path))[0][1].squeeze(), values)
    with open_source(path) as (_, data_set):
        assert "JPEG 2000" in data_set.later_correction


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.DeflatedExplicitVRLittleEndian])
@pytest.mark.parametrize("shape", [(9, 3, 5), (5, 7, 7), (4, 1, 3), (3, 4, 4), (3, 515, 513)])
def test_frames_of_one_bit_start_anywhere(tmp_path, syntax, shape):
    bits = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
    tags = {"BitsAllocated": 1, "BitsStored": 1}
    packed = np.packbits(bits, bitorder="little").tobytes()
    path = dicom(tmp_path / "a.dcm", bits, syntax, PixelData=packed, **tags)
    assert np.array_equal(read(raw_images(path))[0][1][0], bits)
    dicom(path, bits, syntax, PixelData=packed[: (len(packed) - 1) // 2 * 2] or None, **tags)
    with pytest.raises(InputError, match="truncated"):
        read(raw_images(path))


def test_one_bit_is_the_same_in_either_byte_order():
    little, big = (read(raw_images(DICOMS / f"liver{n}_1frame.dcm"))[0][1] for n in ("", "_expb"))
    assert np.array_equal(little, big)


def as_of_release_0_2_0(folder):
    for journal in folder.rglob("*.jsonl"):
        entries = map(json.loads, journal.read_text("utf-8").splitlines())
        journal.write_text("".join(f"{json.dumps(e | {'reading': 1})}\n" for e in entries), "utf-8")


def test_results_that_the_last_release_misread_are_done_again(tmp_path):
    shutil.copy(DICOMS / "MR_small.dcm", tmp_path / "sound.dcm")
    dicom(
        tmp_path / "padded.dcm", np.arange(9, dtype="u2").reshape(3, 3), PixelPaddingValue=("US", 0)
    )
    enhanced(tmp_path / "mixed.dcm", SHUFFLED, numbered)
    (tmp_path / "scan").mkdir()
    scan(tmp_path / "scan", [0, 2, 4])

    def reasons():
        files = graycut.batch(list(tmp_path.glob("*.dcm")), tmp_path / "out", workers=1, plot=False)
        redone = {**files.redone, **count_scan(tmp_path / "scan").redone}
        return {Path(path).name: reason for path, reason in redone.items()}

    reasons()
    as_of_release_0_2_0(tmp_path)
    found = reasons()
    assert found.keys() == {"padded.dcm", "mixed.dcm", "ct_1.dcm"}
    assert found["ct_1.dcm"].startswith("graycut 0.2.0 read it otherwise (the Z step")
    assert reasons() == {}

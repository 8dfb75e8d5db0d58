"""DICOM, FITS and NIfTI, against the libraries that their users read them with."""

import zipfile
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from pydicom.pixels import apply_color_lut, apply_modality_lut

import graycut
from graycut.core.images import Position
from graycut.errors import InputError
from graycut.readers.opening import open_source, raw_images
from helpers import spots

DICOMS = Path(pydicom.__file__).parent / "data" / "test_files"


def read(path):
    """The facts and the values, shaped TZCYX, of each series."""
    found = []
    for image in raw_images(path):
        planes = [image.plane(Position(*at)) for at in np.ndindex(image.info.shape[:3])]
        found.append((image.info, np.reshape(planes, image.info.shape)))
    return found


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "twin"),
    [
        *(
            (name, name)
            for name in (
                *("CT_small", "ExplVR_BigEnd", "image_dfl", "liver_1frame", "693_J2KI"),
                *("SC_ybr_full_422_uncompressed", "SC_rgb_rle_16bit_2frame", "examples_ybr_color"),
                *("SC_jpeg_no_color_transform", "SC_rgb_dcmtk_+eb+cr", "examples_jpeg2k"),
                "examples_palette",
            )
        ),
        *((f"MR_small_{kind}", "MR_small") for kind in ("RLE", "jpeg_ls_lossless", "bigendian")),
        ("SC_rgb_jpeg_gdcm", "SC_rgb_rle"),
    ],
)
def test_dicom_equals_pydicom(name, twin):
    file = pydicom.dcmread(DICOMS / f"{twin}.dcm")
    if file.PhotometricInterpretation == "PALETTE COLOR":
        expected = apply_color_lut(file.pixel_array, file) >> 8
    else:
        expected = apply_modality_lut(file.pixel_array, file)
    ((info, values),) = read(DICOMS / f"{name}.dcm")
    assert info.samples == (1 if "MONO" in file.PhotometricInterpretation else 3)
    assert np.array_equal(np.moveaxis(values, 2, -1).squeeze(), expected)


def test_compressed_dicom_keeps_its_slope_spacing_and_look(tmp_path):
    file = pydicom.dcmread(DICOMS / "MR_small_jp2klossless.dcm")
    file.RescaleSlope, file.RescaleIntercept, file.PixelSpacing = 2.5, -100, [0.25, 0.5]
    file.PhotometricInterpretation, file.preamble = "MONOCHROME1", b"II*\0".ljust(128, b"\0")
    file.save_as(tmp_path / "scan")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "scan", "a.dcm")
    for name in ("scan", "a.zip"):
        ((info, values),) = read(tmp_path / name)
        assert np.array_equal(values.squeeze(), file.pixel_array * 2.5 - 100)
        assert (info.scale.pixel_width, info.scale.pixel_height, info.scale.unit) == (
            0.5,
            0.25,
            "mm",
        )
        assert info.display(0).inverted


def test_each_frame_of_an_enhanced_dicom_has_its_own_slope(tmp_path):
    file, pixels = pydicom.dcmread(DICOMS / "MR_small.dcm"), spots((2, 40, 50), dtype="u2")[0]
    file.set_pixel_data(pixels, "MONOCHROME2", 16)
    file.PerFrameFunctionalGroupsSequence = [pydicom.Dataset(), pydicom.Dataset()]
    for slope, groups in enumerate(file.PerFrameFunctionalGroupsSequence, 2):
        groups.PixelValueTransformationSequence = [line := pydicom.Dataset()]
        line.RescaleSlope, line.RescaleIntercept = slope, 1
    file.save_as(tmp_path / "a.dcm")
    assert np.array_equal(read(tmp_path / "a.dcm")[0][1].squeeze(), pixels * [[[2]], [[3]]] + 1)


def test_a_sound_dicom_that_cannot_be_decoded_is_not_called_damaged(tmp_path):
    file = pydicom.dcmread(DICOMS / "MR_small_jp2klossless.dcm")
    file.file_meta.TransferSyntaxUID = pydicom.uid.MPEG2MPML
    file.save_as(tmp_path / "a.dcm")
    with pytest.raises(InputError, match=r"MPEG2.*no decoder for it\.$"):
        read(tmp_path / "a.dcm")
    with pytest.raises(InputError, match="holds no pixels"):
        read(DICOMS / "rtplan.dcm")


def test_only_a_dicom_that_reads_differently_now_has_a_correction(data):
    for path, is_corrected in (
        (data / "imagej/01.dcm", False),
        (DICOMS / "MR_small_RLE.dcm", True),
    ):
        with open_source(path) as (_, data_set):
            assert bool(data_set.correction) == is_corrected


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "f4", "f8"])
@pytest.mark.parametrize(
    ("name", "kind", "order"),
    [
        ("a.nii", nibabel.Nifti1Image, ">"),
        ("a.nii.gz", nibabel.Nifti2Image, "<"),
        ("a.img", nibabel.Nifti1Pair, "<"),
    ],
)
def test_nifti_equals_nibabel(tmp_path, name, kind, order, dtype):
    voxels = np.random.default_rng(0).uniform(-50, 900, (5, 4, 3, 2, 2))
    volume = kind(
        voxels, np.diag([0.1, 0.2, 3, 1]), kind.header_class(endianness=order), dtype=dtype
    )
    volume.header.set_xyzt_units("mm", "msec")
    volume.to_filename(tmp_path / name)  # Integers get a slope and an intercept.
    ((info, values),) = read(tmp_path / name)
    assert np.allclose(values, nibabel.load(tmp_path / name).get_fdata().transpose(3, 2, 4, 1, 0))
    scale = info.scale
    assert (scale.pixel_width, scale.pixel_height, scale.pixel_depth) == (0.1, 0.2, 3)
    assert (scale.unit, scale.frame_interval) == ("mm", 0.001)


def test_an_analyze_pair_is_one_data_set(tmp_path):
    pixels, truth = spots(dtype="i2")
    nibabel.AnalyzeImage(pixels.T, np.eye(4)).to_filename(tmp_path / "a.hdr")
    for name in ("a.hdr", "a.img"):
        result = graycut.segment(tmp_path / name)
        assert np.array_equal(result.mask, truth)
        assert result.rows[0]["area_unit"] == "pixel^2"
    (tmp_path / "a.img").unlink()
    with pytest.raises(InputError, match="not beside it"):
        read(tmp_path / "a.hdr")


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_truncated_nifti_is_refused(tmp_path, name):
    nibabel.Nifti1Image(spots()[0], np.eye(4)).to_filename(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_fits_equals_what_astropy_wrote(tmp_path, name, dtype):
    fits = pytest.importorskip("astropy.io.fits")
    cube = np.frombuffer(np.random.default_rng(0).bytes(960), dtype)[:120].reshape(2, 3, 4, 5)
    table = fits.BinTableHDU.from_columns([fits.Column("a", "J", array=[1, 2])])
    units = [fits.PrimaryHDU(), fits.ImageHDU(cube.copy()), table, fits.ImageHDU(cube[1, 2].copy())]
    fits.HDUList(units).writeto(tmp_path / name)
    (_, first), (_, second) = read(tmp_path / name)
    assert np.array_equal(first[:, :, 0, ::-1], cube, equal_nan=True)
    assert np.array_equal(second.squeeze()[::-1], cube[1, 2], equal_nan=True)


@pytest.mark.parametrize("dtype", ["i2", "i4"])
def test_blank_fits_pixels_are_left_out(tmp_path, dtype):
    fits = pytest.importorskip("astropy.io.fits")
    pixels = spots(dtype=dtype)[0]
    pixels[:3] = -999
    fits.PrimaryHDU(pixels, fits.Header({"BLANK": -999})).writeto(tmp_path / "a.fits")
    row = graycut.segment(tmp_path / "a.fits").rows[0]
    assert (row["non_finite"], row["mean"]) == (150, pytest.approx(pixels[3:].mean()))

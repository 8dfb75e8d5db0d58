"""Names that Java or a ZIP file would take apart."""

import os
import sys
import zipfile
from pathlib import Path

import pytest

from graycut.imagej.buffers import to_bytes
from graycut.imagej.reading.java_files import as_python_finds_it, java_failure, reading_in_java
from graycut.imagej.rois import read_rois

NOT_UNICODE = os.fsdecode(b"\xff") if sys.platform == "linux" else "é"


@pytest.mark.parametrize(
    ("folder", "stem", "is_in_place"),
    [
        ("a\u3000b", "c\xa0d", True),
        (NOT_UNICODE, "a", True),
        ("a", NOT_UNICODE, sys.platform != "linux"),
    ],
    ids=["odd spaces", "folder", "file"],
)
def test_java_finds_a_file_and_its_companion(tmp_path, java, folder, stem, is_in_place):
    (tmp_path / folder).mkdir()
    header, pixels = (tmp_path / folder / f"{stem}.{suffix}" for suffix in ("ics", "ids"))
    header.write_bytes(b"1")
    pixels.write_bytes(b"22")
    with reading_in_java(header) as path:
        companion = str(path.with_suffix(".ids"))
        assert [java("java.io.File")(name).length() for name in (str(path), companion)] == [1, 2]
        assert (Path(companion).samefile(pixels), path.is_symlink()) == (is_in_place, False)
        assert as_python_finds_it(companion, path, header) == pixels


def test_a_roi_keeps_its_whole_name(tmp_path, java):
    names = {"WT/1": "WT/1", "KO/1": "KO/1", "a.b": "a.b", "folder/WT/2": "WT/2", "folder/c": "c"}
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        for entry, name in names.items():
            (roi := java("ij.gui.Roi")(1, 1, 5, 5)).setName(name)
            archive.writestr(
                f"{entry}.roi", to_bytes(java("ij.io.RoiEncoder").saveAsByteArray(roi))
            )
    assert [name for name, _ in read_rois(tmp_path / "RoiSet.zip")] == list(names.values())


@pytest.mark.parametrize(
    ("kind", "message", "finding"),
    [
        ("java.io.EOFException", "", "is damaged or truncated"),
        ("java.lang.NoClassDefFoundError", "a/Codec", "needs a decoder that this ImageJ lacks"),
        ("java.io.IOException", "Unsupported compression", "is a variant that cannot be decoded"),
        ("java.io.FileNotFoundException", "a.ids", "needs a file that cannot be opened"),
        ("java.lang.NullPointerException", "", "cannot be decoded"),
    ],
)
def test_only_evidence_of_damage_is_called_damage(java, kind, message, finding):
    assert str(java_failure("a.ics", java(kind)(message))).startswith(f"a.ics {finding}")

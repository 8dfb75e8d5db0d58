"""Java starts on Windows although Python's packages are in a folder that its code page cannot spell."""

import importlib.util
import os
import shutil
from pathlib import Path

import pytest

from helpers import python


@pytest.mark.skipif(os.name != "nt", reason="only Windows has code pages")
def test_java_starts_from_a_folder_in_other_alphabets(tmp_path):
    library, folder = Path(importlib.util.find_spec("_jpype").origin), tmp_path / "Данные 細胞 é"
    folder.mkdir()
    for file in (library, *library.parent.glob("msvcp*.dll")):
        shutil.copyfile(file, folder / file.name)
    code = """
        import graycut
        print(graycut.connect("embedded", headless=True).imagej_version)
    """
    assert python(code, env={"PYTHONPATH": folder}).strip() == "1.54p"

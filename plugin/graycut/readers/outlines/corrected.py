"""The record of corrections in a ZIP file of ROIs."""

import json
import zipfile
from pathlib import Path

from graycut.errors import InputError
from graycut.objects.finding.corrections import ENTRY, VERSION, Corrections

_MOST_BYTES = 2**29


def corrections_in(path: Path) -> Corrections | None:
    if not zipfile.is_zipfile(path):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if ENTRY not in archive.namelist():
                return None
            with archive.open(ENTRY) as stream:
                record = json.loads(stream.read(_MOST_BYTES))
        if record["version"] <= VERSION:
            return Corrections.of_record(record)
    except (ValueError, KeyError, TypeError, OverflowError, zipfile.BadZipFile):
        raise InputError(f"The record of corrections in {path} is damaged.") from None
    raise InputError(f"{path} was saved by a newer graycut; update this one to open it.")

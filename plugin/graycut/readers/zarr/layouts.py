"""Finds the images of a Zarr folder: itself, a plate's or a well's fields, or numbered series."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from graycut.errors import InputError
from graycut.readers.file_checks import is_zarr
from graycut.readers.zarr.multiscales import Multiscale, check_version, read_multiscale
from graycut.readers.zarr.store import attributes_of

_MOST_NAMED = 5


class Series(NamedTuple):
    folder: Path
    fields: Mapping[str, str] = {}

    @property
    def name(self) -> str:
        """Such as ``B03_site2``; empty outside a plate or a well."""
        if "site" not in self.fields:
            return ""
        well = re.sub("[^A-Za-z0-9]", "-", self.fields.get("well", ""))
        return f"{well}_site{self.fields['site']}".removeprefix("_")


def find_series(folder: Path) -> list[Series]:
    """Of a group."""
    with understanding(folder):
        ome = _ome(folder)
        if "plate" in ome:
            found = _of_plate(folder, ome["plate"])
        elif "well" in ome:
            found = _of_lone_well(folder)
        elif "multiscales" in ome:
            found = [Series(folder)]
        elif "bioformats2raw.layout" in ome:
            found = _converted(folder)
        else:
            raise _no_image(folder)
    if not found:
        raise InputError(f"{folder} lists no images.")
    names = [series.name.casefold() for series in found if series.name]
    if len(set(names)) < len(names):
        raise InputError(f"{folder} is damaged: it lists a well twice.")
    return found


def multiscale_of(folder: Path) -> Multiscale:
    with understanding(folder):
        return read_multiscale(_ome(folder), str(folder))


def image_around(array: Path) -> tuple[Path, int] | None:
    """The OME-Zarr image of which an array is a level, and which level."""
    array = array.resolve()
    for folder in filter(is_zarr, array.parents[:2]):
        with understanding(folder):
            if "multiscales" in _ome(folder):
                levels = [inside(folder, level.path) for level in multiscale_of(folder).levels]
                return (folder, levels.index(array)) if array in levels else None
    return None


def inside(folder: Path, path: str) -> Path:
    parts = PurePosixPath(str(path).replace("\\", "/").strip("/")).parts
    if not parts or ".." in parts or ":" in parts[0]:
        raise InputError(f"{folder} is damaged: its metadata names {path!r}, which is not in it.")
    return folder.joinpath(*parts)


@contextmanager
def understanding(folder: Path) -> Iterator[None]:
    """For code that takes the metadata to have the form that the specification gives."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"The OME-Zarr metadata of {folder} is not valid: {fault}.") from None


def _ome(folder: Path) -> Mapping[str, Any]:
    """0.5 keeps under one key what 0.4 has at the top."""
    attributes = attributes_of(folder) or {}
    if "ome" not in attributes:
        return attributes
    ome: Mapping[str, Any] = attributes["ome"]
    check_version(ome, str(folder))
    return ome


def _of_plate(folder: Path, plate: Mapping[str, Any]) -> list[Series]:
    found = [
        series
        for well in (inside(folder, listed["path"]) for listed in plate["wells"])
        for series in _of_well(well, {"well": _well_name(well)})
    ]
    return _with_rounds_if_several(found, plate)


def _of_lone_well(folder: Path) -> list[Series]:
    """A well knows its name only while it lies in its plate."""
    real, plate = folder.resolve(), None
    with suppress(InputError):
        plate = _ome(real.parent.parent).get("plate")
    place = {} if plate is None else {"well": _well_name(real)}
    return _with_rounds_if_several(_of_well(folder, place), plate or {})


def _with_rounds_if_several(found: list[Series], plate: Mapping[str, Any]) -> list[Series]:
    """A plate need not list the acquisitions that its wells name."""
    named = {series.fields["acquisition"] for series in found}
    if len(named) > 1 or len(plate.get("acquisitions") or ()) > 1:
        return found
    return [Series(f, {n: v for n, v in own.items() if n != "acquisition"}) for f, own in found]


def _of_well(folder: Path, place: Mapping[str, str]) -> list[Series]:
    found = []
    with understanding(folder):
        for site, image in enumerate(_ome(folder)["well"]["images"], 1):
            fields = {**place, "site": str(site), "acquisition": str(image.get("acquisition", ""))}
            found.append(Series(inside(folder, image["path"]), fields))
    return found


def _well_name(folder: Path) -> str:
    row, column = folder.parent.name, folder.name
    return row + column.zfill(2) if row.isalpha() and column.isdecimal() else f"{row}-{column}"


def _converted(folder: Path) -> list[Series]:
    """The layout of bioformats2raw."""
    if is_zarr(folder / "OME") and (listed := _ome(folder / "OME").get("series")):
        return [Series(inside(folder, path)) for path in listed]
    return list(map(Series, takewhile(Path.is_dir, (folder / str(n) for n in count()))))


def _no_image(folder: Path) -> InputError:
    members = sorted(member.name for member in folder.iterdir() if is_zarr(member))
    named = ", ".join(members[:_MOST_NAMED]) + (", ..." if len(members) > _MOST_NAMED else "")
    advice = f"; name one of the folders in it ({named})" if members else ""
    return InputError(f"{folder} is a Zarr group, but no OME-Zarr image, plate or well{advice}.")

"""What the names and coordinates of an image's axes say about their order and the pixel size."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from graycut.core.arrays import CHANNEL_DIMENSIONS, colour_warnings, even_step
from graycut.core.images import Scale
from graycut.core.units import OME_NAMES
from graycut.errors import InputError

_NAMES = {
    "T": {"t", "time", "times", "timepoint", "frame", "frames"},
    "Z": {"z", "pln", "plane", "planes", "slice", "slices", "depth"},
    "C": CHANNEL_DIMENSIONS,
    "Y": {"y", "row", "rows"},
    "X": {"x", "col", "cols", "column", "columns"},
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names}
_NO_NAME = re.compile(r"Unknown|(phony_)?dim_\d+")
_SCREEN_PIXELS = (25_400 / 72, 25_400 / 96)
"""ImageJ2 turns a picture's 72 or 96 dpi into these steps, with no unit."""


def named_axes(source: Any, channel_axis: int | None = None) -> str | None:
    """The letters of an xarray's axes, or ``None`` where its names say no more than its shape."""
    names = [str(name) for name in getattr(source, "dims", ())]
    letters = [letter_of(name) for name in names]
    if channel_axis is not None and names:
        letters = [letter.replace("C", "") for letter in letters]
        letters[channel_axis] = "C"
    known = "".join(letters)
    # A kymograph or a side view is one picture, whatever its two axes are.
    is_one_picture = len(names) - known.count("C") <= 2
    if not known.strip("C") or (is_one_picture and not set("YX") <= set(known)):
        return None
    if not letters[-1] and "C" not in known and colour_warnings(source.shape):
        return None  # As likely colour as depth, so the warning about its shape must stand.
    return fill_in(names, letters, "name them with axes, as in axes='TZYX'")


def letter_of(name: str) -> str:
    """Empty for a name that is none of the five axes'."""
    return _LETTERS.get(name.lower(), "")


def guess_warnings(axes: Iterable[tuple[str, str, int]]) -> tuple[str, ...]:
    """For the axes, each with its name, letter and length, whose names mean something else."""
    return tuple(
        f"The axis {name} was taken for {letter}."
        for name, letter, length in axes
        if length > 1 and not (letter_of(name) or _NO_NAME.fullmatch(name))
    )


def fill_in(names: Sequence[str], letters: Sequence[str], advice: str) -> str:
    """Give the axes without a letter those that are left, from the last: X, Y, Z, T."""
    known = "".join(letters)
    left = [letter for letter in "XYZT" if letter not in known]
    if len(set(known)) < len(known) or letters.count("") > len(left):
        raise InputError(
            f"The dimensions {', '.join(names)} do not fit T, Z, C, Y and X once each; {advice}."
        )
    unknown = iter(left)
    return "".join(letter or next(unknown) for letter in reversed(letters))[::-1]


def coordinates_of(source: Any, axes: str) -> dict[str, tuple[Any, Any]]:
    """What a result needs to line up with the xarray that it came from."""
    known = getattr(source, "coords", {})
    return {
        letter: (name, known[name].variable if name in known else None)
        for letter, name in zip(axes, getattr(source, "dims", ()), strict=False)
    }


def scale_of(source: Any, axes: str) -> tuple[Scale, tuple[str, ...]]:
    """The steps of an xarray's coordinates, and warnings about those that have no one step."""
    spacing = {}
    for letter, name in zip(axes, getattr(source, "dims", ()), strict=False):
        if letter not in "ZYX" or name not in getattr(source, "coords", ()):
            continue
        coordinate = source.coords[name]
        if coordinate.dtype.kind in "uif" and coordinate.size > 1:
            step = even_step(np.asarray(coordinate))
            unit = coordinate.attrs.get("units") or coordinate.attrs.get("unit")
            spacing[letter] = str(name), step, unit or _unit_in_imagej2(source, letter, step)
    return scale_from(spacing)


def scale_from(
    spacing: Mapping[str, tuple[str, float | None, str | None]],
) -> tuple[Scale, tuple[str, ...]]:
    """From the name, step and unit of each of Z, Y and X that has them."""
    uneven = [
        (name, "z_step" if letter == "Z" else "pixel_size")
        for letter, (name, step, _) in spacing.items()
        if not step
    ]
    warnings = tuple(
        f"The coordinates of {name} are uneven, so they give no pixel size; give `{option}`."
        for name, option in uneven
    )
    steps = {letter: step for letter, (_, step, _) in spacing.items() if step}
    # ImageJ spells um as µm.
    units = {a: "µm" if unit == "um" else unit and str(unit) for a, (_, _, unit) in spacing.items()}
    if not steps.keys() >= set("YX"):
        return Scale(), warnings
    if not units["X"] and any(math.isclose(steps["X"], s, rel_tol=1e-4) for s in _SCREEN_PIXELS):
        return Scale(), warnings
    # For a size without a unit, ImageJ's own word is "unit".
    unit = units["X"] or ("pixel" if steps["X"] == steps["Y"] == 1 else "unit")
    y_unit, z_unit = (None if _is_same(units.get(a) or unit, unit) else units[a] for a in "YZ")
    return Scale(steps["X"], steps["Y"], steps.get("Z", 1.0), unit, y_unit, z_unit), warnings


def _is_same(unit: str, other: str) -> bool:
    return OME_NAMES.get(unit, unit) == OME_NAMES.get(other, other)


def _unit_in_imagej2(source: Any, letter: str, step: float | None) -> str | None:
    """``ij.py.from_java`` leaves the unit only in the file's metadata, which may be out of date."""
    metadata = getattr(source, "attrs", {}).get("scifio.metadata.image")
    for axis in metadata.get("axes", ()) if step and isinstance(metadata, Mapping) else ():
        if hasattr(axis, "scale") and str(axis.type().getLabel()) == letter and axis.scale():
            stride = step / abs(axis.scale())
            if axis.unit() and round(stride) < 100 and math.isclose(stride, round(stride)):
                return str(axis.unit())
    return None

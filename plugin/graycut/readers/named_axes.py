"""What an xarray's dimensions and coordinates say about its axes and its pixel size."""

from typing import Any

import numpy as np

from graycut.core.arrays import CHANNEL_DIMENSIONS, colour_warnings
from graycut.core.images import Scale
from graycut.errors import InputError

_NAMES = {
    "T": {"t", "time", "times", "timepoint", "frame", "frames"},
    "Z": {"z", "pln", "plane", "planes", "slice", "slices", "depth"},
    "C": CHANNEL_DIMENSIONS,
    "Y": {"y", "row", "rows"},
    "X": {"x", "col", "cols", "column", "columns"},
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names}


def named_axes(source: Any, channel_axis: int | None = None) -> str | None:
    """The letters of an xarray's axes, or ``None`` where its names say no more than its shape.

    Axes with unknown names take the letters that are left, from the last: X, Y, Z, T.
    """
    names = [str(name) for name in getattr(source, "dims", ())]
    letters = [_LETTERS.get(name.lower(), "") for name in names]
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
    left = [letter for letter in "XYZT" if letter not in known]
    if len(set(known)) < len(known) or letters.count("") > len(left):
        raise InputError(
            f"The dimensions {', '.join(names)} do not fit T, Z, C, Y and X once each; "
            "name them with axes, as in axes='TZYX'."
        )
    unknown = iter(left)
    return "".join(letter or next(unknown) for letter in reversed(letters))[::-1]


def scale_of(source: Any, axes: str) -> tuple[Scale, tuple[str, ...]]:
    """The steps of an xarray's coordinates, and warnings about those that have no one step."""
    steps, units, warnings = {}, {}, []
    for letter, name in zip(axes, getattr(source, "dims", ()), strict=False):
        if letter not in "ZYX" or name not in getattr(source, "coords", ()):
            continue
        coordinate = source.coords[name]
        if coordinate.dtype.kind not in "uif" or coordinate.size < 2:
            continue
        places = np.asarray(coordinate, np.float64)
        step = (places[-1] - places[0]) / (len(places) - 1)
        if step and np.allclose(np.diff(places), step, rtol=0.01, atol=0):
            steps[letter] = float(f"{abs(step):.{6 if coordinate.dtype == np.float32 else 12}g}")
            units[letter] = coordinate.attrs.get("units") or coordinate.attrs.get("unit")
        else:
            warnings.append(f"The coordinates of {name} are uneven, so they give no pixel size.")
    if not steps.keys() >= set("YX"):
        return Scale(), tuple(warnings)
    # PyImageJ keeps the sizes but not their unit, for which ImageJ's own word is "unit".
    unit = str(units["X"] or ("pixel" if steps["X"] == steps["Y"] == 1 else "unit"))
    y_unit, z_unit = (None if units.get(a) in (None, unit) else str(units[a]) for a in "YZ")
    scale = Scale(steps["X"], steps["Y"], steps.get("Z", 1.0), unit, y_unit, z_unit)
    return scale, tuple(warnings)

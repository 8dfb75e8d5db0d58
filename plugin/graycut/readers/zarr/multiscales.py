"""What an OME-Zarr image says of its axes, its levels and its pixel size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from graycut.core.images import Scale
from graycut.core.units import MICROMETRES, SECONDS
from graycut.errors import InputError

VERSIONS = ("0.4", "0.5")

_BY_TYPE = {"time": "T", "channel": "C"}
_BY_NAME = {"t": "T", "time": "T", "c": "C", "channel": "C", "z": "Z", "y": "Y", "x": "X"}


class Level(NamedTuple):
    path: str
    steps: tuple[float, ...]
    """The size of a pixel along each axis."""
    starts: tuple[float, ...]


@dataclass(frozen=True)
class Multiscale:
    axes: str
    units: Mapping[str, str]
    levels: Sequence[Level]
    warnings: tuple[str, ...]

    def scale(
        self, level: int, shape: Sequence[int], full_shape: Sequence[int]
    ) -> tuple[Scale, tuple[str, ...]]:
        """A level's scale, and a warning where the one on record cannot be right for its shape."""
        full, steps, warnings = self.levels[0], list(self.levels[level].steps), []
        for axis, (length, full_length) in enumerate(zip(shape, full_shape, strict=True)):
            expected = full_length * full.steps[axis] / steps[axis]
            if self.axes[axis] in "ZYX" and abs(expected - length) > max(1, length / 10):
                steps[axis] = full.steps[axis] * full_length / length
                warnings = [
                    f"The scale recorded for level {level} does not fit its size, "
                    "so it was worked out from that of level 0."
                ]
        # A translation gives the first pixel's centre, which binning moves by under a pixel.
        # Every level then starts at the edge of level 0; any other shift moves the level itself.
        own, start, shift = self.levels[level].starts, {}, {}
        for axis_name, at, full_at, size in zip(self.axes, own, full.starts, steps, strict=True):
            start[axis_name] = full_at if 0 <= at - full_at < size else at
            shift[axis_name] = _tidy((at - start[axis_name]) / size)
        step = dict(zip(self.axes, steps, strict=True))
        full_step = dict(zip(self.axes, full.steps, strict=True))

        def sized(axis: str) -> tuple[float, str]:
            size, unit = step.get(axis, 1.0), self.units.get(axis, "")
            if unit in MICROMETRES:
                return _tidy(size * MICROMETRES[unit]), "µm"
            return _tidy(size), unit

        (width, unit), (height, y_unit), (depth, z_unit) = map(sized, "XYZ")
        # A size without a unit is ImageJ's "unit".
        bare = "pixel" if full_step["X"] == full_step["Y"] == 1 else "unit"
        if depth != 1 and not z_unit:
            z_unit = "pixel" if unit and full_step["Z"] == 1 else bare
        x, y, z = (_tidy(-start.get(axis, 0.0) / step.get(axis, 1.0)) + 0.0 for axis in "XYZ")
        unit, y_unit = unit or bare, y_unit or bare
        return Scale(
            width,
            height,
            depth,
            unit,
            y_unit=None if y_unit == unit else y_unit,
            z_unit=None if z_unit in ("", unit) else z_unit,
            frame_interval=_tidy(step.get("T", 0.0) * SECONDS.get(self.units.get("T", ""), 0.0)),
            origin=(x, y, z),
            centre_shift=(shift["X"], shift["Y"], shift.get("Z", 0.0)),
        ), tuple(warnings)


def check_version(described: Mapping[str, Any], name: str) -> None:
    """0.4 may leave its version unsaid."""
    if (version := str(described.get("version", VERSIONS[0]))) not in VERSIONS:
        raise InputError(
            f"{name} is OME-Zarr of version {version}; graycut reads {' and '.join(VERSIONS)}."
        )


def read_multiscale(ome: Mapping[str, Any], name: str) -> Multiscale:
    """Of several, the first is the one that the specification has readers take."""
    described = ome["multiscales"][0]
    check_version(described, name)
    axes, warnings = _letters(described["axes"], name)
    units = {a: str(own.get("unit") or "") for a, own in zip(axes, described["axes"], strict=True)}
    shared = described.get("coordinateTransformations") or []
    levels = [
        _level(own["path"], [*own["coordinateTransformations"], *shared], len(axes), name)
        for own in described["datasets"]
    ]
    if not levels:
        raise InputError(f"{name} is damaged: its metadata lists no array.")
    return Multiscale(axes, units, levels, warnings)


def _letters(axes: Sequence[Mapping[str, Any]], name: str) -> tuple[str, tuple[str, ...]]:
    names, letters, warnings = [str(axis["name"]) for axis in axes], [], []
    for axis, own in zip(axes, names, strict=True):
        named = _BY_NAME.get(own.lower(), "")
        if axis.get("type") == "space":
            letters.append(named if named in "ZYX" else "")
        elif letter := _BY_TYPE.get(axis.get("type", ""), named):
            letters.append(letter)
        else:
            letters.append("C")
            warnings.append(f"The axis {own} is not space, time or channel; it counts as channels.")
    space = [index for index, letter in enumerate(letters) if letter in "ZYX"]
    if len(space) == 2 and "Z" in letters:  # A side view is one picture.
        letters = ["" if index in space else letter for index, letter in enumerate(letters)]
    left = [letter for letter in "ZYX" if letter not in letters]
    found = "".join(letter or (left.pop() if left else "X") for letter in reversed(letters))[::-1]
    if len(set(found)) < len(found) or not set("YX") <= set(found):
        raise InputError(
            f"The axes of {name} ({', '.join(names)}) do not fit T, Z, C, Y and X once each."
        )
    return found, tuple(warnings)


def _level(path: str, transforms: Sequence[Mapping[str, Any]], ndim: int, name: str) -> Level:
    steps, starts = [1.0] * ndim, [0.0] * ndim
    for transform in transforms:
        if (kind := transform["type"]) == "identity":
            continue
        if kind not in ("scale", "translation") or kind not in transform:
            raise InputError(
                f"{name} has a transformation ({kind}) that is no listed scale or translation, "
                "so its pixel size is unknown."
            )
        numbers = list(map(float, transform[kind]))
        if len(numbers) != ndim or not all(map(math.isfinite, numbers)):
            raise InputError(f"{name} is damaged: it has {ndim} axes, and the {kind} {numbers}.")
        for axis, number in enumerate(numbers):
            if kind == "translation":
                starts[axis] += number
            elif number:  # Writers put 0 for an interval that they do not know.
                steps[axis], starts[axis] = steps[axis] * abs(number), starts[axis] * number
    return Level(str(path), tuple(steps), tuple(starts))


def _tidy(number: float) -> float:
    """Without the last digit's error, so that 650 nm is 0.65 µm."""
    return float(f"{number:.15g}")

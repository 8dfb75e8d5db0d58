"""Sorts the frames of a DICOM file into series, time points and slices."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.readers.dicom_slices import SAME_PLACE, Placement, depths_of, stacked

_CONTENT = "FrameContentSequence"
_CLOCKS = (
    ("TemporalPositionSequence", "TemporalPositionTimeOffset", 1.0),
    ("CardiacSynchronizationSequence", "NominalCardiacTriggerDelayTime", 1e-3),
    ("RespiratorySynchronizationSequence", "NominalRespiratoryTriggerDelayTime", 1e-3),
    (_CONTENT, "FrameReferenceDateTime", None),
    (_CONTENT, "FrameAcquisitionDateTime", None),
)
"""Where a frame's time may be, and its unit in seconds unless it is a date."""
_KINDS = (
    (_CONTENT, "StackID"),
    ("SegmentIdentificationSequence", "ReferencedSegmentNumber"),
    ("MREchoSequence", "EffectiveEchoTime"),
    ("MRDiffusionSequence", "DiffusionBValue"),
    ("MRImageFrameTypeSequence", "ComplexImageComponent"),
    ("PixelMeasuresSequence", "PixelSpacing"),
)
"""Frames that differ in one of these belong to different images."""


@dataclass(frozen=True)
class Layout:
    """One series."""

    frames: Mapping[tuple[int, int], int]
    """The index in the file, by time point and slice."""
    step: float | None = None
    interval: float = 0.0
    warnings: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return 1 + max(t for t, _ in self.frames), 1 + max(z for _, z in self.frames)

    @property
    def is_as_stored(self) -> bool:
        return all(place == (0, index) for place, index in self.frames.items())


def facts_of(header: Any, group: str, index: int = 0) -> Any:
    """Where a frame's facts are: enhanced files keep them by frame or shared, others at the top."""
    own = header.get("PerFrameFunctionalGroupsSequence") or []
    shared = header.get("SharedFunctionalGroupsSequence") or []
    for groups in (*([own[index]] if index < len(own) else []), *shared):
        if groups.get(group):
            return groups.get(group)[0]
    return header


def placement_of(header: Any, index: int = 0) -> Placement | None:
    corner = _numbers(facts_of(header, "PlanePositionSequence", index), "ImagePositionPatient")
    facts = facts_of(header, "PlaneOrientationSequence", index)
    directions = _numbers(facts, "ImageOrientationPatient")
    if not len(directions) and len(corner):  # Sparing writers leave out that a scan is axial.
        directions = np.eye(3)[:2].ravel()
    if (len(corner), len(directions)) != (3, 6) or not np.cross(*directions.reshape(2, 3)).any():
        return None
    spacing = _numbers(facts_of(header, "PixelMeasuresSequence", index), "PixelSpacing")
    return Placement(corner, directions, float(np.abs(spacing).max(initial=0)) or 1.0)


def layouts_of(header: Any, count: int) -> list[Layout]:
    as_stored = Layout({(0, index): index for index in range(count)})
    if count == 1:
        return [as_stored]
    offsets = _numbers(header, "GridFrameOffsetVector")  # Of a radiotherapy dose.
    if len(offsets) == count and (first := placement_of(header)):
        shifted = [replace(first, corner=first.corner + at * first.normal) for at in offsets]
        return [_layout(header, dict(enumerate(shifted)))]
    if len(header.get("PerFrameFunctionalGroupsSequence") or []) < count:
        return [as_stored]
    series: dict[Hashable, dict[int, Placement | None]] = defaultdict(dict)
    facings: list[Placement] = []
    for index in range(count):
        # A position at the top of the header is the whole file's, and no frame's.
        is_placed = facts_of(header, "PlanePositionSequence", index) is not header
        placement, facing = placement_of(header, index) if is_placed else None, None
        if placement:
            alike = (n for n, other in enumerate(facings) if other.is_parallel_to(placement))
            if (facing := next(alike, len(facings))) == len(facings):
                facings.append(placement)
        kind = (str(facts_of(header, group, index).get(keyword)) for group, keyword in _KINDS)
        series[facing, *kind][index] = placement
    return [_layout(header, placements) for placements in series.values()]


def _layout(header: Any, placements: Mapping[int, Placement | None]) -> Layout:
    indices = list(placements)
    moments = _of_each(header, indices, _CONTENT, "TemporalPositionIndex")
    numbers = _of_each(header, indices, _CONTENT, "InStackPositionNumber")
    is_numbered = bool(moments and numbers) and len(
        {(moments[index], numbers[index]) for index in indices}
    ) == len(indices)
    placed = {index: placement for index, placement in placements.items() if placement}
    # The numbers hold even where the patient has moved between the time points.
    if is_numbered and len(set(numbers.values())) < len(indices):
        slices = _grouped(numbers)
    elif placed:
        slices = _grouped(_depths(placed))
    elif len(set(moments.values())) == len(indices) and not numbers:
        slices = [indices]
    else:
        slices = [[index] for index in indices]
    step, warnings = None, []
    if placed:
        firsts = [min(own, key=lambda index: moments.get(index, 0)) for own in slices]
        stacking = stacked([placed[n] for n in firsts], [f"frame {n + 1}" for n in firsts])
        slices = [slices[n] for n in stacking.order]
        step, warnings = stacking.step, list(stacking.warnings)
    elif is_numbered:
        slices.sort(key=lambda own: numbers[own[0]])
    in_time = _in_time(header, slices, moments)
    return replace(in_time, step=step, warnings=(*warnings, *in_time.warnings))


def _in_time(header: Any, slices: list[list[int]], moments: Mapping[int, float]) -> Layout:
    """The frames that share a position are its time points."""

    def tells_apart(times: Mapping[int, float]) -> bool:
        return bool(times) and all(len({times[n] for n in own}) == len(own) for own in slices)

    if all(len(own) == 1 for own in slices):
        return Layout({(0, z): own[0] for z, own in enumerate(slices)})
    indices, warnings = [index for own in slices for index in own], []
    seconds = next(filter(tells_apart, (_seconds(header, indices, *c) for c in _CLOCKS)), {})
    if tells_apart(moments):
        ranks = {moment: t for t, moment in enumerate(sorted(set(moments.values())))}
        frames = {(ranks[moments[n]], z): n for z, own in enumerate(slices) for n in own}
    else:

        def order(index: int) -> tuple[float, float, list[float]]:
            dimensions = _numbers(facts_of(header, _CONTENT, index), "DimensionIndexValues")
            return moments.get(index, 0), seconds.get(index, 0), dimensions.tolist()

        ordered = [sorted(own, key=order) for own in slices]
        frames = {(t, z): n for z, own in enumerate(ordered) for t, n in enumerate(own)}
        if not seconds:
            warnings.append(
                "Frames share a position, and no time tells them apart; they are taken as time points."
            )
        if len(set(map(len, slices))) > 1:
            warnings.append(Doubt("Some slices have fewer frames, so time points may be mixed."))
    layout = Layout(frames)
    if missing := (planes := int(np.prod(layout.shape))) - len(frames):
        warnings.append(f"{missing} of {planes} planes were never acquired, and are left out.")
    lapses = [
        seconds[index] - seconds[frames[t - 1, z]]
        for (t, z), index in frames.items()
        if seconds and (t - 1, z) in frames
    ]
    interval = round(abs(float(np.median(lapses))), 6) if lapses else 0.0
    return replace(layout, interval=interval, warnings=tuple(warnings))


def _depths(placed: Mapping[int, Placement]) -> dict[int, float]:
    """Those that differ only by rounding are made equal."""
    placements = list(placed.values())
    depths, least = depths_of(placements), SAME_PLACE * placements[0].pixel_width
    rising = np.sort(depths)
    starts = rising[np.diff(rising, prepend=-np.inf) > least]
    return dict(zip(placed, starts[starts.searchsorted(depths, "right") - 1].tolist(), strict=True))


def _grouped(keys: Mapping[int, float]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, key in keys.items():
        groups[key].append(index)
    return list(groups.values())


def _of_each(header: Any, indices: Sequence[int], group: str, keyword: str) -> dict[int, float]:
    """Empty unless every frame has the number."""
    found = {index: _numbers(facts_of(header, group, index), keyword) for index in indices}
    return {n: float(v[0]) for n, v in found.items()} if all(map(len, found.values())) else {}


def _seconds(
    header: Any, indices: Sequence[int], group: str, keyword: str, unit: float | None
) -> dict[int, float]:
    from pydicom.valuerep import DT

    if unit:
        return {n: time * unit for n, time in _of_each(header, indices, group, keyword).items()}
    with suppress(ValueError, TypeError):
        dates: Any = [DT(facts_of(header, group, index).get(keyword)) for index in indices]
        return {
            n: (date - dates[0]).total_seconds() for n, date in zip(indices, dates, strict=True)
        }
    return {}


def _numbers(facts: Any, keyword: str) -> Array:
    """Empty where the element is absent or holds anything but numbers."""
    with suppress(ValueError, TypeError):
        numbers = np.array(facts.get(keyword), np.float64, ndmin=1)
        if np.isfinite(numbers).all():
            return numbers
    return np.empty(0)

"""The small part of an image on which ``auto`` makes its trials: some planes, binned or cut to tiles."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.filters.gaussian import blurred
from graycut.filters.planes import binned
from graycut.local.auto import strips
from graycut.local.auto.orientation import Orientation, orientation_of
from graycut.local.auto.signal import Plane, Units, across_slices, prepared, spread_out
from graycut.registry import Volume

BUDGET = 2**19
"""The pixels that the trials on one plane may take; a stack's may take twice as many."""

_FEWEST_PLANES, _MOST_PLANES = 4, 32
_TILE = 256
_COARSE = 4
_WHOLE = slice(None), slice(None)
_LAGS = (1, 2, 3, 5, 8, 13, 21)


class Patch(NamedTuple):
    signal: Array
    valid: Bools | None


class Sampler:
    """Chooses planes evenly, and the one with the strongest feature, so that a lone object is seen."""

    def __init__(self, volumes: Sequence[Volume], units: Units, look_for_frame: bool) -> None:
        self._volumes, self._units, self._look_for_frame = volumes, units, look_for_frame
        self.has_frame = False
        places = [(v, z) for v, volume in enumerate(volumes) for z in range(volume.shape[0])]
        self._area = volumes[0].shape[1] * volumes[0].shape[2]
        self._budget = BUDGET * min(len(places), 2)
        count = min(max(self._budget // self._area, _FEWEST_PLANES), _MOST_PLANES)
        self._only = self._read(places[0]) if len(places) == 1 else None
        self.way_up = self._way_up_of(self._only or self._read(places[len(places) // 2]))
        self._places = [places[index] for index in spread_out(len(places), count)]
        self._candidates = places
        if len(places) > count:
            self._places = sorted({*self._places, self._feature[0]})
        self.z_step = self._find_z_step()

    @property
    def coarsest(self) -> int:
        """The binning at which the chosen planes fit the budget whole."""
        return max(1, math.ceil(math.sqrt(self._area * len(self._places) / self._budget) - 0.25))

    def patches(self, binning: int, sigma_z: float = 0.0) -> list[Patch]:
        found = []
        for place in self._places:
            plane = self._only or self._read(place, sigma_z)
            shape = self.way_up.upright(plane.signal).shape
            found += [
                self._patch(plane, box, binning) for box in self._boxes(place, shape, binning)
            ]
        return [patch for patch in found if patch.valid is None or patch.valid.any()]

    def close_up(self) -> Patch:
        """One tile at full size, from the middle of a chosen plane."""
        plane = self._only or self._read(self._places[len(self._places) // 2])
        y, x = (max(side - _TILE, 0) // 2 for side in self.way_up.upright(plane.signal).shape)
        return self._patch(plane, (slice(y, y + _TILE), slice(x, x + _TILE)), 1)

    def release(self) -> None:
        """Free the full-size plane."""
        self._only = None

    def _way_up_of(self, plane: Plane) -> Orientation:
        return orientation_of(plane.signal)

    def _patch(self, plane: Plane, box: tuple[slice, slice], binning: int) -> Patch:
        """Upright, as the box is. Binning comes first, as turning a large plane is slow."""
        way_up = self.way_up
        part = way_up.upright(plane.signal)[box]
        height, width = (side - side % binning or side for side in part.shape)
        small = binned(np.ascontiguousarray(way_up.as_stored(part[:height, :width])), binning)
        signal = np.ascontiguousarray(way_up.upright(small))
        if plane.valid is None:
            return Patch(signal, None)
        valid = way_up.upright(plane.valid)[box][:height:binning, :width:binning]
        return Patch(signal, None if valid.all() else np.ascontiguousarray(valid))

    def _read(self, place: tuple[int, int], sigma_z: float = 0.0) -> Plane:
        volume, z = place
        plane = across_slices(self._volumes[volume], self._units, self._look_for_frame, sigma_z)(z)
        self.has_frame |= plane.has_frame
        return plane

    def _boxes(
        self, place: tuple[int, int], shape: tuple[int, ...], binning: int
    ) -> list[tuple[slice, slice]]:
        if binning >= self.coarsest:
            return [_WHOLE]
        height, width = (min(length, _TILE * binning) for length in shape)
        count = max(1, self._budget * binning**2 // (height * width * len(self._places)))
        # Two irrational steps scatter the tiles over the plane, and differently on each plane.
        steps = np.arange(count) + self._places.index(place) * count
        shares = (0.5 + np.outer(steps, (0.7548776662, 0.5698402910))) % 1
        corners = (shares * (shape[0] - height, shape[1] - width)).astype(int).tolist()
        if place == self._feature[0]:
            y, x = self._feature[1] - height // 2, self._feature[2] - width // 2
            corners.append([min(max(y, 0), shape[0] - height), min(max(x, 0), shape[1] - width)])
        return [(slice(y, y + height), slice(x, x + width)) for y, x in corners]

    @functools.cached_property
    def _feature(self) -> tuple[tuple[int, int], int, int]:
        """The plane, row and column."""
        return max(map(self._strongest_feature, self._candidates))[1]

    def _strongest_feature(
        self, place: tuple[int, int]
    ) -> tuple[float, tuple[tuple[int, int], int, int]]:
        coarse = self._patch(self._only or self._read(place), _WHOLE, _COARSE).signal
        contrast = coarse - blurred(coarse, 2)
        y, x = divmod(int(contrast.argmax()), contrast.shape[1])
        return float(contrast[y, x]), (place, y * _COARSE, x * _COARSE)

    def _find_z_step(self) -> float:
        """In pixels. Uncalibrated, it is the shift within a plane that changes it as much as a slice."""
        pairs = [(v, z) for v, z in self._places if z + 1 < self._volumes[v].shape[0]]
        lags = [lag for lag in _LAGS if lag < min(self._volumes[0].shape[1:])]
        if not pairs or not lags:
            return math.inf
        if self._volumes[0].z_step:
            return self._volumes[0].z_step
        across, along = 0.0, np.zeros(len(lags))
        for v, z in (pairs[index] for index in spread_out(len(pairs), _FEWEST_PLANES)):
            this, following = (
                self.way_up.upright(prepared(self._volumes[v], at, self._units, False).signal)
                for at in (z, z + 1)
            )
            rows = spread_out(len(this), 128)
            across += np.square(following[rows] - this[rows]).mean()
            along += [np.square(this[rows, lag:] - this[rows, :-lag]).mean() for lag in lags]
        return float(np.interp(across, np.maximum.accumulate(along), lags, right=math.inf))


class _StripSampler(Sampler):
    """Of one vast plane. Its ``Plane`` holds the pixels, of which each patch converts its own."""

    def _read(self, place: tuple[int, int], sigma_z: float = 0.0) -> Plane:
        return Plane(self._volumes[0].plane(0), None, has_frame=False)

    def _way_up_of(self, plane: Plane) -> Orientation:
        return strips.orientation_of_pixels(plane.signal, self._units)

    def _patch(self, plane: Plane, box: tuple[slice, slice], binning: int) -> Patch:
        way_up = self.way_up
        axes = [
            range(side)[::step]
            for side, step in zip(plane.signal.shape, (way_up.down, way_up.across), strict=True)
        ]
        parts = (
            axis[part]
            for axis, part in zip(axes, box[::-1] if way_up.is_transposed else box, strict=True)
        )
        kept = (part[: len(part) - len(part) % binning or None] for part in parts)
        rows, columns = (slice(min(part), max(part) + 1) for part in kept)
        small = strips.binned_box(plane.signal, self._units, (rows, columns), binning)
        return Patch(np.ascontiguousarray(way_up.upright(small)), None)


def sampler_of(volumes: Sequence[Volume], units: Units, look_for_frame: bool) -> Sampler:
    is_vast = len(volumes) == 1 and strips.goes_by_strips(volumes[0], units, look_for_frame)
    return (_StripSampler if is_vast else Sampler)(volumes, units, look_for_frame)

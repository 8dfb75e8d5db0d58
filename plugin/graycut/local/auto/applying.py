"""The pass at full size, plane by plane, with parameters that are already known."""

import functools
from collections.abc import Iterator

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.doubts import Doubt
from graycut.filters.gaussian import blurred_over
from graycut.filters.planes import enlarged
from graycut.local.auto import masks, strips
from graycut.local.auto.estimates import DOUBTS, Estimate, saw_nothing
from graycut.local.auto.orientation import Orientation
from graycut.local.auto.signal import Plane, Units, across_slices, planes_in_cache
from graycut.local.surfaces import rounded_down
from graycut.registry import LocalPlane, Volume

FRAME = "A band along the image's edge was taken for a frame, and left as background."


def apply(
    volume: Volume, classes: int, *, surface: bool, estimate: Estimate
) -> Iterator[LocalPlane]:
    bright, warnings = (
        volume.objects_high,
        tuple(Doubt(own) if own in DOUBTS else own for own in estimate["warnings"]),
    )
    if saw_nothing(estimate):
        shape, beyond = volume.shape[1:], np.float32(np.inf if bright else -np.inf)
        for _ in volume.wanted:
            nowhere = np.full((1, *shape), beyond) if surface else None
            yield LocalPlane(np.full(shape, not bright, np.uint8), nowhere, warnings)
        return
    way_up = Orientation(estimate["flips"][0], estimate["flips"][1], is_transposed=False)
    stack = _StackHeights(way_up.of_volume(volume), estimate)
    details = describe(estimate, volume.shape[0] > 1)

    def labelled(z: int) -> LocalPlane:
        if not surface and (labels := stack.mask_by_strips()) is not None:
            labels ^= not bright
            return LocalPlane(way_up.as_stored(labels), None, warnings, details)
        plane, (grid, size) = stack.heights(z), stack.limits(z)
        labels = masks.mask_of(plane.signal, plane.valid, grid, size, stack.cut)
        if not bright:
            labels ^= 1
        thresholds = way_up.as_stored(stack.surface(z, grid, size))[None] if surface else None
        if z == volume.wanted[-1]:  # The caller may go on to objects while this generator waits.
            stack.release()
        said = (*warnings, FRAME) if plane.has_frame else warnings
        return LocalPlane(way_up.as_stored(labels), thresholds, said, details)

    yield from map(labelled, volume.wanted)


def describe(estimate: Estimate, is_stack: bool) -> dict[str, float | str]:
    """What was done, for the results table."""
    window, z_step, scale = round(estimate["window"]), estimate["z_step"], estimate["scale"]
    slices = f"took slices to be {z_step:.2g} pixels apart" if z_step else "took slices apart"
    steps = [
        f"found objects about {2 * estimate['radius']:.0f} pixels across",
        f"smoothed by {estimate['sigma']:g} pixels",
        *([slices] if is_stack else []),
        f"removed the background with a window of {2 * window + 1}"
        if window
        else "took the ground as flat",
        "divided the upper of Otsu's classes again, as it held ground too"
        if scale == "upper"
        else f"applied Otsu on a {scale} scale",
    ]
    return {
        "smoothing": estimate["sigma"],
        "background_radius": window,
        "scale": scale.replace("upper", "linear"),
        "least_contrast": float(f"{estimate['cut'][1] * abs(estimate['unit']):.4g}"),
        "did": f'"{"; ".join(steps)}"',
    }


class _StackHeights:
    """In a stack, an object's peak may lie in another slice, whose blur must not pass for an object."""

    def __init__(self, volume: Volume, estimate: Estimate) -> None:
        self._volume, self._estimate = volume, estimate
        self._units = Units(estimate["origin"], estimate["unit"])
        self._light = masks.Light(*estimate["light"]) if estimate["light"] else None
        self.cut = masks.Cut(*estimate["cut"])
        per_pixel = 1 / estimate["z_step"] if estimate["z_step"] else 0.0
        self._reach = min(
            round(masks.PEAK_REACH * estimate["radius"] * per_pixel), volume.shape[0] - 1
        )
        self._signal = across_slices(
            volume, self._units, estimate["look_for_frame"], estimate["sigma"] * per_pixel
        )
        self._heights: dict[int, Plane] = {}
        self._peaks: dict[int, tuple[Array, int]] = {}

    def mask_by_strips(self) -> Bytes | None:
        """``None`` unless the volume is one vast plane that allows it."""
        volume, found = self._volume, self._estimate
        if not strips.goes_by_strips(volume, self._units, found["look_for_frame"]):
            return None
        heights = strips.StripHeights(
            volume.plane(0), self._units, found["sigma"], found["window"], self._light
        )
        return heights.mask(found["radius"], self.cut, found["glows"])

    def heights(self, z: int) -> Plane:
        if z not in self._heights:
            if len(self._heights) >= max(1, planes_in_cache(self._volume, self._reach + 2)):
                del self._heights[next(iter(self._heights))]
            plane = self._smoothed(z)
            masks.to_heights(plane.signal, self._estimate["window"], self._light)
            self._heights[z] = plane
        return self._heights[z]

    def limits(self, z: int) -> tuple[Array, int]:
        near = range(max(z - self._reach, 0), min(z + self._reach + 1, self._volume.shape[0]))
        self._peaks = {
            at: self._peaks.get(at)
            or masks.peak_grid(self.heights(at).signal, self._estimate["radius"])
            for at in near
        }
        peaks = functools.reduce(np.maximum, (grid for grid, _ in self._peaks.values()))
        return masks.limits(peaks, self.cut, self._estimate["glows"]), self._peaks[z][1]

    def surface(self, z: int, grid: Array, size: int) -> Array:
        """The threshold that the smoothed pixels meet, in their own values."""
        rows, width = slice(0, self._volume.shape[1]), self._volume.shape[2]
        needed = enlarged(grid, size, rows, width) + np.float64(self.cut.level)
        if window := self._estimate["window"]:
            ground = enlarged(*masks.background_grid(self._smoothed(z).signal, window), rows, width)
            needed = ground + needed * (
                masks.illumination(ground, self._light) if self._light else 1
            )
        return rounded_down(self._units.origin + self._units.unit * needed)

    def release(self) -> None:
        self._heights, self._peaks = {}, {}

    def _smoothed(self, z: int) -> Plane:
        plane = self._signal(z)
        return plane._replace(signal=blurred_over(plane.signal, self._estimate["sigma"]))

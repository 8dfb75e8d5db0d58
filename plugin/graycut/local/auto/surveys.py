"""What one image says about the parameters, before it is weighed with any others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import trend
from graycut.local.auto.cuts import Scale
from graycut.local.auto.edges import Radii, object_radii
from graycut.local.auto.emptiness import is_empty
from graycut.local.auto.grain import terrace_step
from graycut.local.auto.masks import Light
from graycut.local.auto.patches import Patch, Sampler, sampler_of
from graycut.local.auto.signal import LEAST_NOISE, Units, grey_level, pixel_noise, sample, units_of
from graycut.local.auto.trials import HeightSummary, WindowTrials, overlap
from graycut.registry import Volume

LEAST_SMOOTHING, MOST_SMOOTHING = 0.7, 3.0
WANTED_CONTRAST = 50
"""Smooth until the image's range is this many deviations of the noise."""
FINEST, COARSEST = 12, 3
"""The objects' radius, divided by these, bounds the smoothing."""
RESOLVED = 2.4
"""Binning must leave the objects a radius of this many pixels."""
HIDDEN = 4
"""It must also leave more than one part in this many of the variance."""
ABOVE_TERRACES = 2.2
"""An object must rise this many of the steps that rounding has left in the ground."""
AGREEMENT = 0.7
"""A close rival that overlaps the chosen mask less than this makes it doubtful."""


@dataclass(frozen=True)
class Survey:
    """Lengths are in pixels, and signals in ``units``. An empty field has no heights."""

    units: Units
    look_for_frame: bool
    flips: tuple[int, int] = (1, 1)
    z_step: float = math.inf
    radius: float = 0.0
    large_radius: float = 0.0
    sigma: float = 0.0
    noise: float = 0.0
    """After smoothing."""
    glows: bool = True
    light: Light | None = None
    window: int = 0
    scale: Scale = "linear"
    separability: float = 0.0
    is_disputed: bool = False
    height_summaries: Sequence[HeightSummary] = ()
    faintest: float = 0.0
    """The least height of an object."""


def survey(volumes: Sequence[Volume]) -> Survey:
    """Where there is nothing inside a frame, the frame is what the picture shows."""
    bright = volumes[0].objects_high
    units = units_of(volumes[0].histogram(), bright)
    blank = Survey(units, look_for_frame=True, faintest=volumes[0].faintest / abs(units.unit))
    if _was_empty_before_filtering(volumes):
        return blank
    sampler, step = sampler_of(volumes, units, True), grey_level(volumes[0].histogram(), units)
    found = _survey(sampler, blank, bright, step)
    if found.height_summaries or not sampler.has_frame:
        return found
    return _survey(
        sampler_of(volumes, units, False), replace(blank, look_for_frame=False), bright, step
    )


def _was_empty_before_filtering(volumes: Sequence[Volume]) -> bool:
    """A wide blur turns noise into blobs that nothing tells from objects."""
    if not (unfiltered := [volume.unfiltered for volume in volumes if volume.unfiltered]):
        return False
    histogram = unfiltered[0].histogram()
    units = units_of(histogram, unfiltered[0].objects_high)
    sampler, step = sampler_of(unfiltered, units, False), grey_level(histogram, units)
    return all(is_empty(sampler.patches(binning), step) for binning in {sampler.coarsest, 1})


def _survey(sampler: Sampler, blank: Survey, bright: bool, step: float) -> Survey:
    if (zoomed := _zoom_to_the_objects(sampler, step)) is None:
        return blank
    binning, patches, radii = zoomed
    # A Gaussian leaves 1 / (2 √π σ) of the pixels' noise.
    left_at_one = float(np.mean([pixel_noise(*patch) for patch in patches])) / (
        2 * math.sqrt(math.pi)
    )
    needed = _needed_smoothing(_blurred(patches, 1), left_at_one)
    if needed > 1.5:  # The noise has edges of its own.
        calmer = _blurred(patches, needed)
        # A fine array passes for noise too, but a blur leaves far less of it.
        if np.ptp(np.quantile(_values(calmer), (0.16, 0.84))) > left_at_one / needed:
            radii = object_radii(calmer)
    wanted = min(max(needed, radii.typical / FINEST), radii.typical / COARSEST, MOST_SMOOTHING)
    sigma = round(max(LEAST_SMOOTHING, binning * wanted), 1)
    if (sigma_z := sigma / sampler.z_step) >= 0.3:
        patches = sampler.patches(binning, sigma_z)
    terraces = terrace_step(sampler.close_up(), step)
    sampler.release()
    in_patches = math.sqrt(max(sigma**2 - (binning**2 - 1) / 12, 0)) / binning
    smoothed = _blurred(patches, in_patches)
    noise = max(left_at_one / max(in_patches, 0.3) / math.sqrt(1 + 2.5 * sigma_z), LEAST_NOISE)
    window_trials = WindowTrials(smoothed, radii, noise, bright)
    best, rivals = window_trials.verdict()
    return replace(
        blank,
        flips=(sampler.way_up.down, sampler.way_up.across),
        z_step=sampler.z_step,
        radius=radii.typical * binning,
        large_radius=radii.large * binning,
        sigma=sigma,
        noise=noise,
        glows=window_trials.glows,
        light=window_trials.light,
        window=best.window,
        scale=best.scale,
        separability=best.separability,
        is_disputed=any(overlap(best, rival) < AGREEMENT for rival in rivals),
        height_summaries=window_trials.height_summaries,
        faintest=max(blank.faintest, ABOVE_TERRACES * terraces),
    )


def _needed_smoothing(smoothed: Sequence[Patch], noise: float) -> float:
    low, middle, high = np.quantile(_values(smoothed), (0.01, 0.5, 0.997))
    if high - middle < 3.3 * noise:  # The objects are too few to show in a quantile.
        high = max(patch.signal.max() for patch in smoothed)
    return float(min(WANTED_CONTRAST * noise / max(high - low, LEAST_NOISE), MOST_SMOOTHING))


def _zoom_to_the_objects(sampler: Sampler, step: float) -> tuple[int, list[Patch], Radii] | None:
    """The coarsest binning that resolves the objects, its patches, and the radius in their pixels."""
    binning, seen = sampler.coarsest, None
    while True:
        patches = sampler.patches(binning)
        if not is_empty(patches, step):
            seen = binning, patches, object_radii(_blurred(patches, 1))
        if binning == 1 or (
            seen and seen[2].typical >= RESOLVED and not _hides_objects(sampler, patches, step)
        ):
            return seen
        binning //= 2


def _hides_objects(sampler: Sampler, binned: Sequence[Patch], step: float) -> bool:
    """Binning blends small, dense objects into an even grey, or into a moiré of large ones."""

    def variance(patch: Patch) -> float:
        smoothed = blurred(patch.signal, 1)
        return float((smoothed - trend(smoothed, 2)).var())

    close = sampler.close_up()
    in_binned = max(variance(Patch(patch.signal[:256, :256].copy(), None)) for patch in binned)
    return variance(close) > HIDDEN * in_binned and not is_empty([close], step)


def _blurred(patches: Sequence[Patch], sigma: float) -> list[Patch]:
    return [patch._replace(signal=blurred(patch.signal, sigma)) for patch in patches]


def _values(patches: Sequence[Patch]) -> Array:
    return np.sort(np.concatenate([sample(*patch, 2**15 // len(patches)) for patch in patches]))

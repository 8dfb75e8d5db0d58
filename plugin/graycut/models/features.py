"""What a model sees around each pixel. No feature changes when the image is turned or flipped."""

from collections.abc import Sequence

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import highest

SIGMAS = (0.7, 1.4, 2.8, 5.6, 11.2)
OF_MAPS = (1.0, 2.5, 5.0)
REACH = 56
"""Pixels beyond this distance have next to no effect on a pixel's features."""
TEXTURE = 2
"""The place of the feature that says how busy the image is around a pixel."""


def count(channels: int) -> int:
    return len(of_image(np.zeros((channels, 2, 2), np.float32), np.ones(channels)))


def count_of_maps(maps: int) -> int:
    return len(of_maps(np.zeros((maps, 2, 2), np.float32)))


def of_image(planes: Array, mixture: Array) -> list[Array]:
    """From normalised planes. ``mixture`` weighs the channels into the one that shows most."""
    main = np.einsum("c,cyx->yx", mixture.astype(np.float32), planes)
    blurs = _blurs(main, SIGMAS)
    fine = np.abs(blurs[0] - blurs[2])
    textures = _blurs(fine, (2.0, 8.0))
    # Halfway to dividing by the local contrast: faint objects gain, and plain ground stays plain.
    gain = 12 * np.sqrt(np.float32(0.03) / (textures[1] + np.float32(0.004)))
    found = [blurs[1], blurs[4], *(_squashed(own, 40 * np.ones_like(gain)) for own in textures)]
    found.append(_squashed(main - blurs[1], gain))
    for sigma, blur, wider in zip(SIGMAS, blurs, [*blurs[2:], blurs[4], None], strict=False):
        if wider is not None:
            found.append(_squashed(blur - wider, gain))
        found += _shapes(blur, sigma, gain)
    for radius in (2, 5, 11):
        found.append(_squashed(highest(blurs[0], radius) - blurs[0], gain))
        found.append(_squashed(highest(-blurs[0], radius) + blurs[0], gain))
    for plane in planes if len(planes) > 1 else ():
        near, middle, far = _blurs(plane, (1.0, 3.0, 9.0))
        found += [
            3 * (near - blurs[0]),
            _squashed(near - middle, gain),
            _squashed(near - far, gain),
        ]
    return found


def of_maps(maps: Array) -> list[Array]:
    """From a first guess, which tells a pixel what its neighbours seem to be."""
    found, gain = [], np.full(maps.shape[1:], 3, np.float32)
    for guess in maps:
        found += [guess, *(blurs := _blurs(guess, OF_MAPS))]
    for sigma, blur in zip(OF_MAPS, blurs, strict=True):
        found += _shapes(blur, sigma, gain)
    return [*found, *(3 * (highest(blurs[0], radius) - blurs[0]) for radius in (2, 5))]


def _blurs(plane: Array, sigmas: Sequence[float]) -> list[Array]:
    """Each from the one before."""
    found = []
    for before, sigma in zip((0, *sigmas), sigmas, strict=False):
        found.append(plane := blurred(plane, (sigma**2 - before**2) ** 0.5))
    return found


def _squashed(values: Array, gain: Array) -> Array:
    out = np.empty_like(values)
    _squash_all(values.ravel(), gain.ravel(), out.ravel())
    return out


def _shapes(blur: Array, sigma: float, gain: Array) -> list[Array]:
    """The slope, and the greatest and the least curvature."""
    out = np.empty((3, *blur.shape), np.float32)
    _measure_shapes(np.pad(blur, 1, "edge"), np.float32(sigma + 0.3), gain, out)
    return list(out)


@kernel
def _squash(value: np.float32) -> np.float32:
    """Like a square root for large values, so that a bright speck does not outweigh all else."""
    squashed: np.float32 = value / np.sqrt(np.float32(1) + np.abs(value))
    return squashed


@kernel
def _squash_all(values: Array, gain: Array, out: Array) -> None:
    for at in range(len(values)):
        out[at] = _squash(values[at] * gain[at])


@kernel
def _measure_shapes(padded: Array, sigma: np.float32, gain: Array, out: Array) -> None:
    half = np.float32(0.5)
    for y in range(out.shape[1]):
        above, row, below, own = padded[y], padded[y + 1], padded[y + 2], gain[y]
        slopes, most, least = out[0, y], out[1, y], out[2, y]
        for x in range(np.uint64(len(own))):
            at, right = x + np.uint64(1), x + np.uint64(2)
            down, across = below[at] - above[at], row[right] - row[x]
            yy, xx = (
                above[at] + below[at] - row[at] - row[at],
                row[x] + row[right] - row[at] - row[at],
            )
            xy = half * (above[x] + below[right] - above[right] - below[x])
            spread, scale = np.sqrt((yy - xx) * (yy - xx) + xy * xy), own[x] * sigma
            slopes[x] = _squash(half * scale * np.sqrt(down * down + across * across))
            most[x] = _squash(scale * sigma * (yy + xx + spread))
            least[x] = _squash(scale * sigma * (yy + xx - spread))

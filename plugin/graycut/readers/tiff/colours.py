"""What a TIFF's samples mean: channels, a picture with or without transparency, or indices."""

from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Display
from graycut.readers.tiff.stacks import Stack

WHITE_IS_ZERO, RGB, PALETTE, CMYK, YCBCR, LAB = 0, 2, 3, 5, 6, 8
RENDERED = (YCBCR, 32845)
"""Luma and chroma, and LogLuv: libtiff turns these into RGB."""

_PREMULTIPLIED = 1
_ALPHA = (_PREMULTIPLIED, 2)
_D50 = (0.96422, 1.0, 0.82521)
_XYZ_TO_SRGB = (
    (3.1338561, -1.6168667, -0.4906146),
    (-0.9787684, 1.9161415, 0.0334540),
    (0.0719453, -0.2289914, 1.4052427),
)
_LEAST_SHADES = 32
_MOST_SWINGS = 6


class Colours(NamedTuple):
    channels: int
    """Of each page."""
    is_rgb: bool = False
    alpha: int | None = None
    """The sample that says which pixels are transparent."""
    warnings: tuple[str, ...] = ()


def colours_of(stack: Stack) -> Colours | None:
    """``None`` where the recorded axes leave the samples no meaning of their own."""
    key = stack.key
    if "S" not in stack.axes:
        return None
    own = key.samplesperpixel - len(key.extrasamples)
    alpha = next((own + n for n, kind in enumerate(key.extrasamples) if kind in _ALPHA), None)
    if key.photometric in RENDERED or (key.photometric, own) in ((CMYK, 4), (LAB, 3)):
        return Colours(3, True, alpha)
    is_rgb = key.photometric == RGB and key.samplesperpixel >= 3
    # tifffile tags any three or four planes or samples as RGB and alpha, unless it is told not to.
    if key.is_shaped and (key.planarconfig == 2 or key.dtype != np.uint8):
        warning = (
            f"The file's {key.samplesperpixel} planes are tagged as one colour picture, which tifffile "
            "does unasked. If they are slices or channels, give `axes`, such as ZYX or CYX."
        )
        is_doubtful = is_rgb and key.planarconfig == 2 and not stack.axes_are_recorded
        return Colours(key.samplesperpixel, is_rgb, None, (warning,) if is_doubtful else ())
    return Colours(key.samplesperpixel - (alpha == key.samplesperpixel - 1), is_rgb, alpha)


def colour_map(page: Any) -> Bytes | None:
    """The colour of each index, shaped (3, indices)."""
    if page.photometric != PALETTE or page.colormap is None or np.ndim(page.colormap) != 2:
        return None
    colours: Array = page.colormap
    # Old programs wrote 0 to 255 where the standard has 0 to 65535.
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def is_lookup_table(colours: Bytes) -> bool:
    """Whether the colours only display measured values: a grey ramp, or a smooth run of hues.

    A picture's palette has few colours, or jumps about, or holds the greys that the picture has.
    """
    if colours.shape[1] != 256:
        return len(colours[0]) > 256
    shades, ramp = colours.astype(np.int64), np.arange(256)
    inner = shades[:, 1:-1]  # The ends may mark under- and overexposure.
    if (inner == inner[0]).all():
        is_ramp = any(np.abs(inner - line[1:-1]).max() <= 1 for line in (ramp, ramp[::-1]))
        return is_ramp and bool(np.isin(shades[:, [0, -1]], (0, 1, 254, 255)).all())
    steps = np.abs(np.diff(inner))
    is_smooth = steps.max() <= 32 and steps.sum(1).max() <= _MOST_SWINGS * 255
    turns = max(np.count_nonzero(np.diff(np.sign(row[row != 0]))) for row in np.diff(inner))
    return bool(is_smooth and turns <= _MOST_SWINGS and steps.any(0).sum() >= _LEAST_SHADES)


def display_of_table(colours: Array) -> Display:
    """ImageJ's rule: a table inverts if it never grows brighter."""
    return Display(not (np.diff(colours[:, :-1].sum(0, np.int64)) > 0).any())


def as_light(samples: Array, page: Any, colours: Colours) -> Array:
    """Inks and L*a*b* as RGB, and undimmed by alpha. The samples lie along the first axis."""
    alpha, count = colours.alpha, colours.channels
    is_dimmed = alpha is not None and _PREMULTIPLIED in page.extrasamples
    is_other_space = colours.is_rgb and page.photometric in (CMYK, LAB)
    if not (is_dimmed or is_other_space) or samples.dtype.kind not in "uf":
        return samples
    top = float(np.iinfo(samples.dtype).max) if samples.dtype.kind == "u" else 1.0
    light: Array = samples[:count].astype(np.float32)
    if is_dimmed:
        np.divide(light * top, samples[alpha], out=light, where=samples[alpha] > 0)
    if is_other_space and page.photometric == CMYK:
        light = (top - light) * (1 - samples[3] / np.float32(top))
    elif is_other_space:
        light = top * _lab_as_rgb(samples, top)
    light = np.rint(light.clip(0, top)) if samples.dtype.kind == "u" else light
    return np.concatenate([light.astype(samples.dtype), samples[count:]])


def _lab_as_rgb(lab: Array, top: float) -> Array:
    """sRGB from 0 to 1. TIFF stores a* and b* as signed numbers, for a D50 white."""
    a, b = lab[1:3].astype(f"i{lab.itemsize}") / np.float32(256 ** (lab.itemsize - 1))
    y = (lab[0] * np.float32(100 / top) + 16) / 116
    roots = np.stack([y + a / 500, y, y - b / 200])
    xyz = np.where(roots > 6 / 29, roots**3, (roots - 4 / 29) * 108 / 841)
    linear = np.tensordot(np.multiply(_XYZ_TO_SRGB, _D50, dtype=np.float32), xyz, 1).clip(0, 1)
    rgb: Array = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return rgb

"""A generated picture of nuclei, for the demo, the benchmarks and the docs."""

from pathlib import Path

import numpy as np

from graycut._support.files import make_folder
from graycut.core.arrays import Array
from graycut.core.images import ImageInfo, Scale
from graycut.output.tiffs import write_tiff

_CELL = 64


def nuclei(height: int = 512, width: int = 640, seed: int = 0) -> Array:
    """Soft ellipses of varied brightness on a dark ground, with a 12-bit camera's shot noise."""
    rng = np.random.default_rng(seed)
    rows, columns = -(-height // _CELL), -(-width // _CELL)

    def drawn(low: float, high: float) -> Array:
        return rng.uniform(low, high, (rows, 1, columns, 1)).astype(np.float32)

    within = np.arange(_CELL, dtype=np.float32) - _CELL / 2
    y, x = within[:, None, None] - drawn(-11, 11), within - drawn(-11, 11)
    angle = drawn(0, np.pi)
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    distance = np.hypot(along / drawn(13, 19), across / drawn(9, 13))
    glow = drawn(700, 1500) * (drawn(0, 1) < 0.8) * (1 - np.tanh(8 * (distance - 1))) / 2
    light = 200 + glow.reshape(rows * _CELL, columns * _CELL)[:height, :width]
    pixels: Array = (4 * rng.poisson(light / 4) + rng.integers(0, 4, light.shape)).astype(np.uint16)
    return pixels


def write_demo_image(folder: Path) -> Path:
    pixels, path = nuclei(), folder / "demo_nuclei.tif"
    height, width = pixels.shape
    scale = Scale(0.5, 0.5, unit="micron")
    info = ImageInfo(name=path.name, dtype=pixels.dtype, height=height, width=width, scale=scale)
    make_folder(folder)
    write_tiff(path, info, iter([pixels]), pixels.dtype)
    return path

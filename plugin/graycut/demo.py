"""Generated pictures, for the demo, the benchmarks and the docs."""

from pathlib import Path
from typing import NamedTuple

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


class Sample(NamedTuple):
    pixels: Array
    truth: Array
    """The label of each pixel, as it was drawn."""


def crowded_cells(seed: int = 0, marked: int = 24) -> Sample:
    """96 nuclei, alone or touching, among specks. Channel 2 marks those numbered up to ``marked``."""
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(seed)
    y, x = np.indices((480, 640))
    truth, numbers = np.zeros(y.shape, np.uint8), iter(rng.permutation(96) + 1)
    thickness = np.zeros(y.shape)
    for site, together in enumerate(rng.permutation(np.arange(48) % 3 + 1)):
        middle, turn = 80 * np.array(divmod(site, 8)) + rng.uniform(33, 47, 2), rng.uniform(0, 7)
        for angle in turn + 2 * np.pi * np.arange(together) / together:
            outward = np.array([np.sin(angle), np.cos(angle)])
            row, column = middle + (0, 11, 13.5)[together - 1] * outward
            along = (y - row) * outward[0] + (x - column) * outward[1]
            across = (y - row) * outward[1] - (x - column) * outward[0]
            distance = np.hypot(along / rng.uniform(11, 13), across / rng.uniform(11, 14))
            own = np.sqrt(np.maximum(1 - distance**4, 0))  # A nucleus thins towards its rim.
            truth[own > thickness], thickness = next(numbers), np.maximum(own, thickness)
    dye = np.r_[0, rng.uniform(900, 1400, 96)][truth] * thickness
    corners = 80 * (np.transpose(np.divmod(rng.permutation(35)[:20], 7)) + 1)
    for row, column in corners + rng.integers(-9, 9, (20, 2)):
        dye[row : row + 3, column : column + 3] = 1800
    marker = np.r_[0, rng.normal(900, 120, marked), rng.normal(150, 40, 96 - marked)][truth]
    light = 200 + gaussian_filter(np.array([dye, marker]), (0, 1, 1))
    return Sample((4 * rng.poisson(light / 4)).astype(np.uint16), truth)


def alloy(seed: int = 0) -> Sample:
    """A polished section: dark pores (0), a grey matrix (1) and bright grains (2)."""
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(seed)
    pores, grains = (gaussian_filter(rng.normal(size=(480, 640)), sigma) for sigma in (7, 11))
    truth = np.where(grains > np.quantile(grains, 0.7), 2, 1).astype(np.uint8)
    truth[(truth == 1) & (pores > np.quantile(pores[truth == 1], 1 - 5 / 70))] = 0
    grey = gaussian_filter(np.array([35.0, 120, 195])[truth], 0.8) + rng.normal(0, 9, truth.shape)
    return Sample(grey.round().clip(0, 255).astype(np.uint8), truth)


def with_foci(cells: Sample) -> Array:
    """Adds a channel in which nucleus n has n % 4 foci, which makes 144 in the 96 nuclei."""
    from scipy.ndimage import center_of_mass, gaussian_filter

    foci = 90.0 * (cells.truth > 0)
    numbers = range(1, cells.truth.max() + 1)
    for number, (y, x) in enumerate(center_of_mass(foci, cells.truth, numbers), 1):
        for angle in number + 2 * np.pi / 3 * np.arange(number % 4):
            foci[round(y + 5 * np.sin(angle)), round(x + 5 * np.cos(angle))] = 9000
    light = np.random.default_rng(0).poisson(200 + gaussian_filter(foci, 1.2))
    return np.concatenate([cells.pixels, light[None].astype(np.uint16)])


def rods(seed: int = 0) -> Sample:
    """54 rods, which the truth numbers, among as many round cells of their area and brightness."""
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(seed)
    y, x = np.indices((468, 624))
    truth, dye = np.zeros(y.shape, np.uint8), np.zeros(y.shape)
    for site in range(108):
        row, column = 52 * np.array(divmod(site, 12)) + rng.uniform(20, 32, 2)
        is_rod, turn = (site + site // 12) % 2, rng.uniform(0, np.pi)
        along = (y - row) * np.sin(turn) + (x - column) * np.cos(turn)
        across = (y - row) * np.cos(turn) - (x - column) * np.sin(turn)
        length, width = (17, 5) if is_rod else (9.2, 9.2)
        inside = np.hypot(along / length, across / width) < 1
        dye[inside], truth[inside] = rng.uniform(950, 1300), is_rod * (site // 2 + 1)
    return Sample(rng.poisson(200 + gaussian_filter(dye, 1.2)).astype(np.uint16), truth)


def write_tutorial_images(folder: str | Path = ".") -> None:
    """The files that the tutorials name. Fiji's Save Tutorial Images draws similar ones."""
    import tifffile

    images = {"sample": with_foci(crowded_cells()), "rods": rods().pixels, "alloy": alloy().pixels}
    for seed, marked in enumerate((18, 24, 30, 54, 60, 66)):
        condition = ("control", "treated")[seed // 3]
        name = f"experiment/{condition}/{condition}_{seed % 3 + 1}"
        images[name] = with_foci(crowded_cells(seed + 1, marked))
    for name, pixels in images.items():
        path = Path(folder, f"{name}.tif")
        make_folder(path.parent)
        # Mode "x": a user's own sample.tif must not be replaced.
        tifffile.imwrite(
            path, pixels, mode="x", imagej=True, resolution=(2, 2), metadata={"unit": "um"}
        )


def write_demo_image(folder: Path) -> Path:
    pixels, path = nuclei(), folder / "demo_nuclei.tif"
    height, width = pixels.shape
    scale = Scale(0.5, 0.5, unit="micron")
    info = ImageInfo(name=path.name, dtype=pixels.dtype, height=height, width=width, scale=scale)
    make_folder(folder)
    write_tiff(path, info, iter([pixels]), pixels.dtype)
    return path

"""A field whose count is sound, and one that Otsu's method makes doubtful."""

import numpy as np
import tifffile

_RANDOM = np.random.default_rng(0)
_Y, _X = np.mgrid[:128, :128]
_DISCS = 1 / (1 + np.exp(np.hypot(_Y % 32 - 16, _X % 32 - 16) - 9))

NOISE = _RANDOM.normal(300, 10, (128, 128)).astype(np.uint16)
CELLS = (NOISE + 900 * _DISCS).astype(np.uint16)
"""16 discs."""
ADVICE = "`diameter` `split` `min_size` `background` `roi` `outlines` `method` `smooth` `pool`"


def write_wells(folder, sound):
    """``sound`` wells from A01 on, and then H12 with only noise."""
    folder.mkdir()
    for number in range(sound):
        tifffile.imwrite(folder / f"{'AB'[number // 12]}{number % 12 + 1:02}_s1.tif", CELLS)
    tifffile.imwrite(folder / "H12_s1.tif", NOISE)
    return folder

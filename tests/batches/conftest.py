import numpy as np
import pytest
import tifffile

from helpers import spots


@pytest.fixture
def experiment(tmp_path):
    """Makes a folder of numbered 16-bit images that grow brighter."""

    def make(count, shape=(40, 50)):
        (tmp_path / "in").mkdir()
        for number in range(count):
            pixels = spots(shape, 300 + 7 * number, 900 + 9 * number, np.uint16, number)[0]
            tifffile.imwrite(tmp_path / "in" / f"t{number}.tif", pixels)
        return tmp_path / "in"

    return make

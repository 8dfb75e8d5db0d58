"""Generated nuclei whose foci and positives are known."""

import numpy as np

from marked_cells import Cells

FOCI = np.arange(25) % 5


def foci_image():
    """Foci in channel 1, a marker of five strengths in 2, and the nuclei in 3."""
    cells = Cells()
    marker = 100 + cells.stained(100 + 200 * (np.arange(25) // 5), 60)
    return cells.image(cells.foci(FOCI), marker)[[1, 2, 0]]

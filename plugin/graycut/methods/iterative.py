"""Basic global thresholding: move the threshold midway between the class means, and repeat."""

import numpy as np

from graycut.methods.criteria import sums_on_each_side
from graycut.methods.shared_options import SHARED_OPTIONS, TIES
from graycut.options import Option
from graycut.registry import Choice, GlobalMethod, Levels


def iterative(levels: Levels, classes: int, *, tolerance: float) -> Choice:
    origin = levels.positions[0]
    offsets = levels.positions - origin
    moments = levels.weights * offsets
    (low, high), (low_sum, high_sum) = map(sums_on_each_side, (levels.weights, moments))

    def cut_at(offset: float) -> int:
        return min(int(np.searchsorted(offsets, offset, "right")) - 1, len(levels) - 2)

    threshold, iterations = moments.sum() / levels.weights.sum(), 0
    # The threshold moves one way only, so it passes each level at most once.
    while iterations <= len(levels):
        cut, previous = cut_at(threshold), threshold
        threshold = (low_sum[cut] / low[cut] + high_sum[cut] / high[cut]) / 2
        iterations += 1
        if threshold == previous or abs(threshold - previous) < tolerance:
            break
    return Choice([cut_at(threshold)], details={"iterations": iterations})


METHODS = (
    GlobalMethod(
        name="iterative",
        help="The textbook iteration from the mean; near Otsu where the valley is clear.",
        citation="Gonzalez RC, Woods RE (2008). Digital Image Processing, 3rd edn, section 10.3.2. "
        "Prentice Hall.",
        options=(
            Option("tolerance", "number", 0, "Stop once the threshold moves less than this.", 0),
            *(option for option in SHARED_OPTIONS if option is not TIES),
        ),
        solve=iterative,
    ),
)

"""What the dialog and the results both read from a count."""

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.segmentation.outcome import Outcome


def total_of(counted: Outcome, column: str) -> int:
    return sum(row[column] for row in counted.rows)


def column_of(counted: Outcome, name: str) -> Array:
    assert counted.found is not None
    return np.concatenate([[], *(block.measures[name] for _, block in counted.found.numbered())])


def kinds_of(counted: Outcome) -> Bytes:
    """1 for each object that is negative, and 0 for the others."""
    kinds = np.zeros(total_of(counted, "objects"), np.uint8)
    for marker in counted.settings.positives:
        kinds[:] = np.logical_not(column_of(counted, f"{marker}_positive"))
    return kinds


def region_in_words(counted: Outcome) -> str:
    """A forgotten selection would make a part's count pass for the whole image's."""
    if counted.settings.regions:
        return " inside the ROIs"
    names = {row["region"] for row in counted.rows} - {"", None}
    if counted.settings.inside and names and all(name.startswith("well ") for name in names):
        return f" in {len(names)} wells"
    return " inside the selection" if names else ""

"""The objects of a segmentation, as rows and outlines."""

from collections.abc import Sequence
from dataclasses import dataclass

from graycut.core.rows import Row


@dataclass(frozen=True)
class FoundObjects:
    columns: Sequence[str]
    rows: list[Row]
    outlines: Sequence[bytes]
    """Each as the content of a ``.roi`` file."""

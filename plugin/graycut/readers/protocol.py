"""What a reader is. Readers yield raw pixels: turning colour into grey is a view's job."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from graycut.core.images import Image
from graycut.readers.dicom_slices import Placement
from graycut.readers.watching import Watch


@dataclass(frozen=True)
class ImageFile:
    """A path as readers get it: the file exists, and these are its first bytes."""

    path: Path
    head: bytes


@dataclass(frozen=True)
class ZarrFolder:
    """A folder as readers get it. The reader tells the watch which of its arrays is being read."""

    path: Path
    watch: Watch


@dataclass(frozen=True)
class DataSet:
    """An open source."""

    series_count: int
    image: Callable[[int], Image]
    """The image of a series, counted from zero."""
    correction: str = ""
    """Empty where release 0.1.0 read the same pixels, axes and units. Else what has changed, as a
    clause such as "transparent pixels are now left out", for a resumed run to give as its reason."""
    coarser: Callable[[int], Sequence[Callable[[], Image]]] = lambda series: ()
    """What opens each reduced copy of a series: the levels of its pyramid, from 1."""
    files: Sequence[Path] | None = None
    """What ``Reader.files`` would give, where opening has found that out already."""
    later_correction: str = ""
    """As ``correction``, for what release 0.2.0 read otherwise too."""
    placement: Placement | None = None
    """Where the file's only slice lies in a scan."""


class Reader(Protocol):
    @property
    def suffixes(self) -> Sequence[str]:
        """The endings, in lower case, by which a batch finds this reader's files in a folder."""

    def accepts(self, source: object) -> bool:
        """Whether to try this reader. ``open`` may still raise ``Declined`` on a closer look."""

    def open(self, source: Any) -> AbstractContextManager[DataSet]: ...

    def files(self, source: Any) -> Sequence[Path]:
        """Every file that the data set is stored in."""

    def versions(self) -> Mapping[str, str | None]:
        """The libraries that decode the pixels, for the run record."""

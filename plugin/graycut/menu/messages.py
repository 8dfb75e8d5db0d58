"""What Fiji's scripts and the resident process say to each other, as JSON."""

from typing import Any, Literal, NotRequired, TypedDict


class ImageFacts(TypedDict):
    """A window's image less its pixels, from ``describe`` in ``graycut_menu/transfer.py``."""

    title: str
    dimensions: list[int]
    """Width, height, channels, slices and frames."""
    position: list[int]
    """Frame, slice and channel, from 1."""
    revision: NotRequired[int]
    magnification: NotRequired[float]
    bit_depth: int
    type: int
    file_format: int | None
    ranges: list[list[float]]
    """The display range of each lookup table."""
    fields: dict[str, float]
    properties: dict[str, str | bool]
    """Like ``fields`` and all that follows, of ImageJ's ``Calibration``."""
    function: int
    coefficients: list[float]
    table: list[float] | None
    value_unit: str
    zero_clip: bool


class _Request(TypedDict):
    protocol: int
    session: str
    command: Literal["segment", "count", "compare", "batch"]
    image: ImageFacts | None


class DescribeRequest(_Request):
    do: Literal["describe"]
    options: str


class PreviewRequest(_Request):
    do: Literal["preview"]
    values: dict[str, str | bool]
    drag: int | None


class RunRequest(_Request):
    do: Literal["run"]
    values: dict[str, str | bool] | str
    """A dialog's, or a macro's text."""
    black_background: bool
    interactive: NotRequired[bool]


Request = DescribeRequest | PreviewRequest | RunRequest


class DialogState(TypedDict):
    visible: list[str]
    disabled: list[str]
    choices: dict[str, dict[str, list[str]]]
    labels: dict[str, str]


class Description(DialogState):
    columns: list[list[dict[str, Any]]]
    picture: tuple[int, int] | None
    help: str
    status_lines: int


class Preview(DialogState):
    set: dict[str, str | bool]
    status: str
    valid: bool
    doubtful: bool


class Recording(TypedDict):
    """The answer to a run: its options as a macro has them."""

    options: str
    quoted: str


class Failure(TypedDict):
    error: str


Reply = Description | Preview | Recording | Failure


class ItemToShow(TypedDict):
    item: str
    title: str
    content: object


class Progress(TypedDict):
    progress: float
    text: str


class Question(TypedDict, total=False):
    """For one plane's pixels, or for the ROI Manager's ROIs."""

    plane: int
    rois: bool


Message = Reply | ItemToShow | Progress | Question
"""All that goes to Fiji. Only a reply ends a request."""

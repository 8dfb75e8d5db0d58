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
    others: NotRequired[list[str]]
    """The titles of the other open images of the same width and height."""
    is_merged: NotRequired[bool]
    """Whether the window shows its channels over each other."""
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
    drag: float | None
    """In a picture, the x of the mouse; in a histogram of values, the value."""


class PressRequest(_Request):
    do: Literal["press"]
    values: dict[str, str | bool]
    button: str
    path: str


class PointRequest(_Request):
    do: Literal["point"]
    x: int
    y: int


class RunRequest(_Request):
    do: Literal["run"]
    values: dict[str, str | bool] | str
    """A dialog's, or a macro's text."""
    black_background: bool
    interactive: NotRequired[bool]


class CorrectRequest(_Request):
    do: Literal["correct"]
    count: str
    steps: list[str]
    """The corrections so far, each as a macro has it."""
    options: str
    """Likewise, what is to be done now."""
    first_new: int
    """Fiji has the outlines below this number."""


Request = (
    CorrectRequest | DescribeRequest | PreviewRequest | PressRequest | PointRequest | RunRequest
)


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
    groups: list[str]
    """The headings under More, in their order."""
    buttons: list[dict[str, Any]]
    has_headline: bool


class Headline(TypedDict):
    count: str
    answers: str
    doubt: str
    aside: str
    has_warning: NotRequired[bool]


class ValueHistogram(TypedDict):
    label: str
    low: float
    high: float
    counts: list[int]
    lines: list[float]
    is_whole: bool
    colours: list[tuple[int, int, int]]
    """Of the bars above the lowest line, and of those below."""


class Preview(DialogState):
    set: dict[str, str | bool]
    status: str
    valid: bool
    doubtful: bool
    headline: Headline | None
    histogram: ValueHistogram | None


class Pressed(TypedDict, total=False):
    """The answer to a button, or to pointing at the image."""

    set: dict[str, str | bool]
    state: DialogState
    status: str
    warning: str
    """Needs a message box."""
    to_folder: str
    """The macro line that Batch Folder is to open with."""
    remember: str


class Recording(TypedDict):
    """The answer to a run: its options as a macro has them."""

    options: str
    quoted: str


class Failure(TypedDict):
    error: str


Reply = Description | Preview | Pressed | Recording | Failure


class ItemToShow(TypedDict):
    item: str
    title: str
    content: object


class Progress(TypedDict):
    progress: float
    text: str
    compiling: NotRequired[bool]


class Question(TypedDict, total=False):
    """For one plane's pixels, for the ROI Manager's ROIs, or for another image by its title."""

    plane: int
    rois: bool
    image: str


Message = Reply | ItemToShow | Progress | Question
"""All that goes to Fiji. Only a reply ends a request."""

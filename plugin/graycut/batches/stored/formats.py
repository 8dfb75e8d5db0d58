"""The shapes of what a batch stores as JSON: ``run.json``, and the lines of its journal."""

from typing import Any, Literal, NotRequired, TypedDict

from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.layouts import Layout
from graycut.core.rows import Row

Options = dict[str, Any]
"""Keyword arguments of ``Settings.parse``."""
Versions = dict[str, str | None]
"""Of graycut and of the programs that it used, by name."""

LeftOut = Literal["gone", "renamed", "twice", "other pool"]
"""Why the tables lack an input that is on record."""

READING = 2
"""The revision of the readers. Release 0.1.0 recorded none, and 0.2.0 recorded 1.

See ``DataSet.correction`` and ``DataSet.later_correction``."""


class Stamp(TypedDict):
    """What lets a later run skip reading a file."""

    size: int
    modified_ns: int
    changed_ns: int


class Fingerprint(Stamp):
    sha256: str


class PooledChannel(TypedDict):
    thresholds: list[float]
    warnings: list[str]
    exact: bool
    bins: int | None
    estimate: NotRequired[dict[str, Any]]
    """A local method's parameters, in place of thresholds."""


class PooledPositives(TypedDict):
    threshold: float | None
    warnings: list[str]
    above_controls: bool


Divisions = dict[str, dict[str, PooledPositives]]
"""By segmented channel, then by marker."""


class PooledSpots(TypedDict):
    sigma: float | None
    """In pixels; ``None`` where the diameter is typed."""
    threshold: float


SpotRules = dict[str, dict[str, PooledSpots]]
"""By segmented channel, then by marker, or by "objects" where the spots are those."""


class Pooled(TypedDict):
    """Channels are keyed by their number from 1, as text."""

    members: str
    """A digest of the pooled files' names, sizes and times."""
    contents: NotRequired[str]
    """A digest of their SHA-256s, where each of them has a result."""
    channels: dict[str, PooledChannel]
    """Empty where only the positives are pooled."""
    positives: NotRequired[Divisions]
    backgrounds: NotRequired[dict[str, dict[str, float]]]
    """The median background of the objects behind ``positives``."""
    spots: NotRequired[SpotRules]
    details: NotRequired[dict[str, dict[str, float | str]]]
    highest: NotRequired[dict[str, float]]
    companions: NotRequired[list[str]]
    """The paths of the data sets' other files, which ``members`` covers too."""
    reading: NotRequired[int]
    mixed: NotRequired[list[str]]
    """The warning that the files look like several channels, for each run to repeat."""


class Outputs(TypedDict):
    counts: bool
    plot: bool
    means: bool
    report: bool
    zarr: NotRequired[bool]
    geojson: NotRequired[bool]
    """Only where it is on, so that the entries of earlier releases still match."""


class Wanted(Outputs):
    """An entry that was made for other outputs or other pooled thresholds is out of date."""

    pooled: dict[str, PooledChannel] | None
    positives: NotRequired[Divisions]
    spots: NotRequired[SpotRules]


class Head(TypedDict):
    """A run's record without its inputs."""

    options: Options
    revision: NotRequired[int]
    """Of the method; 1 where it is missing."""
    roi_sha256: dict[str, str]
    """Of each file that serves all images, by its option."""
    templates: NotRequired[dict[str, str]]
    """The options that are templates, each with the working folder that it was given in."""
    pool: bool | list[str]
    """A switch, or the paths of the controls."""
    pool_only: NotRequired[str]
    """Is "positives", where each image finds its objects by a threshold of its own."""
    pooled: Pooled | None
    outputs: Outputs
    versions: list[Versions]
    pattern: NotRequired[str]
    channel_names: NotRequired[list[str]]
    unmatched: NotRequired[list[str]]
    """The paths that the pattern left out."""
    control_assemblies: NotRequired[dict[str, Assembly]]
    group_by: NotRequired[list[str]]
    conditions: NotRequired[list[str]]
    layout: NotRequired[Layout]
    excel: NotRequired[bool]
    keep_missing: NotRequired[bool]
    folder: NotRequired[str]
    """Where the record was written, which shows how an experiment has moved since."""


class RecordedInput(TypedDict):
    path: str
    name: str
    stem: str
    sha256: str | None
    size: int | None
    error: str
    left_out: NotRequired[LeftOut]
    companions: NotRequired[dict[str, str | None]]
    """The SHA-256 of the data set's other files, by their paths from the input's folder."""
    assembly: NotRequired[Assembly]
    paired: NotRequired[dict[str, str | None]]
    """The SHA-256 of the files that the templates name, by their paths from the input's folder."""


class Record(Head):
    format_version: int
    inputs: list[RecordedInput]


class Sketch(TypedDict, total=False):
    """What the report draws of one row."""

    place: str
    picture: str | None
    marked: str
    """The marker whose positives the picture fills."""
    bars: str
    range: list[float]


class Entry(TypedDict):
    """One finished input."""

    stem: str
    fingerprint: Fingerprint | None
    wanted: Wanted
    error: str
    files: list[str]
    """Relative to the output folder."""
    rows: list[Row]
    sketches: list[Sketch]
    versions: NotRequired[Versions]
    reading: NotRequired[int]
    companions: NotRequired[dict[str, Fingerprint | None]]
    """The data set's other files, by their paths from the input's folder."""
    paired: NotRequired[dict[str, Fingerprint | None]]
    """The files that the templates name, likewise."""
    written: NotRequired[dict[str, Fingerprint | None]]
    """Of each of ``files``."""
    assembly: NotRequired[Assembly]
    sizes: NotRequired[list[Row]]
    """For each row, the summed ``area`` or ``volume`` of its objects, the ``unit`` of length,
    and what else ``summaries/sizes.py`` keeps."""

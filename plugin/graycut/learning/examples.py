"""``graycut.Example``, and the marked planes that it holds."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Image, ImageInfo, Position
from graycut.core.pyramids import check_whole
from graycut.errors import InputError, OptionError
from graycut.learning.lessons import Marks
from graycut.learning.points import read_points
from graycut.models.taught import Kind
from graycut.objects.connecting import connect
from graycut.objects.fields import Field
from graycut.objects.finding.given import GivenOutlines
from graycut.objects.layout import Space
from graycut.readers.opening import is_path, raw_images
from graycut.readers.outlines.reading import is_drawn, read_outlines
from graycut.segmentation.keywords import Channels
from graycut.segmentation.markers import parse_channel, words_of
from graycut.segmentation.model_steps import ModelInput, micrometres
from graycut.segmentation.regions import find_regions
from graycut.segmentation.settings import Settings

MOST_PLANES = 8
"""Of one example; more marked planes than this are sampled."""


@dataclass(frozen=True, eq=False)
class Example:
    """An image in which you have marked the objects. Give one of ``outlines``, ``points`` and ``area``.

    Parameters
    ----------
    image : array_like, path or ij.ImagePlus
        Of a stack, the planes that have marks are used.
    outlines : array_like, path, ij.ImagePlus or list of ij.gui.Roi, optional
        The objects, in any form that `count` takes.
    points : array_like, path or ij.gui.PointRoi, optional
        A click on each object: (y, x) in pixels, (plane, y, x) in a stack, point ROIs, or a CSV file.
    area : array_like, path or list of ij.gui.Roi, optional
        What is painted, for cracks, phases or confluence.
    within : array_like, path, ij.gui.Roi or pair of slices, optional
        The region in which everything is marked. By default the whole image.
    channel_axis : int, optional
        The axis of an array's channels.
    axes : str, optional
        As in `segment`.
    channels : int or sequence, optional
        Those to learn from, counted from 1. By default all.
    pixel_size : float, optional
        In micrometres, in place of the image's own.
    """

    image: object
    _: KW_ONLY
    outlines: object = None
    points: object = None
    area: object = None
    within: object = None
    channel_axis: int | None = None
    axes: str | None = None
    channels: Channels | None = None
    pixel_size: float | None = None

    def __post_init__(self) -> None:
        if sum(own is not None for own in (self.outlines, self.points, self.area)) != 1:
            raise OptionError("An example needs exactly one of outlines, points and area.")


class Opened(NamedTuple):
    name: str
    channels: tuple[int, ...]
    channel_count: int
    is_colour: bool
    is_grey_picture: bool
    pixel_size: float | None
    is_volume: bool
    planes: list[tuple[Array, Bools | None, Marks]]


def kind_of(example: Example) -> Kind:
    if example.outlines is not None:
        return "outlines"
    return "area" if example.points is None else "points"


def open_example(example: Example, number: int, in_colour: bool = False) -> Opened:
    name = str(example.image) if is_path(example.image) else f"Example {number}"
    with closing(
        raw_images(example.image, axes=example.axes, channel_axis=example.channel_axis)
    ) as images:
        raw = next(images)
        check_whole(raw.info, "learning")
        chosen = sorted({parse_channel(word) for word in words_of(example.channels or "")})
        source = ModelInput.for_learning(raw, chosen, in_colour)
        flat = replace(
            raw.info, channels=1, samples=1, array_axes=raw.info.array_axes.replace("C", "")
        )
        marked = _marked_planes(example, raw, flat, name)
        if len(marked) > MOST_PLANES:
            marked = [marked[n * len(marked) // MOST_PLANES] for n in range(MOST_PLANES)]
        planes = []
        for position, marks in marked:
            channels, valid = source.read(position)
            within = marks.within if valid is None else marks.within & valid
            planes.append((np.array(channels), valid, replace(marks, within=within)))
        size = example.pixel_size or micrometres(raw.info.scale)
        is_volume = len({position.z for position, _ in marked}) > 2
        return Opened(
            name,
            source.channels,
            source.channel_count,
            source.is_colour,
            raw.info.is_colour and source.channel_count == 1,
            size,
            is_volume,
            planes,
        )


def _marked_planes(
    example: Example, raw: Image, flat: ImageInfo, name: str
) -> list[tuple[Position, Marks]]:
    kind, found = kind_of(example), []
    given = example.area if kind == "area" else example.outlines
    if kind == "area" and not is_drawn(given) and not is_path(given) and np.ndim(given):  # type: ignore[arg-type]
        given = np.not_equal(given, 0)  # type: ignore[call-overload]
    outlines = None if kind == "points" else read_outlines(given, flat, (), in_volumes=False)
    points = read_points(example.points, flat) if kind == "points" else np.zeros((0, 3))
    for position, within in _regions(example.within, raw, name):
        if outlines is None:
            own = points[points[:, 0] == flat.stack_index(position), 1:]
            marks = Marks(kind, np.zeros(within.shape, np.int32), own, within)
        else:
            labels = _labels(outlines, position, flat, is_area=kind == "area")
            marks = Marks.of_labels(kind, labels, within)
        if len(marks.points) or flat.plane_count == 1:
            found.append((position, marks))
    return found


def _regions(within: object, raw: Image, name: str) -> Iterator[tuple[Position, Bools]]:
    info, shape = raw.info, raw.info.shape[3:]
    if isinstance(within, tuple) and len(within) == 2 and all(isinstance(s, slice) for s in within):
        box, within = within, np.zeros(shape, np.bool_)
        within[box] = True
    option = "regions" if within is not None and is_drawn(within) else "roi"
    regions, is_empty = find_regions(raw, Settings.parse(selection=False, **{option: within})), True
    for t, z in np.ndindex(info.frames, info.slices):
        inside = np.zeros(shape, np.bool_)
        for crop in filter(None, (region.crop(Position(t, z)) for region in regions)):
            inside[crop.box] |= True if crop.inside is None else crop.inside
        if inside.any():
            is_empty = False
            yield Position(t, z), inside
    if is_empty:
        raise InputError(f"The region of {name} in which everything is marked holds no pixel.")


def _labels(given: GivenOutlines, position: Position, info: ImageInfo, *, is_area: bool) -> Array:
    shape: Sequence[int] = info.shape[3:]
    box = slice(0, shape[0]), slice(0, shape[1])
    space, z = Space((info.slices, *info.shape[3:]), (1, 1, 1), False), position.z
    field = Field(position, [z], info.everywhere(), box, space, np.zeros_like, True)
    shapes = given.renumbered({}).in_field(field, [z])[0]
    if given.is_mask or is_area:
        shapes = connect(lambda at, own=shapes: own.mask(field.shape, at), [z])  # type: ignore[misc]
    labels = np.zeros(shape, np.int32)
    shapes.paint(labels, z, 1)
    return labels

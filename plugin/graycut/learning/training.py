"""Fits the networks. Each sees all but one part of the examples, so every part has a fair judge."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import highest
from graycut.learning.lessons import Lesson, Marks, pixels_at
from graycut.learning.sizes import depths
from graycut.models import features
from graycut.models.networks import Mapper, Network, outputs
from graycut.models.preparing import levels_of, normalise, zoomed
from graycut.models.taught import Viewing

PARTS = 3


class Variant(NamedTuple):
    """Each example is also shown as another microscope, or another day's stain, might show it."""

    size: float = 1
    gain: float = 1
    offset: float = 0
    blur: float = 0


VARIANTS = (
    Variant(),
    Variant(0.72, 0.7, 0.3),
    Variant(0.9, 1.7, -0.3, 0.8),
    Variant(1.15, 0.6, -0.15, 1.2),
    Variant(1.35, 1.4, 0.15),
    Variant(0.82, 1, 0.45, 1.0),
)
TINT = 0.15
"""The SD of each channel's own gain and offset in a variant."""
JITTER = 0.3
"""Noise on each feature, in its SDs, so that no network leans on one alone."""
DAMPING = 0.2
"""Keeps the channels' mixture from faint differences in hue, which change from slide to slide."""
SAMPLES, HIDDEN, STEPS = 36_000, (32, 16), (0.014, 0.003)
EPOCHS, BATCH, DECAY = (9, 3), 512, 0.6
BUMP, NEAR = 0.6, 0.28
"""The σ of the bump at each click, in radii."""

_MOST_PIXELS = 2**18


@dataclass(eq=False)
class Sheet:
    """A lesson at the model's size, cut to its region."""

    planes: Array
    marks: Marks
    parts: Array
    """For each pixel, the part of the examples that it belongs to."""
    targets: Array
    size: float = 1
    seen: list[Array] = field(default_factory=list)
    guess: Array | None = None
    """The maps of the networks that were not fitted to each pixel."""


class Trained(NamedTuple):
    mapper: Mapper
    viewing: Viewing
    sheets: list[Sheet]
    """The first are the lessons as they are, in order."""
    images: list[Array]
    """Every variant of the lessons' whole planes, normalised."""


def train(
    lessons: Sequence[Lesson],
    zoom: float,
    radius: float,
    is_colour: bool,
    advance: Callable[[], None],
) -> Trained:
    """``radius`` is that of the objects at this zoom."""
    rng, parts = np.random.default_rng(0), _parts(lessons)
    levels = [levels_of(zoomed(own.channels, zoom * own.pixel, own.valid)) for own in lessons]
    contrasts = [own.ranges / np.maximum(own.noises, own.ranges / 1000 + 1e-30) for own in levels]
    least = (0.6 * np.median(contrasts, axis=0)).astype(np.float32)
    sheets: list[Sheet] = []
    images: list[Array] = []
    area = sum(own.marks.area_of_box() * (zoom * own.pixel) ** 2 for own in lessons)
    stride = min(len(lessons), int(area // _MOST_PIXELS) + 1)  # Large lessons share the variants.
    for turn, variant in enumerate(VARIANTS):
        pairs = list(zip(lessons, parts, strict=True))
        for lesson, own in pairs[turn % stride :: stride] if turn else pairs:
            planes = _varied(lesson, zoom, variant, least, is_colour, rng)
            marks = lesson.marks.zoomed(zoom * variant.size * lesson.pixel)
            images += [planes] if not turn or len(images) < len(lessons) + turn else []
            if marks.within.any() or not turn:
                sheets.append(_sheet(planes, marks, own, radius, variant.size))
    mixture = _mixture(sheets[: len(lessons)])
    for sheet in sheets:
        sheet.seen = features.of_image(sheet.planes, mixture)
    first = _round(sheets, rng, advance)
    for sheet in sheets:
        assert sheet.guess is not None
        sheet.seen += features.of_maps(sheet.guess)
    second = _round(sheets, rng, advance)
    return Trained(
        Mapper(first, second),
        Viewing(zoom, is_colour, least, mixture),
        sheets,
        images,
    )


def _varied(
    lesson: Lesson,
    zoom: float,
    variant: Variant,
    least: Array,
    is_colour: bool,
    rng: np.random.Generator,
) -> Array:
    planes = zoomed(lesson.channels, zoom * variant.size * lesson.pixel, lesson.valid)
    planes = (
        np.array([blurred(plane, variant.blur) for plane in planes]) if variant.blur else planes
    )
    normalise(planes, levels_of(planes), least, is_colour)
    tint = TINT if len(planes) > 1 and variant != Variant() else 0
    gains, offsets = rng.normal(0, tint, (2, len(planes), 1, 1)).astype(np.float32)
    varied: Array = planes * (variant.gain * np.exp(gains)) + (variant.offset + offsets / 2)
    return varied


def _parts(lessons: Sequence[Lesson]) -> list[tuple[int, Array]]:
    """For each lesson an axis, and the part of each position along it, as a share of its length.

    Neighbouring objects share a part, and so do the objects of one image, as far as they can.
    """
    profiles = []
    for marks in (lesson.marks for lesson in lessons):
        rows, columns = marks.box(0)
        axis = int(columns.stop - columns.start > rows.stop - rows.start)
        weights = (marks.within & (marks.labels > 0)).sum(axis=1 - axis) * 1.0
        if marks.kind != "area":
            at = pixels_at(marks.points[marks.is_counted], marks.within.shape)[axis]
            weights = np.bincount(at, minlength=len(weights)) * 1.0
        profiles.append((axis, weights))
    total, before, found = sum(own.sum() for _, own in profiles), 0.0, []
    for axis, weights in profiles:
        shares = (before + np.cumsum(weights) - weights / 2) / total
        found.append((axis, np.minimum(shares * PARTS, PARTS - 1).astype(np.int8)))
        before += weights.sum()
    return found


def _sheet(
    planes: Array, marks: Marks, parts: tuple[int, Array], radius: float, size: float
) -> Sheet:
    (axis, along), shape, box = parts, marks.within.shape, marks.box(features.REACH // 2)
    along = along[np.arange(shape[axis]) * len(along) // shape[axis]]
    own = np.broadcast_to(along if axis else along[:, None], shape)[box]
    marks = marks.cropped(box)
    return Sheet(
        np.ascontiguousarray(planes[:, *box]), marks, own, _targets(marks, radius * size), size
    )


def _targets(marks: Marks, radius: float) -> Array:
    if marks.kind == "area":
        return (marks.labels[None] > 0).astype(np.float32)
    if marks.kind == "outlines":
        return np.array([marks.labels > 0, depths(marks.labels)[0]], np.float32)
    from scipy.spatial import KDTree

    points = marks.points[~np.isnan(marks.points[:, 0])]
    if not len(points):
        return np.zeros((1, *marks.within.shape), np.float32)
    tree = KDTree(points)
    sigmas = np.minimum(BUMP * radius, NEAR * tree.query(points, 2)[0][:, 1]).clip(1, None)
    places = np.indices(marks.within.shape).reshape(2, -1).T
    distances, nearest = tree.query(places, distance_upper_bound=4 * sigmas.max())
    sigma = np.append(sigmas, 1)[nearest]
    bumps: Array = np.exp(-0.5 * (distances / sigma) ** 2)
    return bumps.reshape(1, *marks.within.shape).astype(np.float32)


def _mixture(sheets: Sequence[Sheet]) -> Array:
    """Fisher's weights of the channels, with the objects high and a range of about 1."""
    if len(sheets[0].planes) == 1:
        return np.ones(1, np.float32)
    values = np.hstack([[blurred(p, 1)[s.marks.within] for p in s.planes] for s in sheets])
    target = np.concatenate([sheet.targets[0][sheet.marks.within] for sheet in sheets])
    values = values - values.mean(axis=1, keepdims=True)
    spread = values.astype(np.float64) @ values.T
    damping = (DAMPING * np.trace(spread) / len(spread) + 1e-9) * np.eye(len(spread))
    weights = np.linalg.solve(spread + damping, values @ (target - target.mean()))
    size = (weights @ values).std()
    mixture: Array = weights * values.std() / size if size else np.ones(len(spread)) / len(spread)
    return mixture.astype(np.float32)


def _round(
    sheets: Sequence[Sheet],
    rng: np.random.Generator,
    advance: Callable[[], None],
) -> list[Network]:
    inputs, targets, parts = _sample(sheets, rng)
    networks = []
    for part in range(PARTS):
        is_shown = parts != part if (parts != part).any() else parts == part
        networks.append(_fit(inputs[is_shown], targets[is_shown], part))
        advance()
    for sheet in sheets:
        sheet.guess = np.take_along_axis(outputs(networks, sheet.seen), sheet.parts[None, None], 0)[
            0
        ]
    return networks


def _sample(sheets: Sequence[Sheet], rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Half from the objects and their rims, and the rest where the image is busy or was misjudged."""
    near, busy = [], []
    for sheet in sheets:
        within = sheet.marks.within
        near.append(highest(sheet.targets[0], 2)[within] > 0.2)
        if sheet.guess is None:
            busy.append(np.square(sheet.seen[features.TEXTURE][within]))
        else:
            busy.append(np.abs(sheet.guess - sheet.targets).max(axis=0)[within])
    is_near, interest = np.concatenate(near), np.concatenate(busy).astype(np.float64)
    odds = (
        0.45 * is_near / max(is_near.sum(), 1)
        + 0.3 * interest / (interest.sum() or 1)
        + 0.25 / len(is_near)
    )
    # Each sheet by its objects, so that a larger variant counts no more than a smaller.
    odds /= np.repeat([sheet.size**2 for sheet in sheets], [len(own) for own in near])
    chosen = np.sort(rng.choice(len(odds), SAMPLES, p=odds / odds.sum()))
    firsts, found = np.cumsum([0, *map(len, near)]), []
    for sheet, first, own in zip(
        sheets, firsts, np.split(chosen, chosen.searchsorted(firsts[1:-1])), strict=False
    ):
        at = np.flatnonzero(sheet.marks.within)[own - first]
        found.append(
            np.array(
                [plane.take(at) for plane in (*sheet.seen, *sheet.targets, sheet.parts)], np.float32
            )
        )
    rows, count = np.hstack(found).T, len(sheets[0].seen)
    return rows[:, :count], rows[:, count:-1], rows[:, -1]


def _fit(inputs: Array, targets: Array, seed: int) -> Network:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + np.float32(0.02)
    inputs = np.ascontiguousarray((inputs - centre) / spread)
    inputs += np.random.default_rng(seed).standard_normal(inputs.shape, np.float32) * JITTER
    network = MLPRegressor(
        hidden_layer_sizes=HIDDEN,
        alpha=DECAY,
        batch_size=min(BATCH, len(inputs)),
        random_state=seed,
        warm_start=True,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # It is stopped on purpose.
        for step, epochs in zip(STEPS, EPOCHS, strict=True):
            network.set_params(learning_rate_init=step, max_iter=epochs)
            network.fit(inputs, targets if targets.shape[1] > 1 else targets[:, 0])
    weights, biases = list(network.coefs_), list(network.intercepts_)
    weights[0] = weights[0] / spread[:, None]
    biases[0] = biases[0] - centre @ weights[0]
    return [
        np.vstack(layer).T.astype(np.float32, order="C")
        for layer in zip(weights, biases, strict=True)
    ]

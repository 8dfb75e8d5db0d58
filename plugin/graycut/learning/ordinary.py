"""Fits the ordinary count's options to the examples."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.learning.lessons import Lesson, ratio
from graycut.learning.sizes import typical_radius
from graycut.readers.arrays import ArrayImage
from graycut.segmentation.model_steps import as_colour, ordinary_options
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.settings import Settings

Options = dict[str, Any]

GAIN = 0.06
"""Another option must raise the score by this much, or it may just suit these few examples."""
ONE_SIZE = 1.5
"""A size is fitted only if the examples' images differ in it by less than this factor."""
_MOST_LESSONS, _SIDE = 4, 1400


class Fitted(NamedTuple):
    options: Options
    score: float


def fit_options(
    lessons: Sequence[Lesson],
    is_colour: bool,
    radius: float,
    reach: float,
    in_volumes: bool,
    advance: Callable[[], None],
) -> Fitted:
    """Its score is that on each half of the examples, with the options that the other half chose."""
    lessons = [_within_reason(own) for own in lessons[:: len(lessons) // _MOST_LESSONS + 1]]
    tried: dict[str, Array] = {}
    starts = _starts(lessons, is_colour)
    steps = [] if in_volumes else _steps(lessons, radius)  # What suits a slice may not suit 3D.

    def tallies(options: Options) -> Array:
        if (key := repr(sorted(options.items()))) not in tried:
            tried[key] = sum(
                (_tallies(own, options, is_colour, reach) for own in lessons), np.zeros((2, 2))
            )
            advance()
        return tried[key]

    def chosen(halves: list[int], steps: Sequence[Sequence[Options]]) -> Options:
        def score(options: Options) -> float:
            return ratio(tallies(options)[halves].sum(axis=0))

        best = max(starts, key=score)
        best = best if score(best) > score(starts[0]) + GAIN else starts[0]
        for changes in steps:
            trial = max((best | change for change in changes), key=score)
            gains = (ratio(tallies(trial)[half]) - ratio(tallies(best)[half]) for half in halves)
            best = trial if min(gains) > _sure_gain(lessons) else best
        return best

    options = chosen([0, 1], steps)
    taken = [] if options in starts else steps
    fair = sum((tallies(chosen([half], taken))[1 - half] for half in (0, 1)), np.zeros(2))
    return Fitted(options, min(ratio(fair), ratio(tallies(options).sum(axis=0))))


def _steps(lessons: Sequence[Lesson], radius: float) -> list[list[Options]]:
    """The changes to try, one group after another."""
    methods: list[Options] = [{"method": "otsu", "smooth": 1}]
    if lessons[0].marks.kind == "area":
        return [methods]
    radii = [typical_radius([own]) for own in lessons if own.marks.is_counted.any()]
    sizes = [{"diameter": round(2 * radius, 2)}] if max(radii) < ONE_SIZE * min(radii) else []
    return [methods, [{"split": False}, *sizes]]


def _sure_gain(lessons: Sequence[Lesson]) -> float:
    """About two standard errors. The defaults adapt to each image, and a fitted size does not."""
    if lessons[0].marks.kind == "area":
        return GAIN
    return max(GAIN, float(max(sum(own.marks.is_counted.sum() for own in lessons), 1) ** -0.5))


def _starts(lessons: Sequence[Lesson], is_colour: bool) -> list[Options]:
    """What an untaught user would try: the likeliest first."""
    is_area = lessons[0].marks.kind == "area"
    shaping = "split", "fill_holes", "refine_edges", "drop_specks"
    usual: Options = {"method": "auto", **dict.fromkeys(shaping, not is_area)}
    contrasts = np.mean([_contrasts(own) for own in lessons if own.marks.is_counted.any()], axis=0)

    def side(contrast: float) -> Options:
        return usual | {"background": "dark" if contrast >= 0 else "light"}

    channels = [
        side(contrasts[n]) | {"channel": int(n)} for n in np.argsort(-np.abs(contrasts))[:2]
    ]
    if not is_colour:
        return channels
    stains = [usual | {"stain": name} for name in ("hematoxylin", "dab")]
    grey = side(contrasts.mean())
    return [stains[0], grey, stains[1]] if contrasts.mean() < 0 else [grey, channels[0]]


def _contrasts(lesson: Lesson) -> Array:
    """For each channel, by how many SDs the marks are above the rest of the region."""
    marks = lesson.marks
    is_marked = marks.labels > 0
    is_marked[*marks.at(marks.points[marks.is_counted])] |= marks.kind == "points"
    values = np.nan_to_num(lesson.channels[:, marks.within].astype(np.float64), posinf=0, neginf=0)
    on = values[:, is_marked[marks.within]]
    return np.asarray((on.mean(axis=1) - values.mean(axis=1)) / (values.std(axis=1) + 1e-30))


def _within_reason(lesson: Lesson) -> Lesson:
    """A very large image is cut to what lies around its marks."""
    box = lesson.marks.box(_SIDE // 2)
    valid = None if lesson.valid is None else lesson.valid[box]
    return replace(
        lesson, channels=lesson.channels[:, *box], valid=valid, marks=lesson.marks.cropped(box)
    )


def _tallies(lesson: Lesson, options: Options, is_colour: bool, reach: float) -> Array:
    """On each half of the lesson's region."""
    pixels, marks = lesson.channels, lesson.marks
    if lesson.valid is not None:
        pixels = np.ma.masked_array(pixels, np.broadcast_to(~lesson.valid, pixels.shape))
    image = ArrayImage(pixels, "CYX")
    raw = as_colour(image) if is_colour else image
    own = ordinary_options(
        options, raw.info, range(1, len(pixels) + 1) if len(pixels) > 1 else (), lesson.pixel
    )
    try:
        found = segment_image(raw, Settings.parse(**own, objects=True, check=False)).object_labels
        found = found.reshape(marks.within.shape).astype(np.int32)
    except InputError:  # Noise past the limit on objects, say.
        found = np.zeros(marks.within.shape, np.int32)
    rows = (
        np.flatnonzero(marks.within.any(axis=1))
        if marks.kind == "area" or not marks.is_counted.any()
        else marks.points[marks.is_counted, 0]
    )
    is_upper = np.arange(len(found))[:, None] < np.median(rows)
    halves = (replace(marks, within=marks.within & own) for own in (is_upper, ~is_upper))
    return np.array([half.tally(found, reach / lesson.pixel) for half in halves])

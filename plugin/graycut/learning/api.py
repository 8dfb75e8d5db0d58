"""``graycut.learn``."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError, OptionError
from graycut.learning import notebook_file
from graycut.learning.examples import Example, Opened, kind_of, open_example
from graycut.learning.lessons import Lesson, pixels_at, ratio
from graycut.learning.ordinary import fit_options
from graycut.learning.sizes import typical_radius
from graycut.learning.training import PARTS, Sheet, train
from graycut.learning.tuning import best_rule
from graycut.models import features, stored
from graycut.models.likeness import Likeness, Window, around, sample_of
from graycut.models.model import Model
from graycut.models.one_thread import one_blas_thread
from graycut.models.taught import Taught

RADIUS = {"outlines": 5.0, "points": 3.5, "area": 8.0}
"""The examples are shrunk until a typical one has this radius, in pixels."""
LEAST_ZOOM_OF_AREAS = 0.25
LEAST_EXAMPLES, FEW_EXAMPLES = 3, 20
TRUSTED_GAIN = 0.15
"""The networks must close this share of the ordinary count's shortfall, and gain ``LEAST_GAIN``:"""
LEAST_GAIN = 0.1
"""they lose more than it does on other images."""
BEYOND_ONE_IMAGE = 0.75
"""Networks that were taught and scored on one image keep about this share of the score on others."""
POOR, DISAGREEING = 0.6, 0.35

_STEPS = 2 * PARTS + 6


def learn(
    examples: Example | Iterable[Example] | str | os.PathLike[str],
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Model:
    """Learn to find a kind of object from about 40 that you have outlined or clicked.

    It fits small neural networks, and also the options of the ordinary count, and keeps whichever
    does better on examples that were left out.

    Parameters
    ----------
    examples : Example, iterable of Example, or path
        All with outlines, all with points or all with an area, and with the same channels.
        A path is that of the marks which Teach Objects saved in Fiji.
    progress : callable, optional
        Called with the steps done and the steps in all.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        For examples that cannot be read, do not go together, or hold fewer than three objects.
    """
    if isinstance(examples, str | os.PathLike):
        return learn_from(notebook_file.load(Path(examples).expanduser()).opened, progress)
    given = [examples] if isinstance(examples, Example) else list(examples)
    if not given or not all(isinstance(example, Example) for example in given):
        raise OptionError("learn takes one or more graycut.Example.")
    if len(kinds := sorted(set(map(kind_of, given)))) > 1:
        raise OptionError(f"The examples mix {' and '.join(kinds)}; mark them all in one way.")
    return learn_from(
        lambda in_colour: [open_example(own, n, in_colour) for n, own in enumerate(given, 1)],
        progress,
    )


def learn_from(
    open_all: Callable[[bool], list[Opened]], progress: Callable[[int, int], None] | None
) -> Model:
    """``open_all`` is told whether pictures that look grey must be read in colour."""
    done = itertools.count(1)

    def advance() -> None:
        if progress:
            progress(min(next(done), _STEPS - 1), _STEPS)

    opened = open_all(False)
    if any(own.is_colour for own in opened) and any(own.is_grey_picture for own in opened):
        opened = open_all(True)
    with one_blas_thread():
        taught = _taught(opened, advance)
    if progress:
        progress(_STEPS, _STEPS)
    return Model(stored.encode(taught))


def _taught(opened: Sequence[Opened], advance: Callable[[], None]) -> Taught:
    first, lessons = opened[0], list(_lessons(opened))
    count = _count(lessons)
    kind, radius = lessons[0].marks.kind, typical_radius(lessons)
    zoom = min(1.0, max(RADIUS[kind] / radius, LEAST_ZOOM_OF_AREAS if kind == "area" else 0))
    is_colour = all(own.is_colour for own in opened)
    trained = train(lessons, zoom, radius * zoom, is_colour, advance)
    rule, tallies = best_rule(trained.sheets, radius * zoom)
    tallies = tallies[: len(lessons)]
    score = ratio(sum(tallies, np.zeros(2)))
    in_volumes = kind != "points" and any(own.is_volume for own in opened)
    ordinary = fit_options(lessons, is_colour, radius, rule.radius / zoom, in_volumes, advance)
    is_learnt = networks_do_better(score, ordinary.score, len(opened))
    score = score if is_learnt else ordinary.score
    mixture = trained.viewing.mixture
    return Taught(
        kind=kind,
        examples=count,
        images=len(opened),
        score=round(score, 3),
        warnings=list(_warnings(lessons, count, score, tallies if is_learnt else [])),
        channels=first.channels,
        channel_count=first.channel_count,
        from_pictures=any(own.is_grey_picture for own in opened),
        pixel_size=first.pixel_size,
        typical_area=_typical_area(lessons, radius),
        viewing=trained.viewing,
        likeness=Likeness.of([Window.of(own, mixture).busiest() for own in trained.images]),
        object_likeness=Likeness.of([_marked(sheet) for sheet in trained.sheets]),
        options={"volumes": in_volumes}
        if is_learnt
        else ordinary.options | {"volumes": kind != "area"},
        mapper=trained.mapper if is_learnt else None,
        rule=rule,
    )


def networks_do_better(score: float, ordinary: float, images: int) -> bool:
    """On new images, going by the two scores on the examples."""
    expected = score * (BEYOND_ONE_IMAGE if images == 1 else 1)
    needed = ordinary + max(LEAST_GAIN, TRUSTED_GAIN * (1 - ordinary))
    return score > needed and expected > ordinary


def _marked(sheet: Sheet) -> Array:
    """A sample of the features in its objects."""
    marks = sheet.marks
    places = np.flatnonzero((sheet.targets[0] > 0.5) & marks.within)
    if marks.kind == "points":  # The same pixels as the check of a count takes.
        pixels = pixels_at(around(marks.points[marks.is_counted]), marks.within.shape)
        places = np.ravel_multi_index(tuple(pixels), marks.within.shape)
    return sample_of(sheet.seen[: features.count(len(sheet.planes))], places)


def _lessons(opened: Sequence[Opened]) -> Iterator[Lesson]:
    first = opened[0]
    for own in opened:
        if len(own.channels) != len(first.channels):
            raise InputError(
                f"{own.name} has {len(own.channels)} channels to learn from, and {first.name} has "
                f"{len(first.channels)}; all examples need the same."
            )
        pixel = own.pixel_size / first.pixel_size if own.pixel_size and first.pixel_size else 1.0
        if not 1 / 8 < pixel < 8:
            raise InputError(
                f"The pixels of {own.name} are {pixel:.3g} times as wide as those of {first.name}; "
                "give the true pixel_size of each."
            )
        for channels, valid, marks in own.planes:
            if marks.within.any():
                yield Lesson(channels, valid, marks, pixel, own.name)


def _count(lessons: Sequence[Lesson]) -> int:
    marks = [lesson.marks for lesson in lessons]
    if marks and marks[0].kind == "area":
        painted = [own.labels[own.within] for own in marks]
        if not any(map(np.any, painted)) or all(map(np.all, painted)):
            raise InputError("The region must hold both painted pixels and others.")
        return sum(int(np.count_nonzero(np.unique(own))) for own in painted)
    if (count := sum(int(own.is_counted.sum()) for own in marks)) < LEAST_EXAMPLES:
        raise InputError(
            f"The examples hold {count} marked objects inside their regions; at least "
            f"{LEAST_EXAMPLES} are needed, and about 40 do well."
        )
    return count


def _typical_area(lessons: Sequence[Lesson], radius: float) -> float:
    if lessons[0].marks.kind != "outlines":
        return float(np.pi * radius**2)
    areas = [own.marks.sizes[own.marks.is_counted] * own.pixel**2 for own in lessons]
    return float(np.median(np.concatenate(areas)))


def _warnings(
    lessons: Sequence[Lesson], count: int, score: float, tallies: Sequence[Array]
) -> Iterator[str]:
    if count < FEW_EXAMPLES and lessons[0].marks.kind != "area":
        yield f"Only {count} objects are marked, which is too few for a sure score; mark about 40."
    scores = {n: ratio(own) for n, own in enumerate(tallies) if own[1] >= 10}
    if scores and max(scores.values()) - min(scores.values()) > DISAGREEING:
        worst = min(scores, key=scores.__getitem__)
        yield (
            f"The examples disagree: {lessons[worst].name} scores only {scores[worst]:.2f}. Check "
            "that every object in its region is marked, and in the same way as in the others."
        )
    elif score < POOR:
        yield (
            f"The score is only {score:.2f}, so the examples disagree or do not show what sets the "
            "objects apart. Check that every object in the region is marked, or mark more."
        )

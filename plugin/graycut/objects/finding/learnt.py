"""Objects from a learnt model's maps."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.doubts import Doubt
from graycut.core.images import Position
from graycut.filters.gaussian import blurred
from graycut.models.likeness import Window, around
from graycut.models.preparing import resized
from graycut.models.taught import Taught
from graycut.objects.candidates import Candidates, Review
from graycut.objects.connecting import connect
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Finder, Limit
from graycut.objects.from_maps import Scored, basins, discs, peaks
from graycut.objects.magnification import pixel_ratio
from graycut.objects.shapes import Shapes

MARGIN = 0.12
"""An object whose score is this near the limit might as well be there or not."""
MOST_STRANGE, MOST_UNLIKE, LEAST_STABILITY = 0.3, 2.5, 0.5
MOST_DISTANCE, BY_CHANCE = 0.33, 0.7
"""Of the objects' mean features from the examples'; that of a few objects strays by chance."""

_CACHED_BYTES = 2**27
_TEACH = "Add examples from this image and learn again."
_STRANGE = Doubt(f"The count may be far off. This image is unlike the model's examples. {_TEACH}")
_OTHER_SIZE = (
    "The count may be far off. The objects have {:.2g} times the area of the model's examples. If "
    f"the magnification differs, give the `pixel_size` of both. {_TEACH}"
)
_UNSURE = Doubt(f"The count may be far off. The model is unsure of most objects. {_TEACH}")
_RESCALED = (
    "The model took the objects to be {:.2g} times as wide as its examples; a `pixel_size` for both "
    "would settle that."
)
_NOMINAL = "The model learnt from clicks, so each object is a disc of one size around its centre."


class ModelView:
    """An image as a model sees it. ``read`` gives a plane's channels, and its pixels with data."""

    def __init__(
        self,
        taught: Taught,
        read: Callable[[Position], tuple[Sequence[Array], Bools | None]],
        pixel: float | None,
        middle: Position,
    ) -> None:
        """``pixel`` is the image's, in the examples' pixels, if the sizes of both are known."""
        self.taught, self._read, self._middle = taught, read, middle
        self.is_guessed, self._pixel = pixel is None, pixel
        self._last: tuple[Position, Array] | None = None

    @functools.cached_property
    def pixel(self) -> float:
        if self._pixel is None and self.taught.mapper and self.taught.kind == "outlines":
            return pixel_ratio(self.taught, *self._read(self._middle))
        return self._pixel or 1.0

    def planes(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = None  # One plane in memory at a time.
            channels, valid = self._read(position)
            self._last = position, self.taught.viewing.planes(channels, self.pixel, valid)
        return self._last[1]

    def doubts(self, found: Sequence[Candidates], kept: Sequence[Array]) -> tuple[Doubt, ...]:
        """Whether the image, or its objects, are unlike the examples."""
        middle = len(found) // 2
        place = found[middle].field
        if self._is_strange(place, found[middle].shapes.select(kept[middle])):
            return (_STRANGE,)
        sizes = np.concatenate([e.shapes.pixels[own] for e, own in zip(found, kept, strict=True)])
        if self.taught.kind != "outlines" or place.space.is_volume or len(sizes) < 5:
            return ()
        ratio = float(np.median(sizes)) * self.pixel**2 / self.taught.typical_area
        return () if 1 / MOST_UNLIKE < ratio < MOST_UNLIKE else (Doubt(_OTHER_SIZE.format(ratio)),)

    def _is_strange(self, place: Field, shapes: Shapes) -> bool:
        taught, z = self.taught, place.slices[len(place.slices) // 2]
        planes, labels = self.planes(place.position(z)), np.zeros(place.shape, np.int32)
        shapes.paint(labels, z, 1)
        zoom, corner = taught.viewing.zoom * self.pixel, (place.box[0].start, place.box[1].start)
        step = max(1, int(1 / zoom), labels.size // 2**22)
        pixels = np.argwhere(labels[::step, ::step]) * step
        numbers = labels[*pixels.T]
        if taught.kind == "points" and len(pixels):  # A click says nothing of an object's rim.
            numbers, owners, sizes = np.unique(numbers, return_inverse=True, return_counts=True)
            pixels = np.transpose([np.bincount(owners, axis) / sizes for axis in pixels.T])
        places = ((pixels + corner + 0.5) * zoom).astype(np.intp)
        if taught.kind == "points":
            places, numbers = around(places), numbers.repeat(9)
        middle = places[len(places) // 2] if len(places) else None
        window = Window.of(planes, taught.viewing.mixture, middle)
        if taught.likeness.strange_share(window.busiest()) > MOST_STRANGE:
            return True
        if not (is_seen := window.holds(places)).any():
            return False
        count = len(np.unique(numbers[is_seen]))
        distance = taught.object_likeness.distance(window.at(places[is_seen]))
        return distance > math.hypot(MOST_DISTANCE, BY_CHANCE / math.sqrt(count))


@dataclass(frozen=True)
class FittedFinder:
    """The ordinary finder with a model's options, whose check also knows the examples."""

    finder: Finder
    view: ModelView
    columns = ()

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        return self.finder.find(fields, limit)

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        own = self.finder.review(found, kept)
        return own and own._replace(doubts=self.view.doubts(found, kept) or own.doubts)

    def warnings(self) -> Sequence[str]:
        return self.finder.warnings()


@dataclass
class ModelFinder:
    view: ModelView
    shape: tuple[int, int]
    """Of the image's planes."""
    advance: Callable[[], None]
    columns = ("score",)
    _maps: dict[Position, Array] = field(default_factory=dict)
    _mapped: set[Position] = field(default_factory=set)
    _near_misses: dict[Field, int] = field(default_factory=dict)

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        taught, found = self.view.taught, []
        for place in fields:
            shapes, scores = (self._discs if taught.kind == "points" else self._basins)(place)
            found.append(Candidates(place, shapes, {"score": scores.astype(np.float64).round(3)}))
            limit(len(shapes))
        return found

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        scores = np.concatenate(
            [e.columns["score"][own] for e, own in zip(found, kept, strict=True)]
        )
        low = int(np.count_nonzero(scores > self.view.taught.rule.least_score + MARGIN))
        high = len(scores) + sum(self._near_misses[each.field] for each in found)
        stability = low / high if high else 1.0
        unsure = (_UNSURE,) if stability < LEAST_STABILITY and high - low > 2 else ()
        return Review(round(stability, 3), low, high, self.view.doubts(found, kept) or unsure)

    def warnings(self) -> Sequence[str]:
        if self.view.is_guessed and self.view.pixel != 1:
            return (_RESCALED.format(1 / self.view.pixel),)
        return (_NOMINAL,) if self.view.taught.kind == "points" else ()

    def _maps_at(self, position: Position) -> Array:
        """Of the whole plane, so that a region holds what the image has there."""
        if position not in self._maps:
            taught = self.view.taught
            assert taught.mapper is not None
            while self._maps and sum(own.nbytes for own in self._maps.values()) > _CACHED_BYTES:
                del self._maps[next(iter(self._maps))]
            maps = taught.mapper.maps(self.view.planes(position), taught.viewing.mixture)
            if taught.rule.smoothing:
                maps[-1] = blurred(maps[-1], taught.rule.smoothing)
            self._maps[position] = maps
            if position not in self._mapped:
                self._mapped.add(position)
                self.advance()
        return self._maps[position]

    def _basins(self, place: Field) -> Scored:
        taught, zoom = self.view.taught, self.view.taught.viewing.zoom * self.view.pixel

        def enlarged(index: int, z: int) -> Array:
            return resized(self._maps_at(place.position(z))[index], self.shape, place.box)

        def mask(z: int) -> Bytes:
            marked, inside = enlarged(0, z) > taught.rule.level, place.inside(z)
            return np.asarray(marked if inside is None else marked & inside).view(np.uint8)

        clumps, depth = connect(mask, place.slices), functools.partial(enlarged, -1)
        shapes, scores = basins(clumps, depth, place.space, taught.rule.dip)
        is_large = shapes.pixels >= taught.rule.least_area / zoom**2
        is_sure = is_large & (scores > taught.rule.least_score)
        is_near = is_large & ~is_sure & (scores > taught.rule.least_score - MARGIN)
        self._near_misses[place] = int(np.count_nonzero(is_near))
        return Scored(shapes.select(is_sure), scores[is_sure])

    def _discs(self, place: Field) -> Scored:
        rule, (z,) = self.view.taught.rule, place.slices
        bumps = self._maps_at(place.position(z))[0]
        places, scores = peaks(bumps, rule.apart, max(rule.least_score - MARGIN, 0.02))
        factors = np.divide(self.shape, bumps.shape)
        places = (places + 0.5) * factors - 0.5 - (place.box[0].start, place.box[1].start)
        at, inside = np.rint(places).astype(np.intp), place.inside(z)
        is_here = ((at >= 0) & (at < place.shape)).all(axis=1)
        if inside is not None:
            is_here[is_here] = inside[*at[is_here].T]
        is_sure = is_here & (scores > rule.least_score)
        labels = discs(places[is_sure], max(rule.radius * factors.mean(), 1), place.shape)
        if inside is not None:
            labels *= inside
        shapes, numbers = Shapes.named_in(labels)
        self._near_misses[place] = int(np.count_nonzero(is_here & ~is_sure))
        return Scored(shapes.moved(z=z), scores[is_sure][numbers - 1])

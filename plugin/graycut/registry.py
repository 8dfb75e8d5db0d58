"""What a method is, and the one list of all methods.

A module in one of ``_HOMES`` offers methods by having a ``METHODS`` tuple. Nothing else needs to
change for them to appear in the API, the command line and the dialogs.
"""

from __future__ import annotations

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes, Floats
from graycut.core.histogram import Histogram, run_moments
from graycut.errors import OptionError
from graycut.options import Option, parse_choice

MAX_CLASSES = 255
Classes = int | Literal["auto"]

_HOMES = ("graycut.methods", "graycut.local", "graycut.imagej.methods")
_CLASSES = Option("classes", "integer", 2, "Number of classes.", 2, MAX_CLASSES)


@dataclass(frozen=True)
class Context:
    """What a histogram does not say about its image."""

    dtype: np.dtype[Any] | None = None
    """The type in which the pixels are stored; ``None`` for a bare histogram."""
    objects_high: bool = True
    is_stack: bool = False
    """Whether several planes were counted together."""
    calibration: Array | None = None
    """The calibrated value of each stored value."""
    display_range: Callable[[], tuple[float, float]] | None = None
    """The stored values that ImageJ would show as black and white."""


@dataclass(frozen=True)
class Levels:
    """What a global method searches: two or more occupied levels, with the shared options applied."""

    weights: Floats
    """Positive; the counts, or their logarithms."""
    positions: Floats
    """Rising; the values, or their logarithms."""
    histogram: Histogram
    """The same levels, with their real counts and values."""
    context: Context = Context()

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def step(self) -> float:
        """The spacing of the values: what divides every gap of integers, or the least of floats."""
        gaps = np.diff(self.histogram.values)
        if self.histogram.is_binned:
            return float(np.median(gaps))
        return float(gaps.min() if gaps.dtype.kind == "f" else np.gcd.reduce(gaps))

    def moments(self, starts: Array) -> tuple[Floats, Floats, Floats]:
        """Weight, mean position and scatter of the runs of levels that begin at ``starts``."""
        return run_moments(self.weights, self.positions, starts)

    def part(self, start: int, stop: int) -> Levels:
        span = slice(start, stop)
        return Levels(
            self.weights[span], self.positions[span], self.histogram.select(span), self.context
        )


@dataclass(frozen=True)
class Choice:
    """A global method's answer. A cut is the index of the last level of the class below it."""

    cuts: Sequence[int]
    tied: Sequence[Sequence[int]] | None = None
    """For each cut, every place where it scores as well; ``ties="average"`` uses them."""
    curve: tuple[str, Floats] | None = None
    """The criterion's name and its score at each of the ``len(levels) - 1`` cuts."""
    exact: bool = True
    """False if the search was approximate where the method promises an optimum."""
    bins: int | None = None
    """The number of bins searched, if the method merged levels to stay affordable."""
    thresholds: Sequence[float] | None = None
    """Replaces ``cuts``, for a method whose own numbers must be reported unchanged."""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, float | str] = field(default_factory=dict)
    """Facts for the results table, such as the number of iterations."""


@dataclass(frozen=True)
class Volume:
    """What a local method sees: the planes of one channel, read on demand, in calibrated values."""

    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    plane: Callable[[int], Array]
    """The pixels of plane z, not to be changed. They may be strided, NaN or infinite."""
    valid: Callable[[int], Bools | None]
    """The pixels of plane z that are finite and inside the ROI; ``None`` if all are."""
    histogram: Callable[[], Histogram]
    """Of the valid pixels of all planes; counted on the first call."""
    wanted: range
    """The planes to label: all of them, except in a preview."""
    objects_high: bool = True
    z_step: float | None = None
    """The distance between planes in pixel widths, if the image says."""
    faintest: float = 0.0
    """The least contrast that makes an object, where the values have an absolute scale."""
    unfiltered: Volume | None = None
    """The same planes before they were smoothed or flattened, if they were."""
    may_have_frame: bool = True
    """False for a dish or a section that was found, whose edge is not the picture's."""


@dataclass(frozen=True)
class Estimator:
    """For a local method that first estimates its parameters from the whole set of planes."""

    survey: Callable[[Sequence[Volume]], Any]
    """What one set says: a small object that can be pickled."""
    estimate: Callable[[Iterable[Any]], Mapping[str, Any]]
    """The parameters, as plain JSON values, from one survey or from those of a pool in any order."""
    saw_nothing: Callable[[Any], bool]
    """Whether an estimate comes from empty fields alone."""
    suits: Callable[[Any, Histogram], bool] = lambda estimate, histogram: False
    """Whether a pool's estimate plainly fits an image; if not, the image's own is tried beside it."""


@dataclass(frozen=True)
class LocalPlane:
    """A local method's answer for one plane."""

    labels: Bytes
    """0..K-1 by rising value. The pipeline overwrites the pixels that are not valid."""
    surface: Array | None = None
    """Float32 thresholds shaped (K - 1, height, width), if ``surface=True`` was passed."""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Method:
    """What every method declares."""

    name: str
    help: str
    """One line on when to use it."""
    citation: str
    """The source, as a methods section would cite it."""
    revision: int = 1
    """Rises whenever the method's results change, so that stored runs never mix two."""
    options: tuple[Option, ...] = ()
    max_classes: int = 2
    automatic_classes: bool = False
    check: Callable[[Classes, Mapping[str, Any]], object] | None = None
    """Raises ``OptionError`` for classes and options that are valid alone but not together."""

    def parse_classes(self, classes: object) -> Classes:
        if isinstance(classes, str) and classes.strip().lower() == "auto":
            if not self.automatic_classes:
                able = ", ".join(m.name for m in all_methods().values() if m.automatic_classes)
                raise OptionError(f"{self.name} cannot choose the number of classes; {able} can.")
            return "auto"
        count: int = _CLASSES.parse(classes)
        if count > self.max_classes:
            raise OptionError(f"{self.name} makes at most {self.max_classes} classes, not {count}.")
        return count

    def parse_options(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Every option of this method, checked, with defaults for those not given."""
        parsed = {option.name: option.default for option in self.options}
        declared = {option.name: option for option in self.options}
        for name, value in given.items():
            if name in declared:
                parsed[name] = declared[name].parse(value)
            elif not _is_switched_off(name, value):
                takes = ", ".join(parsed) or "no options"
                raise OptionError(f"{self.name} has no option {name!r}; it takes {takes}.")
        return parsed


@dataclass(frozen=True, kw_only=True)
class GlobalMethod(Method):
    """Histogram in, thresholds out."""

    solve: Callable[..., Choice]
    """``solve(levels, classes, **options)``, given the options that are not shared ones.

    ``classes`` is at most ``len(levels)``, or ``"auto"`` if the method declares that.
    """
    fits_gaussians: bool = False


@dataclass(frozen=True, kw_only=True)
class LocalMethod(Method):
    """Pixels in, a threshold for each pixel out."""

    run: Callable[..., Iterator[LocalPlane]]
    """``run(volume, classes, surface=False, **options)`` yields the wanted planes in order."""
    estimator: Estimator | None = None
    """If there is one, ``run`` also gets its result as ``estimate``."""


@functools.cache
def all_methods() -> Mapping[str, Method]:
    """Every method by name: ``otsu``, the other global ones, the local ones, then ImageJ's."""
    found: list[Method] = []
    for home in map(importlib.import_module, _HOMES):
        inner = pkgutil.iter_modules(getattr(home, "__path__", []), f"{home.__name__}.")
        modules = [home, *(importlib.import_module(module.name) for module in inner)]
        methods = [method for module in modules for method in getattr(module, "METHODS", ())]
        found += sorted(methods, key=lambda m: (not m.name.startswith("otsu"), m.name))
    return {method.name: method for method in found}


def global_method_names() -> list[str]:
    return [name for name, method in all_methods().items() if isinstance(method, GlobalMethod)]


def find_method(name: object) -> Method:
    methods = all_methods()
    if isinstance(name, str) and name in methods:
        return methods[name]
    return methods[parse_choice("method", name, list(methods))]


@functools.cache
def method_option_names() -> frozenset[str]:
    return frozenset(option.name for method in all_methods().values() for option in method.options)


def _is_switched_off(name: str, value: object) -> bool:
    """Whether this is another method's option, set to ask for nothing."""
    return (value is None or value is False) and name in method_option_names()

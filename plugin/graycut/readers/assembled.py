"""One image whose channels, slices or frames are files of their own."""

import math
import threading
from collections import OrderedDict
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.doubts import Doubt
from graycut.core.histogram import Histogram
from graycut.core.images import Box, Crop, Display, Image, ImageInfo, Position, Region, check_size
from graycut.errors import InputError
from graycut.filters.grey import without_colour
from graycut.readers.dicom import Z_STEP_CORRECTION
from graycut.readers.dicom_slices import Placement, Stacking, stacked
from graycut.readers.opening import open_source, series_of
from graycut.readers.overrides import Overrides

_MOST_OPEN = 8
_MOST_SAID = 4
"""Every time point of a scan may have the same fault, under the names of its own files."""
_SEVERAL_STEPS = (
    "The Z step differs between time points or channels, from {:.4g} to {:.4g} mm. "
    "Volumes and distances take one step for all; the first is {:.4g} mm."
)
_AXES = {"t": "frames", "z": "slices", "channel": "channels"}


class Members:
    """The files of one image, by their places along ``axes``. A file brings the other axes itself."""

    def __init__(
        self, paths: Mapping[Position, str], axes: list[str], typed: Overrides | None = None
    ) -> None:
        self.paths, self.axes, self.typed = paths, axes, typed or Overrides()
        self.files: set[Path] = set()
        """All that were read, with their companions."""
        self.versions: dict[str, str | None] = {}
        self.placements: dict[str, Placement | None] = {}
        """Of the files that were read, by path."""

    def images(self, series: int | None, level: int) -> Generator[Image, None, None]:
        """Each series in turn, or the chosen one, which counts from 1."""
        with _AssembledImage(self, series or 1, level) as image:
            yield image
        for number in range(2, 0 if series else image.info.series_count + 1):
            with _AssembledImage(self, number, level) as image:
                yield image

    def later_correction(self) -> str:
        """As that of a ``DataSet``."""
        for path in self.paths.values():
            with open_source(path) as (_, data_set):
                if data_set.placement and "z" in self.axes:
                    return Z_STEP_CORRECTION
                if data_set.later_correction:
                    return data_set.later_correction
        return ""

    @contextmanager
    def open(self, path: str, series: int, level: int) -> Iterator[Image]:
        with (
            open_source(path) as (reader, data_set),
            closing(series_of(data_set, series, path, level)) as images,
        ):
            self.files.update(data_set.watch.files or [Path(path)])  # A Zarr folder lists none.
            self.versions |= reader.versions()
            self.placements[path] = data_set.placement
            image = Overrides(axes=self.typed.axes).applied(next(images))
            if image.info.is_colour and "channel" in self.axes:
                image = without_colour(image, split=False)
            yield image


class _AssembledImage(Image):
    """Only the files last used stay open, so a movie may have thousands."""

    def __init__(self, members: Members, series: int, level: int) -> None:
        self._members, self._series, self._level = members, series, level
        self._paths = dict(members.paths)
        self._open: OrderedDict[Position, tuple[Image, ExitStack]] = OrderedDict()
        self._lock = threading.RLock()
        try:
            super().__init__(*self._survey())
        except BaseException:
            self.close()
            raise

    def stored_plane(self, position: Position) -> Array:
        with self._holding(position) as (image, within):
            return image.stored_plane(within)

    def stored_box(self, position: Position, box: Box) -> Array:
        with self._holding(position) as (image, within):
            return image.stored_box(within, box)

    def unmasked(self, position: Position) -> Bools | None:
        with self._holding(position) as (image, within):
            return image.unmasked(within)

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        with self._holding(position) as (image, within):
            return image.unmasked_box(within, box)

    def is_acquired(self, position: Position) -> bool:
        with self._holding(position) as (image, within):
            return image.is_acquired(within)

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        with self._holding(position) as (image, within):
            return image.count_stored(within, crop)

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        with self._lock:
            place = next(reversed(self._open), Position())
            return self._member(place).count_plane(plane, crop)

    def close(self) -> None:
        with ExitStack() as closing_all:
            while self._open:
                closing_all.push(self._open.popitem()[1][1])

    def _split(self, position: Position) -> tuple[Position, Position]:
        """The file's place among the files, and the plane's within it."""
        outer = {axis: getattr(position, axis) for axis in self._members.axes}
        return Position(**outer), position._replace(**dict.fromkeys(outer, 0))

    @contextmanager
    def _holding(self, position: Position) -> Iterator[tuple[Image, Position]]:
        place, within = self._split(position)
        with self._lock:
            yield self._member(place), within

    def _member(self, place: Position) -> Image:
        if place not in self._open:
            if len(self._open) >= _MOST_OPEN:
                self._open.popitem(last=False)[1][1].close()
            cleanup = ExitStack()
            image = cleanup.enter_context(
                self._members.open(self._paths[place], self._series, self._level)
            )
            self._open[place] = image, cleanup
        self._open.move_to_end(place)
        return self._open[place][0]

    def _survey(self) -> tuple[ImageInfo, Region | None]:
        """Every file is checked before a plane is read."""
        paths, axes = self._members.paths, self._members.axes
        first = self._member(Position()).info
        inverted: dict[int, bool] = {}
        displays: dict[int, Display] = {}
        selections: dict[Position, Region] = {}
        warnings: dict[str, None] = {}
        for place, path in paths.items():
            image = self._member(place)
            _check_lacks_axes(image.info, path, axes)
            display = image.info.display(0)
            # Files need not agree on a size that the user has overruled.
            sizes = replace(self._members.typed, axes=None)
            difference = _difference(sizes.described(first), sizes.described(image.info))
            if inverted.setdefault(place.channel, display.inverted) != display.inverted:
                difference = difference or "having an inverting LUT"
            if difference:
                raise InputError(
                    f"{paths[Position()]} and {path} differ in {difference}, "
                    "so they cannot be one image."
                )
            displays.setdefault(place.channel, display)
            warnings |= dict.fromkeys(image.info.warnings)
            if image.selection:
                selections[place] = image.selection
        lengths = {_AXES[axis]: 1 + max(getattr(place, axis) for place in paths) for axis in axes}
        info = replace(first, **lengths)
        if "channel" in axes:
            info = replace(info, displays=tuple(displays[channel] for channel in sorted(displays)))
        if 0 < len(selections) < len(paths):
            warnings["Only some of the image's files have a ROI; the others count whole."] = None
        check_size(first.name, info.width, info.height, info.plane_count, read_whole=False)
        if "z" in axes and info.slices > 1 and all(self._members.placements.values()):
            info = self._stacked(info)
        said = (*warnings, *info.warnings)
        return replace(info, warnings=tuple(dict.fromkeys(said))), self._joined(selections, info)

    def _stacked(self, info: ImageInfo) -> ImageInfo:
        """The slices of a scan say where they lie, which overrules their names and thickness."""
        paths, stackings = self._members.paths, list[Stacking]()
        for start in (place for place in paths if not place.z):
            places = [start._replace(z=z) for z in range(info.slices)]
            files = [paths[place] for place in places]
            placements = list(filter(None, map(self._members.placements.get, files)))
            stackings.append(stacking := stacked(placements, [Path(f).name for f in files]))
            self._paths |= zip(places, (files[n] for n in stacking.order), strict=True)
        self.close()  # What is open may have moved.
        warnings = [warning for stacking in stackings for warning in stacking.warnings][:_MOST_SAID]
        if any(stacking.is_reordered for stacking in stackings):
            warnings.append("The slices are in the order of their positions, not of their names.")
        steps = [stacking.step for stacking in stackings if stacking.step]
        if steps and not math.isclose(min(steps), max(steps), rel_tol=1e-2):
            warnings.append(Doubt(_SEVERAL_STEPS.format(min(steps), max(steps), steps[0])))
        if steps and info.scale.unit == "mm":
            info = replace(info, scale=replace(info.scale, pixel_depth=steps[0], knows_depth=True))
        return replace(info, warnings=tuple(warnings))

    def _joined(self, selections: Mapping[Position, Region], info: ImageInfo) -> Region | None:
        def crop(position: Position) -> Crop | None:
            place, within = self._split(position)
            return selections.get(place, info.everywhere()).crop(within)

        return Region(next(iter(selections.values())).name, crop) if selections else None


def _check_lacks_axes(info: ImageInfo, path: str, axes: list[str]) -> None:
    for axis in axes:
        if (length := getattr(info, _AXES[axis])) > 1:
            raise InputError(
                f"{path} holds {length} {_AXES[axis]} itself, so the pattern's {{{axis}}} cannot "
                "place it; give that field another name."
            )


def _difference(one: ImageInfo, other: ImageInfo) -> str:
    """What keeps two files from being one image, with both values; empty if nothing does."""

    def facts(info: ImageInfo) -> dict[str, str]:
        return {
            "being in colour": "colour" if info.is_colour or info.conversion else "grey",
            "size": f"{info.width} x {info.height}",
            "pixel type": str(info.dtype),
            **{f"their number of {name}": str(getattr(info, name)) for name in _AXES.values()},
            "their number of series": str(info.series_count),
        }

    for (what, mine), theirs in zip(facts(one).items(), facts(other).values(), strict=True):
        if mine != theirs:
            return f"{what} ({mine} and {theirs})"
    sizes = [(i.scale.pixel_width, i.scale.pixel_height, i.scale.pixel_depth) for i in (one, other)]
    shown = 3 if one.slices > 1 else 2
    is_close = all(
        math.isclose(a, b, rel_tol=1e-5) for a, b in zip(*(s[:shown] for s in sizes), strict=True)
    )
    if not is_close or one.scale.area_unit != other.scale.area_unit:
        spelt = (
            f"{' x '.join(f'{length:g}' for length in size[:shown])} {info.scale.unit}"
            for size, info in zip(sizes, (one, other), strict=True)
        )
        return f"pixel size ({' and '.join(spelt)})"
    if one.value_unit != other.value_unit or not _same(one.calibration, other.calibration):
        return "the calibration of their values"
    return "" if _same(one.palette, other.palette) else "their palettes"


def _same(one: Array | None, other: Array | None) -> bool:
    if one is None or other is None:
        return one is other
    return np.array_equal(one, other, equal_nan=True)

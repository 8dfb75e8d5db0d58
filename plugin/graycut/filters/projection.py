"""Each Z-stack flattened to one plane, a slice at a time."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools, both
from graycut.core.histogram import Histogram
from graycut.core.images import Box, Crop, Image, ImageInfo, Position
from graycut.core.tallies import count_pixels
from graycut.core.views import View

_CACHE_BYTES = 2**26
_KEPT_ANYWAY = 3
"""The colours of one picture."""


class Projection(View):
    """The ``max``, ``min`` or ``mean`` of the calibrated values that each pixel has along Z.

    Slices in which a pixel has no data are passed over. A mean is in floating point, except that
    8-bit colour stays 8-bit colour.
    """

    def __init__(self, stack: Image, kind: str) -> None:
        info = stack.info
        super().__init__(
            stack,
            slices=1,
            full_slices=0,
            unnamed_axes=(),
            array_axes=info.array_axes.replace("Z", ""),
            **(_of_a_mean(info) if kind == "mean" else {}),
        )
        self._kind = kind
        self._kept: OrderedDict[object, tuple[Array, Bools | None]] = OrderedDict()

    def stored_plane(self, position: Position) -> Array:
        return self._flat(position, None)[0]

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._flat(position, box)[0]

    def unmasked(self, position: Position) -> Bools | None:
        return self._has_data(position, None)

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        return self._has_data(position, box)

    def is_acquired(self, position: Position) -> bool:
        return any(True for _ in self._slices(position))

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        return count_pixels(plane[crop.box], crop.inside)

    def _slices(self, position: Position) -> Iterator[Position]:
        every = (position._replace(z=z) for z in range(self.behind.info.slices))
        return filter(self.behind.is_acquired, every)

    def _unmasked_behind(self, at: Position, box: Box | None) -> Bools | None:
        return self.behind.unmasked_box(at, box) if box else self.behind.unmasked(at)

    def _has_data(self, position: Position, box: Box | None) -> Bools | None:
        first = next(self._slices(position), None)
        if first is None or self._unmasked_behind(first, box) is None:
            return None
        return self._flat(position, box)[1]

    def _flat(self, position: Position, box: Box | None) -> tuple[Array, Bools | None]:
        key = position.t, position.channel, box and (*box[0].indices(2**62), *box[1].indices(2**62))
        if key not in self._kept:
            self._kept[key] = self._projected(position, box)
            most = max(_KEPT_ANYWAY, _CACHE_BYTES // max(1, self._kept[key][0].nbytes))
            while len(self._kept) > most:
                self._kept.popitem(last=False)
        return self._kept[key]

    def _projected(self, position: Position, box: Box | None) -> tuple[Array, Bools | None]:
        flat: _Mean | _Extreme = (
            _Mean(self.behind.info, self.info.dtype)
            if self._kind == "mean"
            else _Extreme(self.behind.info, highest=self._kind == "max")
        )
        has_data: Array | bool = False
        for at in list(self._slices(position)) or [position._replace(z=0)]:
            stored = self.behind.stored_box(at, box) if box else self.behind.stored_plane(at)
            unmasked = self._unmasked_behind(at, box)
            flat.add(stored, unmasked)
            has_data = True if unmasked is None or has_data is True else has_data | unmasked
        return flat.result(), None if isinstance(has_data, bool) else has_data


def _of_a_mean(info: ImageInfo) -> dict[str, Any]:
    if info.samples > 1 and info.dtype == np.uint8:
        return {}
    changes: dict[str, Any] = {"dtype": np.result_type(info.value_dtype, np.float32)}
    if info.calibration is not None:
        shown = (info.display(channel) for channel in range(info.channels))
        changes["calibration"] = None
        changes["displays"] = tuple(
            replace(own, inverted=own.inverted != info.values_fall, display_range=None)
            for own in shown
        )
    return changes


def _values(stored: Array, unmasked: Bools | None, info: ImageInfo) -> tuple[Array, Bools | None]:
    values = stored if info.calibration is None else info.calibration[stored]
    return values, both(unmasked, np.isfinite(values) if values.dtype.kind == "f" else None)


class _Mean:
    def __init__(self, info: ImageInfo, dtype: np.dtype[Any]) -> None:
        self._info, self._dtype = info, dtype
        self._total: Array = np.zeros(0)
        self._count: Array = np.zeros((), np.int32)

    def add(self, stored: Array, unmasked: Bools | None) -> None:
        values, valid = _values(stored, unmasked, self._info)
        if not self._total.size:
            self._total = np.zeros(values.shape)
        np.add(self._total, values, self._total, where=True if valid is None else valid)
        self._count = self._count + (1 if valid is None else valid)

    def result(self) -> Array:
        with np.errstate(invalid="ignore"):
            mean: Array = np.divide(self._total, self._count, self._total)
        return (mean if self._dtype.kind == "f" else np.nan_to_num(mean) + 0.5).astype(self._dtype)


class _Extreme:
    """Keeps the stored value whose calibrated value is the highest, or the lowest."""

    def __init__(self, info: ImageInfo, *, highest: bool) -> None:
        self._info, self._highest = info, highest
        self._stored: Array = np.zeros(0)
        self._seen: Bools | None = None

    def add(self, stored: Array, unmasked: Bools | None) -> None:
        values, valid = _values(stored, unmasked, self._info)
        table = self._info.calibration
        if not self._stored.size:
            self._stored, self._seen = stored.copy(), valid
        elif valid is None and self._seen is None and table is None:
            (np.maximum if self._highest else np.minimum)(self._stored, stored, out=self._stored)
        else:
            best = self._stored if table is None else table[self._stored]
            wins = values > best if self._highest else values < best
            if self._seen is not None:
                wins |= ~self._seen
                self._seen = None if valid is None else self._seen | valid
            np.copyto(self._stored, stored, where=wins if valid is None else wins & valid)

    def result(self) -> Array:
        if self._seen is not None and self._stored.dtype.kind == "f":
            self._stored[~self._seen] = np.nan
        return self._stored

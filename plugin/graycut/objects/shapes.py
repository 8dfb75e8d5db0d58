"""Objects as runs of pixels along rows, which take little memory however large the image is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Bytes, as_pixels


@dataclass(frozen=True)
class Shapes:
    """Object n has the runs ``firsts[n]:firsts[n + 1]``, in reading order: by slice, row and column.

    A run covers the columns ``start <= x < stop``, and never touches another of its object in its
    row. ``firsts`` is int64 and the others are int32.
    """

    z: Array
    y: Array
    start: Array
    stop: Array
    firsts: Array

    @classmethod
    def gather(cls, z: Array, y: Array, start: Array, stop: Array, owners: Array) -> "Shapes":
        """From runs that are in reading order within each owner. Objects are ordered by first pixel."""
        return cls.gather_named(z, y, start, stop, owners)[0]

    @classmethod
    def gather_named(
        cls, z: Array, y: Array, start: Array, stop: Array, owners: Array, *, by_name: bool = False
    ) -> tuple["Shapes", Array]:
        """As ``gather``, with each object's owner. ``by_name`` orders the objects by that."""
        names, first_runs, numbers = np.unique(owners, return_index=True, return_inverse=True)
        if not by_name:
            by_first_pixel = np.lexsort((start[first_runs], y[first_runs], z[first_runs]))
            names, numbers = names[by_first_pixel], np.argsort(by_first_pixel)[numbers]
        order = np.argsort(numbers, kind="stable")
        firsts = np.concatenate([[0], np.cumsum(np.bincount(numbers))]).astype(np.int64)
        z, y, start, stop = (
            part[order].astype(np.int32, copy=False) for part in (z, y, start, stop)
        )
        return cls(z, y, start, stop, firsts), names

    @classmethod
    def of_labels(cls, labels: Array) -> "Shapes":
        """From a plane or a volume that has each object's own number on its pixels, and 0 elsewhere."""
        return cls.named_in(labels)[0]

    @classmethod
    def named_in(cls, labels: Array) -> tuple["Shapes", Array]:
        """As ``of_labels``, with each object's number."""
        rows, start, stop, owners = runs_of_values(labels.reshape(-1, labels.shape[-1]))
        z, y = np.divmod(rows, labels.shape[-2])
        return cls.gather_named(z, y, start, stop, owners)

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @property
    def owners(self) -> Array:
        """Each run's object."""
        return np.repeat(np.arange(len(self)), np.diff(self.firsts))

    @property
    def pixels(self) -> Array:
        """Each object's size."""
        return np.diff(self.offsets[self.firsts])

    @property
    def offsets(self) -> Array:
        """Where each run begins among all pixels laid end to end, and lastly their number."""
        return np.concatenate([[0], np.cumsum(self.stop - self.start, dtype=np.int64)])

    def select(self, kept: Array) -> "Shapes":
        """The objects for which ``kept`` is true."""
        counts = np.diff(self.firsts)
        runs = np.repeat(kept, counts)
        firsts = np.concatenate([[0], np.cumsum(counts[kept])]).astype(np.int64)
        return Shapes(self.z[runs], self.y[runs], self.start[runs], self.stop[runs], firsts)

    def moved(self, z: int = 0, y: int = 0, x: int = 0) -> "Shapes":
        return Shapes(self.z + z, self.y + y, self.start + x, self.stop + x, self.firsts)

    def part(self, first: int, last: int) -> "Shapes":
        """The objects ``first:last``."""
        own, firsts = slice(self.firsts[first], self.firsts[last]), self.firsts[first : last + 1]
        return Shapes(self.z[own], self.y[own], self.start[own], self.stop[own], firsts - firsts[0])

    def section(self, z: int) -> "Shapes":
        """The parts in one slice, of the objects that have any."""
        own = self.z == z
        return self if own.all() else self._of_runs(own, self.y, self.start, self.stop)[0]

    def cropped(self, box: tuple[slice, slice]) -> tuple["Shapes", Array]:
        """The parts in a box, from its corner, and the object of each."""
        rows, columns = box
        start, stop = (
            part.clip(columns.start, columns.stop) - columns.start
            for part in (self.start, self.stop)
        )
        own = (self.y >= rows.start) & (self.y < rows.stop) & (start < stop)
        return self._of_runs(own, self.y - rows.start, start, stop)

    def _of_runs(self, own: Array, y: Array, start: Array, stop: Array) -> tuple["Shapes", Array]:
        counts = np.bincount(self.owners[own], minlength=len(self))
        firsts = np.concatenate([[0], np.cumsum(counts[counts > 0])]).astype(np.int64)
        return Shapes(self.z[own], y[own], start[own], stop[own], firsts), np.flatnonzero(counts)

    def values(self, plane: Callable[[int], Array]) -> Array:
        """The pixels of all objects, laid end to end in the order of the runs. Reads each plane once."""
        offsets, order = self.offsets, np.argsort(self.z, kind="stable")
        slices, firsts = np.unique(self.z[order], return_index=True)
        out = np.zeros(0)
        for z, runs in zip(slices.tolist(), np.split(order, firsts[1:]), strict=False):
            pixels = as_pixels(plane(z))[0]
            out = out if len(out) else np.empty(offsets[-1], pixels.dtype)
            _copy_runs(pixels, runs, self.y, self.start, offsets, out)
        return out

    def mask(self, shape: tuple[int, int], z: int) -> Bytes:
        """A plane with 1 on the pixels of all objects in slice z."""
        plane, own = np.zeros(shape, np.uint8), self.z == z
        runs = self.z[own], self.y[own], self.start[own], self.stop[own]
        if count := len(runs[0]):
            _paint_runs(plane, z, 1, *runs, np.array([0, count]))
        return plane

    def paint(self, plane: Array, z: int, first_number: int) -> None:
        """Write each object's number, from ``first_number`` on, on its pixels in slice z."""
        _paint_runs(plane, z, first_number, self.z, self.y, self.start, self.stop, self.firsts)

    def paint_rows(self, out: Array, rows: Array, z: int, first_number: int) -> None:
        """As ``paint``, where ``out`` holds only these rising rows of the plane."""
        own = np.flatnonzero((self.y >= rows[0]) & (self.y <= rows[-1]) & (self.z == z))
        own = own[np.isin(self.y[own], rows)]
        lengths = self.stop[own] - self.start[own]
        starts = rows.searchsorted(self.y[own]) * out.shape[1] + self.start[own]
        places = np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        numbers = self.firsts.searchsorted(own, "right") - 1 + first_number
        out.put(places + np.arange(len(places)), np.repeat(numbers, lengths).astype(out.dtype))


def runs_of_values(plane: Array) -> tuple[Array, Array, Array, Array]:
    """The row, start, stop and value of each stretch of equal pixels other than 0."""
    padded = np.pad(plane, ((0, 0), (1, 1)))
    y, x = np.nonzero(padded[:, 1:] != padded[:, :-1])
    values = padded[y, x + 1]
    starts = np.flatnonzero(values)  # The margin ends every run within its row.
    return y[starts], x[starts], x[starts + 1], values[starts]


def joined_runs(z: Array, y: Array, start: Array, stop: Array, owners: Array) -> tuple[Array, ...]:
    """The same pixels, with each run that carries on from the one before it made one with that."""
    is_first = np.ones(len(z), np.bool_)
    is_first[1:] = (
        (np.diff(owners) != 0) | (np.diff(z) != 0) | (np.diff(y) != 0) | (start[1:] != stop[:-1])
    )
    is_last = np.roll(is_first, -1)
    return z[is_first], y[is_first], start[is_first], stop[is_last], owners[is_first]


@kernel
def _copy_runs(
    plane: Array, runs: Array, y: Array, start: Array, offsets: Array, out: Array
) -> None:
    for run in runs:
        row, target = plane[y[run], start[run] :], out[offsets[run] : offsets[run + 1]]
        for x in range(len(target)):
            target[x] = row[x]


@kernel
def _paint_runs(
    plane: Array, at: int, number: int, z: Array, y: Array, start: Array, stop: Array, firsts: Array
) -> None:
    for index in range(len(firsts) - 1):
        if z[firsts[index]] <= at <= z[firsts[index + 1] - 1]:
            for run in range(firsts[index], firsts[index + 1]):
                if z[run] == at:
                    for x in range(start[run], stop[run]):
                        plane[y[run], x] = number + index

"""Draws examples from the public images, as a user would mark them: all that lies in a box."""

import numpy as np

from cases import cases


def lesson_plans(kind, objects, rounds):
    """For each round, the (case, region) pairs that hold about so many objects, and the other cases."""
    every = [case for case in cases(kind) if case.count]
    most = (
        objects if len(every) < 4 else -(-objects // 2)
    )  # From two images, where there are enough.
    for turn in range(min(rounds, len(every))):
        first = turn * len(every) // min(rounds, len(every))
        ordered, taught, left = every[first:] + every[:first], [], objects
        while left > objects / 10 and len(ordered) > 1:
            case = ordered.pop(0)
            taught.append((case, _region(case, min(left, most))))
            left -= min(case.count, most)
        yield taught, ordered


def _region(case, objects):
    """A square around the middle object, grown until it holds so many; ``None`` for the whole image."""
    if case.count <= objects:
        return None
    points = case.points
    if points is None:
        y, x = np.nonzero(case.labels)
        numbers = np.unique(case.labels[y, x], return_inverse=True)[1]
        points = np.transpose(
            [np.bincount(numbers, axis) / np.bincount(numbers) for axis in (y, x)]
        )
    middle = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
    reach = np.sort(np.abs(points - middle).max(axis=1))[objects - 1 : objects + 1].mean()
    return tuple(slice(max(round(at - reach), 0), round(at + reach) + 1) for at in middle)

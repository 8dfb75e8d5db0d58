"""Scores found objects against true ones."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from graycut.core.arrays import Array


def object_f1(groups: Iterable[Iterable[tuple[Array, Array]]]) -> float:
    """Objects match if their intersection is over half their union, so each has one match at most.

    A group is the pairs of found and true label planes within which a number means one object.
    """
    matches = objects = 0
    for planes in groups:
        found: Counter[float] = Counter()
        true: Counter[float] = Counter()
        shared: Counter[tuple[float, float]] = Counter()
        for own, known in planes:
            either = (own != 0) | (known != 0)
            pairs, counts = np.unique(
                own[either] + 1j * known[either].astype(float), return_counts=True
            )
            for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
                found[pair.real] += count
                true[pair.imag] += count
                shared[pair.real, pair.imag] += count
        matches += sum(3 * n > found[a] + true[b] for (a, b), n in shared.items() if a and b)
        objects += len(found.keys() - {0}) + len(true.keys() - {0})
    return 2 * matches / objects if objects else 1.0

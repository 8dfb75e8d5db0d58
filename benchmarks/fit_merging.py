"""Fits the weights in ``objects/merging.py``, and prints them.

The watershed's pieces of the labelled and of generated images are joined under trial weights, and
the weights with the best object F1 are kept. Each set counts the same.
With --held-out, each half of the sets is also scored with weights fitted to the other half.
"""

import sys
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import graycut
from cases import FLUORESCENT, STAINED, VOLUMES, cases
from drawn_nuclei import SORTS, drawn_field
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.objects import merging
from graycut.objects.splitting import Splitter
from measure import print_table

SETS = (*FLUORESCENT, *STAINED, "emps_bright_particles", "emps_dark_particles", "ki67")
SPECK = 0.1
"""Of the typical size: about what ``drop_specks`` would take out."""
USUAL = {"border": 1.5, "size": 0.5, "valley": 0.9, "neck": 0.8}
SPREADS = {"valley": 2.0, "neck": 2.0, "oneness": 2.0}
SHRINKING = 1e-5
"""Keeps the weights small where the images cannot tell."""


class Sample(NamedTuple):
    kind: str
    splitter: Splitter
    truth: np.ndarray


def samples():
    labelled = ((c.kind, c.path, c.options, c.labels) for c in cases(*SETS, *VOLUMES) if c.count)
    drawn = (
        (sort, pixels, {"background": "dark"}, labels)
        for sort in SORTS
        for pixels, labels in (drawn_field(sort, seed) for seed in range(6))
    )
    for kind, source, options, truth in (*labelled, *drawn):
        with patch.object(Splitter, "objects", autospec=True, side_effect=Splitter.objects) as spy:
            graycut.count(source, **options, refine_edges=False, drop_specks=False, check=False)
        yield Sample(kind, spy.call_args.args[0], truth)


class Trial:
    """All images' pieces as one graph, with how many pixels each shares with each true object."""

    def __init__(self, chosen):
        cuts = [sample.splitter.cuts[0] for sample in chosen]
        self.rules = chosen[0].splitter.rules
        counts = [len(cut.pieces.pixels) for cut in cuts]
        firsts, self.kinds = np.cumsum([0, *counts]), np.array([s.kind for s in chosen])
        borders = (
            cut.borders._replace(first=cut.borders.first + n, second=cut.borders.second + n)
            for cut, n in zip(cuts, firsts, strict=False)
        )
        self.borders = merging.Borders(*map(np.concatenate, zip(*borders, strict=True)))
        pieces = zip(*(cut.pieces for cut in cuts), strict=True)
        self.pieces = merging.Pieces(*map(np.concatenate, pieces))
        self.image = np.repeat(np.arange(len(cuts)), counts)
        self.typical = np.repeat([sample.splitter.typical for sample in chosen], counts)
        overlaps = [
            _overlaps(cut.runs, sample.truth, first)
            for sample, cut, first in zip(chosen, cuts, firsts, strict=False)
        ]
        self.piece, self.true, self.shared, self.true_size = np.hstack(overlaps)
        self.true_count = [np.count_nonzero(np.unique(sample.truth)) for sample in chosen]

    def scores(self, weights):
        """The F1 of each set. Matches count by degrees, so that a small gain shows."""
        rules = self.rules._replace(weights=weights)
        names = merging.merged(self.pieces, self.borders, self.typical, rules)
        sizes = np.bincount(names, self.pieces.pixels, len(names))
        pairs, firsts, which = np.unique(names[self.piece] << 20 | self.true, True, True)
        shared, own = np.bincount(which, self.shared), pairs >> 20
        overlap = shared / (sizes[own] + self.true_size[firsts] - shared)
        is_kept, images = sizes > SPECK * self.typical, len(self.kinds)
        matches = ((overlap - 0.42) / 0.24).clip(0, 1) * is_kept[own]
        objects = np.bincount(self.image, is_kept, images) + self.true_count
        f1 = 2 * np.bincount(self.image[own], matches, images) / objects
        # An image of two or three objects is too noisy a judge to count in full.
        trust = np.minimum(self.true_count, 15)
        return {
            str(kind): np.average(f1, weights=trust * (self.kinds == kind))
            for kind in dict.fromkeys(self.kinds)
        }


def scores(trials, weights):
    return {kind: f1 for trial in trials for kind, f1 in trial.scores(weights).items()}


def fitted(trials, weights, rounds=20, tries=32):
    """By the cross-entropy method: draw weights about the best so far, and narrow the draw."""
    rng, names = np.random.default_rng(0), list(weights)
    # The bias offsets a change of weight at the term's usual value, or few draws would gain.
    steps = np.diag([SPREADS.get(name, 1.0) for name in names])
    steps[:, 0] -= np.diag(steps) * [USUAL.get(name, 0) for name in names]
    centre, spread = np.array(list(weights.values())), steps.T @ steps

    def score(own):
        f1 = np.mean(list(scores(trials, dict(zip(names, own, strict=True))).values()))
        return f1 - SHRINKING * np.square(own[1:]).sum()

    for _ in range(rounds):
        drawn = rng.multivariate_normal(centre, spread, tries)
        best = drawn[np.argsort([-score(own) for own in drawn])[: tries // 4]]
        spread = 0.7 * spread + 0.3 * (best - centre).T @ (best - centre) / len(best)
        centre = best.mean(0)
    return dict(zip(names, centre.round(1).tolist(), strict=True))


def _overlaps(runs, truth, first):
    z, y, start, stop, pieces = runs.astype(np.int64)
    lengths = stop - start
    places = np.repeat(
        (z * truth.shape[-2] + y) * truth.shape[-1] + stop - np.cumsum(lengths), lengths
    )
    true = truth.ravel()[places + np.arange(len(places))]
    pairs, shared = np.unique(
        (np.repeat(pieces, lengths) << 20 | true)[true > 0], return_counts=True
    )
    true = pairs & (2**20 - 1)
    return np.array([(pairs >> 20) + first, true, shared, np.bincount(truth.ravel())[true]])


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    every = list(samples())
    planes = [sample for sample in every if sample.kind not in VOLUMES]
    volumes = [Trial([sample]) for sample in every if sample.kind in VOLUMES]
    for name, trials in {"IN_PLANES": [Trial(planes)], "IN_VOLUMES": volumes}.items():
        present = getattr(merging, name)
        weights = fitted(trials, present)
        columns = {"Present weights": scores(trials, present), "Fitted": scores(trials, weights)}
        if "--held-out" in sys.argv and name == "IN_PLANES":
            columns["Fitted without it"] = {}
            for half in (SETS[::2] + SORTS[::2], SETS[1::2] + SORTS[1::2]):
                others = Trial([sample for sample in planes if sample.kind not in half])
                found = scores(trials, fitted([others], present))
                columns["Fitted without it"] |= {kind: found[kind] for kind in half}
        rows = ((k, *(f"{own[k]:.3f}" for own in columns.values())) for k in columns["Fitted"])
        print_table(("Set", *columns), rows)
        print(name, "=", weights)

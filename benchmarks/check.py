"""The check of each count: how many wrong counts it doubts, how many sound ones, and its cost.

Each set is judged by limits from the sound counts of all the other sets. It also prints the limits
for ``objects/checking/verdicts.py``, which come from all sets.
"""

from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import graycut
from cases import COUNTED, cases
from graycut.demo import nuclei
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.objects.checking import verdicts
from measure import print_machine, print_table, race, verdict

ADDING = {name: sign for name, sign in verdicts.SIGNS.items() if np.isfinite(sign.spread)}
PASSING = 0.92
"""The share of the sound counts that the limit lets pass."""


class Count(NamedTuple):
    kind: str
    name: str
    row: dict
    true: int
    f1: float
    signs: dict
    is_doubted_anyway: bool
    """By a sign past its own limit, or by another step."""

    @property
    def is_wrong(self):
        return abs(self.row["objects"] - self.true) > 0.25 * self.true

    @property
    def is_sound(self):
        return abs(self.row["objects"] - self.true) <= 0.1 * self.true and self.f1 > 0.8

    def distance(self, norms):
        return np.linalg.norm(list(verdicts.excesses(self.signs, norms).values()))


def counted(kind, name, source, options, true, f1):
    with (
        patch.object(verdicts, "doubts", wraps=verdicts.doubts) as spy,
        patch.object(verdicts, "MOST_DISTANCE", np.inf),
    ):
        result = graycut.count(source, **options)
    signs, (row,) = spy.call_args.args[0] if spy.called else {}, result.rows
    return Count(kind, name, row, true, f1(result.object_labels), signs, row["doubtful"])


def counts():
    # Many of the red cells have no dot, so their number is not known.
    for case in cases(*(kind for kind in COUNTED if kind != "red_cells")):
        if case.count:
            yield counted(case.kind, case.path.stem, case.path, case.options, case.count, case.f1)


def limits(chosen):
    """What sound counts show of each sign, and how far from that a count may lie."""
    sound, norms = [each for each in chosen if each.is_sound], {}
    for name, sign in ADDING.items():
        roots = [verdicts.root(each.signs.get(name, 0)) for each in sound]
        usual, high = np.quantile(roots, (0.5, 0.85))
        norms[name] = sign._replace(usual=usual, spread=high - usual + 0.04)
    return norms, np.quantile([each.distance(norms) for each in sound], PASSING)


def accuracy(every):
    judged = []
    for kind in dict.fromkeys(each.kind for each in every):
        norms, most = limits([each for each in every if each.kind != kind])
        own = [each for each in every if each.kind == kind]
        judged += [(c, c.is_doubted_anyway or c.distance(norms) > most) for c in own]

    def doubted(kind, is_meant):
        own = [flag for c, flag in judged if kind in (None, c.kind) and is_meant(c)]
        return sum(own), len(own)

    groups = {
        "Wrong counts doubted": lambda c: c.is_wrong,
        "Sound counts doubted": lambda c: c.is_sound,
        "Others doubted": lambda c: not (c.is_wrong or c.is_sound),
    }
    kinds = [*dict.fromkeys(c.kind for c, _ in judged), None]
    rows = (
        (k or "All", *("{} of {}".format(*doubted(k, g)) for g in groups.values())) for k in kinds
    )
    print_table(("Set", *groups), rows)
    caught, alarms, _ = (np.divide(*doubted(None, group)) for group in groups.values())
    print(f"Wrong counts doubted: {caught:.1%}; {verdict('85%', caught >= 0.85)}")
    print(f"Sound counts doubted: {alarms:.1%}; {verdict('at most 10%', alarms <= 0.1)}")
    held = np.mean([c.row["objects_low"] <= c.true <= c.row["objects_high"] for c, _ in judged])
    print(f"The range holds the true count in {held:.0%} of {len(judged)} images.")
    norms, most = limits(every)
    print(
        f"MOST_DISTANCE = {most:.2f};",
        *(f"{n} {s.usual:.3f} {s.spread:.3f};" for n, s in norms.items()),
    )
    return judged


def cost():
    for side in (512, 2048):
        pixels = nuclei(side, side)
        checked, plain = race(
            lambda own=pixels: graycut.count(own),
            lambda own=pixels: graycut.count(own, check=False),
            15,
            1,
        )
        added = checked / plain - 1
        print(f"At {side}², the check adds {added:.0%}; {verdict('at most 40%', added <= 0.4)}")


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    print_machine()
    accuracy(list(counts()))
    cost()

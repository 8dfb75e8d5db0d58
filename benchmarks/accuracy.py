"""Mean Dice of every method, with its defaults, on the public images."""

from collections import defaultdict

import numpy as np

import graycut
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.registry import all_methods
from measure import print_table, shared_images, verdict

NUCLEI = ("bbbc039", "u2os", "nih3t3", "ctc")


def scores(method, images):
    found = defaultdict(list)
    for name, pixels, truth, background in images:
        mask = graycut.segment(pixels, method, background=background).mask
        dice = 2 * (mask & truth).sum() / max(mask.sum() + truth.sum(), 1)
        found[name].append(mask.mean() if name == "L10_s6" else dice)
    sets = [np.mean(found[name]) for name in NUCLEI]
    return *sets, np.mean(sets), np.mean(found["dibco"]), found["L10_s6"][0]


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    images = list(shared_images())
    table = {method: scores(method, images) for method in all_methods()}
    ranked = sorted(table.items(), key=lambda item: -item[1][4])
    print_table(
        ("Method", "BBBC039", "U2OS", "NIH3T3", "CTC", "Nuclei", "DIBCO", "Empty field marked"),
        (
            (f"`{name}`", *(f"{score:.3f}" for score in row[:-1]), f"{row[-1]:.1%}")
            for name, row in ranked
        ),
    )
    nuclei, dibco, empty = table["auto"][4:]
    goals = verdict("nuclei 0.90", nuclei >= 0.9), verdict("DIBCO 0.82", dibco >= 0.82)
    print("Targets for `auto`:", "; ".join([*goals, verdict("empty field under 1%", empty < 0.01)]))

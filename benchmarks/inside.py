"""Colonies on the public plates, the areas of drawn dishes and sections, and the time it takes."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import graycut
from graycut.core.images import Position
from graycut.imagej.setup.runtime import StartPlan, plan_start
from measure import COMPARISON, DATA, print_table, race, verdict, within

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from drawn_specimens import DISHES, SECTIONS, dish, section


def plates():
    rows, close = [], 0
    for listed in sorted(DATA.glob("kinds/colonies/*_count.txt")):
        (path,) = listed.parent.glob(listed.name.replace("_count.txt", ".*"))
        true, count = int(listed.read_text()), partial(graycut.count, path, background="dark")
        (row,) = count(inside="dish").rows
        round_only = count(inside="dish", min_circularity=0.6).rows[0]["objects"]
        error = row["objects"] / true - 1
        close += abs(error) <= 0.1
        rows.append((path.name, true, row["objects"], f"{error:+.1%}", row["doubtful"], round_only))
    print_table(("Plate", "True", "Counted", "Error", "Doubtful", "`min_circularity=0.6`"), rows)
    print(verdict(f"Five plates within 10% ({close} are)", close >= 5), end="\n\n")


def drawn():
    for inside, draw, cases in (("dish", dish, DISHES), ("tissue", section, SECTIONS)):
        for name, (drawing, options) in cases.items():
            pixels, true, count = draw(**drawing, seed=1)
            result = graycut.count(pixels, inside=inside, **options)
            found = result.plan.inside.sample(Position(), *map(np.arange, true.shape))
            yield inside, name, count, len(result.objects), f"{found.sum() / true.sum():.3f}"


def times():
    plate = np.array(Image.open(DATA / "kinds/colonies/00.jpg").convert("L"))
    count = partial(graycut.count, plate, background="dark")
    mask = count(inside="dish").plan.inside.sample(Position(), *map(np.arange, plate.shape))
    both = race(partial(count, inside="dish"), partial(count, roi=mask), 3, 1)
    yield within("Count a plate, finding the dish", "given its mask", both)
    stack = np.array([section(levels=(100, 180, 1500), dtype=np.uint16)[0]] * 40)
    stack = np.tile(stack, (1, 3, 3))
    both = race(
        lambda: graycut.segment(stack, project="max"), lambda: graycut.segment(stack.max(0)), 9
    )
    yield within("Segment a projection of 40 slices", "NumPy's `max` first", both)


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    plates()
    print_table(("Inside", "Drawing", "True", "Counted", "Area found / true"), drawn())
    print_table(COMPARISON, times())

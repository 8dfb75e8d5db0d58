"""``auto``: Dice on every labelled set, and its speed and memory against release 0.1.0.

With --held-out, each kind is also scored with the constants that do best on all other kinds.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

import graycut
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.local.auto import cuts, masks, surveys, trials
from measure import COMPARISON, faster, labelled_images, print_machine, print_table, verdict

ELEVEN = (
    *("dsb_fluo", "dapi_tissue", "dsb_histology", "monuseg", "worms_brightfield"),
    *("emps_bright_particles", "emps_dark_particles", "superalloy"),
    *("embryo_3d", "stardist_3d", "vessels_3d"),
)
NUCLEI = ("bbbc039", "u2os", "nih3t3", "ctc")
SETS = (*ELEVEN, *NUCLEI, "dibco")

# Each step turned off, and each main constant moved.
VARIANTS = (
    (trials, "ONE_PEAK", -99),
    (trials, "LINEAR_GAIN", 99),
    (trials, "MARGIN", 1.12),
    (masks, "LEAST_LIGHT", 1),
    (masks, "HOLLOW", 99),
    (masks, "GLOW_EDGE", 0.35),
    (masks, "SHADOW_EDGE", 0),
    (cuts, "LOG_NOISE", 10),
    (cuts, "CORE", 1),
    (surveys, "WANTED_CONTRAST", 25),
)

TIMED = """
import sys, time, tracemalloc
import numpy as np
import graycut
from graycut.demo import nuclei

size = int(sys.argv[1])
pixels = np.tile(nuclei(2048, 2048), (-(-size // 2048),) * 2)[:size, :size].copy()
graycut.segment(pixels[:2048, :2048], "auto", background="dark")
times = []
for _ in range(5 if size <= 2048 else 2):
    started = time.perf_counter()
    graycut.segment(pixels, "auto", background="dark").labels
    times.append(time.perf_counter() - started)
tracemalloc.start()
graycut.segment(pixels, "auto", background="dark").labels
print(np.median(times), tracemalloc.get_traced_memory()[1] / pixels.size)
"""


def dice(method):
    def one(path, labels, background):
        mask, truth = graycut.segment(path, method, background=background).mask, labels > 0
        return 2 * (mask & truth).sum() / (mask.sum() + truth.sum())

    return np.array([np.mean([one(*image) for image in labelled_images(name)]) for name in SETS])


def held_out(own):
    """For each kind, the score of the variant that is best on the others; of equals, the worst."""
    scores = [own]
    for variant in VARIANTS:
        with patch.object(*variant):
            scores.append(dice("auto"))
    scores = np.array(scores)
    on_the_others = [np.delete(scores, k, 1).mean(1) for k in range(len(SETS))]
    return [scores[means > means.max() - 1e-9, k].min() for k, means in enumerate(on_the_others)]


def accuracy():
    columns = {"`auto`": dice("auto"), "`otsu`": dice("otsu")}
    if "--held-out" in sys.argv:
        columns["`auto`, held out"] = held_out(columns["`auto`"])
    table = np.transpose(list(columns.values()))
    rows = [*zip(SETS, table, strict=True), ("The first eleven", table[:11].mean(0))]
    rows.append(("The four of nuclei", table[11:15].mean(0)))
    print_table(("Set", *columns), ((name, *(f"{s:.3f}" for s in row)) for name, row in rows))
    auto, otsu = table[:, 0], table[:, 1]
    print(verdict("the eleven 0.80", auto[:11].mean() >= 0.8))
    print(verdict("no set 0.02 behind Otsu", (auto > otsu - 0.02).all()))
    print(verdict("nuclei 0.92, DIBCO 0.88", auto[11:15].mean() >= 0.92 and auto[15] >= 0.88), "\n")


def timed(size, source=None):
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    printed = subprocess.check_output([sys.executable, "-c", TIMED, str(size)], env=environment)
    return tuple(map(float, printed.split()))


def speed(scratch):
    archive = subprocess.check_output(
        ["git", "archive", "19beec2", "plugin"], cwd=Path(__file__).parents[1]
    )
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    old, new, large = timed(2048, scratch / "plugin"), timed(2048), timed(12_000)
    print_table(COMPARISON, [faster("`auto`, 2048² 16-bit", "0.1.0", (new[0], old[0]), 8)])
    growth = large[0] / 12_000**2 / (new[0] / 2048**2)
    print(f"Bytes a pixel: {new[1]:.1f}, and {large[1]:.1f} at 12,000²; 0.1.0 took {old[1]:.1f}.")
    print(f"Time for each pixel at 12,000² ({large[0]:.1f} s): {growth:.2f} of that at 2048².")
    print(verdict("under 12 bytes, time in step", max(new[1], large[1]) < 12 and growth < 1.2))


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
    accuracy()

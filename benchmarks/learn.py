"""``learn``: F1 on other images after 40 examples, against untaught ``count`` and a random forest.

Name parts to run only those: kinds, nuclei, curve, speed.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage
from skimage import feature, segmentation
from sklearn.ensemble import RandomForestClassifier

import graycut
from cases import FLUORESCENT, PARTICLES, STAINED, VOLUMES, cases, f1_of_labels
from graycut.demo import nuclei
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.objects.from_maps import discs
from measure import median_seconds, print_machine, print_table, seconds, verdict
from teaching import lesson_plans

TARGETS = {
    **{"ecoli_phase": 0.85, "dna_fish": 0.85, "worms_brightfield": 0.85},
    **{"adipocytes": 0.8, "ki67": 0.6, "cells_phase": 0.5},
}
ROUNDS = 2

MEMORY = """
import sys
import numpy as np, tifffile
import graycut

model, tile = sys.argv[1], tifffile.imread(sys.argv[2])
graycut.count(tile, model=model)
pixels = np.tile(tile, [-(-3000 // side) for side in tile.shape])
status = lambda name: int(open("/proc/self/status").read().split(name)[1].split()[0])
before = status("VmRSS:")
graycut.count(pixels, model=model)
print((status("VmHWM:") - before) * 1024 / pixels.size)
"""


def examples_of(taught):
    return [
        graycut.Example(case.path, outlines=case.labels, points=case.points, within=box)
        for case, box in taught
    ]


def f1_of(model, others):
    return np.mean(
        [case.f1(graycut.count(case.path, model=model).object_labels) for case in others]
    )


def untaught_f1(others):
    return np.mean(
        [case.f1(graycut.count(case.path, **case.options).object_labels) for case in others]
    )


class Forest:
    """scikit-image's trainable segmentation, with classes for ground, rim and core, and a watershed."""

    def __init__(self, taught):
        inputs, classes = [], []
        for case, box in taught:
            labels = case.labels
            if labels is None:
                gaps = np.sort(np.linalg.norm(case.points[:, None] - case.points, axis=2))[:, 1:2]
                radius = np.clip(0.4 * np.median(gaps) if gaps.size else 3, 3, 5)
                labels = discs(case.points, radius, self.pixels(case).shape[:2])
            core = ndimage.grey_erosion(labels, 3) == ndimage.grey_dilation(labels, 3)
            classes.append(((labels > 0) * (1 + core))[box or ...].ravel())
            inputs.append(self.features(case)[box or ...].reshape(len(classes[-1]), -1))
        inputs, classes = np.vstack(inputs), np.concatenate(classes)
        some = np.random.default_rng(0).permutation(len(classes))[:100_000]
        self.forest = RandomForestClassifier(
            50, max_depth=10, max_samples=0.3, n_jobs=-1, random_state=0
        )
        self.forest.fit(inputs[some], classes[some])

    @staticmethod
    def pixels(case):
        read = tifffile.imread if case.path.suffix == ".tif" else Image.open
        pixels = np.atleast_3d(read(case.path))[..., :3].astype(np.float32)
        return (pixels - np.median(pixels)) / np.ptp(np.quantile(pixels, (0.001, 0.999)))

    def features(self, case):
        return feature.multiscale_basic_features(self.pixels(case), sigma_min=1, channel_axis=-1)

    def labels(self, case):
        seen = self.features(case)
        odds = self.forest.predict_proba(seen.reshape(-1, seen.shape[2])).reshape(
            *seen.shape[:2], -1
        )
        seeds = ndimage.label(odds[..., -1] > 0.5)[0]
        labels = segmentation.watershed(-odds[..., -1], seeds, mask=odds[..., 0] < 0.5)
        return labels * (np.bincount(labels.ravel()) >= 10)[labels]


def kinds():
    rows = []
    for kind, target in TARGETS.items():
        found = []
        for taught, others in lesson_plans(kind, 40, ROUNDS):
            model, forest = graycut.learn(examples_of(taught)), Forest(taught)
            peer = np.mean([case.f1(forest.labels(case)) for case in others])
            found.append((f1_of(model, others), model.score, untaught_f1(others), peer))
        means = np.mean(found, axis=0)
        each = ", ".join(f"{own[0]:.2f}" for own in found)
        rows.append(
            (kind, *(f"{f1:.2f}" for f1 in means), each, verdict(target, means[0] >= target))
        )
    print_table(("Set", "F1", "Its own score", "Untaught", "Forest", "By round", "Target"), rows)


def nuclei_sets():
    rows = []
    for kind in (*FLUORESCENT, *STAINED, *(own for own in PARTICLES if own not in TARGETS)):
        found, learnt = [], 0
        for taught, others in lesson_plans(kind, 40, ROUNDS):
            model = graycut.learn(examples_of(taught))
            found.append((f1_of(model, others), untaught_f1(others)))
            learnt += "networks" in model.description
        taught, untaught = np.mean(found, axis=0)
        goal = verdict("at most 0.02 below", taught >= untaught - 0.02)
        rows.append((kind, f"{taught:.3f}", f"{untaught:.3f}", f"{learnt} of {len(found)}", goal))
    for case in cases(*VOLUMES):
        taught, untaught, learnt = halves_of_volume(case)
        goal = verdict("at most 0.02 below", taught >= untaught - 0.02)
        rows.append((case.kind, f"{taught:.3f}", f"{untaught:.3f}", f"{learnt} of 1", goal))
    print_table(("Set", "Taught", "Untaught", "Networks kept", "Target"), rows)


def halves_of_volume(case):
    """The set is one volume, so its left half teaches and its right half judges."""
    middle = case.labels.shape[2] // 2
    model = graycut.learn(
        graycut.Example(case.path, outlines=case.labels, within=np.s_[:, :middle])
    )
    counts = graycut.count(case.path, model=model), graycut.count(case.path, **case.options)
    scores = (
        f1_of_labels(s.object_labels[..., middle:], case.labels[..., middle:]) for s in counts
    )
    return *scores, int("networks" in model.description)


def curve():
    """Every size is scored on the images that the largest leaves over."""
    sizes, rows = (10, 20, 40, 80), []
    for kind in TARGETS:
        others = next(lesson_plans(kind, sizes[-1], 1))[1]
        lessons = (next(lesson_plans(kind, size, 1))[0] for size in sizes)
        rows.append(
            (kind, *(f"{f1_of(graycut.learn(examples_of(own)), others):.2f}" for own in lessons))
        )
    print_table(("Set", *(f"{size} examples" for size in sizes)), rows)


def speed():
    pixels = nuclei(2048, 2048)
    count = median_seconds(lambda: graycut.count(pixels), 5)
    rows = []
    for kind in ("ecoli_phase", "worms_brightfield", "ki67", "cells_phase"):
        taught, (other, *_) = next(lesson_plans(kind, 40, 1))
        model, forest = graycut.learn(examples_of(taught)), Forest(taught)
        learning = seconds(lambda own=taught: graycut.learn(examples_of(own)))
        ours = median_seconds(lambda m=model, c=other: graycut.count(c.path, model=m), 3)
        ratio = seconds(lambda f=forest, c=other: f.labels(c)) / ours
        goals = verdict("20x", learning < 20 * count), verdict("3x", ratio >= 3)
        rows.append(
            (kind, f"{learning:.1f} s", f"{learning / count:.0f}x", f"{ratio:.1f}x", *goals)
        )
    print_table(
        ("Set", "Learning", "Of a 2048² count", "As fast as the forest", "Learning", "Applying"),
        rows,
    )
    with tempfile.TemporaryDirectory() as folder:
        taught, _ = next(lesson_plans("ecoli_phase", 40, 1))  # Its small cells are not shrunk.
        path = graycut.learn(examples_of(taught)).save(Path(folder, "model.graycut"))
        size = float(
            subprocess.check_output(
                [sys.executable, "-c", MEMORY, path, next(cases("ecoli_phase")).path]
            )
        )
    print(f"Applying takes {size:.0f} bytes a pixel; {verdict('under 40', size < 40)}")


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    print_machine()
    for name, part in {
        "kinds": kinds,
        "nuclei": nuclei_sets,
        "curve": curve,
        "speed": speed,
    }.items():
        if name in sys.argv or len(sys.argv) == 1:
            part()

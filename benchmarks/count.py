"""``count``: object F1 on the labelled sets, and its speed and memory against its peers."""

import subprocess
import sys

import numpy as np
from scipy import ndimage
from skimage import feature, filters, measure, segmentation

import graycut
from cases import FLUORESCENT, STAINED, VOLUMES, cases
from graycut.demo import nuclei
from graycut.imagej.buffers import to_processor
from graycut.imagej.setup.runtime import StartPlan, java, plan_start
from measure import (
    COMPARISON,
    faster,
    median_seconds,
    print_machine,
    print_table,
    race,
    verdict,
)

MEMORY = """
import sys
import numpy as np
import graycut
from graycut.demo import nuclei

run = getattr(graycut, sys.argv[1])
tile = nuclei(2000, 2000)
run(tile, objects=True)
pixels = np.tile(tile, (8, 8))
status = lambda name: int(open("/proc/self/status").read().split(name)[1].split()[0])
before = status("VmRSS:")  # ru_maxrss would start from the parent's peak.
result = run(pixels, objects=True)
grown = status("VmHWM:") - before
print(len(result.objects), grown * 1024 / pixels.size)
"""


def scores(name):
    found = []
    for case in (case for case in cases(name) if case.count):
        result = graycut.count(case.path, **case.options)
        found.append((case.f1(result.object_labels), len(result.objects), case.count))
    f1, counted, true = np.transpose(found)
    return f1.mean(), np.median(abs(counted - true) / true), counted.sum(), true.sum()


def accuracy(names):
    table = {name: scores(name) for name in names}
    print_table(
        ("Set", "Object F1", "Median count error", "Counted", "Labelled"),
        ((f"`{n}`", f"{f:.3f}", f"{e:.1%}", int(c), int(t)) for n, (f, e, c, t) in table.items()),
    )
    for group, least, most in ((FLUORESCENT, 0.88, 0.07), (STAINED, 0.68, 1), (VOLUMES, 0, 0.1)):
        if table.keys() >= set(group):
            f1, errors, *_ = np.transpose([table[name] for name in group])
            error = errors.max() if group is VOLUMES else errors.mean()
            goal = verdict(
                f"F1 {least}, error under {most:.0%}", f1.mean() >= least and error < most
            )
            print(f"{group[0]}...: F1 {f1.mean():.3f}, count error {error:.1%}; {goal}")


def scikit_image_recipe(pixels):
    smooth = filters.gaussian(pixels, 2)
    mask = smooth > filters.threshold_otsu(smooth)
    distances = ndimage.distance_transform_edt(mask)
    seeds = np.zeros(mask.shape, np.int32)
    peaks = feature.peak_local_max(distances, min_distance=7, exclude_border=False)
    seeds[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    labels = segmentation.watershed(-distances, seeds, mask=mask)
    wanted = "area centroid perimeter feret_diameter_max solidity axis_major_length intensity_mean"
    return measure.regionprops_table(labels, pixels, wanted.split())


def imagej_recipe(processor):
    smooth = processor.duplicate()
    smooth.blurGaussian(2)
    smooth.setAutoThreshold("Li dark")
    mask = smooth.createMask()
    java("ij.plugin.filter.EDM")().toWatershed(mask)
    mask.setThreshold(255, 255)
    table, kinds = java("ij.measure.ResultsTable")(), java("ij.measure.Measurements")
    wanted = kinds.AREA | kinds.CENTROID | kinds.SHAPE_DESCRIPTORS | kinds.FERET | kinds.MEAN
    analyser = java("ij.plugin.filter.ParticleAnalyzer")(0, wanted, table, 20.0, 1e12)
    analyser.analyze(java("ij.ImagePlus")("", mask))
    assert table.size() > 700


def growth():
    def seconds_for(side, draw):
        pixels = 200 * draw(*np.indices((side, side)) / side, side).astype(np.uint8)
        return median_seconds(lambda: graycut.count(pixels, thresholds=100), 3)

    shapes = {
        "one disc": lambda y, x, side: np.hypot(y - 0.5, x - 0.5) < 0.45,
        "diagonal stripes": lambda y, x, side: (y + x) * side % 24 < 12,
    }
    return {name: seconds_for(2024, own) / seconds_for(640, own) for name, own in shapes.items()}


def speed():
    pixels = nuclei(2048, 2048)
    processor = to_processor(pixels)

    def ours(image=pixels):
        return graycut.count(image, background="dark").objects

    work = "`count`, 2048² 16-bit"
    rows = [
        faster(work, "scikit-image", race(ours, lambda: scikit_image_recipe(pixels), 6, 1), 4),
        faster(work, "ImageJ's recipe", race(ours, lambda: imagej_recipe(processor), 6, 2), 1),
    ]
    print_table(COMPARISON, rows)
    tenfold = np.tile(pixels, (2, 5))
    ratio = median_seconds(lambda: ours(tenfold), 3) / median_seconds(ours, 5)
    print(f"Ten times the objects: {ratio:.1f}x the time; {verdict('10x', ratio <= 10)}")
    for name, times in growth().items():
        print(f"Splitting {name}: ten times the pixels take {times:.1f}x the time")
    for function in ("segment", "count"):
        objects, size = subprocess.check_output([sys.executable, "-c", MEMORY, function]).split()
        goal = verdict("under 8", float(size) < 8)
        print(
            f"`{function}`, 16,000², {int(objects):,} objects: {float(size):.1f} bytes a pixel; {goal}"
        )


if __name__ == "__main__":
    plan_start(StartPlan("embedded", headless=True, silent=True))
    print_machine()
    accuracy(sys.argv[1:] or (*FLUORESCENT, *STAINED, *VOLUMES))
    if len(sys.argv) == 1:
        speed()

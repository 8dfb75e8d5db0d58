"""Draws the pictures of the tutorials' Python examples. It needs Matplotlib and scikit-image."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from PIL import Image
from skimage.segmentation import find_boundaries

import graycut
from graycut.core.arrays import Array
from graycut.demo import alloy, crowded_cells

IMAGES = Path(__file__).parent / "images"
ORANGE, BLUE, GREY = "#ff9d1c", "#3aa7f0", "#d8d8d8"


def panels() -> list[Axes]:
    return list(plt.subplots(1, 3, figsize=(13, 3.6), layout="constrained")[1])


def draw(panel: Axes, title: str, pixels: Array, *outlined: tuple[Array, str]) -> None:
    panel.imshow(pixels, cmap="gray")
    for labels, colour in outlined:
        edges = np.ma.masked_equal(find_boundaries(labels.squeeze()), False)
        panel.imshow(edges, cmap=ListedColormap([colour]))
    panel.set_title(title)
    panel.set_axis_off()


def save(name: str) -> None:
    path = IMAGES / f"example-{name}.png"
    plt.savefig(path, dpi=100)
    plt.close()
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def nuclei() -> None:
    pixels, (left, middle, right) = crowded_cells().pixels[0], panels()
    plain, counted = graycut.segment(pixels, objects=True), graycut.count(pixels, background="dark")
    draw(left, "Channel 1", pixels)
    draw(middle, f"Threshold alone: {len(plain.objects)}", pixels, (plain.object_labels, ORANGE))
    draw(right, f"count: {len(counted.objects)}", pixels, (counted.object_labels, ORANGE))
    save("nuclei")


def positive() -> None:
    pixels, (left, middle, right) = crowded_cells().pixels, panels()
    result = graycut.count(pixels, background="dark", channel_axis=0, channels=1, positive=2)
    means, flags = (np.array([o[n] for o in result.objects]) for n in ("c2_mean", "c2_positive"))
    labels = result.object_labels
    marked = labels * np.r_[False, flags][labels]
    draw(left, "Channel 2", pixels[1])
    title = f"Positive: {flags.sum()} of {len(flags)}"
    draw(middle, title, pixels[1], (labels - marked, BLUE), (marked, ORANGE))
    groups = [means[~flags], means[flags]]
    right.hist(groups, 40, stacked=True, color=[BLUE, ORANGE], label=["negative", "positive"])
    right.axvline(result.rows[0]["c2_positive_threshold"], color="black", label="threshold")
    right.set(xlabel="Mean of channel 2", ylabel="Nuclei")
    right.legend()
    save("positive")


def phases() -> None:
    pixels, (left, middle, right) = alloy().pixels, panels()
    result = graycut.segment(pixels, classes=3, object_classes=0, exclude_edges=True, min_size=8)
    shares = "Pores {:.0%}, matrix {:.0%}, grains {:.0%}".format(
        *(c.weight for c in result.classes)
    )
    draw(left, "The section", pixels)
    draw(middle, shares, result.labels)
    middle.images[0].set_cmap(ListedColormap([ORANGE, GREY, BLUE]))
    draw(right, f"Whole pores: {len(result.objects)}", pixels, (result.object_labels, ORANGE))
    save("phases")


if __name__ == "__main__":
    nuclei()
    positive()
    phases()

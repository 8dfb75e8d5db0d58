"""Generated plates whose counts and positives are known."""

import numpy as np
import tifffile
from PIL import Image

PATTERN = "{well}_s{site}_w{channel}.tif"
WELLS = [f"{row}{column:02}" for row in "ABCDEFGH" for column in range(1, 13)]
QUICK = {"plot": False, "counts": False, "workers": 1}


def truth(well, site):
    """The objects, the positive ones and the side of each. The sites differ, so weights matter."""
    row, column = ord(well[0]) - ord("A"), int(well[1:])
    objects = 4 + row + 4 * (site - 1)
    return objects, round(objects * (column - 1) / 11), 2 + site


def field(well, site):
    """Nuclei, and a marker so dim that the nuclei's threshold would find nothing in it."""
    objects, positives, side = truth(well, site)
    pixels = np.random.default_rng(site).integers(100, 110, (2, 32, 32)).astype(np.uint16)
    for n in range(objects):
        y, x = 2 + 8 * (n // 4), 2 + 8 * (n % 4)
        pixels[:, y : y + side, x : x + side] += np.uint16(
            [[[3000]], [[400 if n < positives else 40]]]
        )
    return pixels


def write_plate(folder, wells, name="p_{well}_s{site}_w{channel}.tif", channels=(1, 2), **options):
    for well in wells:
        for site in (1, 2):
            for channel, plane in zip(channels, field(well, site), strict=False):
                path = folder / name.format(well=well, site=site, channel=channel)
                path.parent.mkdir(parents=True, exist_ok=True)
                tifffile.imwrite(path, plane, **options)
    return folder


def expected(well):
    """The well's objects, their mean area and their share of positives."""
    sites = [truth(well, site) for site in (1, 2)]
    objects = sum(count for count, _, _ in sites)
    area = sum(count * side**2 for count, _, side in sites)
    return objects, area / objects, sum(positives for _, positives, _ in sites) / objects


def measured(row):
    return int(row["objects"]), float(row["mean_area"]), float(row["c2_positive_share"])


def write_labelled(folder):
    """Three images of 16 nuclei with Cellpose's labels beside them; 0, 4 and 8 are bright in c2."""
    folder.mkdir()
    y, x = np.mgrid[:64, :64]
    place = y // 16 * 4 + x // 16 + 1
    labels = np.where(np.hypot(y % 16 - 8, x % 16 - 8) < 4 + place % 3, 3 * place, 0)
    for number in range(3):
        bright = (labels > 0) & (place <= 4 * number)
        noise = np.random.default_rng(number).normal(0, 10, (2, 64, 64))
        pixels = noise + np.stack([200 + 600 * (labels > 0), 200 + 900 * bright])
        options = {"imagej": True, "metadata": {"axes": "CYX"}}
        tifffile.imwrite(folder / f"{number}.tif", pixels.astype(np.uint16), **options)
        Image.fromarray(labels.astype(np.uint16)).save(folder / f"{number}_cp_masks.png")
    return folder

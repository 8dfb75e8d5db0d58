"""Generated plates whose counts and positives are known."""

import numpy as np
import tifffile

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

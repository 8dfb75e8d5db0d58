"""Dishes and sections whose areas and counts are known."""

import numpy as np
from scipy import ndimage


def scattered(rng, allowed, count, apart):
    """Up to ``count`` places in a mask, no two closer than ``apart``."""
    places = np.empty((0, 2))
    for place in rng.permutation(np.argwhere(allowed))[: 30 * count]:
        if len(places) < count and (np.hypot(*(places - place).T) >= apart).all():
            places = np.vstack([places, place])
    return places.astype(int)


def discs(shape, places, radius):
    if not len(places):
        return np.zeros(shape)
    free = np.ones(shape, bool)
    free[tuple(places.T)] = False
    return ndimage.gaussian_filter(1.0 * (ndimage.distance_transform_edt(free) <= radius), 0.8)


def dish(
    count=40,
    *,
    shape=(500, 600),
    centres=((250, 300),),
    radius=200,
    colony=5,
    levels=(25, 90, 170, 200),
    slant=1.0,
    uneven=0.0,
    noise=2.0,
    seed=0,
):
    """The picture, the agar's mask and the colonies' number. ``levels`` are those of the table,
    the agar, the rim and the colonies, each grey or a colour."""
    rng, (y, x) = np.random.default_rng(seed), np.indices(shape)
    share = np.min([np.hypot((y - cy) / slant, x - cx) for cy, cx in centres], 0) / radius
    table, agar, rim, grown = (np.atleast_1d(level) for level in levels)
    picture = np.where((share <= 1)[..., None], agar, table).astype(float)
    picture[(share > 1) & (share < 1.08)] = (rim + agar) / 2
    picture[((share > 1) & (share < 1.025)) | ((share > 1.06) & (share < 1.08))] = rim
    places = scattered(rng, share < 0.95 - colony / radius / slant, count, 2 * colony + 3)
    picture = ndimage.gaussian_filter(picture, (0.8, 0.8, 0))
    picture += discs(shape, places, colony)[..., None] * (grown - agar)
    picture *= (1 + uneven * (x / shape[1] - 0.5))[..., None]
    picture += rng.normal(0, noise, picture.shape)
    return picture.clip(0, 255).round().astype(np.uint8).squeeze(), share <= 1, len(places)


def section(
    count=150,
    *,
    shape=(400, 500),
    pieces=((200, 250, 140),),
    levels=((242, 241, 243), (225, 170, 205), (80, 60, 140)),
    uneven=0.0,
    noise=2.0,
    dtype=np.uint8,
    seed=0,
):
    """Likewise. Each piece has a row, a column and a radius, and ``levels`` are those of the
    glass, the tissue and the nuclei."""
    rng, (y, x) = np.random.default_rng(seed), np.indices(shape)
    tissue = np.zeros(shape, bool)
    for cy, cx, radius in pieces:
        wavy = 1 + 0.12 * np.sin(3 * np.arctan2(y - cy, x - cx) + cy)
        tissue |= np.hypot(y - cy, x - cx) < radius * wavy
    glass, stroma, nuclei = (np.atleast_1d(level).astype(float) for level in levels)
    places = scattered(rng, ndimage.minimum_filter(tissue, 15, mode="constant"), count, 12)
    picture = glass + ndimage.gaussian_filter(1.0 * tissue, 0.8)[..., None] * (stroma - glass)
    picture += discs(shape, places, 4)[..., None] * (nuclei - stroma)
    off_centre = (y / shape[0] - 0.5) ** 2 + (x / shape[1] - 0.5) ** 2
    picture *= (1 - 2 * uneven * off_centre)[..., None]
    picture += rng.normal(0, noise, picture.shape)
    picture = picture.clip(0, np.iinfo(dtype).max).round().astype(dtype)
    return picture.squeeze(), tissue, len(places)


_DARK, _LIGHT = {"background": "dark"}, {"background": "light"}
_STAINED = {"channel_axis": -1, "stain": "hematoxylin"}
_FLUORESCENT = {"dtype": np.uint16, "noise": 8}

DISHES = {
    "plain": ({}, _DARK),
    "no colonies": ({"count": 0, "uneven": 0.6}, _DARK),
    "3 colonies": ({"count": 3, "uneven": 0.6}, _DARK),
    "500 colonies": ({"count": 500, "colony": 3}, _DARK),
    "large colonies": ({"count": 12, "colony": 22}, _DARK),
    "dark colonies": ({"levels": (235, 190, 110, 60), "uneven": 0.3}, _LIGHT),
    "off centre": ({"radius": 130, "centres": [(150, 420)], "colony": 4}, _DARK),
    "faint rim": ({"levels": (90, 90, 104, 200)}, _DARK),
    "noisy": ({"noise": 12}, _DARK),
    "blood agar": (
        {"levels": ((240, 240, 240), (150, 30, 30), (200, 160, 160), (220, 210, 190))},
        _DARK | {"channel_axis": -1, "channels": 2},
    ),
}
"""By name: how each is drawn, and the options that count it."""

SECTIONS = {
    "stained": ({}, _STAINED),
    "three pieces": ({"pieces": [(100, 100, 70), (280, 350, 90), (330, 70, 30)]}, _STAINED),
    "pale, vignetted": (
        {"levels": ((242, 241, 243), (230, 226, 232), (80, 60, 140)), "uneven": 0.15},
        _STAINED,
    ),
    "overexposed glass": ({"levels": ((270,) * 3, (225, 170, 205), (80, 60, 140))}, _STAINED),
    "all tissue": ({"count": 400, "pieces": [(200, 250, 900)]}, _STAINED),
    "grey": ({"levels": (240, 200, 80)}, _LIGHT),
    "fluorescent": ({"levels": (100, 125, 900), **_FLUORESCENT}, _DARK),
    "fluorescent, vignetted": ({"levels": (300, 400, 1500), "uneven": 0.3, **_FLUORESCENT}, {}),
}

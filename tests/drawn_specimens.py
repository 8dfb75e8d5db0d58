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

"""Generated fields of the nuclei that splitting finds hard, with their true labels."""

import numpy as np
from scipy import ndimage

SORTS = ("touching", "long", "spotted", "hollow", "seamed", "packed", "lobed")


def drawn_field(sort, seed, side=384):
    """Ordinary nuclei, some in clumps, and among them a few of the sort. Returns pixels and labels."""
    rng = np.random.default_rng([SORTS.index(sort), seed])
    radius, where = rng.uniform(7, 12), np.indices((side, side), dtype=np.float64)
    labels, light = np.zeros((side, side), np.int64), np.zeros((side, side))
    depths = np.zeros((side, side))

    def add(centre, radii, may_touch, inner=None, number=0):
        turn = rng.uniform(0, np.pi)
        down, across = where - np.reshape(centre, (2, 1, 1))
        along = across * np.cos(turn) + down * np.sin(turn)
        aside = down * np.cos(turn) - across * np.sin(turn)
        aside -= rng.uniform(-0.08, 0.08) * along**2 / radii[1]
        depth = 1 - np.hypot(aside / radii[0], along / radii[1])
        near = depth > (0 if may_touch else -4 / radii[0])
        if np.count_nonzero(
            labels[near & (labels != number)]
        ) > may_touch * 0.12 * np.count_nonzero(near):
            return False
        own = depth > depths
        shade = rng.uniform(0.7, 1.3) * (0.7 + 0.3 * np.sqrt(depth.clip(0, 0.5) * 2))
        shade = np.ones_like(depth) if number or sort == "packed" else shade
        light[own] = (shade * (1 if inner is None else inner(depth)))[own]
        labels[own], depths[own] = number or labels.max() + 1, depth[own]
        if sort == "seamed" and radii[1] > 1.6 * radius:  # Two, with only a dark line between.
            light[own] *= 1 - rng.uniform(0.5, 0.8) * np.exp(-np.square(along[own] / 1.5))
            labels[own & (along > 0)] += 1
        return True

    def grain(sigma):
        noise = ndimage.gaussian_filter(rng.normal(size=(side, side)), sigma)
        return noise / noise.std()

    def spots(depth):
        dots = rng.random((side, side)) < 0.25 / radius**2 * rng.uniform(1, 3)
        blurred = ndimage.gaussian_filter(dots * 1.0, radius / 4) * 2 * np.pi * (radius / 4) ** 2
        return 0.55 + rng.uniform(0.6, 1.3) * blurred.clip(0, 1.2)

    def dark_centre(depth):
        return np.where(depth > rng.uniform(0.45, 0.7), rng.uniform(0.1, 0.5), 1)

    for _ in range(12):
        centre = rng.uniform(30, side - 30, 2)
        if sort == "long":
            add(centre, radius * np.array([rng.uniform(0.6, 1), rng.uniform(2.5, 6)]), False)
        elif sort == "seamed":
            add(centre, radius * np.array([rng.uniform(0.9, 1.2), rng.uniform(1.7, 2.1)]), False)
        elif sort == "lobed":
            first, turn = labels.max() + 1, rng.uniform(0, 2 * np.pi)
            for _ in range(rng.integers(2, 4)):
                lobe = centre + 0.55 * radius * np.array([np.cos(turn), np.sin(turn)])
                if not add(lobe, radius * np.array([0.8, 0.8]), False, number=first):
                    break
                turn += rng.uniform(2, np.pi)
        elif sort == "packed":
            for row, column in list(np.ndindex(3, 3))[: rng.integers(4, 10)]:
                place = np.array([0.87 * row, column + row % 2 / 2]) + rng.normal(0, 0.015, 2)
                add(centre + 1.95 * radius * place, np.array([radius, radius]), True)
        elif sort != "touching":
            radii = radius * rng.uniform(1.4, 2.6) * np.array([1, rng.uniform(1, 1.3)])
            add(centre, radii, False, spots if sort == "spotted" else dark_centre)
    for _ in range(40):
        centre = rng.uniform(0, side, 2)
        for index in range(rng.choice([1, 2, 3, 5] if sort == "touching" else [1, 1, 1, 2])):
            radii = radius * rng.uniform(0.8, 1.15) * np.array([0.9, rng.uniform(0.95, 1.35)])
            if not add(centre, radii, index > 0):
                break
            turn = rng.uniform(0, 2 * np.pi)
            centre = centre + radius * rng.uniform(1.6, 2) * np.array([np.cos(turn), np.sin(turn)])
    light = ndimage.gaussian_filter(light * (1 + rng.uniform(0.03, 0.15) * grain(radius / 4)), 1)
    return rng.poisson(100 + rng.uniform(200, 900) * light.clip(0)).astype(np.uint16), labels

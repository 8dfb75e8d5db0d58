"""Generated cells whose foci, ratios and positives are known."""

import numpy as np
from scipy import ndimage

PITCH, RADIUS, CELL_RADIUS, Z_STEP = 56, 13, 23, 2


class Cells:
    """A jittered grid of nuclei in their cytoplasm, in a plane or in a stack with ``Z_STEP``."""

    def __init__(self, seed=0, side=5, slices=1):
        self.rng, self.count = np.random.default_rng(seed), side**2
        self.shape = (slices, side * PITCH, side * PITCH)
        grid = (np.indices((side, side)).reshape(2, -1).T + 0.5) * PITCH
        grid += self.rng.uniform(-3, 3, grid.shape)
        self.centres = np.c_[np.full(self.count, slices // 2 * Z_STEP), grid]
        z, self.y, self.x = np.indices(self.shape)
        self.owner = self.y // PITCH * side + self.x // PITCH
        places = np.stack([z * Z_STEP, self.y, self.x], -1)
        distance = np.linalg.norm(places - self.centres[self.owner], axis=-1)
        self.nuclei, self.cells = distance <= RADIUS, distance <= CELL_RADIUS

    def image(self, *markers):
        """CYX or CZYX, with the nuclei first."""
        channels = [self.rng.poisson(own) for own in (100 + self.stained(900), *markers)]
        return np.array(channels, np.uint16).squeeze()

    @property
    def options(self):
        axes = {"axes": "CZYX", "z_step": Z_STEP} if self.shape[0] > 1 else {"axes": "CYX"}
        return {"channels": 1, "background": "dark", **axes}

    def stained(self, nucleus, cytoplasm=0):
        nucleus, cytoplasm = (np.broadcast_to(own, self.count) for own in (nucleus, cytoplasm))
        sharp = np.where(self.nuclei, nucleus[self.owner], self.cells * cytoplasm[self.owner])
        return ndimage.gaussian_filter(sharp.astype(float), (0.4, 0.8, 0.8))

    def glow(self, height):
        """Brightest at the right side."""
        return height * np.exp(-((1 - self.x / self.shape[2]) ** 2) / 0.3) * (1 + self.y / 2000)

    def foci(self, numbers, height=700):
        """Textured nuclei, each with its number of foci, which is 6 at most."""
        texture = ndimage.gaussian_filter(self.rng.normal(size=self.shape), (0.8, 1.5, 1.5))
        image = 100 + self.stained(300) * np.exp(0.12 * texture / texture.std())
        for centre, number in zip(self.centres, numbers, strict=True):
            for turn in self.rng.uniform(0, 6) + np.arange(number) * np.pi / 3:
                lift = self.rng.uniform(-4, 4) * (self.shape[0] > 1)
                place = centre + np.array([lift, 7.5 * np.sin(turn), 7.5 * np.cos(turn)])
                image += (
                    bell(self.shape, place, (2.5, 1.3, 1.3), Z_STEP)
                    * height
                    * self.rng.uniform(0.7, 1.5)
                )
        return image

    def index_of(self, objects):
        return np.array([self.owner[0, int(each["y"]), int(each["x"])] for each in objects])


def bell(shape, place, sigmas, z_step=1):
    steps = (z_step, 1, 1)
    z, y, x = (
        np.exp(-0.5 * ((np.arange(n) * step - at) / sigma) ** 2)
        for n, at, sigma, step in zip(shape, place, sigmas, steps, strict=True)
    )
    return z[:, None, None] * y[:, None] * x


def column(rows, name):
    return np.array([row[name] for row in rows])

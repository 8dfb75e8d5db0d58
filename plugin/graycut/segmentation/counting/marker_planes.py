"""The pixels of a marker, as the objects of a field see them."""

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image
from graycut.core.views import PlaneCache
from graycut.filters.stains import STAIN_NAMES
from graycut.objects.fields import Field
from graycut.segmentation.job import Job


class MarkerPlanes:
    def __init__(self, job: Job, marker: str) -> None:
        self._image: Image
        self._image, self._channel = job.markers[marker]
        self._planes = PlaneCache(self._image)
        background = "light" if job.settings.stain else job.settings.background
        self.is_high = marker in STAIN_NAMES or self._image.info.objects_high(
            self._channel, background
        )
        """Whether more of the marker means higher values, as far as the options say."""

    def plane(self, field: Field, z: int) -> Array:
        """NaN where the marker has no data, which need not be where the objects' channel has none."""
        position = field.position(z)._replace(channel=self._channel)
        pixels = self._planes(position)[field.box]
        if not self._image.is_acquired(position):
            return np.full(pixels.shape, np.nan)
        unmasked = self._image.unmasked(position)
        return pixels if unmasked is None else np.where(unmasked[field.box], pixels, np.nan)

    def stack(self, field: Field) -> Array:
        return np.stack([self.plane(field, z) for z in field.span])

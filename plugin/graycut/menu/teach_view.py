"""The image that is being taught on: its plane as a page, its ROIs as patches, and its count."""

import base64
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.core.pyramids import check_whole
from graycut.imagej.rois import decode_roi
from graycut.learning.pages import Page, Patch, patch_of
from graycut.menu.messages import ImageFacts
from graycut.menu.pipe import Pipe
from graycut.menu.previews import Previews
from graycut.menu.window_image import Histograms, WindowImage
from graycut.models.model import Model, digest_of
from graycut.readers.outlines.rois import drawn_rois
from graycut.segmentation.object_options import for_counting
from graycut.segmentation.pipeline import Progress
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

_OF_THE_VIEW = ("position", "magnification", "ranges")


class View:
    def __init__(self, pipe: Pipe, session: str, facts: ImageFacts, blobs: list[bytes]) -> None:
        self._session, self.facts = session, facts
        tables = blobs[: len(facts["ranges"])]  # Without the selection: the whole image follows.
        self._image = WindowImage(facts, tables, pipe, Histograms())
        self._page: Page | None = None
        self._previews: Previews | None = None

    def follows(self, session: str, facts: ImageFacts) -> bool:
        """Whether these are the same pixels, at most scrolled or zoomed."""
        changed = {name for name, fact in facts.items() if fact != self.facts.get(name)}
        if is_same := session == self._session and not changed.difference(_OF_THE_VIEW):
            self.facts = facts
        return is_same

    @property
    def position(self) -> Position:
        return Position(*(index - 1 for index in self.facts["position"]))

    @property
    def page(self) -> Page:
        """Without marks."""
        t, z, _ = self.position
        if self._page is None or (self._page.t, self._page.z) != (t, z):
            check_whole(self._image.info, "learning")
            self._page = Page.of(self._image, t, z)
        return self._page

    def patches(self, encoded: Sequence[str]) -> list[Patch]:
        """Of those ROIs that lie on the plane in sight."""
        rois = [decode_roi(base64.b64decode(own), "A ROI") for own in encoded]
        info = replace(self._image.info, channels=self.facts["dimensions"][2], samples=1)
        t, z, channel = self.position
        drawn = drawn_rois([("outline", roi) for roi in rois if roi.isArea()], info)
        drawn = [own for own in drawn if own.place.t in (None, t) and own.place.z in (None, z)]
        if len({own.place.channel for own in drawn} - {None}) > 1:
            drawn = [own for own in drawn if own.place.channel in (None, channel)]
        return [tuple(map(tuple, own.runs.T.tolist())) for own in drawn if own.runs.size]

    def counted(self, model: Model, progress: Progress) -> tuple[Segmentation, Array]:
        """As Count Objects would count it, and the objects' numbers on the plane in sight."""
        if self._previews is None or self._previews.key != digest_of(model):
            settings = Settings.parse(**for_counting({"model": model}))
            self._previews = Previews(self._image, settings, digest_of(model), None)
        position = self.position._replace(channel=self._previews.job.plan.channels[0])
        counted = self._previews.group(position, progress)
        return counted, counted.object_plane(position)


def patches_in(numbers: Array, page: Page) -> list[Patch]:
    """The objects that reach into the page's boxes, whole."""
    from scipy.ndimage import value_indices

    wanted = np.where(np.isin(numbers, numbers[page.within()]), numbers, 0)
    return [patch_of(np.array(own)) for own in value_indices(wanted, ignore_value=0).values()]

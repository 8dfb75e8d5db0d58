"""Draws the marks and the model's objects, in the form of ``overlays``."""

import numpy as np

from graycut.core.arrays import Array
from graycut.learning.pages import Page
from graycut.menu import overlays
from graycut.menu.pipe import Blob

SHADOW, FOUND, FILL, MARK = range(1, 5)

# Blue and yellow differ to the colour-blind, and the shadow sets them off on a light image.
_COLOURS = {
    SHADOW: (0, 0, 0, 120),
    FOUND: (255, 225, 0, 255),
    FILL: (0, 200, 255, 80),
    MARK: (0, 200, 255, 255),
}


def draw(page: Page, has_marks: bool, found: Array | None, magnification: float) -> list[Blob]:
    line = overlays.line_width(magnification)
    plane = np.zeros(page.pixels.shape[1:], np.uint8)
    if has_marks and (page.outlines or page.areas):
        labels = page.labels(page.outlines) if page.outlines else page.labels(page.areas).clip(0, 1)
        plane[labels > 0] = FILL
        plane[(labels > 0) & overlays._rims(labels, line)] = MARK
    if found is not None:
        plane[(found > 0) & overlays._rims(found, line)] = FOUND
    if has_marks:
        arm = max(1, round(3 / magnification))
        for y, x in page.clicks:
            plane[max(y - arm, 0) : y + arm + 1, x : x + line] = MARK
            plane[y : y + line, max(x - arm, 0) : x + arm + 1] = MARK
        for top, left, bottom, right in page.boxes:
            box = plane[top:bottom, left:right]
            box[:line] = box[-line:] = box[:, :line] = box[:, -line:] = MARK
    is_bare = plane == 0
    is_outside = is_bare if found is None else is_bare & (found == 0)
    is_edge = overlays._rims(np.pad(is_bare, line, "edge"), line)[line:-line, line:-line]
    plane[is_outside & is_edge] = SHADOW
    colours = np.zeros((256, 4), np.uint8)
    colours[list(_COLOURS)] = list(_COLOURS.values())
    return [plane.data, colours.data]

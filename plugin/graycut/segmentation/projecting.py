"""Carries out ``project``, and says where it is unlikely to do what the user meant."""

from collections.abc import Iterator

from graycut.core.doubts import Doubt
from graycut.core.images import Image, ImageInfo
from graycut.core.views import Described
from graycut.filters.grey import without_colour
from graycut.filters.projection import Projection
from graycut.readers.outlines.reading import is_drawn
from graycut.segmentation.model_steps import as_colour
from graycut.segmentation.plan import chosen_channels
from graycut.segmentation.settings import Settings
from graycut.segmentation.suspicions import as_movie


def projected(raw: Image, settings: Settings) -> Image:
    if not settings.project or raw.info.slices == 1:
        return raw
    if raw.info.palette is not None:  # The order of indices means nothing.
        in_colour = raw.info.channels == 1
        raw = without_colour(raw, split=in_colour)
        raw = Described(raw, samples=3, conversion="") if in_colour else raw
    return Projection(as_colour(raw) if settings.stain else raw, settings.project)


def projection_warnings(stack: ImageInfo, flat: ImageInfo, settings: Settings) -> Iterator[str]:
    """``stack`` is the image as it was read, and ``flat`` has the values that are thresholded."""
    if not settings.project:
        return
    if stack.slices == 1:
        hint = " If its frames are slices, say so with `axes`." if stack.frames > 1 else ""
        yield f"The image has a single slice, so `project` changed nothing.{hint}"
        return
    is_vouched_for = stack.knows_axes or stack.scale.has_depth
    if stack.scale.frame_interval and stack.frames == 1 and not is_vouched_for:
        yield Doubt(
            f"The image has a frame interval but no Z step, so the {stack.slices} slices that were "
            f"flattened may be a movie. If so, set `axes` to {as_movie(stack)}."
        )
    if settings.stain or settings.background:
        channels = chosen_channels(flat, settings)
        are_high = not settings.stain and flat.objects_high(channels[0], settings.background)
        keeping = "max" if are_high else "min"
        if settings.project not in (keeping, "mean"):
            yield Doubt(
                f"The objects are the {'high' if are_high else 'low'} values, so a projection by "
                f"{settings.project} keeps the background and loses them; set `project` to "
                f"{keeping} or mean."
            )
    if settings.outlines is not None and is_drawn(settings.outlines):
        yield "Each outline was measured on the projection, whichever slice it was drawn on."

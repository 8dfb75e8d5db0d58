"""``graycut.segment``."""

import time
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from graycut.errors import OptionError
from graycut.readers.opening import open_images, warn_of_other_series
from graycut.registry import Classes
from graycut.segmentation.pipeline import Progress, segment_image
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings


def segment(
    source: object,
    method: str = "otsu",
    classes: Classes = 2,
    background: str | None = None,
    *,
    mask: object = None,
    axes: str | None = None,
    channel_axis: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Segmentation:
    """Segment an array, a file or an ImagePlus. An array needs no Java.

    ``background`` is ``"dark"`` for bright objects and ``"light"`` for dark ones, as seen on screen;
    left out, the objects are the high values. A value equal to a threshold is in the lower class.

    An array's axes are the last of TZYX, unless ``axes`` names them or ``channel_axis`` says where
    the channels are. ``mask`` is another name for ``roi``. ``options`` are the method's own and:

    - ``thresholds``: use these instead of a method; a dict gives them for each channel
    - ``channels``, ``series``: which to take, counted from 1
    - ``scope``: one threshold for each ``"plane"``, each ``"stack"`` or the whole ``"series"``
    - ``roi``: a mask, a ``.roi`` file or an ImageJ Roi; ``selection=False`` ignores the image's own
    - ``regions``: a ``RoiSet.zip``, a list of Rois or a label image, for a threshold in each
    - ``smooth``, ``flatten``, ``flatten_by``: filter before thresholding
    - ``objects``, ``min_size``: run ImageJ's particle analyser on the foreground
    - ``surface``: keep a local method's thresholds

    >>> s = segment([[1, 2, 9], [1, 8, 9]])
    >>> s.thresholds, s.mask.astype(int).tolist()
    ((2,), [[0, 0, 1], [0, 1, 1]])
    """
    started = time.perf_counter()
    if mask is not None:
        if options.get("roi") is not None:
            raise OptionError("mask and roi are the same option; give one.")
        options["roi"] = mask
    settings = Settings.parse(method, classes, background=background, **options)
    with closing(open_images(source, settings, axes=axes, channel_axis=channel_axis)) as images:
        image = next(images)
        if settings.series is None:
            warn_of_other_series(image)
        return segment_image(image, settings, progress=progress, started=started)


def segment_series(
    source: object, method: str = "otsu", classes: Classes = 2, **options: Any
) -> Iterator[Segmentation]:
    """Segment every series of a file in turn. The options are those of ``segment``."""
    settings = Settings.parse(method, classes, **options)
    return (segment_image(image, settings) for image in open_images(source, settings))

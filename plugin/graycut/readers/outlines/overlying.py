"""Opens a mask or label image that is to lie over another image."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import numpy as np

from graycut.core.chunks import with_dims
from graycut.core.images import Image, ImageInfo
from graycut.core.pyramids import check_whole
from graycut.errors import InputError
from graycut.readers.named_axes import named_axes
from graycut.readers.opening import is_array, is_path, raw_images
from graycut.readers.renamed_axes import with_axes


def is_unnamed_array(source: Any) -> bool:
    return is_array(source) and not named_axes(with_dims(source))


@contextmanager
def open_over(source: Any, target: ImageInfo, series: int = 1) -> Iterator[Image]:
    """An array's axes are taken to be the target's last ones.

    A file of several series gives the one that is named, and any other its only one.
    """
    axes = None
    if is_unnamed_array(source):
        own, ndim = target.array_axes or target.axes, np.ndim(source)
        axes = (own if ndim >= len(own) else own.replace("C", ""))[-ndim:] if ndim else ""
        if len(axes) != ndim:
            raise InputError(f"The mask or label image has more axes than {target.name}.")
    with closing(raw_images(source, axes=axes)) as images:
        image = next(images)
        if image.info.series_count == 1 or series == 1:
            yield _alike(_whole(image), target)
            return
    with closing(raw_images(source, series, axes=axes)) as images:
        yield _alike(_whole(next(images)), target)


def _alike(image: Image, target: ImageInfo) -> Image:
    """One that was saved like the target needs the axes that the user gave to that."""

    def fits(own: ImageInfo) -> bool:
        return all(n in (1, full) for n, full in zip(own.shape, target.shape, strict=True))

    if target.renaming is None or fits(image.info):
        return image
    axes = zip(target.renaming.read_as, target.renaming.meant, strict=True)
    letters = "".join(meant for read, meant in axes if read in image.info.axes)
    with suppress(InputError):  # The caller will say how it misfits.
        renamed = with_axes(image, f"{letters}YX")
        return renamed if fits(renamed.info) else image
    return image


def _whole(image: Image) -> Image:
    if image.info.tile:
        check_whole(image.info, "a mask or label image")
    return image


def misfit(source: Any, shape: tuple[int, ...], target: ImageInfo) -> InputError:
    named = f" {source}" if is_path(source) else ""
    return InputError(
        f"The mask or label image{named} is {_in_words(shape)}, "
        f"but {target.name} is {_in_words(target.shape)}."
    )


def _in_words(shape: tuple[int, ...]) -> str:
    frames, slices, channels, height, width = shape
    stack = f" with C={channels}, Z={slices}, T={frames}" if frames * slices * channels > 1 else ""
    return f"{width} x {height}{stack}"

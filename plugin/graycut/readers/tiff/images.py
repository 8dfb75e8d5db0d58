"""The planes of a TIFF: read by ImageJ where they lie in one block, else decoded by tifffile."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import MAX_PLANE_PIXELS, Box, ImageInfo, Position, Region
from graycut.core.pyramids import check_whole
from graycut.core.tiles import pieces, shape_of
from graycut.core.views import View
from graycut.errors import InputError
from graycut.imagej.reading.histograms import CountedByImageJ
from graycut.imagej.reading.stack_image import JavaPlanes
from graycut.imagej.reading.tiff_planes import FILE_TYPES
from graycut.readers.tiff.boxes import decode_box, read_block
from graycut.readers.tiff.colours import (
    RENDERED,
    RGB,
    Colours,
    as_light,
    colour_map,
)
from graycut.readers.tiff.decoding import decode
from graycut.readers.tiff.stacks import Stack


def type_for_imagej(stack: Stack) -> str | None:
    """The key in ``FILE_TYPES``, if the stack is of a kind that ImageJ is shown to read right."""
    key = stack.key
    if stack.offset is None or key.bitspersample != 8 * key.dtype.itemsize:
        return None
    if key.axes == "YXS" and stack.axes.endswith("YXS") and stack.shape[-3:] == key.shape:
        is_rgb = (key.photometric, key.samplesperpixel, key.dtype) == (RGB, 3, np.uint8)
        return "rgb" if is_rgb else None
    is_grey = key.axes == "YX" and stack.axes.endswith("YX") and stack.shape[-2:] == key.shape
    return (
        key.dtype.name if is_grey and key.dtype.name in FILE_TYPES and key.photometric < 4 else None
    )


def read_by_imagej(
    stack: Stack, info: ImageInfo, selection: Region | None, read_at: Callable[[int], Any]
) -> JavaPlanes:
    def read(index: int) -> Any:
        rest, channel = divmod(index * info.samples, info.channels)
        number = stack.page_number(Position(*divmod(rest, info.slices), channel))
        assert stack.offset is not None and number is not None
        return read_at(stack.offset + number * stack.key.nbytes)

    return JavaPlanes(info, read, selection)


class DecodedImage(CountedByImageJ):
    def __init__(
        self, stack: Stack, colours: Colours | None, info: ImageInfo, selection: Region | None
    ) -> None:
        super().__init__(info, selection)
        self._stack, self._colours = stack, colours
        self._last: tuple[int | None, Array] | None = None
        self._last_box: tuple[int, Box, Array] | None = None
        self._reads_boxes = info.tile is not None
        self._uses_alpha: dict[Position, bool] = {}

    def stored_plane(self, position: Position) -> Array:
        return self._sample(self._in_file(position))

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._sample_box(self._in_file(position), box)

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        if self._colours is None or self._colours.alpha is None:
            return None
        alpha = self._in_file(position, self._colours.alpha)
        if alpha not in self._uses_alpha:
            parts = (self._sample_box(alpha, piece) for piece in pieces(self.info))
            self._uses_alpha[alpha] = any(part.any() for part in parts)
        opaque: Bools = self._sample_box(alpha, box) != 0
        return opaque if self._uses_alpha[alpha] and not opaque.all() else None

    def unmasked(self, position: Position) -> Bools | None:
        if self._colours is None or self._colours.alpha is None:
            return None
        opaque: Bools = self._sample(self._in_file(position, self._colours.alpha)) != 0
        # Some programs fill an alpha that they do not use with zeros.
        return opaque if opaque.any() and not opaque.all() else None

    def is_acquired(self, position: Position) -> bool:
        stack = self._stack
        number = None if stack.offset is not None else stack.page_number(self._in_file(position))
        return number is None or stack.pages[number] is not None

    def close(self) -> None:
        self._last = self._last_box = None

    def _in_file(self, position: Position, sample: int | None = None) -> Position:
        """The file counts alpha and black ink among its channels."""
        if self._colours is None:
            return position
        picture, own = divmod(position.channel, self._colours.channels)
        first = picture * self._stack.key.samplesperpixel
        return position._replace(channel=first + (own if sample is None else sample))

    def _sample_box(self, position: Position, box: Box) -> Array:
        stack, number = self._stack, self._stack.page_number(position)
        if not self._reads_boxes or number is None:
            return self._sample(position)[box]
        within, sides = stack.leading_axes, dict(zip("YX", shape_of(box), strict=True))
        if self._last_box is None or self._last_box[:2] != (number, box):
            try:
                pixels = self._page_box(number, box)
            except InputError:
                if self.info.is_past_limit:
                    raise
                self._reads_boxes = False  # libtiff may yet decode the whole page.
                return self._sample(position)[box]
            shape = _resized(stack.axes, stack.shape, sides)[within:]
            self._last_box = number, box, pixels.reshape(shape)
        plane = self._last_box[2][stack.index(position)[within:]]
        return np.ascontiguousarray(plane.reshape(shape_of(box)))

    def _page_box(self, number: int, box: Box) -> Array:
        stack, key = self._stack, self._stack.key
        shape = _resized(key.axes, key.shape, dict(zip("YX", shape_of(box), strict=True)))
        if stack.offset is not None and key.is_final:
            pixels = read_block(key, stack.offset + number * key.nbytes, box)
        elif (page := stack.pages[number]) is None:
            return np.zeros(shape, self.info.dtype)
        else:
            pixels = decode_box(page, box, self.info.path)
        return self._as_held(pixels.reshape(shape))

    def _sample(self, position: Position) -> Array:
        check_whole(self.info, "reading a plane whole")
        stack, number = self._stack, self._stack.page_number(position)
        within = 0 if number is None else stack.leading_axes
        if self._last is None or self._last[0] != number:
            pages = self._all_pages() if number is None else self._page(number)
            self._last = number, pages.reshape(stack.shape[within:])
        plane = self._last[1][stack.index(position)[within:]]
        is_turned = stack.axes.index("X") < stack.axes.index("Y")
        shape = self.info.shape[3:]
        return np.ascontiguousarray(
            plane.reshape(shape[::-1]).T if is_turned else plane.reshape(shape)
        )

    def _all_pages(self) -> Array:
        stack = self._stack
        if stack.page_count * stack.key.size > 2 * MAX_PLANE_PIXELS:
            raise InputError(
                f"{self.info.path} has the axes {stack.axes}, so it must be read whole, and the limit "
                f"for that is {2 * MAX_PLANE_PIXELS:,} values; save it with Y and X last."
            )
        return np.stack([self._page(number) for number in range(stack.page_count)])

    def _page(self, number: int) -> Array:
        pixels: Array
        stack, key = self._stack, self._stack.key
        if self._reads_boxes and key.jpegheader:  # As one JPEG, its colours may blend otherwise.
            return self._page_box(number, (slice(0, key.imagelength), slice(0, key.imagewidth)))
        if stack.offset is not None and key.photometric not in RENDERED:
            pixels = key.parent.filehandle.read_array(
                key.parent.byteorder + key.dtype.char, key.size, stack.offset + number * key.nbytes
            ).reshape(key.shape)
        elif (page := stack.pages[number]) is None:
            return np.zeros(key.shape, self.info.dtype)
        else:
            pixels = decode(page, self.info.path)
        return self._as_held(pixels)

    def _as_held(self, pixels: Array) -> Array:
        """A page, or a box of it, in the type that ImageJ would hold it in."""
        key = self._stack.key
        if self._colours and "S" in key.axes:
            axis = key.axes.index("S")
            pixels = np.moveaxis(
                as_light(np.moveaxis(pixels, axis, 0), key, self._colours), 0, axis
            )
        if pixels.dtype == np.bool_:
            return pixels * np.uint8(1 if self.info.palette is not None else 255)
        if pixels.dtype == np.int16:
            return pixels.view(np.uint16) ^ np.uint16(2**15)
        return pixels.astype(self.info.dtype, copy=False)


def _resized(axes: str, shape: tuple[int, ...], sides: dict[str, int]) -> tuple[int, ...]:
    return tuple(sides.get(axis, length) for axis, length in zip(axes, shape, strict=True))


class PagePalettes(View):
    """Pages that each have a palette of their own, as RGB."""

    def __init__(self, indices: DecodedImage, stack: Stack) -> None:
        super().__init__(indices, dtype=np.dtype(np.uint8), channels=3, samples=3, palette=None)
        self._stack = stack

    def source_of(self, position: Position) -> Position:
        return position._replace(channel=0)

    def stored_plane(self, position: Position) -> Array:
        return self._coloured(position, self.behind.stored_plane(self.source_of(position)))

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._coloured(position, self.behind.stored_box(self.source_of(position), box))

    def _coloured(self, position: Position, indices: Array) -> Array:
        source = self.source_of(position)
        palette = colour_map(self._stack.pages[self._stack.page_number(source) or 0].keyframe)
        assert palette is not None
        plane: Array = palette[position.channel][indices]
        return plane


def has_many_palettes(stack: Stack, info: ImageInfo) -> bool:
    return info.palette is not None and any(
        not np.array_equal(page.keyframe.colormap, stack.key.colormap)
        for page in stack.pages
        if page
    )

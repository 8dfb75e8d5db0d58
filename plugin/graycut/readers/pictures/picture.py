"""What every picture format is decoded into, and that as an image."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Display, ImageInfo, Position
from graycut.errors import GraycutError, InputError
from graycut.imagej.reading.histograms import CountedByImageJ

_RAMP = np.arange(256)


class Frame(NamedTuple):
    pixels: Array
    """Shaped (height, width, samples), without alpha."""
    visible: Bools | None = None


@dataclass(frozen=True)
class Picture:
    frames: Callable[[], Iterator[Frame]]
    """Starts at the first frame on each call."""
    count: int = 1
    palette: Array | None = None
    """Shaped (256, 3), if the pixels are indices."""
    is_rgb: bool = True
    """Whether three samples are red, green and blue, and not three channels."""
    correction: str = ""
    warnings: tuple[str, ...] = ()


class Unsupported(Exception):
    """The file may be sound. The message names its kind, as "a BMP that holds a JPEG"."""


def still(frame: Frame) -> Callable[[], Iterator[Frame]]:
    return lambda: iter([frame])


def with_samples(pixels: Array) -> Array:
    return pixels if pixels.ndim == 3 else pixels[..., None]


def split_alpha(pixels: Array) -> Frame:
    """The second of two samples, or the fourth of four, is alpha."""
    pixels = with_samples(pixels)
    if pixels.shape[2] in (2, 4):
        return Frame(pixels[..., :-1], pixels[..., -1] != 0)
    return Frame(pixels)


def full_palette(colours: bytes, stride: int = 3) -> Array:
    """256 colours; those that the file leaves out are black."""
    entries = np.frombuffer(colours[: 256 * stride].ljust(256 * stride, b"\0"), np.uint8)
    return entries.reshape(256, stride)[:, :3]


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Turns a decoder's failure into a sentence."""
    try:
        yield
    except GraycutError:
        raise
    except Unsupported as kind:
        raise InputError(
            f"{path} is {kind}, which graycut cannot decode; save it as TIFF or PNG."
        ) from None
    except MemoryError:
        raise InputError(f"{path} does not fit in memory.") from None
    except Exception as error:  # The libraries share no base class of errors.
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{path} is truncated or damaged ({cause}).") from None


class PictureImage(CountedByImageJ):
    """Holds one frame at a time. The frames are slices, as in ImageJ."""

    def __init__(self, picture: Picture, path: Path) -> None:
        self._picture, self._path = picture, path
        self._index, self._frames = -1, picture.frames()
        self._planes: list[Array] = []
        self._visible: Bools | None = None
        self._go_to(0)
        palette, is_inverted = picture.palette, False
        if palette is not None:  # Under a grey ramp, either way up, the indices are measurements.
            is_inverted = bool((_RAMP[::-1] == palette.T).all())
            palette = None if is_inverted or (palette.T == _RAMP).all() else palette.T
        first, channels = self._planes[0], len(self._planes)
        info = ImageInfo(
            name=path.name,
            path=str(path),
            dtype=first.dtype,
            height=first.shape[0],
            width=first.shape[1],
            slices=picture.count,
            channels=channels,
            samples=3 if channels == 3 and picture.is_rgb else 1,
            palette=palette,
            displays=(Display(is_inverted, (0, 255) if first.dtype == np.uint8 else None),),
            warnings=picture.warnings,
        )
        super().__init__(info, resident=picture.count == 1)

    def stored_plane(self, position: Position) -> Array:
        self._go_to(position.z)
        return self._planes[position.channel]

    def unmasked(self, position: Position) -> Bools | None:
        self._go_to(position.z)
        return self._visible

    def _go_to(self, index: int) -> None:
        if index == self._index:
            return
        if index < self._index:  # A frame is drawn over those before it.
            self._index, self._frames = -1, self._picture.frames()
        with decoding(self._path):
            while self._index < index:
                pixels, visible = next(self._frames)
                self._index += 1
        native = pixels.dtype.newbyteorder("=")
        self._planes = [np.ascontiguousarray(plane, native) for plane in np.moveaxis(pixels, 2, 0)]
        self._visible = None if visible is None or visible.all() else visible

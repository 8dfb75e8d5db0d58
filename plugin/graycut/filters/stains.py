"""Colour deconvolution: the optical density of each stain in a brightfield picture."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array, Bools, Floats, both
from graycut.core.histogram import Histogram
from graycut.core.images import Box, Crop, Image, Position
from graycut.core.tiles import Piece, PixelSample, is_best_read_in_boxes, plane_from_boxes
from graycut.core.views import View
from graycut.errors import InputError, OptionError
from graycut.filters.stain_colours import (
    DARKEST,
    PUBLISHED,
    Basis,
    as_h_dab,
    dab_is_nuclear,
    densities,
    independence,
    named_basis,
    nuclear_levels,
    unit,
    white_point,
)

_OWN_NAMES = ("stain1", "stain2", "stain3")
STAIN_NAMES = (*PUBLISHED, *_OWN_NAMES)
THRESHOLDED = "thresholded"
"""The key of the view in which objects are found."""

_LEAST_INDEPENDENCE = 0.01
"""Two vectors must be about a degree apart."""
_SAMPLE_PIXELS = 2**16
_SAMPLE_PLANES = 8
_BAND_PIXELS = 2**16
_WINDOW = 1024
_ZERO = 2**15
"""The stored value of no stain. The stored value 0 means no data."""
_SAMPLES: WeakKeyDictionary[Image, Floats] = WeakKeyDictionary()
"""Of open slides, whose every tile must be decoded for one."""


def parse_stain(value: object) -> str:
    """A stain's name, or one to three optical-density vectors, as text that parses to itself."""
    if isinstance(value, str):
        name = value.strip().lower().replace("haem", "hem")
        if name in PUBLISHED:
            return name
    return ";".join(",".join(map(repr, vector)) for vector in _own_vectors(value).tolist())


def stain_views(
    raw: Image, stain: str | None, measured: Sequence[str], positive: Collection[str] = ()
) -> dict[str, Image]:
    """A view of each measured stain, and of ``stain`` under its own text, unmixed together.

    With a ``stain``, ``THRESHOLDED`` is its view too, unless hematoxylin's objects are classed by
    DAB (``positive`` names measured stains): then it also shows the nuclei that DAB has taken over.
    """
    text = None if stain is None else parse_stain(stain)
    own = None if text is None or text in PUBLISHED else _own_vectors(text)
    _check_names(measured, own)
    wanted = {name: name for name in measured}
    if stain is not None:
        wanted[stain] = text if text in PUBLISHED else _OWN_NAMES[0]
    if not wanted:
        return {}
    _check_colour(raw)
    if (sample := _SAMPLES.get(raw)) is None:
        sample = _sample(raw)
        if raw.info.tile:
            _SAMPLES[raw] = sample
    white = white_point(sample)
    if own is None:
        basis = named_basis(sample, white, set(wanted.values()))
    else:
        basis = Basis(_OWN_NAMES[: len(own)], unit(own), white)
    views = {name: _Stain(raw, basis, name) for name in set(wanted.values())}
    found: dict[str, Image] = {key: views[name] for key, name in wanted.items()}
    if text == "hematoxylin" and "dab" in positive:
        found[THRESHOLDED] = _nuclei(raw, basis, views["dab"], sample)
    elif (
        own is not None
        and (named := as_h_dab(basis))
        and ((dab := basis.names[named.names.index("dab")]) in positive)
    ):
        found[THRESHOLDED] = _nuclei(raw, named, views[dab], sample)
    elif stain is not None:
        found[THRESHOLDED] = found[stain]
    return found


def _nuclei(raw: Image, basis: Basis, dab: "_Stain", sample: Floats) -> Image:
    """Every nucleus of an H-DAB slide. DAB in cytoplasm or stroma would join them, so it stays out."""
    info, levels = raw.info, nuclear_levels(sample, basis)
    acquired = _acquired(raw)
    if acquired:
        rows, columns = (
            slice(max(0, (side - _WINDOW) // 2), min(side, (side + _WINDOW) // 2))
            for side in (info.height, info.width)
        )
        middle = Piece(raw, (rows, columns))
        light = np.dstack(_colour_reader(middle, acquired[len(acquired) // 2])(...))
        if not dab_is_nuclear(light, basis, *levels):
            return _Stain(raw, basis, "hematoxylin", " alone, as the dab is wider than nuclei")
    return _Nuclei(raw, basis, dab, *levels)


def _own_vectors(value: object) -> Floats:
    rows = value
    if isinstance(value, str):
        rows = [re.split(r"\s*,\s*|\s+", row.strip()) for row in value.strip("; ").split(";")]
    try:
        vectors = np.atleast_2d(np.array(rows, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        vectors = np.empty(0)
    if vectors.shape not in ((1, 3), (2, 3), (3, 3)) or not np.isfinite(vectors).all():
        raise OptionError(
            "stain must be hematoxylin, eosin, dab, or one to three vectors of red, green and blue "
            f'optical density, such as "0.65,0.70,0.29;0.27,0.57,0.78", not {value!r}.'
        )
    if (vectors.max(axis=1) <= 0).any():
        raise OptionError(f"Each vector of stain={value!r} needs an optical density above zero.")
    if independence(vectors) < _LEAST_INDEPENDENCE:
        raise OptionError(
            f"The vectors of stain={value!r} cannot be told apart: one is a mixture of the others."
        )
    return vectors


def _check_names(measured: Sequence[str], own: Floats | None) -> None:
    known = tuple(PUBLISHED) if own is None else _OWN_NAMES[: len(own)]
    for name in measured:
        if name not in known:
            reason = "Without" if own is None else "With these"
            raise OptionError(
                f"{reason} vectors in stain, the stains to measure are {', '.join(known)}, "
                f"not {name!r}."
            )


def _check_colour(raw: Image) -> None:
    info = raw.info
    if info.is_colour and info.channels > info.samples:
        raise InputError(f"{info.name} has several colour channels; split them first.")
    if info.palette is None and info.channels not in (3, 4):
        hint = " Pass channel_axis for an array." if info.array_axes and info.channels == 1 else ""
        raise InputError(
            f"Stains need a colour image, with red, green and blue, but {info.name} has "
            f"{info.channels} channel{'s' if info.channels > 1 else ''}.{hint}"
        )


def _colour_reader(raw: Image, position: Position) -> Callable[[Any], list[Array]]:
    """A function from an index into the plane to the red, green and blue there."""
    palette, calibration = raw.info.palette, raw.info.calibration
    if palette is not None:
        indices = raw.stored_plane(position._replace(channel=0))
        return lambda where: [shades[indices[where]] for shades in palette]
    planes = [raw.stored_plane(position._replace(channel=n)) for n in range(3)]
    if calibration is None:
        return lambda where: [plane[where] for plane in planes]
    return lambda where: [calibration[plane[where]] for plane in planes]


def _unmasked(raw: Image, position: Position) -> Bools | None:
    inside = None
    for channel in range(min(3, raw.info.channels)):
        inside = both(inside, raw.unmasked(position._replace(channel=channel)))
    return inside


def _acquired(raw: Image) -> list[Position]:
    everywhere = (Position(t, z) for t in range(raw.info.frames) for z in range(raw.info.slices))
    return [position for position in everywhere if raw.is_acquired(position)]


def _sample(raw: Image) -> Floats:
    """Colours from all over the image, one in each row, the same every time."""
    info = raw.info
    acquired = _acquired(raw)
    count = min(len(acquired), _SAMPLE_PLANES)
    parts = [np.empty((0, 3))]
    for n in range(count):
        position = acquired[(2 * n + 1) * len(acquired) // (2 * count)]
        flat = _scattered(info.height, info.width, _SAMPLE_PIXELS // count)
        parts.append(_colours_at(raw, position, *np.divmod(flat, info.width)))
    sample = np.concatenate(parts)
    return sample[np.isfinite(sample).all(axis=1)]


def _scattered(height: int, width: int, count: int) -> Array:
    """Flat indices that keep step with no pattern, and are the same pixels in a flip or a turn."""
    if height * width <= count:
        return np.arange(height * width)
    shares = (0.5 + np.outer((0.7548776662, 0.5698402910), np.arange(count // 8))) % 1
    down, across = np.hstack([shares, shares[::-1]])
    y, x = (down * height / 2).astype(np.int64), (across * width / 2).astype(np.int64)
    mirrored = [
        row * width + column for row in (y, height - 1 - y) for column in (x, width - 1 - x)
    ]
    return np.sort(np.concatenate(mirrored))


def _colours_at(raw: Image, position: Position, rows: Array, columns: Array) -> Floats:
    """One in each row, less the transparent ones."""

    def with_opacity(box: Box) -> Array:
        piece = Piece(raw, box)
        colours, inside = _colour_reader(piece, position)(...), _unmasked(piece, position)
        return np.stack([*colours, np.ones_like(colours[0]) if inside is None else inside])

    if raw.info.tile and raw.info.is_large:
        *colours, opacity = PixelSample(rows, columns).complete(raw.info, with_opacity)
        kept = opacity != 0
    else:
        colours, inside = _colour_reader(raw, position)((rows, columns)), _unmasked(raw, position)
        kept = slice(None) if inside is None else inside[rows, columns]
    found: Floats = np.stack(colours, axis=1).astype(np.float64)[kept]
    return found


class _Stain(View):
    """Densities are stored as 16-bit steps with a calibration, so that they count quickly."""

    def __init__(self, raw: Image, basis: Basis, name: str, note: str = "") -> None:
        weights = basis.weights(name)
        reach = np.abs(weights).sum() * -np.log10(DARKEST)
        step = 2.0 ** np.ceil(np.log2(reach / (_ZERO - 2)))
        calibration = ((np.arange(2**16) - _ZERO) * step).astype(np.float32)
        calibration[0] = np.nan
        super().__init__(
            raw,
            dtype=np.dtype(np.uint16),
            channels=1,
            samples=1,
            palette=None,
            calibration=calibration,
            displays=(),
            value_unit="OD",
            conversion=f"optical density of {name}{note}; {basis}",
            array_axes=raw.info.array_axes.replace("C", ""),
        )
        self._white, self._weights = basis.white.colour, weights / step
        self.step = step
        self._tables: dict[int, Array] = {}
        self._last: tuple[Position, Array] | None = None

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = None
            if is_best_read_in_boxes(self.info):
                self._last = position, plane_from_boxes(self, position)
            else:
                self._last = position, self._unmix(self.behind, position)
        return self._last[1]

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._unmix(Piece(self.behind, box), position)

    def _unmix(self, raw: Image, position: Position) -> Array:
        """``raw`` is the image behind, or a piece of it."""
        colours = _colour_reader(raw, position)
        plane = np.empty(raw.info.shape[3:], np.uint16)

        def work(bands: Iterator[slice]) -> None:
            for rows in bands:
                total, green, blue = (self._steps(*each) for each in enumerate(colours(rows)))
                total += green
                total += blue
                total += _ZERO + 0.5
                plane[rows] = np.fmax(total, 0, out=total)

        share(work, len(plane), piece=_BAND_PIXELS // raw.info.width + 1)
        return plane

    def _steps(self, channel: int, light: Array) -> Array:
        """What one of red, green and blue adds to the stored value."""
        if light.dtype.kind != "u" or light.itemsize > 2:
            return self._weighted(channel, np.where(np.isfinite(light), light, np.nan))
        if channel not in self._tables:
            self._tables[channel] = self._weighted(channel, np.arange(256**light.itemsize))
        return self._tables[channel].take(light)

    def _weighted(self, channel: int, light: Array) -> Array:
        steps: Array = densities(light, self._white[channel]) * self._weights[channel]
        return steps.astype(np.float32)

    def unmasked(self, position: Position) -> Bools | None:
        return _unmasked(self.behind, position)

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        return _unmasked(Piece(self.behind, box), position)

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        return Image.count_plane(self, plane, crop)


class _Nuclei(_Stain):
    """Hematoxylin, with DAB making up what it has displaced.

    Uncapped, strong DAB would draw the threshold above the negative nuclei.
    """

    def __init__(
        self, raw: Image, basis: Basis, dab: _Stain, typical: float, diffuse: float
    ) -> None:
        note = f", made up to at most {typical:.3f} with the dab above {diffuse:.3f}"
        super().__init__(raw, basis, "hematoxylin", note)
        self._dab, self._cap = dab, _ZERO + round(typical / self.step)
        excess = (np.arange(2**16) - _ZERO) * dab.step - diffuse
        self._added = (excess.clip(0) / self.step).round().astype(np.int32)

    def _unmix(self, raw: Image, position: Position) -> Array:
        plane, is_whole = super()._unmix(raw, position), raw is self.behind
        dab = self._dab.stored_plane(position) if is_whole else self._dab._unmix(raw, position)

        def work(bands: Iterator[slice]) -> None:
            for rows in bands:
                made_up = np.minimum(self._added.take(dab[rows]) + plane[rows], self._cap)
                plane[rows] = np.maximum(plane[rows], made_up)

        share(work, len(plane), piece=_BAND_PIXELS // self.info.width + 1)
        return plane

"""Fits an image to a learnt model: its channels, its pixel size and the model's own options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools, both
from graycut.core.images import Image, ImageInfo, Position, Scale
from graycut.core.units import MICROMETRES
from graycut.core.views import Described
from graycut.errors import InputError
from graycut.filters.grey import without_colour
from graycut.models.taught import Taught
from graycut.objects.finding.learnt import ModelView
from graycut.segmentation.plan import check_channel
from graycut.segmentation.settings import Settings

MOST_PIXEL_RATIO = 8
_NEARLY_GREY = 6
"""Levels by which the colours of a grey picture may differ on average, as after JPEG."""


@dataclass(frozen=True)
class ModelInput:
    """The channels that a model reads, counted from 1."""

    image: Image
    channels: tuple[int, ...]
    is_colour: bool

    @classmethod
    def for_learning(cls, raw: Image, chosen: Sequence[int], in_colour: bool) -> "ModelInput":
        image = without_colour(raw, split=bool(chosen) or in_colour or not _is_grey(raw))
        for number in chosen:
            check_channel(image.info, number)
        channels = tuple(chosen or range(1, image.info.channels + 1))
        return cls(image, channels, _could_be_colour(image.info) and len(channels) == 3)

    @classmethod
    def for_model(cls, raw: Image, chosen: Sequence[int], taught: Taught) -> "ModelInput":
        wanted = len(taught.channels)
        as_grey = wanted == 1 and not chosen and (taught.from_pictures or _is_grey(raw))
        image = without_colour(raw, split=not as_grey)
        count = image.info.channels
        if not chosen and count == taught.channel_count:
            chosen = taught.channels
        for number in chosen:
            check_channel(image.info, number)
        if len(channels := tuple(chosen or range(1, count + 1))) != wanted:
            hint = f"; name {wanted} of them in `channels`" if count > wanted else ""
            raise InputError(
                f"The model was learnt from {_channels(wanted)}, and {raw.info.name} "
                f"{'is given with' if chosen else 'has'} {_channels(len(channels))}{hint}."
            )
        return cls(image, channels, taught.viewing.is_colour)

    @property
    def channel_count(self) -> int:
        return self.image.info.channels

    def read(self, position: Position) -> tuple[list[Array], Bools | None]:
        places, valid = [position._replace(channel=n - 1) for n in self.channels], None
        for place in places:
            valid = both(valid, self.image.unmasked(place))
        return list(map(self.image.plane, places)), valid


def with_model(raw: Image, settings: Settings, taught: Taught) -> tuple[Image, Settings, ModelView]:
    """The image and the settings with which the pipeline carries the model out."""
    source, size = ModelInput.for_model(raw, settings.channels, taught), micrometres(raw.info.scale)
    pixel = size / taught.pixel_size if size and taught.pixel_size else 1.0
    if not 1 / MOST_PIXEL_RATIO < pixel < MOST_PIXEL_RATIO:
        raise InputError(
            f"The pixels of {raw.info.name} are {size:.4g} µm wide, and those of the model's "
            f"examples {taught.pixel_size:.4g} µm; if that is wrong, give the `pixel_size`."
        )
    view = ModelView(
        taught, source.read, pixel if size and taught.pixel_size else None, raw.info.middle(0)
    )
    raw = as_colour(raw) if source.is_colour and source.channel_count == 3 else raw
    # All channels together give one set of objects.
    raw = Described(raw, array_axes=raw.info.array_axes.replace("C", ""))
    if taught.mapper is None:
        own = ordinary_options(
            taught.options, raw.info, source.channels if source.channel_count > 1 else (), pixel
        )
        changes: dict[str, Any] = {
            "background": own.get("background"),
            "diameter": own.get("diameter"),
        }
        return raw, replace(settings, channels=own["channels"], **changes), view
    if not settings.channels and (
        source.channel_count == 1 or (raw.info.is_colour and raw.info.dtype == np.uint8)
    ):
        return raw, settings, view
    every = (
        ",".join(f"c{number}" for number in source.channels) if len(source.channels) > 1 else None
    )
    return (
        raw,
        replace(settings, channels=source.channels[:1], measure=settings.measure or every),
        view,
    )


def ordinary_options(
    options: Mapping[str, Any], info: ImageInfo, channels: Sequence[int], pixel: float
) -> dict[str, Any]:
    """A model's options as ``Settings`` takes them. ``channels`` is empty for a grey image."""
    own = dict(options)
    place = own.pop("channel", None)
    own["channels"] = (channels[place],) if channels and place is not None else ()
    if "diameter" in own:
        own["diameter"] *= abs(info.scale.pixel_width) / pixel
    if "background" in own:  # The model goes by the values, whatever the lookup table shows.
        channel = own["channels"][0] - 1 if own["channels"] else 0
        is_as_seen = info.objects_high(channel, "dark") == (own["background"] == "dark")
        own["background"] = "dark" if is_as_seen else "light"
    return own


def as_colour(raw: Image) -> Image:
    """Three channels of bytes as one picture, so that an array is counted as its file is."""
    return (
        raw if raw.info.is_colour or not _could_be_colour(raw.info) else Described(raw, samples=3)
    )


def micrometres(scale: Scale) -> float | None:
    """A pixel's width, if that is a microscope's: an inch or a centimetre means a print's size."""
    size = abs(scale.pixel_width) * MICROMETRES.get(scale.unit, 0)
    return size if size and MICROMETRES[scale.unit] <= 1e3 else None


def _could_be_colour(info: ImageInfo) -> bool:
    return info.channels == 3 and info.dtype == np.uint8


def _is_grey(raw: Image) -> bool:
    if not raw.info.is_colour or raw.info.dtype != np.uint8 or raw.info.channels > raw.info.samples:
        return not raw.info.is_colour or raw.info.dtype == np.uint8
    split, step = without_colour(raw, split=True), raw.info.height // 64 + 1
    rows = np.array([split.plane(Position(channel=n))[::step] for n in range(3)])
    return bool(
        np.ptp(rows, axis=0).mean() < _NEARLY_GREY
        and np.quantile(np.ptp(rows, axis=0), 0.99) < 3 * _NEARLY_GREY
    )


def _channels(count: int) -> str:
    return "1 channel" if count == 1 else f"{count} channels"

"""What the user says of an image in place of its file: the size of its pixels, and its axes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from graycut.core.arrays import AXES
from graycut.core.images import Image, ImageInfo, Scale
from graycut.core.units import MICROMETRES, OME_NAMES
from graycut.core.views import Described
from graycut.errors import InputError, OptionError
from graycut.options import Option
from graycut.readers.renamed_axes import with_axes

PIXELS, USUAL_UNIT = "pixel", "µm"

_KEPT_PROPORTION = (
    "The image gives its Z step without a unit, so the slices were taken to be {:.4g} pixel widths "
    "apart; give `z_step` if they are not."
)


def _read_unit(given: object) -> str:
    word = str(given).strip()
    if word.lower() in ("pixel", "pixels", "px"):
        return PIXELS
    if word and not (isinstance(given, str) and word.isalpha() and len(word) <= 20):
        raise OptionError(f"unit must be one word, such as µm, nm or mm, not {given!r}.")
    word = word.lower() if word.lower() in MICROMETRES and word not in MICROMETRES else word
    if word in OME_NAMES and word not in MICROMETRES:
        raise OptionError(f"unit must be one of length, such as µm, nm or mm, not {given!r}.")
    return USUAL_UNIT if word in ("um", "\u03bcm") else word  # As ImageJ spells it.


def _read_axes(given: object) -> str:
    axes = str(given).strip().upper()
    if len(set(axes)) < len(axes) or not set(axes) <= set(AXES):
        raise OptionError(
            f"axes must name each axis with its own letter of {AXES}, as in TYX, not {given!r}."
        )
    return axes


PIXEL_SIZE = Option(
    "pixel_size",
    "number",
    None,
    "The size of a pixel, in place of the file's: in µm unless a unit is given. Or YxX.",
    1e-12,
    1e12,
    most_values=2,
)
Z_STEP = Option(
    "z_step",
    "number",
    None,
    "The distance between slices, in place of the file's: in the unit of the pixel size.",
    1e-12,
    1e12,
)
UNIT = Option(
    "unit",
    "text",
    None,
    "The unit of all sizes, such as µm, nm, mm or pixel. The file's own are converted to it.",
    read=_read_unit,
)
NAMED_AXES = Option(
    "axes",
    "text",
    None,
    "What the axes are, in place of the file's word: TYX for a movie that was saved as slices.",
    read=_read_axes,
)
OVERRIDES = (PIXEL_SIZE, Z_STEP, UNIT, NAMED_AXES)


@dataclass(frozen=True)
class Overrides:
    """The values of ``OVERRIDES``. Sizes are those of level 0."""

    pixel_size: float | tuple[float, ...] | None = None
    z_step: float | None = None
    unit: str | None = None
    axes: str | None = None

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Overrides":
        found = cls(**{o.name: o.parse(options.get(o.name)) for o in OVERRIDES})
        if found.pixel_size and found.unit == PIXELS:
            raise OptionError("pixel_size needs a unit of length, such as µm, and not pixel.")
        return found

    def applied(self, image: Image) -> Image:
        """The image as the user describes it. An array got its axes when it was opened."""
        if self == Overrides():
            return image
        if self.axes and not image.info.array_axes:
            image = with_axes(image, self.axes)
        info = self.described(image.info)
        changed = ("scale", "coordinates", "converted_from", "warnings")
        return Described(image, **{name: getattr(info, name) for name in changed})

    def described(self, info: ImageInfo) -> ImageInfo:
        """The facts with the user's sizes, and without the warnings that those settle."""
        scale, warnings = self._scale(info)
        # An xarray's own coordinates would carry its old sizes into the results.
        outdated = "" if scale == info.scale else "ZYX"
        return replace(
            info,
            scale=scale,
            coordinates={
                letter: (name, ... if letter in outdated else places)
                for letter, (name, places) in info.coordinates.items()
            },
            converted_from=info.converted_from or info.scale.unit,
            warnings=(*(w for w in info.warnings if not self._settles(w)), *warnings),
        )

    def _settles(self, warning: str) -> bool:
        """A reader's warning that asks for one of these options is void once that is given."""
        asked = set(re.findall(r"`(\w+)`", warning))
        given = {name for name, value in vars(self).items() if value}
        if "unit" in asked and given & {"unit", "pixel_size"}:
            return True
        return bool(asked) and asked <= given

    def _scale(self, info: ImageInfo) -> tuple[Scale, tuple[str, ...]]:
        old, warnings = info.scale, list[str]()
        if self.pixel_size:
            scale = _with_pixel_size(info, self.pixel_size, self.unit or USUAL_UNIT)
            if factor := _factor(old.z_unit or old.unit, scale.unit):
                depth = old.pixel_depth * factor if old.has_depth else 1.0
            else:
                depth = (old.z_step or 0) * scale.pixel_width or 1.0
                if old.z_step and info.slices > 1 and not self.z_step:
                    warnings.append(_KEPT_PROPORTION.format(old.z_step))
            is_known = old.has_depth and bool(factor or old.z_step)
            scale = replace(scale, pixel_depth=depth, knows_depth=is_known)
        else:
            scale = _in_unit(info, self.unit) if self.unit else old
        if self.z_step:
            depth = self.z_step * (info.full_slices or info.slices) / info.slices
            scale = replace(scale, pixel_depth=depth, z_unit=None, knows_depth=True)
        return scale, tuple(warnings)


def _with_pixel_size(info: ImageInfo, size: float | tuple[float, ...], unit: str) -> Scale:
    height, width = size if isinstance(size, tuple) else (size, size)
    down, across = info.shrinkage
    return replace(
        info.scale,
        pixel_width=float(width * across),
        pixel_height=float(height * down),
        unit=unit,
        y_unit=None,
        z_unit=None,
    )


def _in_unit(info: ImageInfo, unit: str) -> Scale:
    """The file's sizes, converted; or named, where it gives them without a unit."""
    old, name = info.scale, info.path or info.name
    if unit == PIXELS:
        scale = _with_pixel_size(info, 1, unit)
        factor = _factor(old.z_unit or old.unit, old.unit) if old.has_depth else None
        depth = old.pixel_depth * (factor or 0) * scale.pixel_width / old.pixel_width
        return replace(scale, pixel_depth=depth or 1.0, knows_depth=bool(factor))
    is_nameless = old.unit in ("pixel", "pixels", "unit")
    if is_nameless and old.unit != "unit" and old.pixel_width == info.shrinkage[1]:
        raise InputError(f"{name} has no pixel size to give in {unit}; give pixel_size too.")

    def converted(size: float, own: str | None) -> float:
        factor = 1.0 if is_nameless and not own else _factor(own or old.unit, unit)
        if factor is None:
            raise InputError(
                f"The sizes of {name} are in {own or old.unit}, which cannot be converted to "
                f"{unit}; give pixel_size too."
            )
        return float(f"{size * factor:.15g}")

    return replace(
        old,
        pixel_width=converted(old.pixel_width, None),
        pixel_height=converted(old.pixel_height, old.y_unit),
        pixel_depth=converted(old.pixel_depth, old.z_unit) if old.has_depth else 1.0,
        unit=unit,
        y_unit=None,
        z_unit=None,
        knows_depth=old.has_depth,
    )


def _factor(old: str, new: str) -> float | None:
    if old in MICROMETRES and new in MICROMETRES:
        return MICROMETRES[old] / MICROMETRES[new]
    return 1.0 if old == new else None

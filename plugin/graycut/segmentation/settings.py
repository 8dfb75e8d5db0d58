"""Everything that decides a segmentation, checked once before any image is opened."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

from graycut.errors import InputError, OptionError
from graycut.filters.stains import parse_stain
from graycut.methods.choosing import TYPED
from graycut.models.model import Model, as_model, digest_of, taught_of
from graycut.objects.finding.shaping import SHAPING_CHANGES
from graycut.options import Option, parse_number, refuse_unknown, spell
from graycut.readers.overrides import OVERRIDES, Overrides
from graycut.registry import (
    MAX_CLASSES,
    Classes,
    GlobalMethod,
    LocalMethod,
    Method,
    find_method,
    method_option_names,
)
from graycut.segmentation.markers import (
    COLOURS,
    as_list,
    column_of,
    parse_channel,
    parse_positives,
    words_of,
)
from graycut.segmentation.object_options import (
    FILTERS,
    MODEL,
    OBJECT_CLASSES,
    OBJECT_OPTIONS,
    OBJECTS,
    OUTLINES,
    POSITIVE_METHOD,
    SHAPING,
    SPOTS,
)
from graycut.segmentation.view_options import VIEW_OPTIONS

Declared = TypeVar("Declared", bound=Option)

_OF_A_MODEL = (
    "background",
    "stain",
    "smooth",
    "diameter",
    "split",
    "fill_holes",
    "refine_edges",
    "drop_specks",
)
"""The options that a model decides."""

BACKGROUND = Option(
    "background",
    "choice",
    None,
    "As seen on screen: dark for bright objects, light for dark ones. "
    "Left out, the objects are the high values.",
    choices=("dark", "light"),
)
SCOPE = Option(
    "scope",
    "choice",
    "stack",
    "One threshold for each plane, for each Z-stack, or for the whole series; always per channel.",
    choices=("plane", "stack", "series"),
)
SERIES = Option("series", "integer", None, "The one series of a file to segment, from 1.", 1)
LEVEL = Option(
    "level", "integer", 0, "The resolution of a pyramid: 0 is the finest, 1 the next.", 0
)
SELECTION = Option("selection", "switch", True, "Keep to the ROI that is drawn on the image.")
SMOOTH = Option(
    "smooth", "number", 0, "Blur first: Gaussian σ in pixels, or ZxYxX.", 0, 1000, most_values=3
)
FLATTEN = Option(
    "flatten", "integer", 0, "Even out the background first: a radius above the objects'.", 0, 2**15
)
FLATTEN_BY = Option(
    "flatten_by",
    "choice",
    "subtracting",
    "Subtract the background (stray light) or divide by it (uneven illumination).",
    choices=("subtracting", "dividing"),
)
STAIN = Option(
    "stain",
    "text",
    None,
    "Threshold this stain of a colour image: hematoxylin, eosin, dab, or vectors as R,G,B;R,G,B.",
    read=parse_stain,
)
SURFACE = Option("surface", "switch", False, "Keep a local method's threshold for each pixel.")

PIPELINE_OPTIONS = (
    BACKGROUND,
    SCOPE,
    SERIES,
    LEVEL,
    *OVERRIDES,
    SELECTION,
    *VIEW_OPTIONS,
    SMOOTH,
    FLATTEN,
    FLATTEN_BY,
    STAIN,
    SURFACE,
    *OBJECT_OPTIONS,
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Make one with ``Settings.parse``. The plain fields are those of ``PIPELINE_OPTIONS``."""

    method: Method | None
    """``None`` where the thresholds are typed, or the finder needs none."""
    classes: Classes
    method_options: Mapping[str, Any] = field(default_factory=dict)
    thresholds: tuple[float, ...] | Mapping[int, tuple[float, ...]] = ()
    channels: tuple[int, ...] = ()
    """Counted from 1; empty for all."""
    roi: Any = None
    regions: Any = None
    outlines: Any = None
    model: Model | None = None
    background: str | None
    scope: str
    series: int | None
    level: int
    overrides: Overrides
    selection: bool
    inside: str | None
    project: str | None
    smooth: float | tuple[float, ...]
    flatten: int
    flatten_by: str
    stain: str | None
    surface: bool
    object_classes: str | None
    objects: bool
    filters: Mapping[str, Any]
    """By name, the value of each of ``FILTERS``."""
    split: bool
    diameter: float | None
    fill_holes: bool
    refine_edges: bool
    volumes: bool
    measure: str | None
    positive: str | None
    positive_method: str
    positive_by: str
    ring: float | None
    find: str
    spots: str | None
    spot_diameter: float | None
    spot_threshold: float | None
    check: bool

    @classmethod
    def parse(
        cls,
        method: object = "otsu",
        classes: object = 2,
        *,
        thresholds: object = None,
        channels: object = None,
        roi: object = None,
        regions: object = None,
        outlines: object = None,
        model: object = None,
        **options: Any,
    ) -> Settings:
        plain = {
            option.name: option.parse(options.pop(option.name, None)) for option in PIPELINE_OPTIONS
        }
        plain |= {"channels": _parse_channels(channels), "roi": roi, "regions": regions}
        plain["outlines"] = outlines
        plain["objects"] |= (
            outlines is not None
            or model is not None
            or any(plain[o.name] != o.default for o in OBJECT_OPTIONS if o.implies_objects)
        )
        if plain["stain"] and plain["background"] == "light":  # True of every stained slide.
            plain["background"] = None
        refuse_unknown(options, method_option_names(), (*plain, "thresholds"))
        plain["filters"] = {option.name: plain.pop(option.name) for option in FILTERS}
        plain["overrides"] = Overrides.among({o.name: plain.pop(o.name) for o in OVERRIDES})
        if plain["find"] == SPOTS:
            others = {"thresholds": thresholds, OUTLINES: outlines, MODEL: model, **options}
            others |= {option.name: plain[option.name] for option in SHAPING}
            others["drop_specks"] = plain["filters"]["drop_specks"]
            _check_no_threshold(SPOTS, method, classes, others, plain)
            settings = cls(method=None, classes=2, **plain)
        elif model is not None:
            others = {"thresholds": thresholds, OUTLINES: outlines, **options}
            _check_no_threshold(MODEL, method, classes, others, plain)
            settings = cls._of_model(as_model(model), plain)
        elif outlines is not None:
            _check_no_threshold(
                OUTLINES, method, classes, {"thresholds": thresholds, **options}, plain
            )
            settings = cls(method=None, classes=2, **plain)
        elif thresholds is None and method != TYPED:
            chosen = find_method(method)
            count, own = chosen.parse_classes(classes), chosen.parse_options(options)
            if chosen.check:
                chosen.check(count, own)
            settings = cls(method=chosen, classes=count, method_options=own, **plain)
        else:
            typed, count = _parse_typed(thresholds, method, classes, options)
            settings = cls(method=None, classes=count, thresholds=typed, **plain)
        settings._check_together()
        settings._check_objects()
        settings._check_markers()
        return settings

    @classmethod
    def _of_model(cls, model: Model, plain: dict[str, Any]) -> Settings:
        """Its options that depend on the image are set when that is open."""
        values, taught = {**plain, **plain["filters"]}, taught_of(model)
        for name in (name for name in _OF_A_MODEL if values[name] and name != "background"):
            raise OptionError(f"A model finds the objects in its own way, so leave out {name}.")
        if taught.kind == "points" and taught.mapper and plain["volumes"]:
            raise OptionError(
                "A model that learnt from clicks counts each plane; turn volumes off."
            )
        plain = plain | {"model": model, "background": None}
        if taught.mapper:
            return cls(method=None, classes=2, **plain)
        given = {
            name: own for name, own in taught.options.items() if name in (*_OF_A_MODEL, "method")
        }
        fitted = cls.parse(**given)
        plain |= {name: getattr(fitted, name) for name in _OF_A_MODEL if name in plain}
        plain["filters"] = plain["filters"] | {"drop_specks": fitted.filters["drop_specks"]}
        return cls(method=fitted.method, classes=2, method_options=fitted.method_options, **plain)

    @property
    def finder(self) -> str | None:
        """The name of what finds the objects, if that is not a threshold."""
        if self.model:
            return MODEL if self.method is None else None
        if self.find == SPOTS:
            return SPOTS
        return None if self.outlines is None else OUTLINES

    @property
    def method_name(self) -> str:
        return self.finder or (self.method.name if self.method else TYPED)

    def switched_on(self, options: Iterable[Declared]) -> list[tuple[Declared, Any]]:
        """Those that are not at their defaults, with their values."""
        values = {**vars(self), **vars(self.overrides), **self.filters, **self.method_options}
        return [(o, values[o.name]) for o in options if values[o.name] != o.default]

    @property
    def revision(self) -> int:
        """Rises whenever these settings give other results, by the method or by the splitting."""
        own = self.method.revision if self.method else 1
        return own + SHAPING_CHANGES if self.needs_typical_size else own

    @property
    def is_filtered(self) -> bool:
        smooth = self.smooth if isinstance(self.smooth, tuple) else (self.smooth,)
        return bool(self.flatten or any(smooth))

    @property
    def chosen_classes(self) -> list[int]:
        return list(map(int, words_of(self.object_classes or "")))

    @property
    def has_object_steps(self) -> bool:
        """Whether more is asked of the objects than to connect them and drop the small."""
        return any(option.implies_objects for option, _ in self.switched_on(OBJECT_OPTIONS))

    @property
    def needs_typical_size(self) -> bool:
        return self.split or self.refine_edges or self.filters["drop_specks"]

    @property
    def positives(self) -> dict[str, float | None]:
        """Each marker that classes the objects, with its (lowest) typed threshold if it has one."""
        return {marker: typed[0] if typed else None for marker, typed in self.grades.items()}

    @property
    def grades(self) -> dict[str, tuple[float, ...]]:
        """The same markers, with all their typed thresholds."""
        named = parse_positives(self.positive or "")
        return {column_of(marker): typed for marker, typed in named.items()}

    @property
    def spot_markers(self) -> list[str]:
        """Those whose spots are counted in each object."""
        return list(dict.fromkeys(map(column_of, words_of(self.spots or ""))))

    @property
    def named_markers(self) -> list[str]:
        """As the user gave them, where ``red`` is not yet ``c1``."""
        measured, spotted = words_of(self.measure or ""), words_of(self.spots or "")
        return [*measured, *parse_positives(self.positive or ""), *spotted]

    @property
    def markers(self) -> list[str]:
        """The other channels (as ``c2``) and stains that are measured in each object."""
        return list(dict.fromkeys(map(column_of, self.named_markers)))

    @property
    def positive_chooser(self) -> GlobalMethod:
        method = find_method(self.positive_method)
        assert isinstance(method, GlobalMethod)
        return method

    @property
    def positives_chosen_by(self) -> str:
        return f"{self.positive_method} of {self.positive_by}"

    def typed_thresholds(self, channel: int) -> tuple[float, ...]:
        """The thresholds for a channel that is counted from zero."""
        if isinstance(self.thresholds, tuple):
            return self.thresholds
        if channel + 1 not in self.thresholds:
            raise InputError(f"There are no thresholds for channel {channel + 1}.")
        return self.thresholds[channel + 1]

    def arguments(self) -> dict[str, Any]:
        """Keyword arguments from which ``parse`` makes these settings again, defaults left out."""
        declared = (*PIPELINE_OPTIONS, *(self.method.options if self.method else ()))
        values, changed = vars(self), {o.name: value for o, value in self.switched_on(declared)}
        given = {name: values[name] for name in ("thresholds", "channels") if values[name]}
        given |= {
            name: values[name] for name in ("roi", "regions", OUTLINES) if values[name] is not None
        }
        if self.model:
            own = {name: value for name, value in changed.items() if name not in _OF_A_MODEL}
            return {"method": MODEL, "classes": 2, MODEL: self.model, **given, **own}
        return {"method": self.method_name, "classes": self.classes, **given, **changed}

    def describe_options(self) -> str:
        """The options that change the numbers and have no column of their own."""
        named = {
            *self.method_options,
            SMOOTH.name,
            FLATTEN.name,
            FLATTEN_BY.name,
            STAIN.name,
            LEVEL.name,
            *(option.name for option in (*OVERRIDES, *VIEW_OPTIONS)),
        }
        named |= {option.name for option in OBJECT_OPTIONS if option is not OBJECTS}
        text = " ".join(f"{k}={spell(v)}" for k, v in self.arguments().items() if k in named)
        text = f"model={digest_of(self.model)[:12]} {text}".strip() if self.model else text
        return re.sub(rf"\b({'|'.join(COLOURS)})\b", lambda found: column_of(found[0]), text)

    def _check_together(self) -> None:
        if self.roi is not None and self.regions is not None:
            raise OptionError("Give roi or regions, not both.")
        if self.filters["min_size"] and not self.objects:
            raise OptionError("min_size applies to the objects; ask for objects too.")
        if self.flatten_by != FLATTEN_BY.default and not self.flatten:
            raise OptionError("flatten_by needs a flatten radius.")
        if self.surface and not isinstance(self.method, LocalMethod):
            raise OptionError(f"surface needs a local method, and {self.method_name} is global.")
        radius = self.method_options.get("radius")
        if self.scope == "plane" and isinstance(radius, tuple) and len(radius) == 3 and radius[0]:
            raise OptionError("A radius along Z needs the scope stack, not plane.")
        if self.stain and (self.channels or self.background):
            other = "channels" if self.channels else "a dark background"
            raise OptionError(
                f"A stain is unmixed from all colours of a light slide; leave out {other}."
            )

    def _check_objects(self) -> None:
        if chosen := self.chosen_classes:
            if self.classes == "auto":
                raise OptionError("object_classes needs a fixed number of classes, not auto.")
            if chosen[-1] >= int(self.classes) or len(chosen) == self.classes:
                raise OptionError(
                    f"object_classes must be some, not all, of the classes 0 to {int(self.classes) - 1}."
                )
        if self.diameter and not self.needs_typical_size:
            raise OptionError(
                "diameter applies to split, refine_edges and drop_specks; ask for one."
            )
        least, most = self.filters["min_size"], self.filters["max_size"]
        if most is not None and most < least:
            raise OptionError(f"max_size {most} is below min_size {least}.")
        if self.volumes and self.scope == "plane":
            raise OptionError("volumes needs the scope stack or series, not plane.")
        if self.positive_method != POSITIVE_METHOD.default and None not in self.positives.values():
            raise OptionError("positive_method needs a positive channel without a typed threshold.")

    def _check_markers(self) -> None:
        by = self.positive_by
        if by != "mean" and not self.positive:
            raise OptionError("positive_by needs a channel or stain in positive.")
        if by.startswith("ring") and not self.ring:
            raise OptionError(f"Classifying by {by} needs the width of a ring.")
        if by == SPOTS and (lacking := [m for m in self.grades if m not in self.spot_markers]):
            raise OptionError(f"Classifying {lacking[0]} by its spots needs it in spots too.")
        if self.ring and not self.markers and self.outlines is None:
            raise OptionError("ring needs a channel or stain to measure; name one in measure.")
        for name in ("spot_diameter", "spot_threshold"):
            if getattr(self, name) is not None and not (self.spots or self.find == SPOTS):
                raise OptionError(f"{name} needs a channel in spots, or find set to spots.")


def _parse_channels(given: object) -> tuple[int, ...]:
    if given is None:
        return ()
    return tuple(sorted(set(map(parse_channel, words_of(given)))))


def _check_no_threshold(
    finder: str,
    method: object,
    classes: object,
    others: Mapping[str, Any],
    plain: Mapping[str, Any],
) -> None:
    asked = [name for name, value in others.items() if value is not None and value is not False]
    asked += [o.name for o in (SMOOTH, FLATTEN, SURFACE, OBJECT_CLASSES) if plain[o.name]]
    if method not in (finder, "otsu"):
        asked.append(f"the method {method}")
    if str(classes) != "2":
        asked.append("classes")
    if asked:
        if finder == SPOTS:
            raise OptionError(
                f"Spots are found by spot_diameter and spot_threshold alone, so leave out {asked[0]}."
            )
        given = "a model" if finder == MODEL else finder
        raise OptionError(f"With {given} no threshold is chosen, so leave out {asked[0]}.")


def _parse_typed(
    thresholds: object, method: object, classes: object, options: Mapping[str, Any]
) -> tuple[tuple[float, ...] | dict[int, tuple[float, ...]], int]:
    if method not in (TYPED, "otsu"):
        raise OptionError(f"Give a method or thresholds, not both: {method} chooses its own.")
    if asked := [
        name for name, value in options.items() if value is not None and value is not False
    ]:
        raise OptionError(f"{asked[0]} is not an option for typed thresholds.")
    typed: tuple[float, ...] | dict[int, tuple[float, ...]]
    if isinstance(thresholds, Mapping) and thresholds:
        typed = {parse_channel(key): _parse_rising(value) for key, value in thresholds.items()}
        count = max(map(len, typed.values())) + 1
    else:
        typed = _parse_rising(thresholds)
        count = len(typed) + 1
    if str(classes) not in ("2", str(count)):
        raise OptionError(f"{count - 1} typed thresholds make {count} classes, not {classes}.")
    return typed, count


def _parse_rising(given: object) -> tuple[float, ...]:
    listed = [] if given is None else as_list(given)
    thresholds = sorted(parse_number("threshold", value) for value in listed)
    if not 1 <= len(thresholds) < MAX_CLASSES:
        raise OptionError(f"Give 1 to {MAX_CLASSES - 1} thresholds, not {len(thresholds)}.")
    if repeated := [low for low, high in pairwise(thresholds) if low == high]:
        raise OptionError(f"The threshold {repeated[0]} is given twice.")
    return tuple(thresholds)

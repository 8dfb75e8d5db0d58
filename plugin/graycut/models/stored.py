"""A model's file: one JSON object of names and numbers, with a version and a digest."""

import hashlib
import json
import math
from typing import Any, get_args

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.models import features
from graycut.models.likeness import Likeness
from graycut.models.networks import Mapper
from graycut.models.rules import Rule
from graycut.models.taught import Kind, Taught, Viewing

FORMAT, FORMAT_VERSION = "graycut model", 1
"""The version stands for the features too: other features need another."""
MAX_BYTES = 2**24

_OPTIONS = {"method", "background", "stain", "channel", "diameter", "smooth", "volumes"}
_OPTIONS |= {"split", "fill_holes", "refine_edges", "drop_specks"}


def encode(taught: Taught) -> bytes:
    body = _plain(vars(taught))
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "sha256": _digest(body)}
    return json.dumps({**head, "model": body}, separators=(",", ":")).encode() + b"\n"


def decode(content: bytes, name: str) -> Taught:
    if FORMAT.encode() not in content[:200]:
        raise InputError(f"{name} is not a graycut model; `graycut learn` makes one.")
    try:
        stored = json.loads(content)
        if stored["format_version"] > FORMAT_VERSION:
            raise InputError(f"{name} was written by a later graycut; upgrade to use it.")
        if stored["sha256"] != _digest(stored["model"]):
            raise ValueError
        return _checked(_taught(stored["model"]))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        raise InputError(f"The model {name} is damaged; copy or learn it again.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        # The shortest digits that give each float32 back.
        return np.asarray(value, np.float32).astype(str).astype(float).tolist()
    if isinstance(value, dict) or hasattr(value, "_asdict"):
        named = value if isinstance(value, dict) else value._asdict()
        return {name: _plain(own) for name, own in named.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _digest(body: object) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _taught(body: dict[str, Any]) -> Taught:
    viewing, mapper = body["viewing"], body["mapper"]
    arrays = {name: _array(viewing[name]) for name in ("least_contrast", "mixture")}
    parts: dict[str, Any] = {
        "viewing": Viewing(**viewing | arrays),
        **{
            which: Likeness(**{name: _array(own) for name, own in body[which].items()})
            for which in ("likeness", "object_likeness")
        },
        "rule": Rule(**{name: float(own) for name, own in body["rule"].items()}),
        "mapper": mapper
        and Mapper(**{n: [list(map(_array, one)) for one in own] for n, own in mapper.items()}),
    }
    return Taught(**body | parts)


def _array(numbers: object) -> Array:
    with np.errstate(over="ignore"):
        array = np.array(numbers, np.float32)
    if not np.isfinite(array).all():
        raise ValueError
    return array


def _checked(taught: Taught) -> Taught:
    """Whether all its parts fit together, as those of a file from elsewhere may not."""
    viewing, count = taught.viewing, len(taught.channels)
    sizes = viewing.zoom, taught.typical_area, taught.pixel_size or 1
    is_sound = (
        taught.kind in get_args(Kind)
        and taught.options.keys() <= _OPTIONS
        and all(0 < size < math.inf for size in sizes)
        and viewing.zoom <= 4
        and all(0 <= number < 1e6 for number in taught.rule)
        and all(1 <= number <= taught.channel_count for number in taught.channels)
        and 0 <= int(taught.options.get("channel", 0)) < count
        and viewing.mixture.shape == viewing.least_contrast.shape == (count,)
    )
    if not is_sound:
        raise ValueError
    inputs = features.count(count)
    for centre, whitening in (taught.likeness, taught.object_likeness):
        if whitening.shape != (inputs, inputs) or centre.shape != (inputs,):
            raise ValueError
    maps = 2 if taught.kind == "outlines" else 1
    for networks, more in zip(taught.mapper or (), (0, features.count_of_maps(maps)), strict=False):
        for network in networks or [[]]:
            widths = [inputs + more, *map(len, network)]
            if widths[-1] != maps or [a.shape[1] - 1 for a in network] != widths[:-1]:
                raise ValueError
    return taught

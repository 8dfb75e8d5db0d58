"""The types of the keywords that ``segment`` and its relatives take, and their way into settings."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from graycut.options import refuse_unknown
from graycut.registry import method_option_names

Background = Literal["dark", "light"]
Scope = Literal["plane", "stack", "series"]
FlattenBy = Literal["subtracting", "dividing"]
PositiveBy = Literal["mean", "net_mean", "median", "ring_mean", "ring_ratio", "spots"]
Thresholds = float | Sequence[float] | Mapping[int, float | Sequence[float]]
Channels = int | str | Sequence[int | str]
Positives = Channels | Mapping[int, float | Sequence[float]] | Mapping[str, float | Sequence[float]]
Stain = str | Sequence[Sequence[float]]
FilePath = str | os.PathLike[str]


def options_among(arguments: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """The keywords for ``Settings.parse`` in a function's ``locals()``, which has ``**options``.

    ``own`` are the parameters that the function itself consumes.
    """
    refuse_unknown(arguments["options"], method_option_names(), arguments)
    left_out = {*own, "options"}
    named = {name: value for name, value in arguments.items() if name not in left_out}
    return named | dict(arguments["options"])

"""Settings on their way from one dialog into another, and what does not arrive."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from graycut.errors import GraycutError
from graycut.menu import counting, fields
from graycut.menu.fields import PIPELINE, Field, Values
from graycut.methods.choosing import TYPED

TASKS = {"segment": "threshold", "count": "count"}
"""Batch Folder's task for each command."""
OF_ONE_RUN = ("input", "output", "overwrite")

_OUTPUTS = (
    *("preview", "mask", "table", "object_table", "spot_table", "rois", "object_labels"),
    *("set_threshold", *(field.name for field in fields.OUTPUTS)),
)
_OF_A_FOLDER = (
    *("task", "recursive", "pattern", "layout", "conditions", "group_by", "excel"),
    *("keep_missing", "condition_plot", "zarr", "geojson", *OF_ONE_RUN),
)
# A bracket ends a value only where the next option, or the end, follows.
_WORD = re.compile(r"([\w-]+)(?:=(?:\[(.*?)\](?=\s*$|\s+[\w-]+(?:=|\s|$))|(\S*)))?", re.DOTALL)


@dataclass(frozen=True)
class Carried:
    command: str
    options: Values
    """As a macro has them: text, or ``True`` for a name on its own."""

    @classmethod
    def of_line(cls, command: str, line: str) -> "Carried":
        words = _WORD.finditer(line)
        return cls(command, {w[1]: True if w[0] == w[1] else w[2] or w[3] or "" for w in words})

    @property
    def task(self) -> str:
        return TASKS.get(self.command) or str(self.options.get("task", TASKS["segment"]))

    def values_for(self, command: str, known: Mapping[str, Field], present: Values) -> Values:
        """A value for each ``known`` field. Those that the settings cannot speak of stay ``present``."""
        given = self._read(command, known)
        method = given.setdefault("method", "auto" if self.task == "count" else "otsu")
        own = fields.own_fields(method)
        values: Values = {name: own.get(name, field).default for name, field in known.items()}
        kept: tuple[str, ...] = (*_OUTPUTS, *_OF_A_FOLDER)
        if command == self.command:  # A line names only the switches that are on.
            switches = {name for name, field in known.items() if field.kind == "switch"}
            values |= dict.fromkeys(switches - set(counting.ON_BY_DEFAULT), False)
            kept = OF_ONE_RUN
        values |= {name: present[name] for name in kept if name in present} | given
        if "split" in known:
            values |= counting.usual(values) | given
        if values["threshold"].strip():
            values["method"] = TYPED
        return values | ({"task": self.task} if "task" in known else {})

    def not_taken(self, command: str, known: Mapping[str, Field], used: Values) -> list[str]:
        """The options, as a macro spells them, that ask for more than the ``used`` values do."""
        given, missed = self._read(command, known), []
        for name, value in self._wanted(command).items():
            field = known.get(name) or PIPELINE.get(name)
            if name in given and name in used:
                is_taken = _plain(used[name]) == _plain(given[name])
            else:  # An option that is as usual is not missed, nor is an image's only channel.
                usual = field is not None and _plain(value) == _plain(field.default)
                is_taken = usual or (name == "channels" and _plain(value) in ("", "1"))
            if not is_taken:
                missed.append(name if value is True else f"{name}={_plain(value) or 'false'}")
        return missed

    def _wanted(self, command: str) -> Values:
        others = () if command == self.command else (*_OUTPUTS, *_OF_A_FOLDER)
        return {name: value for name, value in self.options.items() if name not in others}

    def _read(self, command: str, known: Mapping[str, Field]) -> Values:
        given: Values = {}
        for name, value in self._wanted(command).items():
            with suppress(GraycutError):  # `not_taken` names it.
                word = fields.to_macro({name: "false" if value is False else value})
                given |= fields.from_macro(word, known.values())
        if given.get("channels") == "grey" and command == "batch":
            given["channels"] = "all"
        return given


def _plain(value: str | bool) -> str:
    """One spelling for on, and one for all that asks for nothing."""
    text = str(value).lower() if isinstance(value, bool) else value.strip()
    return "" if text in ("false", "all", "grey") else text

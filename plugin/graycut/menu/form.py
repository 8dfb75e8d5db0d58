"""What the menu commands share: a set of fields, and the way from their values to options."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from graycut.errors import GraycutError, OptionError
from graycut.imagej.display.windows import Item
from graycut.menu import fields
from graycut.menu.fields import PIPELINE, UNSET, Field, Values
from graycut.menu.pipe import Blob, Message, Pipe
from graycut.methods.choosing import TYPED
from graycut.registry import LocalMethod, all_methods


class Form(ABC):
    """One run of a command, from its dialog or from a macro."""

    picture: tuple[int, int] | None = None
    """The size of the dialog's histogram, if it has one."""

    def __init__(self, pipe: Pipe, columns: list[list[Field]]) -> None:
        self.pipe, self._columns = pipe, columns
        self.fields = {field.name: field for column in columns for field in column}
        self._method_options = {field.name for field in fields.method_option_fields()}
        self._shown: Values = {}

    @abstractmethod
    def check(self, values: Values) -> tuple[str, list[Blob]]:
        """Raise if the values will not do. Returns the dialog's message, and its preview if any."""

    @abstractmethod
    def run(self, values: Values, request: Message) -> Iterator[Item]:
        """Do the work, and yield what to show."""

    def describe(self, remembered: str) -> Message:
        """The dialog, filled in with the last choices as far as they still apply."""
        values = self._defaults("otsu")
        with suppress(GraycutError):
            given = fields.from_macro(remembered, self.fields.values())
            off = {
                name: False
                for name, field in self.fields.items()
                if field.kind == "switch" and given
            }
            values = self._defaults(given.get("method", "otsu")) | off | given
        for name, field in self.fields.items():
            if field.choices and values[name] not in field.choices:
                values[name] = field.default
        self._shown = values
        columns = [
            [field.describe(values[field.name]) for field in column] for column in self._columns
        ]
        return {"columns": columns, "visible": self.visible(values), "picture": self.picture}

    def preview(self, values: Values, drag: int | None) -> tuple[Message, list[Blob]]:
        entered = dict(values)
        self.follow(values, drag)
        try:
            (status, blobs), valid = self.check(self.applicable(values)), True
            values |= self.reported()
        except GraycutError as error:
            status, blobs, valid = str(error), [], False
        self._shown = values
        changes = {name: value for name, value in values.items() if value != entered[name]}
        return {
            "set": changes,
            "visible": self.visible(values),
            "status": status,
            "valid": valid,
        }, blobs

    def follow(self, values: Values, drag: int | None) -> None:
        """Change the values that follow from what the user just did."""
        if "method" not in values or not self._shown:
            return
        if values["threshold"] != self._shown["threshold"] and values["threshold"].strip():
            values["method"] = TYPED
        before, after = (fields.own_fields(v["method"]) for v in (self._shown, values))
        if values["method"] != self._shown["method"]:
            for name, field in after.items():
                if name not in before or values[name] == before[name].default:
                    values[name] = field.default

    def reported(self) -> Values:
        """Values that the last check found, for the dialog to show."""
        return {}

    def visible(self, values: Values) -> list[str]:
        name = values.get("method", TYPED)
        is_local = isinstance(all_methods().get(name), LocalMethod)
        hidden = self._method_options - set(fields.own_fields(name))
        shown_if = {
            "classes": "method" not in values or name != TYPED,
            "threshold": name == TYPED or (self.picture is not None and not is_local),
            "surface": is_local,
            "min_size": values.get("objects"),
            "flatten_by": str(values.get("flatten")).strip() not in ("", "0"),
        }
        return [name for name in self.fields if name not in hidden and shown_if.get(name, True)]

    def applicable(self, values: Values) -> Values:
        """Of a dialog's values, those that it shows and that ask for something."""
        unused = () if values.get("method") == TYPED else ("threshold",)
        return {name: values[name] for name in self.visible(values) if name not in unused}

    def from_macro(self, text: str) -> Values:
        return fields.from_macro(text, self.fields.values())

    def to_macro(self, values: Values) -> str:
        """Filters that are off are left out; all else is spelt out, so that the line stays true."""
        return fields.to_macro(
            {k: v for k, v in values.items() if not (k in PIPELINE and v == "0")}
        )

    def options(self, values: Values) -> dict[str, Any]:
        """The keyword arguments of ``segment`` among the values."""
        names = {"method", "classes", *PIPELINE, *self._method_options}
        given = {
            name: value.strip() if isinstance(value, str) else value
            for name, value in values.items()
        }
        options = {
            name: value
            for name, value in given.items()
            if name in names and value not in ("", UNSET)
        }
        if given.get("threshold"):
            options["thresholds"] = re.split(r"[;,]?\s+|;", given["threshold"].strip(" ;,"))
        elif options.get("method") == TYPED:
            raise OptionError("Type a threshold, or choose a method.")
        if given.get("channels", "all") not in ("", "all", "grey"):
            options["channels"] = given["channels"]
        return options

    def progress(self, text: str, done: float, total: int) -> None:
        self.pipe.send({"progress": done / total, "text": f"graycut: {text} (Esc cancels)"})

    def _defaults(self, method: str) -> Values:
        own = fields.own_fields(method) if "method" in self.fields else {}
        return {name: own.get(name, field).default for name, field in self.fields.items()}

"""The fields of the dialogs, taken from the option declarations, and their form in a macro."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from graycut.errors import OptionError
from graycut.methods.choosing import TYPED
from graycut.options import Option, parse_choice, spell
from graycut.output.declarations import OPTIONAL
from graycut.registry import all_methods, find_method
from graycut.segmentation.settings import PIPELINE_OPTIONS

Values = dict[str, Any]
"""By field name: a bool for a switch, else text."""

UNSET = "objects are high values"

# A bracket ends a value only where the next option, or the end, follows.
_MACRO_OPTION = re.compile(
    r"\s*([\w-]+)(?:=(?:\[(.*?)\](?=\s*$|\s+[\w-]+(?:=|\s|$))|(\S*)))?", re.DOTALL
)


@dataclass(frozen=True)
class Field:
    name: str
    kind: str
    """switch, choice, text, file or folder."""
    default: str | bool
    help: str
    label: str = ""
    choices: tuple[str, ...] = ()

    @classmethod
    def of(cls, option: Option) -> "Field":
        default = "" if option.default is None else spell(option.default)
        if option.kind == "switch":
            return cls(option.name, "switch", option.default, option.help)
        if option.kind != "choice":
            return cls(option.name, "text", default, option.help)
        choices = (*([] if default else [UNSET]), *option.allowed)
        return cls(option.name, "choice", default or UNSET, option.help, choices=choices)

    def describe(self, value: str | bool) -> dict[str, Any]:
        label = self.label or self.name.replace("_", " ").capitalize()
        return {**vars(self), "label": label, "value": value}


def switch(name: str, label: str, about: str, default: bool = False) -> Field:
    return Field(name, "switch", default, about, label)


PIPELINE = {option.name: Field.of(option) for option in PIPELINE_OPTIONS}
OUTPUTS = tuple(switch(*output) for output in OPTIONAL)
CLASSES = Field("classes", "text", "2", "2 to 255; or auto, with otsu, yen and yen-peaks.")
THRESHOLD = Field(
    "threshold",
    "text",
    "",
    "Type one or more, separated by spaces, or drag in the histogram. "
    "A value equal to it is in the lower class.",
)


def method_field() -> Field:
    about = "How the thresholds are chosen; manual takes yours."
    return Field("method", "choice", "otsu", about, choices=(*all_methods(), TYPED))


def method_option_fields() -> list[Field]:
    """One field for each name that any method declares."""
    options = {
        o.name: o for method in reversed(list(all_methods().values())) for o in method.options
    }
    return sorted(map(Field.of, options.values()), key=lambda field: field.kind == "switch")


def own_fields(method: str) -> dict[str, Field]:
    """A method's option fields, with that method's defaults."""
    return {} if method == TYPED else {o.name: Field.of(o) for o in find_method(method).options}


def from_macro(text: str, fields: Iterable[Field]) -> Values:
    """The options that a macro gives. A name on its own turns a switch on."""
    known = {field.name: field for field in fields}
    values: Values = {}
    at, text = 0, text.rstrip()
    while at < len(text):
        if (found := _MACRO_OPTION.match(text, at)) is None:
            raise OptionError(f"Cannot read the macro options from {text[at:].strip()!r} on.")
        field = known[parse_choice("option", found[1], list(known))]
        value, at = found[2] or found[3], found.end()
        if field.kind == "switch":
            values[field.name] = value is None or Option(field.name, "switch", False, "").parse(
                value
            )
        elif value is None:
            raise OptionError(f"The option {field.name} needs a value, as in {field.name}=...")
        elif field.kind == "choice" and field.name != "channels":  # Channels may be any list.
            values[field.name] = parse_choice(field.name, value, field.choices)
        else:
            values[field.name] = value
    return values


def to_macro(values: Mapping[str, Any]) -> str:
    words = []
    for name, value in values.items():
        if value is True:
            words.append(name)
        elif value and value != UNSET:
            words.append(
                f"{name}=[{value}]" if re.search(r"[\s\[\]]", value) else f"{name}={value}"
            )
    return " ".join(words)


def quoted(text: str) -> str:
    """A string literal that macros and ImageJ's script languages all read alike."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

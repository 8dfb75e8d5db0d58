"""The fields of the dialogs, taken from the option declarations, and their form in a macro."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from graycut.errors import OptionError
from graycut.filters.stain_colours import PUBLISHED
from graycut.menu import wording
from graycut.menu.wording import NONE, UNSET
from graycut.methods.choosing import TYPED
from graycut.options import Option, parse_choice, spell
from graycut.output.declarations import OPTIONAL
from graycut.readers.overrides import OVERRIDES
from graycut.registry import MAX_CLASSES, all_methods, find_method
from graycut.segmentation.object_options import ObjectOption
from graycut.segmentation.settings import PIPELINE_OPTIONS

Values = dict[str, Any]
"""By field name: a bool for a switch, else text."""

_OPEN_CHOICES = ("channels", "classes", "stain", "positive", "spots", "outlines")
"""A macro may give more than the dialog lists, such as several channels or a stain's vectors."""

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
    more: bool = False
    """Whether it lies under the dialog's More."""
    group: str = ""
    """Its heading there, if that is not the one in ``wording.GROUPS``."""

    @classmethod
    def of(cls, option: Option) -> "Field":
        name, default = option.name, "" if option.default is None else spell(option.default)
        words = wording.HELP.get(name, option.help), wording.LABELS.get(name, "")
        if isinstance(option, ObjectOption):
            words = option.tip or option.help, option.label
        if option.kind == "switch":
            return cls(name, "switch", option.default, *words)
        if option.kind != "choice":
            return cls(name, "text", default, *words)
        choices = (*([] if default else [UNSET]), *option.allowed)
        return cls(name, "choice", default or UNSET, *words, choices)

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    def describe(self, value: str | bool) -> dict[str, Any]:
        words = {"label": self.title, "group": self.group or wording.group_of(self.name)}
        return {**vars(self), **words, "value": value, **offer(self.name, self.choices)}


def offer(
    name: str, choices: Sequence[str], own_words: Mapping[str, str] | None = None
) -> dict[str, list[str]]:
    words = {**wording.CHOICES.get(name, {}), **(own_words or {})}
    return {"choices": list(choices), "choice_labels": [words.get(c, c) for c in choices]}


def switch(name: str, label: str, about: str, default: bool = False) -> Field:
    return Field(name, "switch", default, about, label)


def under_more(*fields: Field) -> list[Field]:
    return [replace(field, more=True) for field in fields]


PIPELINE = {option.name: Field.of(option) for option in PIPELINE_OPTIONS}
FILTERS = tuple(PIPELINE[name] for name in ("smooth", "flatten", "flatten_by"))
TYPED_FACTS = under_more(*(PIPELINE[option.name] for option in OVERRIDES))
OUTPUTS = tuple(Field.of(Option(o.name, "switch", o.default, o.help)) for o in OPTIONAL)
STAIN = replace(PIPELINE["stain"], kind="choice", default=NONE, choices=(NONE, *PUBLISHED))
CLASSES = Field(
    "classes",
    "choice",
    "2",
    "How many levels of brightness to tell apart: 3 for background, dim and bright.",
    choices=("auto", *map(str, range(2, MAX_CLASSES + 1))),
)
THRESHOLD = Field(
    "threshold",
    "text",
    "",
    "Type one or more, separated by spaces; for each channel its own, as c1=700 c2=350. "
    "A value equal to it is in the lower class.",
)


def method_field(default: str = "otsu") -> Field:
    about = "How the thresholds are chosen. Try auto first; manual takes yours."
    choices = tuple(dict.fromkeys(("auto", "otsu", TYPED, *all_methods())))
    return Field("method", "choice", default, about, choices=choices)


def method_option_fields() -> list[Field]:
    """One field for each name that any method declares."""
    options = {
        o.name: o for method in reversed(list(all_methods().values())) for o in method.options
    }
    return under_more(*sorted(map(Field.of, options.values()), key=lambda f: f.kind == "switch"))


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
        elif field.kind == "choice" and field.name not in _OPEN_CHOICES:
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


def read_thresholds(text: str) -> list[str] | dict[int, list[str]]:
    """``700 900`` is for every channel, and ``c1=700 900 c2=350`` for each, counted from 1."""

    def listed(part: str) -> list[str]:
        return re.split(r"[;,]?\s+|;", part.strip(" ;,"))

    before, *parts = re.split(r"\b[cC](\d+)\s*=", text)
    if not parts:
        return listed(text)
    each = dict(zip(map(int, parts[::2]), map(listed, parts[1::2]), strict=True))
    if before.strip() or 2 * len(each) != len(parts):
        raise OptionError(f"Name each channel once, as in c1=700 c2=350, not {text!r}.")
    return each


def spell_thresholds(each: Mapping[int, Sequence[object]]) -> str:
    return " ".join(f"c{channel}={' '.join(map(str, each[channel]))}" for channel in sorted(each))


def quoted(text: str) -> str:
    """A string literal that macros and ImageJ's script languages all read alike."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

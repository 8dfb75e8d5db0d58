"""What the menu commands share: a set of fields, and the way from their values to options."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from graycut.errors import GraycutError, OptionError
from graycut.imagej.display.windows import Item
from graycut.menu import buttons, counting, fields, remembering, settings_files, wording
from graycut.menu.buttons import Button
from graycut.menu.fields import PIPELINE, Field, Values
from graycut.menu.messages import (
    Description,
    DialogState,
    Headline,
    Pressed,
    Preview,
    RunRequest,
    ValueHistogram,
)
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.wording import NONE, UNSET
from graycut.methods.choosing import TYPED
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.output.remarks import with_names
from graycut.readers.overrides import USUAL_UNIT
from graycut.registry import LocalMethod, all_methods, find_method, method_option_names
from graycut.segmentation.object_options import for_counting

_NEVER_REMEMBERED = ("each_roi", "overwrite")
"""These were meant for one state of the ROI Manager or of a folder."""
_WITH_ADVICE = ("doubt", "warnings")
_BARE_NAME = re.compile(
    r"(?<![^\s(])[a-z]+(?:_[a-z]+)+(?=[,;:.)]?(?:\s|$))"
    r"|^[a-z]+(?= (?:needs|must|applies|names|is|takes) )"
    r"|(?:(?<=leave out )|(?<=turn )|(?<=one in )|(?<=stain in )|(?<=channel in )|(?<=needs it in ))"
    r"[a-z]+\b(?![\w./\\]\w)"
)
"""Where a refusal names an option without backquotes. A word within a path is none."""


class Form(ABC):
    """One run of a command, from its dialog or from a macro."""

    picture: tuple[int, int] | None = None
    """The size of the dialog's histogram, if it has one."""
    help = "Point at a field to see what it does."
    status_lines = 3
    is_doubtful = False
    """Whether the last preview's count is."""
    has_headline = False
    headline: Headline | None = None
    histogram: ValueHistogram | None = None
    """Like ``headline``, what the last check left for the dialog to show."""

    def __init__(self, pipe: Pipe, columns: list[list[Field]]) -> None:
        self.pipe, self._columns = pipe, columns
        self.fields = {field.name: field for column in columns for field in column}
        self._entered: Values = {}
        self._shown: Values = {}
        self._left_out: dict[str, str | bool] = {}

    @property
    def command(self) -> str:
        return type(self).__name__.removesuffix("Form").lower()

    @abstractmethod
    def check(self, values: Values) -> tuple[str, list[Blob]]:
        """Raise if the values will not do. Returns the dialog's message, and its preview if any."""

    @abstractmethod
    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        """Do the work, and yield what to show."""

    def describe(self, remembered: str) -> Description:
        """The dialog, filled in with the last choices as far as they still apply."""
        values = self._recall(remembered)
        self._settle(values)
        self._shown, state = values, self._state(values)
        columns = [
            [
                field.describe(values[field.name])
                | state["choices"].get(field.name, {})
                | ({"label": state["labels"][field.name]} if field.name in state["labels"] else {})
                for field in column
            ]
            for column in self._columns
        ]
        return {
            "columns": columns,
            "picture": self.picture,
            "help": self.help,
            "status_lines": self.status_lines,
            "groups": list(wording.GROUPS),
            "buttons": [button._asdict() for button in self.buttons()],
            "has_headline": self.has_headline,
            **state,
        }

    def preview(self, values: Values, drag: float | None) -> tuple[Preview, list[Blob]]:
        entered, self.is_doubtful = dict(values), False
        try:
            self._update(values, drag)
            self.headline = self.histogram = None
            (status, blobs), valid = self.check(self.applicable(values)), True
            values |= self.reported()
            status = with_names(status.strip(), self.option_names(values))
            status = "\n".join(filter(None, [status, *self._reminders(values)]))
        except GraycutError as error:
            status, blobs, valid = self.in_field_names(str(error), values), [], False
            self.headline = self.histogram = None
        self._entered, self._shown = entered, values
        changes = {name: value for name, value in values.items() if value != entered[name]}
        answer: Preview = {
            "set": changes,
            "status": status,
            "valid": valid,
            "doubtful": self.is_doubtful,
            "headline": self.headline,
            "histogram": self.histogram,
            **self._state(values),
        }
        return answer, blobs

    def buttons(self) -> Sequence[Button]:
        return buttons.SETTINGS

    def press(self, name: str, values: Values, path: str) -> Pressed:
        """What one of ``buttons`` does. ``path`` is the file that it had Fiji ask for."""
        if name == buttons.RESET.name:
            return self._filled_with(self._recall("")) | {"status": "The settings are reset."}
        if name == buttons.LOAD.name:
            saved = settings_files.load(path)
            answer = self._filled_with(saved.values_for(self.command, self.fields, values))
            missed = saved.not_taken(self.command, self.fields, self.applicable(answer["set"]))
            warning = f"These settings do not apply here, and are left out: {', '.join(missed)}."
            return answer | {"status": f"Loaded {path}", "warning": warning if missed else ""}
        asked = self.accept(values)
        line = self.to_macro(self.for_replay(asked))
        if name == buttons.TO_FOLDER.name:
            return {"to_folder": line, "remember": self.to_macro(self.for_next_time(asked))}
        settings_files.save(path, self.command, line)
        return {"status": f"Saved as {path}"}

    def point(self, x: int, y: int) -> str:
        """What the last preview has at this pixel."""
        return ""

    def accept(self, values: Values) -> Values:
        """What OK asks for. It may come before the last preview, or before its answer is shown."""
        values = dict(self._shown if values == self._entered else values)
        self._update(values, None)
        return self.applicable(values)

    def forget(self) -> None:  # noqa: B027
        """Drop what was kept for previews, so that a run reads the pixels as they are."""

    def follow(self, values: Values, before: Values, drag: float | None) -> None:
        """Change the values that follow from what the user just did."""
        if "method" not in values:
            return
        if values["threshold"] != before["threshold"] and values["threshold"].strip():
            values["method"] = TYPED
        if values["method"] != before["method"]:
            old = fields.own_fields(before["method"])
            for name, field in fields.own_fields(values["method"]).items():
                if name not in old or values[name] == old[name].default:
                    values[name] = field.default
            if values["method"] != TYPED:
                values["threshold"] = ""
        if "split" in values:
            counting.follow(values, before)

    def reported(self) -> Values:
        """Values that the last check found, for the dialog to show."""
        return {}

    def counts(self, values: Values) -> bool:
        """Whether the defaults are those of ``count``."""
        return False

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        """The choices that depend on the image or on other values."""
        method = all_methods().get(values.get("method", TYPED))
        if method is None:
            return {"classes": fields.CLASSES.choices} if "method" in values else {}
        if method.name == "tiles":
            most, automatic = find_method(values["tile_method"]).max_classes, False
        else:
            most, automatic = method.max_classes, method.automatic_classes
        numbers = list(map(str, range(2, most + 1)))
        return {"classes": ["auto", *numbers] if automatic else numbers}

    def choice_words(self, values: Values) -> dict[str, dict[str, str]]:
        """By field, the choices that have other words than ``wording`` gives them."""
        return {}

    def labels(self, values: Values) -> dict[str, str]:
        """The labels that depend on the image or on other values."""
        unit = str(values.get("unit", "")).strip()
        return {"pixel_size": f"Pixel size ({unit or USUAL_UNIT})"}

    def option_names(self, values: Values) -> dict[str, str]:
        """What advice calls each option: its field's label, less the unit, and where that is."""
        labels = self.labels({name: f.default for name, f in self.fields.items()} | values)
        return wording.WITHOUT_FIELD | {
            name: f"“{labels.get(name, field.title).split(' (')[0]}”" + " (under More)" * field.more
            for name, field in self.fields.items()
        }

    def in_field_names(self, text: str, values: Values) -> str:
        """An error's message, with the fields' labels for the options that it names."""
        names = self.option_names(values)
        own = {name: names[name] for name in self.fields}
        return with_names(_BARE_NAME.sub(lambda word: own.get(word[0], word[0]), text), names)

    def in_own_words(self, item: Item, values: Values) -> Item:
        """The advice in a table or the status bar, with this dialog's names for the options."""
        names = self.option_names(values)
        if item.kind == "status":
            return Item(item.kind, item.title, with_names(item.content, names))
        if item.kind not in ("rows", "table"):
            return item
        rows = [
            [(n, with_names(cell, names) if n in _WITH_ADVICE else cell) for n, cell in row]
            for row in item.content
        ]
        return Item(item.kind, item.title, rows)

    def absent(self) -> set[str]:
        """The fields that mean nothing for this image."""
        return set()

    def idle(self, values: Values) -> set[str]:
        """The fields that the other values leave without effect, or would be refused with."""
        name = values.get("method", TYPED)
        idle = set(method_option_names() - set(fields.own_fields(name)))
        if name == "tiles":
            idle |= {o.name for o in SHARED_OPTIONS} - set(fields.own_fields(values["tile_method"]))
        of_counting = counting.idle(values) if self.counts(values) else counting.NAMES
        has_stain = values.get("stain", NONE) != NONE and "stain" not in of_counting
        has_one_choice = len(self.offers(values).get("classes", ())) == 1
        used_if = {
            "classes": "method" not in values or not (name == TYPED or has_one_choice),
            "object_classes": values.get("classes") != "auto",
            "surface": isinstance(all_methods().get(name), LocalMethod),
            "min_size": values.get("objects") or self.counts(values),
            "flatten_by": str(values.get("flatten")).strip() not in ("", "0"),
            "channels": not has_stain,
            "background": not has_stain,
        }
        idle |= {name for name, is_used in used_if.items() if not is_used}
        return idle | of_counting

    def visible(self, values: Values) -> list[str]:
        """Idle fields of the first view stay, greyed out, so that nothing moves."""
        hidden = self.absent() | {
            n for n in self.idle(values) & set(self.fields) if self.fields[n].more
        }
        return [name for name in self.fields if name not in hidden]

    def applicable(self, values: Values) -> Values:
        """Of a dialog's values, those that ask for something."""
        unused = self.idle(values) | ({"threshold"} if values.get("method") != TYPED else set())
        return {name: values[name] for name in self.visible(values) if name not in unused}

    def from_macro(self, text: str) -> Values:
        return fields.from_macro(text, self.fields.values())

    def for_replay(self, values: Values) -> Values:
        """The values that the Recorder gets."""
        return values

    def for_next_time(self, values: Values) -> Values:
        """What the next dialog starts from. A typed size or order of axes is true of one image."""
        typed = {field.name for field in fields.TYPED_FACTS}
        return {name: value for name, value in values.items() if name not in typed}

    def to_macro(self, values: Values) -> str:
        """Filters that are off are left out; all else is spelt out, so that the line stays true."""
        return fields.to_macro(
            {
                name: "false" if value is False and name in counting.ON_BY_DEFAULT else value
                for name, value in values.items()
                if value != NONE
                and not (name in PIPELINE and value == PIPELINE[name].default == "0")
            }
        )

    def options(self, values: Values) -> dict[str, Any]:
        """The keyword arguments of ``segment`` among the values."""
        names = {"method", "classes", "model", "outlines", *PIPELINE, *method_option_names()}
        given = {
            name: value.strip() if isinstance(value, str) else value
            for name, value in values.items()
        }
        options = {
            name: value
            for name, value in given.items()
            if name in names and value not in ("", UNSET, NONE)
        }
        if given.get("threshold"):
            options["thresholds"] = fields.read_thresholds(given["threshold"])
        elif options.get("method") == TYPED:
            raise OptionError("Type a threshold, or choose a method.")
        if given.get("channels", "all") not in ("", "all", "grey"):
            options["channels"] = given["channels"]
        if typed := given.get("positive_threshold"):
            if "positive" not in options:
                raise OptionError("positive_threshold needs a channel or stain in positive.")
            options["positive"] = {options["positive"]: typed}
        return for_counting(options) if self.counts(values) else options

    def progress(self, text: str, done: float, total: int) -> None:
        self.pipe.send({"progress": done / total, "text": f"graycut: {text} (Esc cancels)"})

    def _update(self, values: Values, drag: float | None) -> None:
        self._settle(values)
        if before := dict(self._shown):
            # A method's threshold that the dialog has not replaced yet was not typed.
            if "threshold" in self._entered and values["threshold"] == self._entered["threshold"]:
                before["threshold"] = values["threshold"]
            self.follow(values, before, drag)
            self._settle(values)

    def _reminders(self, values: Values) -> Iterator[str]:
        yield self._out_of_sight(values)
        labels = self.option_names(values)
        gone = [
            labels[name].removesuffix(" (under More)")
            for name, value in self._left_out.items()
            if values[name] != value and values[name] == self.fields[name].default
        ]
        if gone:
            yield f"Not taken over, as the last image was of another kind: {', '.join(gone)}."

    def _out_of_sight(self, values: Values) -> str:
        """The options under More that are not as usual; they may be left from another day."""
        own = fields.own_fields(values.get("method", TYPED))
        usual = {name: own.get(name, field).default for name, field in self.fields.items()}
        usual |= counting.usual(values) if self.counts(values) else {}
        changed = {
            name: "false" if value is False else value
            for name, value in self.applicable(values).items()
            if self.fields[name].more and value != usual[name]
        }
        return f"Under More: {text}" if (text := self.to_macro(changed)) else ""

    def _recall(self, remembered: str) -> Values:
        given, self._left_out = self._read(remembered), {}
        for name in _NEVER_REMEMBERED:
            given.pop(name, None)
        return self._with_defaults(self._still_true(given))

    def _read(self, line: str) -> Values:
        with suppress(GraycutError):
            return fields.from_macro(line, [*self.fields.values(), remembering.FOR_IMAGE])
        return {}

    def _still_true(self, remembered: Values) -> Values:
        return remembered

    def _filled_with(self, values: Values) -> Pressed:
        """Nothing is to follow from values that were not entered one by one."""
        self._settle(values)
        self._entered, self._shown = {}, values
        return {"set": values, "state": self._state(values)}

    def _with_defaults(self, given: Values) -> Values:
        own = fields.own_fields(given.get("method", TYPED))
        values = {name: own.get(name, field).default for name, field in self.fields.items()}
        switches = {name for name, field in self.fields.items() if field.kind == "switch"}
        if switches & set(given):  # A line names only the switches that are on.
            values |= dict.fromkeys(switches - set(counting.ON_BY_DEFAULT), False)
        return values | {k: v for k, v in given.items() if k in self.fields}

    def _settle(self, values: Values) -> None:
        """Put back the choices that are not on offer."""
        offers = self.offers(values)
        for name, field in self.fields.items():
            choices = offers.get(name, field.choices)
            if choices and values[name] not in choices:
                values[name] = field.default if field.default in choices else choices[0]
        if values.get("method") == TYPED:
            with suppress(OptionError):
                typed = fields.read_thresholds(values["threshold"])
                most = max(map(len, typed.values())) if isinstance(typed, dict) else len(typed)
                values["classes"] = str(most + 1) if str(most + 1) in offers["classes"] else "2"

    def _state(self, values: Values) -> DialogState:
        visible, idle = self.visible(values), self.idle(values)
        offers = {k: v for k, v in self.offers(values).items() if k in self.fields}
        words = self.choice_words(values)
        return {
            "visible": visible,
            "disabled": [name for name in visible if name in idle],
            "choices": {n: fields.offer(n, choices, words.get(n)) for n, choices in offers.items()},
            "labels": self.labels(values),
        }

"""Plugins > Graycut > Teach Objects: carries out what the panel asks, and says what it then shows."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from graycut.core.arrays import Array
from graycut.errors import GraycutError, InputError, OptionError
from graycut.learning import notebook_file
from graycut.learning.api import learn_from
from graycut.learning.notebook import Notebook
from graycut.learning.pages import Page, Patch, click_for, pixels_of
from graycut.menu import fields, teach_picture, teach_wording
from graycut.menu.fields import Field
from graycut.menu.messages import ImageFacts
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.teach_desk import MODEL_SUFFIX, Desk, marks_beside, save_with_marks
from graycut.menu.teach_view import View, patches_in
from graycut.models.model import Model, check_replaceable_by_model, taught_of

_MACRO_FIELDS = (
    Field("marks", "file", "", "The marks to learn from."),
    Field("save", "file", "", "The model's file."),
)
_MARKING = ("box", "click", "outline", "area", "erase", "take", "take_found")
_OUTDATED = "The marks have changed: press Learn again."
_LEAST_PIXELS = 4
"""Of an outline; a smaller one is a slip of the hand."""
_ERASER = 6
"""Its reach, in pixels of the screen."""


class TeachRequest(TypedDict):
    """From ``graycut_menu/teaching.py``."""

    session: str
    image: ImageFacts | None
    action: str
    folder: str
    """Where the marks and the models are kept."""
    show: list[str]
    """Of "marks" and "found"."""
    points: NotRequired[list[list[int]]]
    """Where the mouse went down and up, as row and column."""
    rois: NotRequired[list[str]]
    """In ImageJ's format and Base64."""
    number: NotRequired[int]
    text: NotRequired[str]
    """A path, or a macro's options."""


class Teaching:
    def __init__(self, pipe: Pipe) -> None:
        self._pipe = pipe
        self._desk: Desk | None = None
        self._view: View | None = None

    def answer(self, request: TeachRequest, blobs: list[bytes]) -> tuple[Any, list[Blob]]:
        if request["action"] == "macro":
            return self._replay(request["text"]), []
        if self._desk is None or self._desk.folder != Path(request["folder"]):
            self._desk = Desk(Path(request["folder"]))
        desk, facts, session = self._desk, request["image"], request["session"]
        if facts is None:
            self._view = None
        elif self._view is None or not self._view.follows(session, facts):
            self._view = View(self._pipe, session, facts, blobs)
        try:
            outcome = self._act(desk, request)
        except GraycutError as error:  # The panel goes on, with the marks as they were.
            outcome = {"problem": str(error)}
        if desk.trouble:
            outcome, desk.trouble = {"problem": desk.trouble} | outcome, ""
        state, picture = self._state(desk, request["show"])
        return state | outcome, picture

    def _act(self, desk: Desk, request: TeachRequest) -> dict[str, str]:
        action, notebook = request["action"], desk.notebook
        if action in _MARKING:
            desk.change(notebook.with_page(self._marked(desk, request)))
        elif action == "undo":
            desk.undo()
        elif action == "forget":
            at = request["number"]
            desk.change(replace(notebook, pages=notebook.pages[:at] + notebook.pages[at + 1 :]))
        elif action == "channel":
            desk.change(replace(notebook, channel=request["number"]))
        elif action in ("open", "new"):
            kept = desk.replace_by(_opened(request["text"]) if action == "open" else Notebook())
            return {"note": f"The earlier marks are kept as {kept}." if kept else ""}
        elif action in ("learn", "save", "count"):
            self._learn(desk)
            return {} if action == "learn" else _hand_over(desk, request.get("text"))
        return {}

    def _marked(self, desk: Desk, request: TeachRequest) -> Page:
        if (view := self._view) is None:
            raise InputError("There is no image to mark. Open one first.")
        action, page = request["action"], desk.notebook.page_like(view.page)
        points = [(y, x) for y, x in request.get("points", ())]
        if action == "box":
            return page.with_box(*points)
        if action == "click":
            return page.with_clicks(points)
        if action == "erase":
            height, width = page.pixels.shape[1:]
            point = min(max(points[0][0], 0), height - 1), min(max(points[0][1], 0), width - 1)
            return page.without(point, _ERASER / view.facts.get("magnification", 1))
        if action in ("take", "take_found"):
            return self._with_taken(desk, view, page, request.get("rois"))
        patches = view.patches(request["rois"])
        if not patches or pixels_of(patches[0]).shape[1] < _LEAST_PIXELS:
            raise InputError("Hold the mouse button down, and draw around it.")
        return page.with_areas(patches) if action == "area" else page.with_outline(patches[0])

    def _with_taken(self, desk: Desk, view: View, page: Page, rois: list[str] | None) -> Page:
        """The ROIs or, without any, the model's objects."""
        if not page.boxes:
            raise InputError("Draw a box first; the outlines in it are then taken.")
        patches: list[Patch] = []
        kind = "area" if desk.notebook.kind == "area" else "outlines"
        if rois is not None:
            patches = list(filter(page.touches, view.patches(rois)))
        elif desk.model:
            patches = patches_in(view.counted(desk.model, self._counting)[1], page)
            kind = taught_of(desk.model).kind
        if not patches:
            raise InputError("No such outline lies in a box on this plane.")
        if kind == "points":  # The shapes of such a model's objects mean nothing.
            labels = page.labels(patches)
            clicked = {labels[click] for click in page.clicks}
            new = [own for number, own in enumerate(patches, 1) if number not in clicked]
            return page.with_clicks(filter(page.holds, map(click_for, new)))
        return page.with_areas(patches) if kind == "area" else page.with_outlines(patches)

    def _learn(self, desk: Desk) -> None:
        if self._view and not (page := desk.notebook.page_like(self._view.page)).is_blank:
            desk.change(desk.notebook.with_page(page))
        if not desk.is_learnt:
            desk.take(self._model_of(desk.notebook))

    def _model_of(self, notebook: Notebook) -> Model:
        return learn_from(notebook.opened, self._learning)

    def _replay(self, text: str) -> dict[str, Any]:
        given = fields.from_macro(text, _MACRO_FIELDS)
        if not given.get("marks") or not given.get("save"):
            raise OptionError("In a macro, Teach Objects needs marks=[file] and save=[file].")
        notebook, path = _opened(given["marks"]), Path(given["save"]).expanduser()
        check_replaceable_by_model(path)
        model = self._model_of(notebook)
        is_near = Path(given["marks"]).expanduser().parent == path.parent
        if is_near and not marks_beside(path).exists():
            model.save(path)  # The folder has the marks already.
        else:
            save_with_marks(model, notebook, path)
        return {"note": model.description, "warnings": model.warnings}

    def _state(self, desk: Desk, show: list[str]) -> tuple[dict[str, Any], list[Blob]]:
        notebook, model, view = desk.notebook, desk.model, self._view
        headline, is_learnt, lines = "", desk.is_learnt, list[str]()
        page: Page | None = None
        found: Array | None = None
        try:
            page = notebook.page_like(view.page) if view else None
            if view and model and "found" in show:
                counted, found = view.counted(model, self._counting)
                headline, remarks = teach_wording.of_count(counted, found, view.position.t)
                lines += remarks
        except GraycutError as error:
            headline, lines = "No count", [*lines, str(error).replace("`", "")]
        lines += teach_wording.of_model(model) if model else []
        marking, score = teach_wording.of_marks(notebook), ""
        if model:
            score = teach_wording.of_score(model) if is_learnt else _OUTDATED
        channels = [len(own.pixels) for own in (*notebook.pages, *([page] if page else ()))]
        state = {
            "examples": teach_wording.of_examples(notebook),
            "pages": [teach_wording.of_page(notebook, own) for own in notebook.pages],
            "boxes": page.boxes if page else (),
            "channels": max([*channels, notebook.channel, 1]),
            "channel": notebook.channel,
            "headline": headline,
            "score": score,
            "lines": lines + marking if is_learnt else marking + lines,
            "has_model": model is not None,
            "is_learnt": is_learnt,
            "can_undo": desk.can_undo,
            "file_name": desk.stem + MODEL_SUFFIX,
        }
        if not (view and page) or (found is None and (page.is_blank or "marks" not in show)):
            return state, []
        zoom = view.facts.get("magnification", 1)
        return state, teach_picture.draw(page, "marks" in show, found, zoom)

    def _counting(self, done: float, total: int) -> None:
        self._pipe.send({"progress": done / total, "text": "Counting"})

    def _learning(self, done: int, total: int) -> None:
        """Once the user has cancelled, Fiji answers any question with nothing. Stopping here spares
        the process, and with it what Undo can take back."""
        self._pipe.send({"progress": done / total, "text": "Learning"})
        if not self._pipe.fetch({"rois": True}):
            raise InterruptedError


def _hand_over(desk: Desk, chosen: str | None) -> dict[str, str]:
    """Put the model where it stays, and give the options that make it again and that use it."""
    marks = desk.keep_marks()
    if chosen:
        path = desk.save(Path(chosen.removesuffix(MODEL_SUFFIX) + MODEL_SUFFIX))
        note = f"Saved as {path}, with the marks beside it."
    else:
        path = desk.keep_model()
        note = f"The model is kept as {path}."
    return {
        "note": note,
        "quoted": fields.quoted(fields.to_macro({"marks": str(marks), "save": str(path)})),
        "options": fields.to_macro({"model": str(path)}),
    }


def _opened(text: str) -> Notebook:
    """A model's file stands for the marks beside it."""
    path = Path(text).expanduser()
    return notebook_file.load(marks_beside(path) if path.suffix == MODEL_SUFFIX else path)

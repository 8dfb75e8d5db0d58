"""The resident process behind Fiji's menu. It ends when Fiji closes its pipes."""

import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, cast

from graycut._support.compiled import when_compiling
from graycut.errors import GraycutError
from graycut.imagej.buffers import to_bytes
from graycut.imagej.display.plots import picture_size
from graycut.imagej.display.windows import Item
from graycut.imagej.setup.runtime import StartPlan, java, plan_start
from graycut.menu import fields
from graycut.menu.batch_form import BatchForm
from graycut.menu.compare_form import CompareForm
from graycut.menu.correcting import Corrector, for_saved_outlines
from graycut.menu.count_form import CountForm
from graycut.menu.form import Form
from graycut.menu.image_form import ImageForm
from graycut.menu.linking import linked
from graycut.menu.messages import (
    ImageFacts,
    ItemToShow,
    Reply,
    Request,
    RunRequest,
)
from graycut.menu.old_scripts import CURRENT_SCRIPTS, OldScriptsPipe
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.segment_form import PLOT_FRAME, SegmentForm

if TYPE_CHECKING:
    from graycut.menu.teaching import Teaching, TeachRequest

PROTOCOL = 1
COMPILING = "Compiling for this computer, which is needed only once..."

_IMAGE_FORMS: dict[str, Callable[[Pipe, ImageFacts, list[bytes]], Form]] = {
    "segment": SegmentForm,
    "count": CountForm,
    "compare": CompareForm,
}


class Server:
    def __init__(self, pipe: Pipe) -> None:
        self._pipe, self._corrector = pipe, Corrector(pipe)
        self._teaching: Teaching | None = None
        self._open: dict[str, tuple[str, Form]] = {}
        """Each command's latest session, as a panel stays open beside a dialog."""

    def serve(self) -> None:
        while True:
            request, blobs = self._pipe.receive()
            answer: tuple[Reply, list[Blob]]
            try:
                answer = self._answer(request, blobs)
            except GraycutError as error:
                answer = {"error": str(error)}, []
            except Exception as error:  # Fiji waits for an answer, whatever went wrong.
                fault = f"graycut met a fault ({type(error).__name__}: {error}); please report it."
                answer = {"error": fault}, []
            self._pipe.send(*answer, final=True)

    def _answer(self, request: Request, blobs: list[bytes]) -> tuple[Reply, list[Blob]]:
        if request.get("protocol") != PROTOCOL:
            raise GraycutError(
                "The menu scripts are from another version of graycut. "
                "Run `graycut install` again in a terminal, then restart Fiji."
            )
        if str(request["do"]) == "teach":
            from graycut.menu.teaching import Teaching  # The other commands start sooner without.

            self._teaching = self._teaching or Teaching(self._pipe)
            return self._teaching.answer(cast("TeachRequest", request), blobs)
        if request["do"] == "correct":
            for item in self._corrector.correct(request):
                self._send(item)
            return {"options": request["options"], "quoted": fields.quoted(request["options"])}, []
        form = self._form(request, blobs)
        if request["do"] == "describe":
            return form.describe(request["options"]), []
        if request["do"] == "preview":
            return form.preview(request["values"], request["drag"])
        if request["do"] == "point":
            return {"status": form.point(request["x"], request["y"])}, []
        try:
            if request["do"] == "press":
                return form.press(request["button"], request["values"], request["path"]), []
            return self._run(form, request, blobs), []
        except GraycutError as error:
            if isinstance(request["values"], str):  # A macro has the options' own names.
                raise
            return {"error": form.in_field_names(str(error), request["values"])}, []

    def _run(self, form: Form, request: RunRequest, blobs: list[bytes]) -> Reply:
        del self._open[request["command"]]  # Its planes and histograms go with it.
        given = request["values"]
        form.forget()
        values = form.from_macro(given) if isinstance(given, str) else form.accept(given)
        for item in form.run(values, request):
            if item.kind == "counted" and request["image"]:
                result, marks = item.content
                said = {
                    "count": self._corrector.keep(result, request["image"], blobs, marks),
                    "options": form.to_macro(form.for_replay(values)),
                    "measuring": form.to_macro(for_saved_outlines(form.for_replay(values))),
                }
                self._send(linked(result, marks, said))
            else:
                self._send(form.in_own_words(item, values))
        recorded = form.to_macro(form.for_replay(values))
        remembered = form.to_macro(form.for_next_time(values))
        return {"options": remembered, "quoted": fields.quoted(recorded)}

    def _form(self, request: Request, blobs: list[bytes]) -> Form:
        facts, command = request.get("image"), request["command"]
        session, form = self._open.get(command, (None, None))
        if form is None or session != request["session"]:
            if command == "batch":
                form = BatchForm(self._pipe)
            elif facts is None:
                raise GraycutError("This command needs an open image.")
            else:
                form = _IMAGE_FORMS[command](self._pipe, facts, blobs)
            self._open[command] = request["session"], form
        elif facts is not None and isinstance(form, ImageForm):
            form.look_at(facts, blobs)
        return form

    def _send(self, item: Item) -> None:
        content, arrays = item.content, []
        if item.kind == "image":
            calibration = content.getCalibration()
            arrays = [java("ij.io.FileSaver")(content).serialize()]
            content = {
                name: float(getattr(calibration, name))
                for name in ("pixelWidth", "pixelHeight", "pixelDepth")
            }
        elif item.kind == "plot":
            content, arrays = None, [item.content.toByteArray()]
        elif item.kind == "counted":
            content, blobs = item.content
            self._pipe.send({"item": item.kind, "title": item.title, "content": content}, blobs)
            return
        elif item.kind in ("rois", "overlay"):
            content, arrays = (
                None,
                list(map(java("ij.io.RoiEncoder").saveAsByteArray, item.content)),
            )
        message: ItemToShow = {"item": item.kind, "title": item.title, "content": content}
        self._pipe.send(message, list(map(to_bytes, arrays)))


if __name__ == "__main__":
    plan_start(StartPlan(sys.argv[1], headless=True, gateway=False, silent=True))
    pipe = Pipe() if CURRENT_SCRIPTS in sys.argv else OldScriptsPipe()
    gc.freeze()  # The modules need not be searched for garbage again.
    with suppress(GraycutError):  # A failure shows again in the first request.
        picture_size(PLOT_FRAME)  # Starts Java while Fiji is still loading Jython.
    when_compiling.append(
        lambda: pipe.send({"progress": 0.5, "text": COMPILING, "compiling": True})
    )
    Server(pipe).serve()

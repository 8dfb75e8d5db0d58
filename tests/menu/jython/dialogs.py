"""What a user does around an open dialog, and what the Recorder makes of it."""

import io
import json
import sys
import threading
import time

from ij import IJ, Executer, Prefs, WindowManager
from ij.gui import OvalRoi, Overlay, Roi, ShapeRoi
from ij.macro import MacroRunner
from ij.measure import ResultsTable
from ij.plugin.frame import Recorder
from java.awt import Dialog, EventQueue, Toolkit, Window
from java.awt.event import KeyEvent, MouseEvent
from java.lang import ProcessHandle, System, Thread

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))
from driver import (  # noqa: E402
    Form,
    button,
    click,
    image,
    pick,
    post,
    press,
    screenshot,
    wait_for,
    window,
)
from outcome import outcome  # noqa: E402
from steps import finished, path, play, previewed, save, show, words_of  # noqa: E402


def dialogs():
    return [w for w in Window.getWindows() if isinstance(w, Dialog) and w.isShowing()]


def fresh_form(command):
    for name in ("segment", "count", "compare", "batch"):
        Prefs.set("graycut.v1." + name, "")
    return Form(command)


def enter_key(form):
    field = form.parts["threshold"]
    event = KeyEvent(field, KeyEvent.KEY_PRESSED, 0, 0, KeyEvent.VK_ENTER, "\n")
    EventQueue.invokeAndWait(lambda: [each.keyPressed(event) for each in field.getKeyListeners()])


def a_second_click_brings_no_second_dialog_or_process():
    show("nuclei.tif")
    pick("Plugins", "Graycut", "Segment")
    window("Graycut is starting")
    second = Thread(Executer("Segment "))
    second.start()
    screenshot("starting")
    form = Form("Segment", coming=True)
    second.join(20000)
    assert dialogs() == [form.window] and not second.isAlive()
    children = ProcessHandle.current().children().toArray()
    assert len([child for child in children if "graycut.menu" in str(child.info())]) == 1


def the_first_view_stays_put_and_fits_the_screen():
    imp = show("nuclei.tif")
    for command in ("Segment", "Count Objects", "Batch Folder"):
        form = fresh_form(command)
        first = [part for part in form.parts.values() if part.isShowing()]
        places = [part.getLocationOnScreen() for part in first]
        screenshot(command + " first")
        assert form.window.getHeight() < 768 - 200
        assert command == "Batch Folder" or form.window.getX() >= imp.getWindow().getWidth()
        click(form.window, "More")
        form.set(method="phansalkar")
        screenshot(command + " more")
        assert form.parts["radius"].isShowing()
        assert [part.getLocationOnScreen() for part in first] == places
        box, screen = form.window.getBounds(), Toolkit.getDefaultToolkit().getScreenSize()
        assert box.width <= 1366 and box.getMaxY() <= screen.height  # More scrolls if it must.
        press(form.window, "Cancel")
        finished()


def the_preview_follows_the_image():
    imp = show("steps.tif")
    form = fresh_form("Segment")
    assert not form.window.isModal()
    form.set(threshold="100")
    assert previewed(imp) == 100
    form.after(lambda: imp.setPosition(1, 2, 1))
    assert previewed(imp) == 200
    form.after(lambda: imp.setRoi(5, 5, 10, 10))
    assert previewed(imp) == 50
    form.after(imp.deleteRoi)
    form.after(lambda: IJ.run(imp, "Multiply...", "value=0 slice"))
    assert previewed(imp) == 0
    form.after(lambda: imp.setPosition(1, 1, 1))
    IJ.run(imp, "Canvas Size...", "width=90 height=70 position=Top-Left zero")
    wait_for(lambda: not form.window.isShowing(), "a dialog for the new size")
    form = Form("Segment", coming=True)
    assert previewed(imp) == 100 and form.get("threshold").endswith("100")
    show("nuclei.tif")
    imp.getStack().getProcessor(5).set(255)  # Unannounced, and on a plane that is not shown.
    press(form.window, "OK")
    mask = image("steps_mask")
    assert mask.getWidth() == 90 and mask.getStack().getProcessor(3).getStats().mean == 255


def closing_the_image_closes_its_dialog():
    imp = show("nuclei.tif")
    form = fresh_form("Segment")
    form.enter(method="sauvola")
    imp.close()
    finished()
    assert not dialogs() and WindowManager.getImageCount() == 0


def the_preview_gets_into_no_copy_and_spares_the_overlay():
    imp = show("nuclei.tif")
    plain = imp.flatten().getProcessor().getPixels()
    form = fresh_form("Segment")
    assert previewed(imp)
    save(imp, "saved.tif")
    assert IJ.openImage(path("saved.tif")).getOverlay() is None
    assert imp.duplicate().getOverlay() is None
    assert imp.flatten().getProcessor().getPixels() == plain
    own = Overlay(Roi(1, 1, 5, 5))
    imp.setOverlay(own)
    form.set(preview="off")
    assert imp.getCanvas().getShowAllList() is None
    press(form.window, "Cancel")
    finished()
    assert imp.getOverlay() == own and own.size() == 1


def an_earlier_count_s_outlines_do_not_pass_for_the_preview():
    imp = show("nuclei.tif")

    def on_screen():
        picture = IJ.createImage("", "RGB", imp.getWidth(), imp.getHeight(), 1).getBufferedImage()
        EventQueue.invokeAndWait(lambda: imp.getCanvas().paint(picture.createGraphics()))
        return picture.getRaster().getDataBuffer().getData()

    plain = on_screen()
    press(fresh_form("Count Objects").window, "OK")
    finished()
    outlined = on_screen()
    form = Form("Count Objects")
    form.set(preview="off")
    is_hidden = on_screen() == plain
    press(form.window, "Cancel")
    finished()
    is_back = on_screen() == outlined != plain
    assert is_hidden and is_back


def a_doubtful_count_stands_out_and_leads_in_results():
    show("nuclei.tif")
    form = fresh_form("Count Objects")
    sound = form.parts["status"].getForeground()
    assert "DOUBTFUL" not in form.status()
    screenshot("count sound")
    press(form.window, "Cancel")
    finished()
    imp = IJ.createImage("noise", "16-bit noise", 300, 300, 1)
    imp.show()
    form = fresh_form("Count Objects")
    form.set(method="otsu")
    screenshot("count doubtful")
    count, verdict = form.status().splitlines()[:2]
    assert " object" in count and verdict.startswith("DOUBTFUL") and "`" not in verdict
    assert form.parts["status"].getForeground() != sound
    accept(form)
    screenshot("count doubtful results")
    table = ResultsTable.getResultsTable()
    assert table.getValue("doubtful", 0) == 1
    assert verdict.endswith(table.getStringValue("doubt", 0))


def a_slow_answer_takes_the_preview_and_ok_away():
    imp = IJ.createImage("slow", "16-bit noise", 900, 900, 1)
    imp.show()
    form = fresh_form("Segment")
    form.enter(method="local-otsu")
    enter_key(form)
    wait_for(form.is_busy, "the notice")
    enter_key(form)
    assert not button(form.window, "OK").isEnabled() and imp.getCanvas().getShowAllList() is None
    wait_for(form.is_answered, "the answer")
    assert form.window.isShowing() and button(form.window, "OK").isEnabled()


def a_macro_runs_beside_an_open_dialog():
    imp = show("nuclei.tif")
    form = fresh_form("Segment")
    marked = previewed(imp)
    macro = 'setBatchMode(true); open(getArgument()); run("Segment ", "threshold=100 mask");'
    assert IJ.runMacro(macro + 'return "" + getValue("RawIntDen");', path("steps.tif")) == "25500"
    form.set(threshold="1200")
    assert form.get("method").startswith("manual") and 0 < previewed(imp) < marked


def a_macro_without_options_waits_for_ok_and_stops_at_cancel():
    for label, went_on in (("OK", True), ("Cancel", False)):
        show("nuclei.tif")
        runner = MacroRunner('run("Segment "); newImage("after %s", "8-bit", 5, 5, 1);' % label)
        form = Form("Segment", coming=True)
        assert WindowManager.getImage("after " + label) is None
        press(form.window, label)
        runner.getThread().join(30000)
        assert (WindowManager.getImage("after " + label) is not None) == went_on


def any_fault_stops_the_macro():
    class Broken(Roi):
        def getBounds(self):
            if self.__dict__.get("is_armed"):
                raise UnicodeEncodeError("ascii", unichr(181), 0, 1, "on purpose")  # noqa: F821
            return Roi.getBounds(self)

    imp, roi = IJ.openImage(path("nuclei.tif")), Broken(1, 1, 50, 50)
    imp.setRoi(roi)
    roi.is_armed = True

    def call():
        WindowManager.setTempCurrentImage(imp)
        IJ.runMacro('run("Segment ", "table"); newImage("went on", "8-bit", 5, 5, 1);')

    thread = threading.Thread(target=call)
    thread.start()
    (shown,) = wait_for(dialogs, "a message")
    assert "UnicodeEncodeError" in words_of(shown)
    press(shown, "OK")
    thread.join()
    assert WindowManager.getImage("went on") is None


def options_from_elsewhere_open_a_dialog():
    imp = show("nuclei.tif")
    first = fresh_form("Count Objects")
    commands = IJ.getProperty("graycut.run").func_globals
    EventQueue.invokeAndWait(lambda: commands["open_dialog"]("segment", imp, "method=yen"))
    form = Form("Segment", coming=True)
    assert form.get("method").startswith("yen") and not first.window.isShowing()


class Recording(object):
    """Keeps the Recorder's whole text under this name, and what was on the screen at the end."""

    def __init__(self, name):
        self._name, self._is_script = name, name.endswith(".py")

    def __enter__(self):
        Prefs.set("recorder.mode", "Python" if self._is_script else "Macro")
        self._recorder = Recorder()
        return self

    def open(self, name):
        Recorder.suspendRecording()
        imp = show(name)
        Recorder.resumeRecording()
        line = "imp = IJ.openImage(%s); imp.show();\n" if self._is_script else "open(%s);\n"
        Recorder.recordString(line % json.dumps(path(name)))
        return imp

    def __exit__(self, kind, error, trace):
        if kind is None:
            finished()
            time.sleep(0.3)  # For windows that are activated late.
            with io.open(path(self._name), "w", encoding="utf-8") as stream:
                stream.write(self._recorder.getText())
            with open(path(self._name + ".recorded"), "w") as stream:
                json.dump(outcome(), stream)
        self._recorder.close()


def accept(form):
    press(form.window, "OK")
    finished()


def record_segment_and_go_on():
    with Recording("segment.ijm") as recording:
        recording.open("nuclei.tif")
        form = fresh_form("Segment")
        form.set(objects=True, plot=True)
        accept(form)
        pick("Edit", "Invert")
        time.sleep(0.3)


def record_segment_after_moving_about():
    with Recording("moved.ijm") as recording:
        imp = recording.open("steps.tif")
        form = fresh_form("Segment")
        form.set(channels="the one shown", scope="plane")
        form.after(lambda: imp.setPosition(2, 3, 1))
        ring = ShapeRoi(OvalRoi(2, 3, 41, 37)).xor(ShapeRoi(OvalRoi(9, 8, 7, 9)))
        form.after(lambda: imp.setRoi(getattr(ring, "or")(ShapeRoi(Roi(50, 40, 6, 7)))))
        recording.open("nuclei.tif")
        accept(form)


def record_segment_as_a_script():
    with Recording("script.py") as recording:
        imp = recording.open("steps.tif")
        form = fresh_form("Segment")
        form.after(lambda: imp.setRoi(ShapeRoi(OvalRoi(2, 3, 41, 37))))
        recording.open("nuclei.tif")
        accept(form)
        pick("Edit", "Selection", "Select All")
        finished()


def record_count():
    with Recording("count.ijm") as recording:
        recording.open("nuclei.tif")
        accept(fresh_form("Count Objects"))


def record_foci_and_a_dragged_line():
    with Recording("foci.ijm") as recording:
        imp = recording.open("foci.tif")
        form = fresh_form("Count Objects")
        form.set(channels="3", positive="2", spots="1")
        headline, values = form.parts["headline"], form.parts["values"]
        assert headline.content["count"] == "25 objects" and values.isShowing()
        x = next(x for x in range(values.getWidth()) if values.value_at(x) > 870)
        form.after(lambda: post(MouseEvent(values, MouseEvent.MOUSE_DRAGGED, 0, 0, x, 9, 0, False)))
        assert headline.content["answers"] == "20.0% positive, 2.00 spots per object"
        dragged, canvas = form.get("positive_threshold"), imp.getCanvas()
        post(MouseEvent(canvas, MouseEvent.MOUSE_MOVED, 0, 0, 28, 28, 0, False))
        wait_for(lambda: form.parts["hint"].getText().startswith("Object "), "the object's values")
        screenshot("count foci")
        commands = IJ.getProperty("graycut.run").func_globals
        (dialog,) = commands["_open_dialogs"]
        form.after(lambda: dialog.do("save", path("foci.json")) or dialog.do("reset", ""))
        assert (form.get("positive"), values.isShowing()) == ("none", False)
        form.after(lambda: dialog.do("load", path("foci.json")))
        assert form.get("positive_threshold") == dragged and "(5 of 25" in form.status()
        accept(form)
        table = ResultsTable.getResultsTable()
        assert [table.getValue(name, 0) for name in ("c2_positive_count", "c1_spots")] == [5, 50]


def record_typed_sizes():
    with Recording("typed.ijm") as recording:
        imp = recording.open("steps.tif")
        form = fresh_form("Count Objects")
        click(form.window, "More")
        form.set(threshold="100", pixel_size="0.5", axes="TCYX")
        screenshot("Count Objects typed")
        assert "frame 1" in form.status() and "median area 25 " in form.status(), form.status()
        accept(form)
    assert not imp.getCalibration().scaled()
    form = Form("Count Objects")
    assert (form.get("threshold"), form.get("pixel_size"), form.get("axes")) == ("100", "", "")
    press(form.window, "Cancel")


def record_compare():
    with Recording("compare.ijm") as recording:
        recording.open("small.tif")
        accept(fresh_form("Compare Methods"))


def record_batch():
    with Recording("batch.ijm"):
        form = fresh_form("Batch Folder")
        form.set(input=path("input"), output=path("output"))
        accept(form)


SCENARIOS = [
    a_second_click_brings_no_second_dialog_or_process,
    the_first_view_stays_put_and_fits_the_screen,
    the_preview_follows_the_image,
    closing_the_image_closes_its_dialog,
    the_preview_gets_into_no_copy_and_spares_the_overlay,
    an_earlier_count_s_outlines_do_not_pass_for_the_preview,
    a_doubtful_count_stands_out_and_leads_in_results,
    a_slow_answer_takes_the_preview_and_ok_away,
    a_macro_runs_beside_an_open_dialog,
    a_macro_without_options_waits_for_ok_and_stops_at_cancel,
    any_fault_stops_the_macro,
    options_from_elsewhere_open_a_dialog,
    record_segment_and_go_on,
    record_segment_after_moving_about,
    record_segment_as_a_script,
    record_count,
    record_foci_and_a_dragged_line,
    record_typed_sizes,
    record_compare,
    record_batch,
]

play(SCENARIOS)

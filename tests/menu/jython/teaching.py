"""Teaches with the mouse, counts another image with the model, and replays what was recorded."""

import json
import os
import sys

from ij import IJ
from ij.measure import ResultsTable
from ij.plugin.frame import Recorder
from java.awt import EventQueue
from java.awt.event import MouseEvent
from java.lang import System, Thread

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))

from driver import (  # noqa: E402
    Form,
    parts,
    pick,
    press,
    screenshot,
    wait_for,
    when_the_menu_is_ready,
    window,
)

WORK = System.getProperty("graycut.work")


def drag(imp, *corners):
    canvas, last = imp.getCanvas(), len(corners)
    for step, (x, y) in enumerate(corners + corners[-1:]):
        kinds = {0: MouseEvent.MOUSE_PRESSED, last: MouseEvent.MOUSE_RELEASED}
        x, y = canvas.screenXD(x), canvas.screenYD(y)
        kind, held = kinds.get(step, MouseEvent.MOUSE_DRAGGED), MouseEvent.BUTTON1_DOWN_MASK
        event = MouseEvent(canvas, kind, 0, held, x, y, 1, False, MouseEvent.BUTTON1)
        EventQueue.invokeAndWait(lambda event=event: canvas.dispatchEvent(event))


def is_running(name):
    return any(thread.getName() == name for thread in Thread.getAllStackTraces().keySet())


def teach():
    first = IJ.openImage(os.path.join(WORK, "first.tif"))
    first.show()
    first.getWindow().setLocation(20, 120)
    pick("Plugins", "Graycut", "Count Objects")
    counting = Form("Count Objects", coming=True)
    counting.set(split=False)
    press(counting.window, "OK")
    wait_for(first.getOverlay, "the outlines")
    pick("Plugins", "Graycut", "Teach Objects")
    panel = window("Graycut Teach Objects")
    named = {part.getName(): part for part in parts(panel)}
    assert not panel.getBounds().intersects(first.getWindow().getBounds())

    def push(name):
        wait_for(named[name].isEnabled, name)
        EventQueue.invokeAndWait(named[name].doClick)

    def until(name, start):
        wait_for(lambda: named[name].getText().startswith(start), name + " to say " + start)

    with open(os.path.join(WORK, "places.json")) as stream:
        places = json.load(stream)
    until("examples", "0 examples")
    drag(first, (0, 0), (100, 100), (415, 207))
    until("status", "No mark in 1 box")
    push("take_count")
    until("examples", "%d examples" % (places["rods"] + len(places["blobs"])))
    push("erase")
    for place in places["blobs"] + [places["a_rod"]]:
        drag(first, place)
    until("examples", "%d examples" % (places["rods"] - 1))
    push("undo")
    until("examples", "%d examples" % places["rods"])
    push("learn")
    until("score", "Score")
    panel.setLocation(first.getWindow().getWidth() + 30, 120)
    panel.toFront()
    screenshot("teaching")
    first.close()

    path = os.path.join(WORK, "other.tif")
    recorder = Recorder()
    IJ.open(path)
    Recorder.record("open", path)
    until("headline", "18 objects")
    push("count")
    form = Form("Count Objects", coming=True)
    press(form.window, "OK")
    wait_for(lambda: ResultsTable.getResultsTable().size() == 2, "the row")
    wait_for(lambda: not is_running("graycut dialog"), "the count to end")
    macro = recorder.getText()
    recorder.close()

    folder = os.path.join(WORK, "graycut_models")
    (model,) = [name for name in os.listdir(folder) if name.endswith(".graycut")]
    os.rename(os.path.join(folder, model), os.path.join(WORK, "first.graycut"))
    IJ.runMacro(macro)
    counts = list(ResultsTable.getResultsTable().getColumn("objects"))
    with open(os.path.join(WORK, "outcome.json"), "w") as stream:
        json.dump({"macro": macro, "counts": counts, "model": os.path.join(folder, model)}, stream)


if not System.getProperty("fiji.dir"):
    __import__("graycut_menu.plain_imagej").plain_imagej.start()
when_the_menu_is_ready(teach).join()

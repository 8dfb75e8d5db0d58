"""Times the real dialog and command from inside ImageJ. The medians go to times.json."""

import itertools
import json
import os
import sys
import time

from ij import IJ, ImagePlus, WindowManager
from ij.plugin.frame import RoiManager
from ij.text import TextWindow
from java.lang import System

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))
from driver import Form, pick, press, when_the_menu_is_ready, window  # noqa: E402

FOLDER = System.getProperty("graycut.work")
WARM_UP, ROUNDS = 20, 15
PAUSE = float(System.getProperty("graycut.pause"))


def seconds(work):
    started = System.nanoTime()
    work()
    return (System.nanoTime() - started) / 1e9


def median_seconds(works, between):
    """In turns, so that a change in the machine's load hits all alike."""
    times = {name: [] for name in works}
    for _ in range(WARM_UP + ROUNDS):
        for name, work in works.items():
            times[name].append(seconds(work))
            between()
            time.sleep(0.03)  # Lets the painting finish, for both sides alike.
    return {name: sorted(own[WARM_UP:])[ROUNDS // 2] for name, own in times.items()}


def first_dialog():
    imp = IJ.openImage(os.path.join(FOLDER, "small.tif"))
    imp.show()
    time.sleep(PAUSE)
    started = System.nanoTime()
    pick("Plugins", "Graycut", "Segment")
    dialog = window("Graycut Segment")
    times = {"first_dialog": (System.nanoTime() - started) / 1e9}
    time.sleep(0.5)
    press(dialog, "Cancel")
    time.sleep(0.3)
    imp.close()
    return times


def warm_times():
    imp = IJ.openImage(os.path.join(FOLDER, "nuclei.tif"))
    imp.show()

    def tidy_up():
        imp.getProcessor().resetThreshold()
        for number in WindowManager.getIDList():
            if number != imp.getID():
                WindowManager.getImage(number).changes = False
                WindowManager.getImage(number).close()
        for frame in WindowManager.getNonImageWindows():
            if frame.getTitle() != "Results":
                frame.close(False)

    def peer():
        imp.getProcessor().setAutoThreshold("Otsu dark")
        ImagePlus("mask", imp.getProcessor().createMask())

    def peer_commands():
        IJ.setAutoThreshold(imp, "Otsu dark")
        IJ.run(imp, "Create Mask", "")

    def command(outputs):
        def work():
            IJ.run(imp, "Segment ", "method=otsu background=dark " + outputs)
            assert WindowManager.getImage("nuclei_mask")

        return work

    works = {
        "peer": peer,
        "peer_commands": peer_commands,
        "command": command("mask table"),
        "everything": command("mask table plot counts"),
    }
    times = median_seconds(works, tidy_up)
    WindowManager.setCurrentWindow(imp.getWindow())
    form, methods = Form("Segment"), itertools.cycle(["yen", "otsu"])
    times.update(median_seconds({"preview": lambda: form.set(method=next(methods))}, lambda: None))
    press(form.window, "Cancel")
    return times


def correction_times(name):
    """A count that opens its windows, then a split and its undo in turn, with graycut running."""
    counts, corrections = [], []
    for _ in range(5):
        for frame in WindowManager.getNonImageWindows():
            frame.close(False) if isinstance(frame, TextWindow) else frame.close()
        imp = IJ.openImage(os.path.join(FOLDER, name + ".tif"))
        imp.show()
        counts.append(seconds(lambda: IJ.run(imp, "Count Objects", "table object_table rois")))  # noqa: B023
        box = imp.getOverlay().get(7).getBounds()
        line = "split=[%d,%d %d,%d]" % (box.centerX, box.y - 1, box.centerX, box.maxY)
        for options in (line, "undo") * 2:
            time.sleep(0.3)
            corrections.append(seconds(lambda: IJ.run(imp, "Correct Objects", options)))  # noqa: B023
        RoiManager.getInstance().reset()
        imp.close()
    return {"count_" + name: sorted(counts)[2], "correction_" + name: sorted(corrections)[10]}


def measure():
    times = first_dialog()
    times.update(warm_times())
    for name in ("small", "nuclei"):
        times.update(correction_times(name))
    with open(os.path.join(FOLDER, "times.json"), "w") as stream:
        json.dump(times, stream)


if System.getProperty("fiji.dir"):
    when_the_menu_is_ready(measure)
else:
    from graycut_menu import plain_imagej

    plain_imagej.start_resident()
    plain_imagej.start()
    when_the_menu_is_ready(measure).join()

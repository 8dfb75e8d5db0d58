"""Times the real dialog and command from inside ImageJ. The medians go to times.json."""

import itertools
import json
import os
import sys
import time

from ij import IJ, ImagePlus, WindowManager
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


def measure():
    times = first_dialog()
    times.update(warm_times())
    with open(os.path.join(FOLDER, "times.json"), "w") as stream:
        json.dump(times, stream)


if System.getProperty("fiji.dir"):
    when_the_menu_is_ready(measure)
else:
    from graycut_menu import plain_imagej

    plain_imagej.start_resident()
    plain_imagej.start()
    when_the_menu_is_ready(measure).join()

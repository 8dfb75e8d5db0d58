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
from driver import Form, press, when_the_menu_is_ready  # noqa: E402

FOLDER = System.getProperty("graycut.work")
WARM_UP, ROUNDS = 30, 31


def median_seconds(work, between):
    times = []
    for _ in range(WARM_UP + ROUNDS):
        started = System.nanoTime()
        work()
        times.append((System.nanoTime() - started) / 1e9)
        between()
        time.sleep(0.1)  # Lets the painting finish, for both sides alike.
    return sorted(times[WARM_UP:])[ROUNDS // 2]


def measure():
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
    times = {name: median_seconds(work, tidy_up) for name, work in works.items()}
    WindowManager.setCurrentWindow(imp.getWindow())
    form, methods = Form("Segment"), itertools.cycle(["yen", "otsu"])
    times["preview"] = median_seconds(lambda: form.set(method=next(methods)), lambda: None)
    press(form.window, "Cancel")
    with open(os.path.join(FOLDER, "times.json"), "w") as stream:
        json.dump(times, stream)


if System.getProperty("fiji.dir"):
    when_the_menu_is_ready(measure)
else:
    __import__("graycut_menu.plain_imagej").plain_imagej.start()
    when_the_menu_is_ready(measure).join()

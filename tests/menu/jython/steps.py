"""What scenarios share. Each one's outcome goes to outcomes.json in the work folder."""

import json
import os
import traceback

from driver import (
    parts,
    post,
    press,
    resident,
    screenshot,
    some_thread_is_in,
    wait_for,
    when_the_menu_is_ready,
    window,
)
from ij import IJ, WindowManager
from ij.gui import MultiLineLabel
from ij.io import FileSaver
from ij.measure import ResultsTable
from ij.plugin.frame import RoiManager
from java.awt import Dialog, Window
from java.awt.event import WindowEvent
from java.lang import Class, System

FOLDER = System.getProperty("graycut.work")


def path(name):
    return os.path.join(FOLDER, name)


def show(name):
    imp = IJ.openImage(path(name))
    imp.show()
    imp.getWindow().setLocation(5, 130)
    return imp


def save(imp, name):
    FileSaver(imp).saveAsTiff(path(name))


def previewed(imp):
    """How many pixels the preview marks."""
    picture = imp.getCanvas().getShowAllList().get(0).picture
    labels, colours = picture.getRaster().getDataBuffer().getData(), picture.getColorModel()
    return sum(labels.count(label) for label in set(labels) if colours.getAlpha(label & 255))


def finished():
    """Wait until no command is running."""
    wait_for(
        lambda: not some_thread_is_in("Executer", "graycut_menu.commands"), "the command to end"
    )


def words_of(dialog):
    (label,) = [part for part in parts(dialog) if isinstance(part, MultiLineLabel)]
    lines = Class.forName("ij.gui.MultiLineLabel").getDeclaredField("lines")
    lines.setAccessible(True)
    return " ".join(lines.get(label))


def message():
    dialog = window("Graycut")
    text = words_of(dialog)
    press(dialog, "OK")
    return text


def tidy_up():
    for shown in Window.getWindows():
        if isinstance(shown, Dialog) and shown.isShowing():
            post(WindowEvent(shown, WindowEvent.WINDOW_CLOSING))
    finished()
    IJ.resetEscape()
    ResultsTable.getResultsTable().reset()
    if RoiManager.getInstance():
        RoiManager.getInstance().reset()
    for number in WindowManager.getIDList() or ():
        WindowManager.getImage(number).changes = False
        WindowManager.getImage(number).close()
    for frame in WindowManager.getNonImageWindows():
        if frame.getTitle() != "Results":
            frame.close()


def _run_all(scenarios, tidy):
    outcomes = {}
    for scenario in scenarios:
        try:
            scenario()
            outcomes[scenario.__name__] = ""
        except:  # noqa: E722 - Java's exceptions too
            outcomes[scenario.__name__] = traceback.format_exc()
            screenshot("failed_" + scenario.__name__)
        with open(path("outcomes.json"), "w") as stream:
            json.dump({"outcomes": outcomes, "resident": resident() and resident().pid()}, stream)
        tidy()


def play(scenarios, tidy=tidy_up):
    if System.getProperty("fiji.dir"):
        when_the_menu_is_ready(lambda: _run_all(scenarios, tidy))
    else:
        __import__("graycut_menu.plain_imagej").plain_imagej.start()
        when_the_menu_is_ready(lambda: _run_all(scenarios, tidy)).join()

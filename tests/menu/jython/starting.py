"""In an installed Fiji, with no display: the first calls, the search bar, and cancelling."""

import json
import os
import sys
import threading
import time

from ij import IJ, Menus
from java.lang import ProcessHandle, Runtime, System
from org.scijava.search.module import ModuleSearcher

FOLDER = System.getProperty("graycut.work")
WORDS = [
    "threshold",
    "otsu",
    "count",
    "nuclei",
    "cell",
    "cells",
    "foci",
    "spots",
    "colonies",
    "count cells",
    "train",
    "learn",
]
MACRO = """
setBatchMode(true);
open(getArgument());
run("Segment ", "method=otsu background=dark mask table");
return getTitle() + " " + getResult("threshold_1", nResults - 1);
"""


def processes():
    return [child.pid() for child in ProcessHandle.current().children().toArray()]


def together(*works):
    threads = [threading.Thread(target=work) for work in works]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def macro():
    answer = IJ.runMacro(MACRO, os.path.join(FOLDER, "demo_nuclei.tif"))
    IJ.run("Close All")
    return answer


def search():
    searcher = ModuleSearcher()
    IJ.runPlugIn("org.scijava.Context", "").inject(searcher)
    return {
        word: [str(r.info().getMenuPath().getLeaf()).strip() for r in searcher.search(word, False)]
        for word in WORDS
    }


def two_first_clicks():
    def load():
        script = IJ.getDirectory("imagej") + "scripts/Plugins/Graycut/start.beanshell"
        shell = __import__("bsh").Interpreter()
        shell.source(script)
        shell.eval("loadGraycut()")

    together(load, load)
    return processes()


def cancelling(session):
    """Cancels that session in the middle of a request of the session "own"."""
    commands = IJ.getProperty("graycut.entry").func_globals["commands"]
    imp = IJ.openImage(os.path.join(FOLDER, "demo_nuclei.tif"))
    transfer = commands.Session.run.im_func.func_globals["transfer"]
    facts, blobs = transfer.describe(imp, 0)

    def listen(message, blobs):
        commands._resident.cancel(session)
        time.sleep(0.2)
        if "plane" in message:
            return [transfer.to_bytes(transfer.plane(imp, message["plane"]))]
        return None

    request = {"do": "run", "session": "own", "command": "segment", "image": facts}
    request.update(values="method=otsu table", black_background=True)
    try:
        commands._resident.ask(request, blobs, listen)
    except Exception as ending:
        return type(ending).__name__
    return "answered"


seen = {}
try:
    is_old = System.getProperty("graycut.old")
    if not is_old:
        seen["found"] = search()
        table = Menus.getCommands()
        seen["in_menu"] = sorted(name for name in table.keySet() if "Graycut" in table.get(name))
        seen["started"] = two_first_clicks()
    seen["macros"] = [macro(), macro()]
    if not is_old:
        seen["command"] = Menus.getCommands().get("Segment ")
        IJ.run(IJ.openImage(os.path.join(FOLDER, "demo_nuclei.tif")), "Segment ", "table")
        seen["keeps_own_modules"] = __import__("sys") is sys
        seen["cancelling"] = [cancelling("other"), cancelling("own")]
        seen["running"] = processes()
except:  # noqa: E722 - Java's exceptions too
    seen["error"] = __import__("traceback").format_exc()
with open(os.path.join(FOLDER, "seen.json"), "w") as stream:
    json.dump(seen, stream)
Runtime.getRuntime().halt(0)

"""Replays a recorded line in a macro, with no display."""

import os
import sys

from ij import IJ, Menus
from java.lang import Class, Runtime, System
from java.util import Hashtable

sys.dont_write_bytecode = True

if not System.getProperty("fiji.dir"):
    # The original ImageJ builds its table of commands with its menus, which need a display.
    table = Class.forName("ij.Menus").getDeclaredField("pluginsTable")
    table.setAccessible(True)
    table.set(None, Hashtable())
    __import__("graycut_menu.plain_imagej").plain_imagej.register_commands()
assert "Segment " in Menus.getCommands()

# The line from the docs.
with open(os.path.join(System.getProperty("graycut.tests"), "../../../docs/fiji.md")) as page:
    (LINE,) = [line for line in page if line.startswith('run("Segment ')]

MACRO = """
folder = getArgument();
setBatchMode(true);
open(folder + "demo_nuclei.tif");
LINEsaveAs("Tiff", folder + "mask.tif");
return "RESULT " + getResult("threshold_1", 0) + " " + getResult("objects", 0);
""".replace("LINE", LINE)
CORRECTING = """
open(getArgument() + "demo_nuclei.tif");
run("Count Objects", "table");
before = getResult("objects");
run("Correct Objects", "delete=1,2");
return "CORRECTED " + (before - getResult("objects")) + " " + getResult("corrected_by_hand");
"""
for macro in (MACRO, "setBatchMode(true);" + CORRECTING):
    System.out.println(IJ.runMacro(macro, os.path.join(System.getProperty("graycut.work"), "")))
Runtime.getRuntime().halt(0)

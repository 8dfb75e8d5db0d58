# Thresholds every image in a folder. Installed by graycut.
import sys

from ij import IJ
from java.lang import System

# Fiji gives each run a new interpreter, so the loaded library is kept with ImageJ.
if IJ.getProperty("graycut.run") is None:
    installed = IJ.getDirectory("imagej") + "scripts/Plugins/Graycut/graycut_menu.zip"
    sys.path.insert(0, System.getProperty("graycut.library", installed))
    sys.dont_write_bytecode = True  # `graycut gui` runs the library from where pip put it.
    __import__("graycut_menu.commands")
IJ.getProperty("graycut.run")("batch")

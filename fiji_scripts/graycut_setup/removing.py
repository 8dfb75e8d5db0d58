"""Plugins > Graycut > Remove Private Python."""

import sys

from ij import IJ
from java.awt import GraphicsEnvironment
from java.nio.channels import OverlappingFileLockException

from graycut_setup import places, windows
from graycut_setup.faults import Cancelled, Fault

_LOCKS = ("setup.lock", "use.lock")  # They stay, as another Fiji may be waiting for one.
_RESTART = "graycut's private Python was removed; restart Fiji to set it up again."


def remove(home):
    if home is None or not _contents(home):
        raise Fault("There is no private Python to remove.")
    lines = [
        "This deletes graycut's private Python, in this folder:",
        "    " + home.folder.getPath(),
        "",
        "Your settings, models and results stay. After a restart, graycut offers to set it up again.",
        "To take graycut out of the menu too, delete its jar from Fiji's plugins folder.",
    ]
    is_headless = GraphicsEnvironment.isHeadless()
    if not (is_headless or windows.agrees("Remove Private Python", lines, "Remove")):
        raise Cancelled()
    windows.Progress("Remove Private Python").run(lambda progress: _delete(home, progress))
    IJ.showMessage("Graycut", "graycut's private Python was removed.")


def _contents(home):
    return [file for file in home.folder.listFiles() or () if file.getName() not in _LOCKS]


def _delete(home, progress):
    try:
        with home.turn(lambda: progress.say("Waiting for another Fiji, which is setting up", 0)):
            progress.say("Removing", 0)
            _let_go()
            with home.unused():
                home.mark_unready()
                for folder in _contents(home):  # So that half a Python never passes for a whole.
                    home.file(folder.getName() + "/unpacked").delete()
                left = [file for file in _contents(home) if not places.delete_tree(file)]
    except OverlappingFileLockException:
        raise Fault("graycut is still setting up; cancel that first.")
    if left:
        raise Fault(
            "Some files in %s are in use or protected; restart Fiji, and choose Remove Private "
            "Python again." % home.folder.getPath()
        )


def _let_go():
    """End this Fiji's own use of the Python."""
    hold = IJ.getProperty("graycut.hold")
    if hold is None:
        return
    commands = sys.modules["graycut_menu.commands"]
    IJ.setProperty("graycut.entry", lambda command: commands.refuse(_RESTART))
    commands.stop_python()
    for name in ("graycut.process", "graycut.compiling"):
        if IJ.getProperty(name) is not None:
            IJ.getProperty(name).destroyForcibly().waitFor()
    hold.close()
    IJ.setProperty("graycut.hold", None)

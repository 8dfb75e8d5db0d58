"""Fiji's way into the commands: by a script the first time, and directly from then on.

Fiji gives each run of a script a new interpreter and thread, which takes longer than thresholding.
"""

import sys

from ij import IJ, Menus
from java.lang import Class, Throwable
from org.python.core import Py

from graycut_menu import commands

_SHORTCUT = "graycut.Shortcut"
_SHORTCUT_RUN = """
public void run(String command) {
    org.python.core.PyObject entry = (org.python.core.PyObject) ij.IJ.getProperty("graycut.entry");
    entry.__call__(org.python.core.Py.newString(command));
}
"""


def _define_shortcut():
    """ImageJ finds a command's class by name, so it must be a Java class. Fiji can compile one."""
    try:
        from javassist import ClassPool, CtNewMethod, LoaderClassPath

        pool = ClassPool(True)
        pool.appendClassPath(LoaderClassPath(IJ.getClassLoader()))
        shortcut = pool.makeClass(_SHORTCUT)
        shortcut.addInterface(pool.get("ij.plugin.PlugIn"))
        shortcut.addMethod(CtNewMethod.make(_SHORTCUT_RUN, shortcut))
        shortcut.toClass(Class.getClassLoader(IJ), None)
        Class.forName(_SHORTCUT, True, IJ.getClassLoader()).newInstance()
    except (ImportError, Throwable):
        return False  # The scripts do the same, more slowly.
    return True


def _take_shortcut():
    """On each run, because Help > Refresh Menus puts the scripts back."""
    table = Menus.getCommands()
    for command, label in commands.LABELS.items():
        if table is not None and "Graycut" in (table.get(label) or ""):
            table.put(label, '%s("%s")' % (_SHORTCUT, command))


def enter(command):
    # The caller may be a Jython script, which must get its own modules and output back.
    callers_state = Py.setSystemState(sys)
    try:
        if _has_shortcut:
            _take_shortcut()
        commands.run(command)
    finally:
        Py.setSystemState(callers_state)


_has_shortcut = _define_shortcut()
IJ.setProperty("graycut.entry", enter)

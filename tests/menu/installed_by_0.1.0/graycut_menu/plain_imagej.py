"""Starts the original ImageJ with graycut's commands in its Plugins menu, for `graycut gui`."""

import os

from ij import IJ, ImageJ, Menus
from ij.plugin import PlugIn
from java.awt import Menu, MenuItem
from java.lang import Class, ClassLoader, System, Thread

from graycut_menu.commands import LABELS

SCRIPTS = {"segment": "Segment_.py", "compare": "Compare_Methods.py", "batch": "Batch_Folder.py"}


class MenuScript(PlugIn):
    """Runs the same script that Fiji's menu would."""

    def run(self, name):
        folder = os.path.join(System.getProperty("graycut.library"), "menu", "Plugins", "Graycut")
        execfile(os.path.join(folder, name), {})  # noqa: F821 - Python 2


class PluginLoader(ClassLoader):
    """ImageJ finds a command's class by name, and Jython's classes have none that it could find."""

    def __init__(self, parent):
        ClassLoader.__init__(self, parent)

    def findClass(self, name):
        return MenuScript().getClass() if name == "Graycut" else self.super__findClass(name)


def register_commands():
    loader = Class.forName("ij.IJ").getDeclaredField("classLoader")
    loader.setAccessible(True)
    loader.set(None, PluginLoader(IJ.getClassLoader()))
    for command, script in SCRIPTS.items():
        Menus.getCommands().put(LABELS[command], 'Graycut("' + script + '")')


def start():
    imagej = ImageJ(None, ImageJ.STANDALONE)
    imagej.exitWhenQuitting(True)
    register_commands()
    menu = Menu("Graycut")
    for command in ("segment", "compare", "batch"):
        item = MenuItem(LABELS[command])
        item.addActionListener(imagej)
        menu.add(item)
    Menus.getImageJMenu("Plugins").add(menu)


def main():
    start()
    if System.getProperty("graycut.open"):
        IJ.open(System.getProperty("graycut.open"))
    Thread.currentThread().join()  # Jython would shut down behind the menu's back.

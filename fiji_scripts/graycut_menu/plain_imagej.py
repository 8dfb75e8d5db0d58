"""Starts the original ImageJ with graycut's commands in its Plugins menu, for `graycut gui`."""

from ij import IJ, ImageJ, Menus
from ij.plugin import PlugIn
from java.awt import Menu, MenuItem
from java.lang import Class, ClassLoader, System, Thread

from graycut_menu import commands
from graycut_menu.commands import LABELS

_ORDER = ("segment", "count", "correct", "teach", "compare", "batch")


class Command(PlugIn):
    def run(self, command):
        commands.run(command)


class PluginLoader(ClassLoader):
    """ImageJ finds a command's class by name, and Jython's classes have none that it could find."""

    def __init__(self, parent):
        ClassLoader.__init__(self, parent)

    def findClass(self, name):
        return Command().getClass() if name == "Graycut" else self.super__findClass(name)


def register_commands():
    loader = Class.forName("ij.IJ").getDeclaredField("classLoader")
    loader.setAccessible(True)
    loader.set(None, PluginLoader(IJ.getClassLoader()))
    for command, label in LABELS.items():
        Menus.getCommands().put(label, 'Graycut("' + command + '")')


def start():
    imagej = ImageJ(None, ImageJ.STANDALONE)
    imagej.exitWhenQuitting(True)
    register_commands()
    menu = Menu("Graycut")
    for command in sorted(LABELS, key=_ORDER.index):
        item = MenuItem(LABELS[command])
        item.addActionListener(imagej)
        menu.add(item)
    Menus.getImageJMenu("Plugins").add(menu)


def start_resident():
    """It gets ready while ImageJ starts and the user opens an image."""
    commands._resident.start()


def main():
    start_resident()
    start()
    if System.getProperty("graycut.open"):
        IJ.open(System.getProperty("graycut.open"))
    Thread.currentThread().join()  # Jython would shut down behind the menu's back.

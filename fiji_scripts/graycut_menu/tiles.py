"""Makes Compare Methods' montage a chooser: full size, scrollable, and a click takes a method."""

import json

from ij.gui import GUI, Toolbar
from java.awt import Rectangle
from java.awt.event import MouseAdapter, MouseEvent

HINT = "Click a method to take it into Segment. Scroll for more."


class Chooser(MouseAdapter):
    def __init__(self, montage, choose):
        self._montage, self._choose = montage, choose
        layout = json.loads(montage.getProp("graycut.tiles"))
        self._columns, self._methods = layout["columns"], layout["methods"]
        self._size = montage.getWidth(), montage.getHeight()

    def mouseClicked(self, event):
        is_plain = event.getButton() == MouseEvent.BUTTON1 and event.getClickCount() == 1
        method = self._method_at(event)
        if method and is_plain and Toolbar.getToolId() != Toolbar.MAGNIFIER:
            self._choose(method)

    def _method_at(self, event):
        if self._size != (self._montage.getWidth(), self._montage.getHeight()):
            return None  # Cropped or scaled, the tiles are no longer where they were.
        canvas, rows = event.getSource(), -(-len(self._methods) // self._columns)
        column = canvas.offScreenX(event.getX()) * self._columns // self._size[0]
        index = canvas.offScreenY(event.getY()) * rows // self._size[1] * self._columns + column
        return self._methods[index] if 0 <= index < len(self._methods) else None


def offer(montage, choose):
    """``choose(method)`` runs on the event thread at each click."""
    window, canvas = montage.getWindow(), montage.getCanvas()
    if window is None:
        return
    canvas.addMouseListener(Chooser(montage, choose))
    # Shrunk to fit the screen, as ImageJ opens it, the captions could not be read.
    screen = GUI.getMaxWindowBounds(window)
    width = min(montage.getWidth(), screen.width - 30)
    height = min(montage.getHeight(), screen.height - 80)
    canvas.setSourceRect(Rectangle(0, 0, width, height))
    canvas.setSize(width, height)
    canvas.setMagnification(1)
    canvas.hideZoomIndicator(True)
    montage.setProperty("Label", HINT)  # ImageJ writes it above the picture.
    window.pack()
    window.setLocation(screen.x + screen.width - window.getWidth(), screen.y)
    window.toFront()

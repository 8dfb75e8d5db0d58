"""Makes Compare Methods' montage a chooser: full size, scrollable, and a click takes a method."""

import time

from ij import IJ
from ij.gui import GUI, Toolbar
from java.awt import EventQueue, Rectangle, Toolkit
from java.awt.event import MouseAdapter, MouseEvent

from graycut_menu.placing import find_room

HINT = "Click a method to use it. Scroll for more."
_TABLE_HEIGHT = 160
_LEAST_ROOM = 560, 420


class Chooser(MouseAdapter):
    def __init__(self, montage, layout, choose):
        self._montage, self._choose = montage, choose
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


def offer(montage, table, layout, choose):
    """``choose(method)`` runs on the event thread at each click."""
    window, canvas = montage.getWindow(), montage.getCanvas()
    if window is None:
        return
    canvas.addMouseListener(Chooser(montage, layout, choose))
    montage.setProp("Slice_Label", HINT)  # ImageJ writes it above the picture.
    screen = _clear_of_toolbar(GUI.getMaxWindowBounds(window))
    width = min(montage.getWidth(), screen.width - 30)
    height = min(montage.getHeight(), screen.height - 50 - _TABLE_HEIGHT)
    view = Rectangle(0, 0, width, height)
    for _ in range(5):  # The window manager's late answer to an earlier size can undo this one.
        EventQueue.invokeAndWait(lambda: _arrange(window, table, view, screen))
        Toolkit.getDefaultToolkit().sync()
        time.sleep(0.3)
        if canvas.getSize() == view.getSize() and window.getWidth() > width:
            break
    table.getTextPanel().showRow(0)


def _clear_of_toolbar(screen):
    """The largest part of the screen that the toolbar leaves."""
    if IJ.getInstance() is None:
        return screen
    whole, toolbar = [
        (b.x, b.y, b.x + b.width, b.y + b.height) for b in (screen, IJ.getInstance().getBounds())
    ]
    size = screen.width, screen.height
    left, top, right, bottom = find_room(whole, [toolbar], size, _LEAST_ROOM) or whole
    return Rectangle(left, top, right - left, bottom - top)


def _arrange(window, table, view, screen):
    """Shrunk to fit the screen, as ImageJ opens it, the captions could not be read."""
    canvas = window.getCanvas()
    canvas.setSourceRect(Rectangle(view))
    canvas.setSize(view.width, view.height)
    canvas.setMagnification(1)
    canvas.hideZoomIndicator(True)
    window.setMaximizedBounds(screen)  # ImageJ's bounds keep it as narrow as the whole picture.
    size = window.getLayout().preferredLayoutSize(window)
    left, bottom = screen.x + screen.width - size.width, screen.y + screen.height
    window.setBounds(left, screen.y, size.width, size.height)
    table.setBounds(left, bottom - _TABLE_HEIGHT, size.width, _TABLE_HEIGHT)
    for each in (table, window):
        each.validate()
        each.repaint()
        each.toFront()

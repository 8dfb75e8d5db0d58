"""A dialog's window: a first view that stays as it is, and more fields that unfold below it."""

import os

from ij import IJ, Prefs
from ij.gui import GUI
from ij.plugin import BrowserLauncher
from java.awt import (
    BorderLayout,
    Button,
    Color,
    Dialog,
    Dimension,
    FlowLayout,
    Label,
    Panel,
    ScrollPane,
)
from java.awt.event import KeyEvent
from java.io import File
from java.lang import Thread

from graycut_menu.controls import Field, Picture, note, side_by_side

_WIDTH_FOR_MORE, _ROOM_FOR_MORE, _GAP = 690, 280, 4


class View(object):
    """For use on the event thread. It calls ``changed``, ``dragged``, ``accept`` and ``cancel``."""

    def __init__(self, title, layout, listener):
        self._listener, self._help = listener, layout.get("help")
        self.window = Dialog(IJ.getInstance(), title, False, windowClosing=listener.cancel)
        self.window.setFont(IJ.font12)
        self.status, self._hint = note("status", layout.get("status_lines", 3)), note("hint", 2)
        self._hint.setForeground(Color.darkGray)
        self._hint.setText("Point at a field to see what it does.")
        self.fields, self._unfolded = {}, None
        columns = [[self._field(spec) for spec in column] for column in layout["columns"]]
        self.picture = Picture(*layout["picture"]) if layout["picture"] else None
        more = [field for column in columns for field in column if field.is_more]
        switches = [field for field in more if field.kind == "switch"]
        self._more = side_by_side([[field for field in more if field not in switches], switches])
        self._scroller = ScrollPane(visible=False)
        self._scroller.add(self._more)
        self._scroller.getVAdjustable().setUnitIncrement(12)

        self._first = _stack(
            self._histogram(),
            side_by_side([[field for field in c if not field.is_more] for c in columns]),
            self.status,
            self._hint,
            self._buttons(),
        )
        self.window.add(self._first, BorderLayout.NORTH)
        self.window.add(self._scroller)
        self.window.addNotify()
        self.arrange(layout)
        GUI.scale(self.window)
        self.window.pack()
        for field in self.fields.values():
            if not field.is_more:
                field.freeze()
        self.window.pack()
        self._least_width = self.window.getWidth()
        if self._unfolded:
            more = self._more.getPreferredSize().width + self._scroller.getVScrollbarWidth() + 16
            self._least_width = max(self._least_width, more)
            width = max(self.window.getWidth(), int(_WIDTH_FOR_MORE * Prefs.getGuiScale()))
            self.window.setSize(width, self.window.getHeight())
            self.window.validate()

    def values(self):
        return {name: field.get() for name, field in self.fields.items()}

    def arrange(self, answer):
        """Offer, name, grey out and show the fields as graycut says."""
        for name, offer in answer.get("choices", {}).items():
            self.fields[name].offer(offer)
        for name, text in answer.get("labels", {}).items():
            self.fields[name].rename(text)
        if "visible" not in answer:
            return
        for name, field in self.fields.items():
            field.enable(name not in answer.get("disabled", ()))
            field.label.setVisible(name in answer["visible"])
            field.part.setVisible(name in answer["visible"])
        more = [name for name in answer["visible"] if self.fields[name].is_more]
        if more != self._unfolded:
            self._unfolded = more
            self._toggle.setEnabled(bool(more))
            if self._scroller.isVisible():
                self._fit()
        self.window.validate()

    def say(self, text, colour=Color.black):
        self.status.setForeground(colour)
        self.status.setText(text)
        self.status.setCaretPosition(0)  # Else a long text shows its end, and hides the count.

    def stand_beside(self, image_window):
        """Clear of the image, which slides aside if that makes room, and high enough for More."""
        anchor = image_window or IJ.getInstance() or self.window
        screen, size = GUI.getMaxWindowBounds(anchor), self.window.getSize()
        x, y = screen.x + (screen.width - size.width) // 2, screen.y + 130
        if image_window is not None:
            image = image_window.getBounds()
            room = screen.width - image.width - _GAP
            size.width = min(size.width, max(room, self._least_width))
            self.window.setSize(size)
            self.window.validate()
            on_the_right = 2 * (image.x - screen.x) <= screen.width - image.width
            if size.width <= room:
                if on_the_right:
                    image.x = min(image.x, screen.x + room - size.width)
                else:
                    image.x = max(image.x, screen.x + size.width + _GAP)
                if image.x != image_window.getX():
                    image_window.setLocation(image.x, image.y)
            x = image.x + image.width + _GAP if on_the_right else image.x - size.width - _GAP
            y = image.y
        toolbar = IJ.getInstance()
        if toolbar is not None and toolbar.getBounds().intersects(x, y, size.width, size.height):
            y = toolbar.getY() + toolbar.getHeight() + _GAP
        self.window.setLocation(
            max(screen.x, min(x, screen.x + screen.width - size.width)),
            max(screen.y, min(y, screen.y + screen.height - size.height - _ROOM_FOR_MORE)),
        )

    def _field(self, spec):
        field = self.fields[spec["name"]] = Field(spec, self._listener.changed)
        field.control.keyPressed = self._key
        for part in (field.label, field.control):
            part.mouseEntered = lambda event: self._hint.setText(spec["help"])
        return field

    def _histogram(self):
        if self.picture is None:
            return None
        self.picture.setName("picture")
        self.picture.mousePressed = self.picture.mouseDragged = self._listener.dragged
        self.picture.keyPressed = self._key
        return self.picture

    def _buttons(self):
        self.ok = Button("   OK   ", actionPerformed=self._listener.accept, enabled=False)
        self._toggle = Button("  More  ", actionPerformed=self._unfold)
        cancel = Button("Cancel", actionPerformed=self._listener.cancel)
        helper = Button("Help", actionPerformed=self._open_help, enabled=bool(self._help))
        row = Panel(BorderLayout())
        ending = (cancel, self.ok) if IJ.isMacOSX() else (self.ok, cancel)
        for side, buttons in (("West", (self._toggle, helper)), ("East", ending)):
            group = Panel(FlowLayout(FlowLayout.LEFT, 6, 3))
            for button in buttons:
                button.keyPressed = self._key
                group.add(button)
            row.add(group, side)
        return row

    def _key(self, event):
        source = event.getSource()
        if event.getKeyCode() == KeyEvent.VK_ESCAPE:
            self._listener.cancel(event)
        elif event.getKeyCode() == KeyEvent.VK_ENTER and (
            source == self.ok or not isinstance(source, Button)
        ):
            self._listener.accept(event)

    def _unfold(self, event):
        self._scroller.setVisible(not self._scroller.isVisible())
        self._toggle.setPreferredSize(self._toggle.getSize())
        self._toggle.setLabel("Less" if self._scroller.isVisible() else "More")
        self._fit()

    def _fit(self):
        """Only the lower edge moves. What the screen has no room for is scrolled to."""
        screen, insets = GUI.getMaxWindowBounds(self.window), self.window.getInsets()
        height = self._first.getHeight() + insets.top + insets.bottom
        if self._scroller.isVisible():
            room = screen.y + screen.height - self.window.getY() - height
            wanted = self._more.getPreferredSize().height + self._scroller.getHScrollbarHeight() + 8
            height += min(wanted, max(room, 90))
        self.window.setSize(Dimension(self.window.getWidth(), height))
        self.window.validate()

    def _open_help(self, event):
        Thread(lambda: _show_help(self._help), "graycut help").start()


def _show_help(page):
    if page.startswith(("http://", "https://", "file:")):
        BrowserLauncher.openURL(page)
    elif os.path.isabs(page):
        BrowserLauncher.openURL(File(page).toPath().toUri().toString())
    else:
        IJ.showMessage("Graycut Help", page.replace("\n\n", "\n \n"))  # It drops empty lines.


def _stack(*parts):
    """The parts from top to bottom, each at its own height."""
    parts = [part for part in parts if part is not None]
    panel = Panel(BorderLayout(0, 3))
    panel.add(parts[0], BorderLayout.NORTH)
    if parts[1:]:
        panel.add(_stack(*parts[1:]))
    return panel


def notice(title, text, cancel):
    """A small window that stands in for a dialog until that is ready."""
    window = Dialog(IJ.getInstance(), title, False, windowClosing=cancel)
    window.setFocusableWindowState(False)
    window.setAlwaysOnTop(True)
    window.setLayout(FlowLayout(FlowLayout.CENTER, 24, 18))
    window.add(Label(text, font=IJ.font12))
    window.add(Button("Cancel", actionPerformed=cancel))
    GUI.scale(window)
    window.pack()
    GUI.centerOnImageJScreen(window)
    return window

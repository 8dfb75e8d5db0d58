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
    FlowLayout,
    Label,
    MenuItem,
    Panel,
    PopupMenu,
    ScrollPane,
)
from java.awt.event import KeyEvent
from java.io import File
from java.lang import Thread

from graycut_menu.controls import Field, Heading, Picture, note, side_by_side
from graycut_menu.readouts import Headline, ValueHistogram

_WIDTH_FOR_MORE, _ROOM_FOR_MORE, _GAP = 690, 280, 4


class View(object):
    """For use on the event thread. It tells the ``listener``, a ``Dialog``, what the user does."""

    def __init__(self, title, layout, listener):
        self._listener, self._help = listener, layout.get("help")
        self.window = Dialog(IJ.getInstance(), title, False, windowClosing=listener.cancel)
        self.window.setFont(IJ.font12)
        self.status, self._hint = note("status", layout.get("status_lines", 3)), note("hint", 2)
        self._hint.setForeground(Color.darkGray)
        self._hint.setText("Point at a field to see what it does.")
        self.fields, self._unfolded, self._lifted = {}, None, 0
        columns = [[self._field(spec) for spec in column] for column in layout["columns"]]
        self.picture = Picture(*layout["picture"]) if layout["picture"] else None
        self.headline = Headline() if layout["has_headline"] else None
        self.histogram = ValueHistogram()
        self.histogram.setVisible(False)
        self.histogram.mousePressed = self.histogram.mouseDragged = self._drag_value
        self._more = self._grouped([f for column in columns for f in column if f.is_more], layout)
        details = Panel(BorderLayout(3, 0))
        details.add(self.status)
        details.add(self.histogram, BorderLayout.EAST)
        self._scroller = ScrollPane(visible=False)
        self._scroller.add(self._more)
        self._scroller.getVAdjustable().setUnitIncrement(12)

        self._first = _stack(
            self.headline,
            self._histogram(),
            side_by_side([[field for field in c if not field.is_more] for c in columns]),
            details,
            self._hint,
            self._buttons(layout["buttons"]),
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
        for heading in self._headings:
            heading.follow()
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

    def hint(self, text):
        self._hint.setText(text)
        self._hint.setCaretPosition(0)

    def show_count(self, answer):
        """The headline and the histogram of values, for a dialog that has them."""
        if self.headline is None:
            return
        if answer.get("headline"):
            self.headline.put(answer["headline"])
        else:
            self.headline.say("No count")
        self.histogram.put(answer.get("histogram"))
        if self.histogram.isVisible() != bool(answer.get("histogram")):
            self.histogram.setVisible(not self.histogram.isVisible())
            self.window.validate()
            self.status.setCaretPosition(0)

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
        x = max(screen.x, min(x, screen.x + screen.width - size.width))
        toolbar, lowest = IJ.getInstance(), screen.y + screen.height - size.height
        y = min(y, lowest - _ROOM_FOR_MORE)
        if toolbar is not None and toolbar.getBounds().intersects(x, y, size.width, size.height):
            y = toolbar.getY() + toolbar.getHeight() + _GAP
        self.window.setLocation(x, max(screen.y, min(y, lowest)))

    def _field(self, spec):
        field = self.fields[spec["name"]] = Field(spec, self._listener.changed)
        field.control.keyPressed = self._key
        for part in (field.label, field.control):
            part.mouseEntered = lambda event: self.hint(spec["help"])
        return field

    def _grouped(self, fields, layout):
        """The groups in two columns of about the same length, each with its switches last."""
        fields = sorted(fields, key=lambda field: field.kind == "switch")
        names = layout["groups"] + sorted({f.group for f in fields} - set(layout["groups"]))
        self._headings = [Heading(name, [f for f in fields if f.group == name]) for name in names]
        shown = [self.fields[name] for name in layout["visible"]]
        columns, lengths = ([], []), [0, 0]
        for heading in self._headings:
            side = int(lengths[1] < lengths[0])
            columns[side].extend([heading] + heading.fields)
            lengths[side] += len([field for field in heading.fields if field in shown])
        return side_by_side(columns)

    def _drag_value(self, event):
        if self.histogram.content:
            self._listener.dragged(self.histogram.value_at(event.getX()))

    def _histogram(self):
        if self.picture is None:
            return None
        self.picture.setName("picture")
        self.picture.mousePressed = self.picture.mouseDragged = lambda event: (
            self._listener.dragged(event.getX())
        )
        self.picture.keyPressed = self._key
        return self.picture

    def _buttons(self, specs):
        self.ok = Button("   OK   ", actionPerformed=self._listener.accept, enabled=False)
        self._toggle = Button("  More  ", actionPerformed=self._unfold)
        cancel = Button("Cancel", actionPerformed=self._listener.cancel)
        helper = Button("Help", actionPerformed=self._open_help, enabled=bool(self._help))
        row = Panel(BorderLayout())
        ending = (cancel, self.ok) if IJ.isMacOSX() else (self.ok, cancel)
        own = self._own_buttons(specs)
        for side, buttons in (("West", [self._toggle, helper] + own), ("East", ending)):
            group = Panel(FlowLayout(FlowLayout.LEFT, 6, 3))
            for button in buttons:
                button.keyPressed = self._key
                group.add(button)
            row.add(group, side)
        return row

    def _own_buttons(self, specs):
        buttons, menus = [], {}

        def add(label, about, action):
            buttons.append(Button(label, actionPerformed=action))
            buttons[-1].mouseEntered = lambda event: self.hint(about)

        for spec in specs:
            label = spec["menu"]

            def press(event, spec=spec):
                self._listener.press(spec)

            if not label:
                add(spec["label"], spec["help"], press)
                continue
            if label not in menus:
                menu = menus[label] = PopupMenu()
                about = ", ".join(own["label"].rstrip(".") for own in specs if own["menu"] == label)
                add(
                    label, about + ".", lambda event, menu=menu: _drop_down(menu, event.getSource())
                )
                buttons[-1].add(menu)
            menus[label].add(MenuItem(spec["label"], actionPerformed=press))
        return buttons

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
        """Only the lower edge moves, unless the screen is too low. The rest is scrolled to."""
        screen, insets = GUI.getMaxWindowBounds(self.window), self.window.getInsets()
        y, height = self.window.getY(), self._first.getHeight() + insets.top + insets.bottom
        if self._scroller.isVisible():
            room = screen.y + screen.height - y - height
            wanted = self._more.getPreferredSize().height + self._scroller.getHScrollbarHeight() + 8
            if room < min(wanted, _ROOM_FOR_MORE):
                lift = max(0, min(wanted - room, y - screen.y))
                y, room, self._lifted = y - lift, room + lift, self._lifted + lift
            height += min(wanted, max(room, 90))
        else:
            y, self._lifted = y + self._lifted, 0
        self.window.setBounds(self.window.getX(), y, self.window.getWidth(), height)
        self.window.validate()

    def _open_help(self, event):
        Thread(lambda: _show_help(self._help), "graycut help").start()


def _drop_down(menu, button):
    menu.show(button, 0, button.getHeight())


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

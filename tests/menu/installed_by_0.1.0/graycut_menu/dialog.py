"""A dialog made from the fields that graycut lists. Each change goes to graycut, which answers with
the fields to show, a message, a histogram and a preview.
"""

import threading

from ij import IJ
from ij.gui import GUI, GenericDialog
from ij.io import DirectoryChooser, OpenDialog
from ij.process import ColorProcessor
from java.awt import (
    BorderLayout,
    Button,
    Canvas,
    Checkbox,
    Choice,
    Color,
    Dimension,
    EventQueue,
    GridBagConstraints,
    GridBagLayout,
    Insets,
    Label,
    Panel,
    TextArea,
    TextField,
)
from java.awt.event import WindowAdapter
from java.nio import ByteBuffer, ByteOrder
from java.util.concurrent import Semaphore

from graycut_menu.resident import Cancelled, Failure


class Picture(Canvas):
    def __init__(self, width, height):
        self.image = None
        self.setPreferredSize(Dimension(width, height))

    def update(self, graphics):  # Painting over the old picture avoids a flicker.
        self.paint(graphics)

    def paint(self, graphics):
        if self.image is not None:
            graphics.drawImage(self.image, 0, 0, None)


class WhenOpened(WindowAdapter):
    def __init__(self, action):
        self._action = action

    def windowOpened(self, event):
        self._action()


class Field(object):
    """One labelled control, whose value is text or, for a switch, a bool."""

    def __init__(self, spec, dialog):
        self.kind = spec["kind"]
        self.label = Label("" if self.kind == "switch" else spec["label"], Label.RIGHT)
        if self.kind == "switch":
            self.control = Checkbox(spec["label"], itemStateChanged=dialog.changed)
        elif self.kind == "choice":
            self.control = Choice(itemStateChanged=dialog.changed)
            for choice in spec["choices"]:
                self.control.add(choice)
        else:
            self.control = TextField(
                12 if self.kind == "text" else 26, textValueChanged=dialog.changed
            )
        self.control.setName(spec["name"])
        self.control.addKeyListener(dialog.window)
        self.control.mouseEntered = lambda event: dialog.hint.setText(spec["help"])
        self.part = self.control
        if self.kind in ("file", "folder"):
            self.part = Panel(BorderLayout(4, 0))
            self.part.add(self.control)
            self.part.add(Button("Browse...", actionPerformed=self._browse), BorderLayout.EAST)
        self.set(spec["value"])

    def get(self):
        if self.kind == "switch":
            return self.control.getState()
        return self.control.getSelectedItem() if self.kind == "choice" else self.control.getText()

    def set(self, value):
        setters = {"switch": "setState", "choice": "select"}
        getattr(self.control, setters.get(self.kind, "setText"))(value)

    def _browse(self, event):
        title = self.label.getText()
        path = (
            DirectoryChooser(title).getDirectory()
            if self.kind == "folder"
            else OpenDialog(title).getPath()
        )
        if path:
            self.set(path)


class Dialog(object):
    def __init__(self, title, layout, ask, cancel, preview):
        """``ask(request)`` gives graycut's answer and its arrays; ``cancel()`` abandons one."""
        self._ask, self._cancel, self._preview = ask, cancel, preview
        self._changes, self._closed = Semaphore(1), False
        self._drag = self._answered = None
        self.window = GenericDialog(title, IJ.getInstance())
        self.hint = _note(2, Color.darkGray)
        self.hint.setText("Point at a field to see what it does.")
        self._status = _note(3, Color.black)
        self._status.setName("status")
        self._fields = {}
        self._picture = Picture(*layout["picture"]) if layout["picture"] else None
        body = Panel(BorderLayout(0, 6))
        if self._picture is not None:
            self._picture.setName("histogram")
            self._picture.mousePressed = self._picture.mouseDragged = self._dragged
            body.add(self._picture, BorderLayout.NORTH)
        body.add(self._columns(layout["columns"]))
        notes = Panel(BorderLayout(0, 2))
        notes.add(self._status)
        notes.add(self.hint, BorderLayout.SOUTH)
        body.add(notes, BorderLayout.SOUTH)
        self.window.addPanel(body)
        self._show_fields(layout["visible"])
        if preview is not None:
            self._stand_beside(preview.window)

    def run(self):
        """The values, or ``None`` after Cancel."""
        updater = threading.Thread(target=self._keep_up, name="graycut preview")
        updater.setDaemon(True)
        self.window.addWindowListener(WhenOpened(updater.start))
        try:
            self.window.showDialog()
        finally:
            self._closed = True
            self._changes.release()
            if updater.isAlive():
                updater.join(1)
                self._cancel()  # A slow preview is not worth waiting for.
                updater.join()
            IJ.resetEscape()
        return None if self.window.wasCanceled() else self._values()

    def changed(self, event):
        self._changes.release()

    def _dragged(self, event):
        self._drag = event.getX()
        self._changes.release()

    def _values(self):
        return {name: field.get() for name, field in self._fields.items()}

    def _keep_up(self):
        """Changes made while graycut is busy are answered together."""
        while True:
            self._changes.acquire()
            self._changes.drainPermits()
            if self._closed:
                return
            values, drag, self._drag = self._values(), self._drag, None
            if values == self._answered and drag is None:
                continue
            try:
                answer, blobs = self._ask({"do": "preview", "values": values, "drag": drag})
            except Cancelled:
                continue
            except Failure as failure:
                answer, blobs = {"set": {}, "status": failure.args[0], "valid": False}, []
            self._answered = dict(values, **answer["set"])
            EventQueue.invokeAndWait(lambda: self._show(values, answer, blobs))  # noqa: B023

    def _show(self, values, answer, blobs):
        if self._closed:
            return
        for name, value in answer["set"].items():
            if self._fields[name].get() == values[name]:  # Else the user has changed it since.
                self._fields[name].set(value)
        if "visible" in answer:
            self._show_fields(answer["visible"])
        if blobs:
            size = self._picture.getPreferredSize()
            processor = ColorProcessor(size.width, size.height)
            ByteBuffer.wrap(blobs[0]).order(ByteOrder.LITTLE_ENDIAN).asIntBuffer().get(
                processor.getPixels()
            )
            self._picture.image = processor.createImage()
            self._picture.repaint()
            self._preview.show(blobs[1], blobs[2])
        elif self._preview is not None:
            self._preview.restore()
        self.window.getButtons()[0].setEnabled(answer["valid"])
        self._status.setForeground(Color.black if answer["valid"] else Color.red.darker())
        self._status.setText(answer["status"])

    def _stand_beside(self, image_window):
        """In the middle of the screen the dialog would hide its own preview."""
        if image_window is not None:
            self.window.pack()
            screen, image = GUI.getMaxWindowBounds(image_window), image_window.getBounds()
            width, height = self.window.getWidth() + 30, self.window.getHeight() + 70
            room_on_the_right = screen.x + screen.width - image.x - image.width
            x = (
                image.x + image.width
                if room_on_the_right >= image.x - screen.x
                else image.x - width
            )
            x = max(screen.x, min(x, screen.x + screen.width - width))
            self.window.setLocation(
                x, max(screen.y, min(image.y, screen.y + screen.height - height))
            )

    def _columns(self, columns):
        panel = Panel(GridBagLayout())
        for column in columns:
            grid = Panel(GridBagLayout())
            for row, spec in enumerate(column):
                field = self._fields[spec["name"]] = Field(spec, self)
                gaps = Insets(1, 2, 1, 2)
                grid.add(
                    field.label,
                    GridBagConstraints(
                        gridx=0, gridy=row, anchor=GridBagConstraints.EAST, insets=gaps
                    ),
                )
                grid.add(
                    field.part,
                    GridBagConstraints(
                        gridx=1, gridy=row, anchor=GridBagConstraints.WEST, insets=gaps
                    ),
                )
            panel.add(
                grid, GridBagConstraints(anchor=GridBagConstraints.NORTHWEST, weightx=1, weighty=1)
            )
        return panel

    def _show_fields(self, visible):
        changed = [
            field
            for name, field in self._fields.items()
            if field.part.isVisible() != (name in visible)
        ]
        for field in changed:
            field.label.setVisible(not field.part.isVisible())
            field.part.setVisible(not field.part.isVisible())
        if changed and self.window.isVisible():
            self.window.pack()


def _note(lines, colour):
    note = TextArea("", lines, 40, TextArea.SCROLLBARS_NONE, editable=False, focusable=False)
    note.setForeground(colour)
    return note

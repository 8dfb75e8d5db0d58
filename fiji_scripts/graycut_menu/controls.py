"""The parts of a dialog: its fields, their grids, the histogram and the notes."""

from ij.io import DirectoryChooser, OpenDialog, SaveDialog
from ij.process import ColorProcessor
from java.awt import (
    BorderLayout,
    Button,
    Canvas,
    Checkbox,
    Choice,
    Color,
    Dimension,
    Font,
    GridBagConstraints,
    GridBagLayout,
    Insets,
    Label,
    Panel,
    TextArea,
    TextField,
)
from java.nio import ByteBuffer, ByteOrder

from graycut_menu import recording


class Picture(Canvas):
    def __init__(self, width, height):
        self.image = None
        self.setPreferredSize(Dimension(width, height))
        self.setBackground(Color.white)

    def put(self, blob):
        size = self.getPreferredSize()
        self.image = None
        if blob:
            processor = ColorProcessor(size.width, size.height)
            pixels = ByteBuffer.wrap(blob).order(ByteOrder.LITTLE_ENDIAN).asIntBuffer()
            pixels.get(processor.getPixels())
            self.image = processor.createImage()
        self.repaint()

    def update(self, graphics):  # Painting over the old picture avoids a flicker.
        self.paint(graphics)

    def paint(self, graphics):
        if self.image is None:
            graphics.clearRect(0, 0, self.getWidth(), self.getHeight())
        else:
            graphics.drawImage(self.image, 0, 0, None)


class Field(object):
    """One labelled control, whose value is text or, for a switch, a bool."""

    def __init__(self, spec, changed):
        self.kind, self.is_more = spec["kind"], spec.get("more", False)
        self.group, self.label = spec.get("group"), Label("", Label.RIGHT)
        self._choices = self._words = None
        if self.kind == "switch":
            self.control = Checkbox(itemStateChanged=changed)
        elif self.kind == "choice":
            self.control = Choice(itemStateChanged=changed)
            self.offer(spec)
        else:
            width = (
                30
                if spec["name"] == "pattern"
                else 10
                if self.kind == "text" or self.is_more
                else 22
            )
            self.control = TextField(width, textValueChanged=changed)
        self.control.setName(spec["name"])
        self.part = self.control
        if self.kind in ("file", "folder"):
            self.part = Panel(BorderLayout(4, 0))
            self.part.add(self.control)
            self.part.add(Button("Browse...", actionPerformed=self._browse), BorderLayout.EAST)
        self.rename(spec["label"])
        self.set(spec["value"])

    def get(self):
        if self.kind == "choice":
            return self._choices[self.control.getSelectedIndex()] if self._choices else ""
        return self.control.getState() if self.kind == "switch" else self.control.getText()

    def set(self, value):
        if self.kind == "switch":
            self.control.setState(value)
        elif self.kind != "choice":
            self.control.setText(value)
        elif value in self._choices:
            self.control.select(self._choices.index(value))

    def offer(self, spec):
        choices, words = spec["choices"], spec.get("choice_labels") or spec["choices"]
        if (choices, words) != (self._choices, self._words):
            chosen = self.get()
            self._choices, self._words = choices, words
            self.control.removeAll()
            for word in words:
                self.control.add(word)
            self.set(chosen)

    def rename(self, text):
        if self.kind == "switch":
            self.control.setLabel(text)
        else:
            self.label.setText(text)

    def enable(self, enabled):
        for part in (self.label, self.control, self.part):
            if part.isEnabled() != enabled:
                part.setEnabled(enabled)

    def freeze(self):
        """Keep the present size, with room for a longer label, so that nothing moves later."""
        for part in (self.label, self.part):
            size = part.getPreferredSize()
            slack = 12 if part is self.label and self.kind != "switch" else 0
            part.setPreferredSize(Dimension(size.width + slack, size.height))
            part.setMinimumSize(part.getPreferredSize())
            part.invalidate()

    def _browse(self, event):
        path = ask_for_path("folder" if self.kind == "folder" else "open", self.label.getText())
        if path:
            self.set(path)


def ask_for_path(kind, title, suggestion=""):
    """Of a ``folder``, or of a file to ``open`` or to ``save``. ``None`` after Cancel."""
    with recording.muted():
        if kind == "folder":
            return DirectoryChooser(title).getDirectory()
        if kind == "open":
            return OpenDialog(title).getPath()
        chooser = SaveDialog(title, suggestion, "." + suggestion.rpartition(".")[2])
        return chooser.getFileName() and chooser.getDirectory() + chooser.getFileName()


class Heading(object):
    """Over a group of fields, and shown as long as one of them is."""

    def __init__(self, text, fields):
        self.label, self.fields = Label(text, font=Font("SansSerif", Font.BOLD, 12)), fields

    def follow(self):
        self.label.setVisible(any(field.part.isVisible() for field in self.fields))


def side_by_side(columns):
    panel = Panel(GridBagLayout())
    for column in filter(None, columns):
        grid = Panel(GridBagLayout())
        for row, field in enumerate(column):
            if isinstance(field, Heading):
                place = GridBagConstraints(
                    gridx=0, gridy=row, gridwidth=2, insets=Insets(5, 4, 0, 0)
                )
                place.anchor = GridBagConstraints.WEST
                grid.add(field.label, place)
                continue
            if field.kind == "switch" and field.is_more:  # Its words need both columns.
                place = GridBagConstraints(
                    gridx=0, gridy=row, gridwidth=2, insets=Insets(0, 16, 0, 0)
                )
                place.anchor = GridBagConstraints.WEST
                grid.add(field.part, place)
                continue
            for x, part in enumerate((field.label, field.part)):
                side = GridBagConstraints.WEST if x else GridBagConstraints.EAST
                gaps = Insets(1, 2, 1, 2)
                grid.add(part, GridBagConstraints(gridx=x, gridy=row, anchor=side, insets=gaps))
        corner = GridBagConstraints.NORTHWEST
        panel.add(grid, GridBagConstraints(anchor=corner, weightx=1, weighty=1))
    return panel


def note(name, lines):
    """A tall one is for text of any length, and so it scrolls."""
    bars = TextArea.SCROLLBARS_VERTICAL_ONLY if lines > 3 else TextArea.SCROLLBARS_NONE
    area = TextArea("", lines, 40, bars, editable=False, focusable=False)
    area.setName(name)
    return area

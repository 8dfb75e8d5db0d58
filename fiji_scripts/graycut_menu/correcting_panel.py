"""The small window that keeps the count in sight, with the tools that correct it."""

from ij import IJ
from java.awt import BorderLayout, Color, Font, GridLayout, Insets, Toolkit
from java.awt.event import KeyEvent
from javax.swing import (
    BorderFactory,
    Box,
    JButton,
    JComponent,
    JFrame,
    JLabel,
    JPanel,
    JTextArea,
    JToggleButton,
    KeyStroke,
    Timer,
)

TITLE = "Graycut Correct Objects"

_TOOLS = (
    (None, "Look", "Point at an object for its values. Click it to find its row."),
    ("remove", "Remove", "Click an object, or drag across several."),
    ("add", "Add", "Click the middle of a missed object, or draw round it."),
    ("split", "Split", "Draw a line across the object, where it should part."),
    ("merge", "Merge", "Drag across the objects, or click one and then the other."),
)
_ACTIONS = (
    ("undo", "Undo", "Take back the last correction."),
    ("save", "Save...", "Save the corrected outlines, to open again or for a batch."),
    ("open", "Open...", "Measure saved corrections on this image."),
    ("teach", "Teach...", "Let graycut learn from your corrections."),
    ("batch", "Batch Folder...", "Count a whole folder with these settings."),
)
_TROUBLE = Color(170, 60, 0)
_COLUMNS = 22


class Panel(object):
    """For use on the event thread."""

    def __init__(self, tool, act):
        self._tool, self._buttons, self._count = tool, {}, None
        self.frame = JFrame(TITLE, autoRequestFocus=False, resizable=False)
        self.frame.windowClosing = lambda event: tool.choose(None)
        if IJ.getInstance() is not None:
            self.frame.setIconImage(IJ.getInstance().getIconImage())
        self._headline = JLabel(" ", name="headline", font=Font(Font.SANS_SERIF, Font.BOLD, 26))
        self._details, self._note = _text("details", 3), _text("note", 3)
        tools = [
            self._button(JToggleButton, kind, label, tip, self._choose)
            for kind, label, tip in _TOOLS
        ]
        actions = [self._button(JButton, name, label, tip, act) for name, label, tip in _ACTIONS]
        column = Box.createVerticalBox()
        column.setBorder(BorderFactory.createEmptyBorder(2, 6, 6, 6))
        rows = [self._headline], [self._details], tools[1:], [self._note]
        for parts in rows + (tools[:1] + actions[:3], actions[3:]):
            row = JPanel(GridLayout(1, 0, 2, 0))
            row.setBorder(BorderFactory.createEmptyBorder(2, 0, 0, 0))
            for part in parts:
                row.add(part)
            column.add(row)
        self.frame.add(column, BorderLayout.CENTER)
        undo = KeyStroke.getKeyStroke(
            KeyEvent.VK_Z, Toolkit.getDefaultToolkit().menuShortcutKeyMask
        )
        self.frame.getRootPane().registerKeyboardAction(
            lambda event: self._buttons["undo"].doClick(), undo, JComponent.WHEN_IN_FOCUSED_WINDOW
        )
        self.frame.pack()
        # ImageJ's toolbar can take the mouse back at any time.
        watch = Timer(200, lambda event: self._show_tool())
        self.frame.componentShown = lambda event: watch.start()
        self.frame.componentHidden = lambda event: watch.stop()

    def show_count(self, count):
        is_new, self._count = count is not self._count, count
        if count is None:
            self._headline.setText("No count")
            self._details.setText("Run Count Objects, or open saved corrections.")
        else:
            said = count.said
            self._headline.setText(said["headline"])
            parts = (
                "Doubtful (see Results)" * said["is_doubtful"],
                said["details"],
            )
            self._details.setText(count.stem + ": " * any(parts) + ", ".join(filter(None, parts)))
            self._details.setToolTipText(" " + self._details.getText())  # Never taken for HTML.
        is_doubtful = count is not None and count.said["is_doubtful"]
        self._headline.setForeground(_TROUBLE if is_doubtful else Color.BLACK)
        for name, button in self._buttons.items():
            button.setEnabled(count is not None or name in ("open", "teach"))
        self._buttons["undo"].setEnabled(count is not None and bool(count.steps))
        self._show_tool()
        if is_new:
            self.tell("")

    def tell(self, text, is_trouble=False):
        """Without a text, it says how to use the tool."""
        tips = {kind: tip for kind, _, tip in _TOOLS}
        self._note.setText(text or (tips[self._tool.kind()] if self._count else ""))
        self._note.setForeground(_TROUBLE if is_trouble else Color.BLACK)

    def _choose(self, kind):
        self._tool.choose(None if kind == self._tool.kind() else kind)
        self._show_tool()
        self.tell("")

    def _show_tool(self):
        for kind, _, _ in _TOOLS:
            self._buttons[kind].setSelected(kind == self._tool.kind())

    def _button(self, make, name, label, tip, pressed):
        button = make(label, name=name or "look", toolTipText=tip, margin=Insets(2, 2, 2, 2))
        button.addActionListener(lambda event: pressed(name))
        self._buttons[name] = button
        return button


def _text(name, lines):
    area = JTextArea(lines, _COLUMNS, name=name, editable=False, focusable=False, opaque=False)
    area.setFont(Font(Font.SANS_SERIF, Font.PLAIN, 12))
    size = area.getPreferredSize()
    area.setLineWrap(True)
    area.setWrapStyleWord(True)
    area.setPreferredSize(size)
    return area

"""The window of Teach Objects. It only shows a state and reports presses; use the event thread."""

from ij import IJ, WindowManager
from ij.gui import GUI
from java.awt import BorderLayout, Color, Dimension, Font, GridLayout, Insets
from javax.swing import (
    BorderFactory,
    Box,
    DefaultComboBoxModel,
    JButton,
    JCheckBox,
    JComboBox,
    JFrame,
    JLabel,
    JList,
    JPanel,
    JProgressBar,
    JScrollPane,
    JTextArea,
    JToggleButton,
)

from graycut_menu import placing

TITLE = "Graycut Teach Objects"
TOOLS = {
    "box": ("Draw a box", "Drag a box around some objects, with a little background."),
    "click": ("Click", "Click once on every object in the box. This teaches the count."),
    "outline": ("Outline", "Draw around every object in the box. This teaches sizes too."),
    "area": ("Paint area", "Draw around all that belongs to the area, such as a cell layer."),
    "erase": ("Erase", "Click on a mark, or on the edge of a box. Alt-click does the same."),
}
_BUTTONS = {
    "undo": ("Undo", "Take back the last change to the marks."),
    "take_count": ("the count", "The outlines of Count Objects, with your corrections."),
    "take_found": ("the model", "The yellow objects. Then erase the wrong and add the missing."),
    "take_manager": ("ROI Manager", "Those that are selected there, or else all that you drew."),
    "forget": ("Forget", "Remove the marks of the image that is selected in the list."),
    "learn": ("Learn", "Learn from all the boxes, and count the whole image."),
    "count": (
        "Count with it...",
        "Open Count Objects with this model; Batch Folder follows there.",
    ),
    "save": ("Save model...", "Save the model, and beside it the marks."),
    "open": ("Open marks...", "Go on with the marks of a saved model."),
    "new": ("Start over", "Put these marks aside, and teach another kind of object."),
}
_FIRST_WORDS = (
    "Mark every object in your box: all else in it is learnt as background.\n\n"
    "Then press Learn. Where the result is wrong, on this or another image, add a box there."
)
_WARNING, _WIDTH = Color(170, 60, 0), 340


class Panel(object):
    def __init__(self, press, close):
        """``press(name)`` hears of each control."""
        self.parts, self._is_filling = {}, False
        for name, (label, tip) in list(TOOLS.items()) + list(_BUTTONS.items()):
            button = (JToggleButton if name in TOOLS else JButton)(label, toolTipText=tip)
            button.setMargin(Insets(2, 2, 2, 2))
            self._add(name, button, press)
        self._add("marks", JCheckBox("Show marks (blue)", True), press)
        self._add("found", JCheckBox("Show result (yellow)", True), press)
        self._add("channel", JComboBox(toolTipText="The channels to learn from."), press)
        self._add("pages", JList(visibleRowCount=2, prototypeCellValue="40 in 1 box"))
        self._add("examples", JLabel(" "))
        self._add("headline", JLabel(" "))
        self._add("score", JLabel(" "))
        self._add("progress", JProgressBar(0, 100, stringPainted=True, string=""))
        self._add("hint", _text(2))
        self._add("status", _text(8))
        self.parts["hint"].setOpaque(False)
        self.parts["headline"].setFont(Font(Font.SANS_SERIF, Font.BOLD, 22))
        self.parts["pages"].getCellRenderer().putClientProperty("html.disable", True)
        self.frame = JFrame(TITLE, windowClosing=lambda event: close())
        self.frame.setContentPane(self._laid_out())
        self.frame.setIconImage(IJ.getInstance().getIconImage())
        self.frame.pack()
        self.show_tool(None)

    def open(self):
        """Beside the image and the toolbar if there is room, and else at the right edge."""
        screen = placing._box(GUI.getMaxWindowBounds(IJ.getInstance()))
        size = self.frame.getWidth(), min(self.frame.getHeight(), screen[3] - screen[1])
        windows = WindowManager.getCurrentWindow(), IJ.getInstance()
        avoided = [placing._box(window.getBounds()) for window in windows if window is not None]
        rooms = (placing.find_room(screen, avoided[:n], size, size, True) for n in (2, 1, 0))
        self.frame.setBounds(*(next(room for room in rooms if room)[:2] + size))
        WindowManager.addWindow(self.frame)
        self.frame.setVisible(True)

    def dispose(self):
        WindowManager.removeWindow(self.frame)
        self.frame.dispose()

    def is_ticked(self, name):
        return self.parts[name].isSelected()

    def show_tool(self, mode):
        for name in TOOLS:
            self.parts[name].setSelected(name == mode)
        self.say(TOOLS[mode][1] if mode else "Press a button above, then mark on the image.")

    def say(self, text, is_problem=False):
        self.parts["hint"].setText(text)
        self.parts["hint"].setForeground(_WARNING if is_problem else Color.DARK_GRAY)

    def show_progress(self, text, share):
        """While there is any, Learn is the button that cancels."""
        self.parts["progress"].setString(text)
        self.parts["progress"].setValue(int(100 * share))
        self.parts["learn"].setText("Cancel" if text else "Learn")
        if text:
            self.parts["learn"].setEnabled(True)

    def show_state(self, state, has_image):
        parts, pages = self.parts, state["pages"]
        said = [state.get("problem"), state.get("note")] + state["lines"]
        parts["status"].setText("\n\n".join(filter(None, said)) or _FIRST_WORDS)
        parts["status"].setCaretPosition(0)
        parts["status"].setForeground(_WARNING if state.get("problem") else Color.BLACK)
        parts["examples"].setText(state["examples"])
        parts["score"].setText(state["score"] or " ")
        parts["score"].setForeground(Color.BLACK if state["is_learnt"] else _WARNING)
        parts["headline"].setText(state["headline"] or " ")
        parts["headline"].setForeground(_WARNING if "doubt" in state["headline"] else Color.BLACK)
        chosen = parts["pages"].getSelectedIndex()
        parts["pages"].setListData(pages)
        parts["pages"].setSelectedIndex(chosen if 0 <= chosen < len(pages) else len(pages) - 1)
        self._show_channels(state["channels"], state["channel"])
        enabled = dict.fromkeys(("forget", "learn", "new"), bool(pages))
        enabled.update(dict.fromkeys(("take_count", "take_manager"), has_image))
        enabled.update(dict.fromkeys(("take_found", "count"), has_image and state["has_model"]))
        enabled.update(undo=state["can_undo"], save=state["has_model"], found=state["has_model"])
        for name, is_enabled in enabled.items():
            parts[name].setEnabled(is_enabled)

    def _show_channels(self, count, chosen):
        choice, self._is_filling = self.parts["channel"], True
        if choice.getItemCount() != count + 1:
            names = ["All channels"] + ["Channel %d" % (n + 1) for n in range(count)]
            choice.setModel(DefaultComboBoxModel(names))
        choice.setSelectedIndex(chosen)
        choice.setVisible(count > 1 or chosen > 0)
        self._is_filling = False

    def _add(self, name, part, press=None):
        part.setName(name)
        self.parts[name] = part
        if press is not None:
            part.addActionListener(lambda event: self._is_filling or press(name))

    def _laid_out(self):
        parts, top, bottom = self.parts, Box.createVerticalBox(), Box.createVerticalBox()
        for row in (
            _heading("1. Draw a box, and mark every object in it"),
            self._row("box", "erase", "undo"),
            self._row("click", "outline", "area"),
            _beside(parts["hint"]),
            _beside(JLabel("Or take the outlines in the box from")),
            self._row("take_count", "take_found", "take_manager"),
            _heading("2. Learn, and add boxes where it errs"),
            _beside(parts["examples"], parts["channel"]),
            _beside(JScrollPane(parts["pages"]), parts["forget"]),
            self._row("learn", "progress"),
            self._row("marks", "found"),
            _beside(parts["headline"]),
            _beside(parts["score"]),
        ):
            top.add(row)
        for row in (
            _heading("3. Use the model"),
            self._row("count", "save"),
            self._row("open", "new"),
        ):
            bottom.add(row)
        content = JPanel(BorderLayout(), border=BorderFactory.createEmptyBorder(0, 8, 8, 8))
        content.add(top, BorderLayout.NORTH)
        content.add(JScrollPane(parts["status"]), BorderLayout.CENTER)
        content.add(bottom, BorderLayout.SOUTH)
        wanted = content.getPreferredSize()
        content.setPreferredSize(Dimension(max(_WIDTH, wanted.width), wanted.height))
        return content

    def _row(self, *names):
        row = JPanel(GridLayout(1, 0, 4, 0), border=BorderFactory.createEmptyBorder(3, 0, 0, 0))
        for name in names:
            row.add(self.parts[name])
        return row


def _beside(part, other=None):
    row = JPanel(BorderLayout(4, 0), border=BorderFactory.createEmptyBorder(3, 0, 0, 0))
    row.add(part, BorderLayout.CENTER)
    if other is not None:
        row.add(other, BorderLayout.EAST)
    return row


def _heading(text):
    label = JLabel(text, border=BorderFactory.createEmptyBorder(5, 0, 0, 0))
    label.setFont(label.getFont().deriveFont(Font.BOLD))
    return _beside(label)


def _text(rows):
    area = JTextArea(rows, 20, editable=False, lineWrap=True, wrapStyleWord=True)
    area.setFont(JLabel().getFont().deriveFont(Font.PLAIN))
    return area

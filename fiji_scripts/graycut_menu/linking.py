"""The image, the tables and the ROI Manager select each other's objects."""

from ij import IJ, Macro
from ij.gui import Toolbar
from ij.plugin.frame import Recorder
from java.awt import EventQueue
from java.awt.event import KeyAdapter, MouseAdapter, WindowAdapter
from javax.swing import Timer
from javax.swing.event import ListDataListener, ListSelectionListener

from graycut_menu import recording

_NUMBER_COLUMNS = {"objects": "object", "spots": "parent"}
_SETTLING_MILLISECONDS = 30


class _Mouse(MouseAdapter):
    def __init__(self, moved=None, released=None, clicked=None):
        self._moved, self._released, self._clicked = moved, released, clicked

    def mouseMoved(self, event):
        self._moved and self._moved(event)

    def mouseReleased(self, event):
        self._released and self._released(event)

    def mouseClicked(self, event):
        self._clicked and self._clicked(event)


class _Keys(KeyAdapter):
    def __init__(self, released):
        self._released = released

    def keyReleased(self, event):
        self._released(event)


class _Activation(WindowAdapter):
    def __init__(self, activated):
        self._activated = activated

    def windowActivated(self, event):
        self._activated()


class _Entries(ListDataListener, ListSelectionListener):
    def __init__(self, removed, selected):
        self._removed, self._selected = removed, selected

    def intervalRemoved(self, event):
        self._removed()

    def intervalAdded(self, event):
        pass

    def contentsChanged(self, event):
        pass

    def valueChanged(self, event):
        self._selected()


class Links(object):
    def __init__(self, count, tell, activated, deleted):
        """``tell`` gets the words for an object, and ``deleted`` the outlines that the Manager lost."""
        self._count, self._tell, self._undoing = count, tell, []
        canvas, window = count.imp.getCanvas(), count.imp.getWindow()
        if canvas is not None:
            mouse = _Mouse(moved=self._point, clicked=self._click)
            self._listen(canvas, "Mouse", mouse)
            self._listen(canvas, "MouseMotion", mouse)
            self._listen(window, "Window", _Activation(activated))
        for kind in _NUMBER_COLUMNS:
            self._listen_to_table(kind)
        if count.managed is not None:
            # Deleting several, or sorting, comes as many events.
            self._timer = Timer(_SETTLING_MILLISECONDS, lambda event: self._check(deleted))
            self._timer.setRepeats(False)
            entries = _Entries(self._entry_removed, self._entry_selected)
            self._listen(count.managed.model, "ListData", entries)
            self._listen(count.managed.list, "ListSelection", entries)

    def end(self):
        while self._undoing:
            remove, listener = self._undoing.pop()
            remove(listener)

    def _listen(self, source, kind, listener):
        getattr(source, "add%sListener" % kind)(listener)
        self._undoing.append((getattr(source, "remove%sListener" % kind), listener))

    def _listen_to_table(self, kind):
        def selected(event):
            panel = self._count.panel_of(kind)
            row = -1 if panel is None else panel.getSelectionStart()
            if 0 <= row < panel.getResultsTable().size() if panel else False:
                number = int(panel.getResultsTable().getValue(_NUMBER_COLUMNS[kind], row))
                self._count.pick(number, bring=True)
                self._tell(self._count.describe(number))

        panel = self._count.panel_of(kind)
        for part in panel.getComponents() if panel is not None else ():
            self._listen(part, "Mouse", _Mouse(released=selected))
            self._listen(part, "Key", _Keys(selected))

    def _number_under(self, event):
        canvas = event.getSource()
        return self._count.number_at(
            canvas.offScreenX(event.getX()), canvas.offScreenY(event.getY())
        )

    def _point(self, event):
        number = self._number_under(event)
        if number is not None:
            IJ.showStatus(self._count.describe(number))
            self._tell(self._count.describe(number))

    def _click(self, event):
        if Toolbar.getPlugInTool() is None and event.getButton() == event.BUTTON1:
            self._select(self._number_under(event))

    def _select(self, number):
        self._count.pick(number)
        for kind, column in _NUMBER_COLUMNS.items():
            panel = self._count.panel_of(kind)
            if panel is not None and panel.getResultsTable().columnExists(column):
                numbers = panel.getResultsTable().getColumn(column)  # It may have been sorted.
                rows = [row for row, own in enumerate(numbers) if own == number]
                if rows:
                    is_together = rows[-1] - rows[0] < len(rows)
                    panel.setSelection(rows[0], rows[-1] if is_together else rows[0])
                else:
                    panel.resetSelection()

    def _entry_removed(self):
        if _is_by_hand():
            self._timer.restart()

    def _check(self, deleted):
        outlines = self._count.managed.deleted()
        if outlines and self._undoing and self._count.is_drawn():
            deleted(outlines)

    def _entry_selected(self):
        """Runs before the Manager's own listener, which goes to the channel that was counted."""
        count, indices = self._count, self._count.managed.list.getSelectedIndices()
        if len(indices) != 1 or not _is_by_hand() or not EventQueue.isDispatchThread():
            return
        outline, channel = count.managed.outline_at(indices[0]), count.imp.getC()

        def afterwards():
            if outline in count.outlines:
                self._select(count.outlines.index(outline) + 1)
                self._tell(count.describe(count.outlines.index(outline) + 1))
                if count.imp.getC() != channel and not count.said["by_channel"]:
                    count.imp.setC(channel)
                    if recording.is_on():
                        line = (
                            "imp.setC(%d);\n"
                            if Recorder.scriptMode()
                            else "Stack.setChannel(%d);\n"
                        )
                        Recorder.recordString(line % channel)

        EventQueue.invokeLater(afterwards)


def _is_by_hand():
    """What a macro does with the Manager leaves its tables as they are."""
    return not IJ.isMacro() and Macro.getOptions() is None

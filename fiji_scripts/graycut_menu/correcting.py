"""Plugins > Graycut > Correct Objects. graycut changes and measures the objects; this shows them."""

import os
import threading

from ij import IJ, ImageListener, ImagePlus, WindowManager
from ij.io import OpenDialog, SaveDialog
from java.awt import EventQueue, GraphicsEnvironment
from java.util.concurrent import ConcurrentLinkedQueue

from graycut_menu import commands, placing, recording
from graycut_menu.classes import java, on_event_thread
from graycut_menu.counts import Count
from graycut_menu.resident import Failure

_NO_COUNT = "This image has no count to correct. Run Count Objects first."
_STALE_LABELS = "The image of numbered objects still shows the first count."

_counts, _links = {}, {}
_turn = threading.RLock()
_waiting = ConcurrentLinkedQueue()


class _Desk(object):
    """The one panel and tool, made when first needed, and the image that they work on."""

    panel = tool = imp = None


class _Closing(ImageListener):
    def imageOpened(self, imp):
        pass

    def imageUpdated(self, imp):
        pass

    def imageClosed(self, imp):
        _forget(imp)
        if imp == _Desk.imp:
            _turn_to(None)


def run(imp, options, caller):
    if options is None:
        for frame in prepare():
            placing.place(java, [frame], imp.getWindow())
        _turn_to(imp, raise_panel=True)
    elif count_of(imp) is None:
        raise Failure(_NO_COUNT)
    else:
        correct(count_of(imp), options)


def prepare():
    """The panel's window, if it has yet to be given a place."""

    def make():
        from graycut_menu.correcting_panel import Panel  # A macro need not load the widgets.
        from graycut_menu.correcting_tool import Tool

        _Desk.tool = Tool(count_of, _correct_by_hand, _tell)
        _Desk.panel = Panel(_Desk.tool, _act)

    if _Desk.panel is None:
        on_event_thread(make)
    return [] if _Desk.panel.frame.isShowing() else [_Desk.panel.frame]


def take_up(imp, items, run_name, with_panel):
    """Draw a new count's outlines, and link them to its windows."""
    _forget(imp)
    count = _counts[imp.getID()] = Count(imp, items, run_name)
    if imp.getWindow() is not None and not GraphicsEnvironment.isHeadless():
        from graycut_menu.linking import Links

        def deleted(outlines):
            _correct_by_hand(count, "delete=" + ",".join(map(str, outlines)))

        _links[imp.getID()] = Links(count, _tell, lambda: _turn_to(imp), deleted)
        _turn_to(imp, with_panel)
    else:  # In batch mode, ImageJ tells nobody when an image is closed.
        for other in [own.imp for own in _counts.values() if own is not count]:
            if WindowManager.getImage(other.getID()) is None:
                _forget(other)


def count_of(imp):
    count = None if imp is None else _counts.get(imp.getID())
    return count if count is not None and count.is_drawn() else None


def correct(count, options):
    """Returns when all windows show the result. Gives the options as a macro's string."""
    with _turn:
        request = {"do": "correct", "count": count.name, "steps": count.steps, "options": options}
        session = commands.new_session("correct", count.imp)
        answer, items = session.ask(dict(request, first_new=count.first_new))
        count.follow(items)
        if count.imp == _Desk.imp:
            _turn_to(count.imp)
        return answer["quoted"]


def release_mouse():
    if _Desk.tool is not None:
        _Desk.tool.choose(None)


def _correct_by_hand(count, options, done=""):
    """Returns at once. Quick clicks are taken in their order."""

    def work():
        with _turn:
            count, options, done = _waiting.poll()
            entry = recording.Entry(commands.LABELS["correct"], count.imp)
            IJ.resetEscape()
            try:
                quoted = correct(count, options)
            except Failure as failure:
                if _Desk.panel is None or not _Desk.panel.frame.isShowing():
                    raise
                count.pick(None)
                _tell(failure.args[0], True)
                return
            if recording.is_on():
                entry.write_command(quoted)
            note = count.said["note"] or _STALE_LABELS * count.has_label_image
            IJ.showStatus("graycut: " + count.said["headline"])
            _tell(done or note, bool(note and not done))

    _waiting.add((count, options, done))
    _turn_to(count.imp)
    commands.in_background(work)


def _act(name):
    imp = _Desk.imp or WindowManager.getCurrentImage()
    count = count_of(imp)
    if name == "teach":
        release_mouse()
        commands.open_panel("teach", imp)
    elif name == "open" and imp is not None:
        commands.in_background(lambda: _open(imp, count))
    elif count is None:
        _tell(_NO_COUNT, True)
    elif name == "undo":
        _correct_by_hand(count, "undo")
    elif name == "save":
        commands.in_background(lambda: _save(count))
    else:
        from graycut_menu import folder

        line = "%s outlines=[%s]" % (count.measuring, count.saved) if count.saved else count.options
        folder.open_batch("count", line, imp, count.said["corrected"])


def _save(count):
    with recording.muted():
        dialog = SaveDialog(
            "Save corrections", _folder(count.imp), count.stem + "_corrected", ".zip"
        )
    if dialog.getFileName() is not None:
        name = dialog.getFileName()
        name += "" if name.lower().endswith(".zip") else ".zip"
        _correct_by_hand(count, "save=[%s]" % (dialog.getDirectory() + name), "Saved %s." % name)


def _open(imp, count):
    """As a new count, whose dialog shows what will be measured."""
    with recording.muted():
        name = os.path.splitext(imp.getTitle())[0] + "_corrected.zip"
        path = OpenDialog("Open corrections", _folder(imp), name).getPath()
    if path is not None:
        options = "%s outlines=[%s]" % (count.measuring if count else "", path)
        commands.open_dialog("count", imp, options.strip())


def _folder(imp):
    opened_from = imp.getOriginalFileInfo()
    return (opened_from and opened_from.directory) or OpenDialog.getDefaultDirectory()


def _turn_to(imp, raise_panel=False):
    def show():
        _Desk.panel.show_count(count_of(_Desk.imp))
        if raise_panel:
            _Desk.panel.frame.setVisible(True)
            _Desk.panel.frame.toFront()

    _Desk.imp = imp
    if _Desk.panel is not None:
        EventQueue.invokeLater(show)


def _tell(text, is_trouble=False):
    if _Desk.panel is not None:
        EventQueue.invokeLater(lambda: _Desk.panel.tell(text, is_trouble))


def _forget(imp):
    _counts.pop(imp.getID(), None)
    links = _links.pop(imp.getID(), None)
    if links is not None:
        links.end()


ImagePlus.addImageListener(_Closing())

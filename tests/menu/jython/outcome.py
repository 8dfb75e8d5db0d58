"""What a recording or its replay has left on the screen."""

from hashlib import sha1

from ij import WindowManager
from ij.text import TextWindow


def outcome():
    images = [WindowManager.getImage(number) for number in WindowManager.getIDList() or ()]
    tables = [w for w in WindowManager.getNonImageWindows() if isinstance(w, TextWindow)]
    tables = {w.getTitle(): w.getResultsTable() for w in tables if w.getTitle() != "Log"}
    return {
        "pixels": {imp.getTitle(): _content(imp) for imp in images},
        "rows": {title: _columns(t) for title, t in tables.items() if t and t.size()},
    }


def _content(imp):
    """A plot is redrawn to fit its window, so its values stand for its pixels."""
    plot = imp.getProperty("thePlot")
    return _columns(plot.getResultsTable()) if plot else _checksums(imp.getStack())


def _checksums(stack):
    return [sha1(stack.getPixels(n + 1).tostring()).hexdigest() for n in range(stack.getSize())]


def _columns(table):
    names = [n for n in table.getHeadings() if "seconds" not in n and not n.endswith("ms")]
    return {n: [table.getStringValue(n, row) for row in range(table.size())] for n in names}

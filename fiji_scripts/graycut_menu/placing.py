"""Finds room on the screen for new windows. For Jython and CPython.

A box is (left, top, right, bottom).
"""

_MOST_AVOIDED = 12
# The order of placing. Other windows, such as the ROI Manager, cannot shrink to what is left.
_RESULTS, _OTHER, _TABLE, _IMAGE, _PLOT = range(5)
# The size that a window would like, and the least that is of use.
_RESULTS_SIZES = (900, 150), (300, 110)
_TABLE_SIZES = (700, 270), (300, 140)
_LEAST_IMAGE = (220, 200)
_LEAST_PLOT = (340, 280)


def place(java, new, source):
    """Move the ``new`` windows off the source and off each other, Results first."""
    toolbar = java("ij.IJ").getInstance()
    screen = _box(java("ij.gui.GUI").getMaxWindowBounds(source or toolbar))
    old = [w for w in open_windows(java) if w not in new and w.isShowing()]
    tables = [w for w in old if _is(java, w, "ij.text.TextWindow")]
    never = [_box(w.getBounds()) for w in (source,) if w is not None]
    hardly = [_box(w.getBounds()) for w in tables if w.getTitle() == "Results"]
    rather_not = [_box(w.getBounds()) for w in (toolbar,) if w is not None]
    others = [_box(w.getBounds()) for w in old[-_MOST_AVOIDED:]]
    for window in sorted(new, key=lambda window: _rank(java, window)):
        rank = _rank(java, window)
        box = _box(window.getBounds())
        earlier = [
            w for w in tables if ("%s" % w.getTitle()).startswith("%s (run " % window.getTitle())
        ]
        if earlier:  # The new table takes the place of the one that it follows.
            box = _move(java, window, _box(earlier[-1].getBounds()))
        is_settled = earlier or _is_remembered(java, window)
        if not is_settled or any(_overlap(box, b) for b in never + hardly):
            tiers = [never, hardly, rather_not, others]
            for count in range(len(tiers), 0, -1):
                avoided = [b for tier in tiers[:count] for b in tier]
                wanted, least = _sizes(java, window)
                room = find_room(screen, avoided, wanted, least, in_corner=rank == _OTHER)
                if room is not None:
                    box = _move(java, window, room)
                    break
        (hardly if rank in (_RESULTS, _TABLE) else others).append(box)


def open_windows(java):
    manager = java("ij.WindowManager")
    images = [manager.getImage(number) for number in manager.getIDList() or ()]
    windows = [imp.getWindow() for imp in images if imp is not None]
    return [w for w in windows + list(manager.getAllNonImageWindows()) if w is not None]


def find_room(screen, avoided, wanted, least, in_corner=False):
    """The free box that comes nearest to the wanted size, or None if none has the least.

    It lies as high as it can, or ``in_corner`` at the lower right, where it takes least room.
    """
    free = [screen]
    for taken in avoided:
        parts = {part for box in free for part in _around(box, taken)}
        free = [b for b in parts if b[2] - b[0] >= least[0] and b[3] - b[1] >= least[1]]
    if in_corner and free:
        right, bottom = max((box[2:] for box in free), key=sum)
        return right - least[0], bottom - least[1], right, bottom
    boxes = [(x, y, min(r, x + wanted[0]), min(b, y + wanted[1])) for x, y, r, b in free]
    boxes.sort(key=lambda b: ((b[0] - b[2]) * (b[3] - b[1]), b[1], -b[0]))
    return boxes[0] if boxes else None


def _around(box, taken):
    if not _overlap(box, taken):
        return [box]
    left, top, right, bottom = box
    return [
        (left, top, taken[0], bottom),
        (taken[2], top, right, bottom),
        (left, top, right, taken[1]),
        (left, taken[3], right, bottom),
    ]


def _overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def _box(bounds):
    return bounds.x, bounds.y, bounds.x + bounds.width, bounds.y + bounds.height


def _is(java, window, name):
    return isinstance(window, java(name))


def _rank(java, window):
    if _is(java, window, "ij.text.TextWindow"):
        return _RESULTS if window.getTitle() == "Results" else _TABLE
    if _is(java, window, "ij.gui.ImageWindow"):
        return _PLOT if _is(java, window, "ij.gui.PlotWindow") else _IMAGE
    return _OTHER


def _is_remembered(java, window):
    """Whether ImageJ has opened it where the user last had it."""
    keys = {"Results": "results.loc", "Log": "log.loc", "ROI Manager": "manager.loc"}
    key = keys.get("%s" % window.getTitle())
    return key is not None and java("ij.Prefs").getLocation(key) is not None


def _sizes(java, window):
    own = window.getWidth(), window.getHeight()
    sizes = _RESULTS_SIZES, (own, own), _TABLE_SIZES, (own, _LEAST_IMAGE), (own, _LEAST_PLOT)
    wanted, least = sizes[_rank(java, window)]
    return wanted, tuple(map(min, wanted, least))


def _move(java, window, box):
    """Returns the part of the box that the window takes."""
    x, y, width, height = box[0], box[1], box[2] - box[0], box[3] - box[1]
    if (width, height) == (window.getWidth(), window.getHeight()):
        window.setLocation(x, y)
    elif _rank(java, window) == _IMAGE:  # An image zooms out to fit, where other windows are cut.
        canvas, imp = window.getCanvas(), window.getImagePlus()
        zoom = min(
            float(width - window.getWidth() + canvas.getWidth()) / imp.getWidth(),
            float(height - window.getHeight() + canvas.getHeight()) / imp.getHeight(),
        )
        canvas.setMagnification(zoom)
        canvas.setSize(int(imp.getWidth() * zoom), int(imp.getHeight() * zoom))
        window.pack()
        box = x, y, x + window.getWidth(), y + window.getHeight()
        window.setLocation(x, y)
    else:
        window.setBounds(x, y, width, height)
        window.validate()
    return box

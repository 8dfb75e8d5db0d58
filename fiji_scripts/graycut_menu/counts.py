"""An image's latest count: its outlines, its rows and its ROIs, which follow each correction."""

from ij import IJ, WindowManager
from ij.gui import Overlay
from ij.io import RoiDecoder
from ij.measure import ResultsTable
from jarray import zeros
from java.awt import Color, GraphicsEnvironment
from java.nio import ByteBuffer

from graycut_menu import object_rois, result_tables
from graycut_menu.classes import java, on_event_thread
from graycut_menu.managed import Managed
from graycut_menu.watch import position_of

_PICKED_WIDTH = 4


class Count(object):
    """An object's number is its row's. Its outline keeps one number through all corrections."""

    def __init__(self, imp, items, run_name):
        kinds = {item[0]: item for item in items}
        _, self.stem, (said, blobs) = kinds["counted"]
        self.imp, self.name, self.steps = imp, said["count"], []
        self.saved = None
        """The file that holds the present corrections, if one does."""
        self.options, self.measuring = said["options"], said["measuring"]
        self.first_new = len(said["outlines"]) + 1
        self.has_label_image = any(i[0] == "image" and i[1].endswith("_labels") for i in items)
        self._has_extras = "overlay" in kinds
        self._rows = kinds["rows"][2] if "rows" in kinds else None
        self._run_name, self._picked = run_name or self.stem, None
        self._first = self._decoded(said, blobs)
        self.managed, self.tables = None, {}
        if not GraphicsEnvironment.isHeadless():
            if "rois" in kinds:
                self.managed = Managed([n for n in said["outlines"] for _ in self._first[n]])
                if run_name is None:
                    run = object_rois.next_run(self.managed.manager, self.stem)
                    self._run_name = object_rois.in_run(self.stem, run)
            for title in (item[1] for item in items if item[0] == "table"):
                self._link(title[len(self.stem) + 1 :])
        self._draw(said, blobs, self._first)

    def follow(self, items):
        """Show the answer to a correction."""
        (_, _, rows), (_, _, extras), (_, _, (said, blobs)) = items
        self.saved = said["saved"]
        self.steps, rois = said["steps"], dict(self._first)
        rois.update(self._decoded(said, blobs))
        if extras or self._has_extras:
            object_rois.place_all(extras, self.imp)
            object_rois.draw_on(java, self.imp, extras, ("extra",))
        self._has_extras = bool(extras)
        self._draw(said, blobs, rois)
        if self.imp.getRoi() is not None and object_rois.is_object(self.imp.getRoi()):
            self.imp.deleteRoi()  # Picked in the Manager, it would outlast its object.
        if self.managed is not None:
            named = [(outline, [pair[0] for pair in rois[outline]]) for outline in self.outlines]
            on_event_thread(lambda: self.managed.follow(named, self.imp))
        if self._rows is not None:
            table, self._rows = result_tables.add_results(java, rows, self._rows), rows
            if IJ.isResultsWindow():
                on_event_thread(lambda: result_tables.refresh(java, IJ.getTextPanel(), table))
        for kind in set(self.tables).intersection(said["tables"]):
            self._refill(kind, _columns(said["tables"][kind], blobs))

    def is_drawn(self):
        """False once another command has replaced or removed the outlines."""
        overlay = self.imp.getOverlay()
        return not self._drawn or (overlay is not None and overlay.contains(self._drawn[0][0]))

    def number_at(self, x, y):
        """Of the object at a pixel of the plane shown, or None."""
        c, z, t = position_of(self.imp)
        overlay, numbers = self._planes().get(self._plane(c, z, t), (None, None))
        index = -1 if overlay is None else overlay.indexAt(x, y)
        return numbers[index] if index >= 0 and self.is_drawn() else None

    def describe(self, number):
        words = []
        for name, cells in self._values:
            cell = cells[number - 1]
            if name.endswith("_unit"):
                words[-1] += " " + cell.replace("^2", b"\xb2".decode("latin-1")).replace(
                    "^3", b"\xb3".decode("latin-1")
                )
            elif name.endswith("_positive"):
                words.append(
                    name[: -len("positive")].replace("_", " ")
                    + ("positive" if cell else "negative")
                )
            elif cell != "":
                words.append("%s %.5g" % (name.replace("_", " "), cell))
        return "#%d: %s" % (number, ", ".join(words))

    def pick(self, number, bring=False):
        """Mark one object, or none. A selection would keep the next count to that object."""
        for roi in self._picked or ():
            roi.setStrokeWidth(0.0)
        rois = [] if number is None else self._drawn[number - 1]
        self._picked = rois
        for roi in rois:
            roi.setUnscalableStrokeWidth(_PICKED_WIDTH)
        if rois and bring:
            self._bring(number)
        if self.imp.getCanvas() is not None:
            self.imp.getCanvas().repaint()

    def panel_of(self, kind):
        """That of the table, for as long as its window shows this count."""
        frame, table = self.tables.get(kind, (None, None))
        is_ours = frame is not None and frame.isShowing() and frame.getResultsTable() is table
        return frame.getTextPanel() if is_ours else None

    def _bring(self, number):
        places, imp = self._places[number - 1], self.imp
        if self._plane(*position_of(imp)) not in [self._plane(*place) for place in places]:
            c, z, t = places[len(places) // 2]
            imp.setPosition(c if self.said["by_channel"] else imp.getC(), z, t)
        canvas, box = imp.getCanvas(), self._drawn[number - 1][0].getBounds()
        if canvas is not None and not canvas.getSrcRect().contains(box):
            view = canvas.getSrcRect().clone()
            view.x = max(0, min(int(box.centerX) - view.width // 2, imp.getWidth() - view.width))
            view.y = max(0, min(int(box.centerY) - view.height // 2, imp.getHeight() - view.height))
            canvas.setSourceRect(view)

    def _plane(self, c, z, t):
        return c * self.said["by_channel"], 0 if self.said["is_projected"] else z, t

    def _planes(self):
        if self._by_plane is None:
            planes = {}
            for number, (rois, places) in enumerate(zip(self._drawn, self._places), 1):
                for roi, place in zip(rois, places):
                    key = self._plane(*place)
                    overlay, numbers = planes.get(key) or planes.setdefault(key, (Overlay(), []))
                    overlay.add(roi)
                    numbers.append(number)
            self._by_plane = planes
        return self._by_plane

    def _decoded(self, said, blobs):
        """By outline, each slice's ROI as it came, its twin for the overlay, and its place."""
        rois = {}
        for roi in map(RoiDecoder.openFromByteArray, blobs[said["first_roi"] :]):
            object_rois.mark(roi)
            drawn, place = roi.clone(), (roi.getCPosition(), roi.getZPosition(), roi.getTPosition())
            if said["is_projected"]:
                drawn.setPosition(place[0], 0, place[2])
            object_rois.place_in_overlay(drawn, self.imp, not said["by_channel"])
            rois.setdefault(int(roi.getName()), []).append((roi, drawn, place))
        return rois

    def _draw(self, said, blobs, rois):
        if self._picked:
            self.pick(None)
        colours, drawn, places = [Color(*rgb) for rgb in said["colours"]], [], []
        has_volumes = any(len(own) > 1 for own in rois.values())
        for number, (outline, kind) in enumerate(zip(said["outlines"], said["kinds"]), 1):
            for roi, twin, place in rois[outline]:
                name = object_rois.name_of(self._run_name, number, place[1] * has_volumes)
                roi.setName(name)
                twin.setName(name)
                twin.setStrokeColor(colours[kind])
            drawn.append([own[1] for own in rois[outline]])
            places.append([own[2] for own in rois[outline]])
        self.said, self.outlines, self.colours = said, said["outlines"], colours
        self._drawn, self._places, self._by_plane = drawn, places, None
        self._values = _columns(said["values"], blobs)
        object_rois.draw_on(java, self.imp, [roi for own in drawn for roi in own], ("object",))

    def _link(self, kind):
        frame = WindowManager.getFrame(self.stem + "_" + kind)
        self.tables[kind] = frame, frame and frame.getResultsTable()

    def _refill(self, kind, columns):
        table = ResultsTable(len(columns[0][1]))
        if kind == "objects" and self.managed is not None:
            numbers = range(1, len(self.outlines) + 1)
            columns.append(("roi", [object_rois.name_of(self._run_name, n) for n in numbers]))
        for name, cells in columns if table.size() else ():
            if isinstance(cells, list):
                table.setValue(name, 0, cells[0])
                index = table.getColumnIndex(name)
                for row, cell in enumerate(cells):
                    table.setValue(index, row, cell)
            else:
                table.setValues(name, cells)
        frame, panel = self.tables[kind][0], self.panel_of(kind)
        if panel is not None:
            on_event_thread(lambda: result_tables.refresh(java, panel, table))
            self.tables[kind] = frame, table
        elif frame is None and table.size():  # ImageJ opens no window for an empty table.
            table.show(self.stem + "_" + kind)
            self._link(kind)


def _columns(columns, blobs):
    def cells(own):
        if isinstance(own, dict):
            return [own["all"]] * own["size"]
        if isinstance(own, list):
            return own
        numbers = zeros(len(blobs[own]) // 8, "d")
        ByteBuffer.wrap(blobs[own]).asDoubleBuffer().get(numbers)
        return numbers

    return [(name, cells(own)) for name, own in columns]

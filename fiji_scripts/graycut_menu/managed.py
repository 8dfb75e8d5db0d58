"""One count's entries in the ROI Manager."""

from ij.plugin.frame import RoiManager
from java.lang import Class
from java.util import IdentityHashMap

from graycut_menu import object_rois
from graycut_menu.classes import java, private


class Managed(object):
    """The Manager's own ways to change an entry redraw all the others, so this edits its lists."""

    def __init__(self, outlines):
        """``outlines`` has the number of each of the Manager's last ROIs."""
        self.manager = object_rois.roi_manager(java)
        self._rois, self.list = (private(self.manager, RoiManager, n) for n in ("rois", "list"))
        self.model = private(self.manager, RoiManager, "listModel")
        rois = list(self._rois)[len(self._rois) - len(outlines) :]
        self._first = {}
        for outline, roi in zip(outlines, rois):
            self._first.setdefault(outline, []).append(roi)
        self._note(list(zip(outlines, rois)))

    def outline_at(self, index):
        """Rename keeps an entry's ROI, and Update keeps its name."""
        roi = self._rois.get(index)
        return self._by_roi.get(roi) or self._by_name.get(roi.getName())

    def deleted(self):
        """The outlines that have lost an entry. To empty the Manager is not to correct a count."""
        left = {}
        for outline in self._present():
            left[outline] = left.get(outline, 0) + 1
        if not any(left):
            return []
        return sorted(n for n, entries in self._sizes.items() if left.get(n, 0) < entries)

    def follow(self, outlines, imp):
        """``outlines`` are pairs of a number and the ROIs as they came, with their present names."""
        present, entries = self._present(), []
        if self._sizes and not any(present):
            return  # The user has cleared them away.
        for outline, rois in outlines:
            own = self._first.get(outline) or [roi.clone() for roi in rois]
            if outline not in self._first:
                object_rois.fit_positions(own, imp)
            for entry, roi in zip(own, rois):
                entry.setName(roi.getName())
                entries.append((outline, entry))
        start = next((index for index, own in enumerate(present) if own), len(present))
        after = [roi for own, roi in list(zip(present, self._rois))[start:] if not own]
        self._replace_from(start, [roi for _, roi in entries] + after)
        self._note(entries)

    def _present(self):
        return list(map(self.outline_at, range(self._rois.size())))

    def _note(self, entries):
        self._by_roi, self._by_name, self._sizes = IdentityHashMap(), {}, {}
        for outline, roi in entries:
            self._by_roi.put(roi, outline)
            self._by_name[roi.getName()] = outline
            self._sizes[outline] = self._sizes.get(outline, 0) + 1

    def _replace_from(self, start, rois):
        self.list.clearSelection()
        if start < self.model.size():
            self.model.removeRange(start, self.model.size() - 1)
        self._rois.subList(start, self._rois.size()).clear()
        self._rois.addAll(rois)
        for roi in rois:
            self.model.addElement(roi.getName())
        redraw = Class.getDeclaredMethod(RoiManager, "updateShowAll", [])
        redraw.setAccessible(True)
        redraw.invoke(self.manager, [])

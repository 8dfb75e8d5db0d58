"""Puts results into ImageJ's windows.

Jython runs this file for Fiji's menu, and CPython runs it for ``Segmentation.show``, so it keeps to
what Python 2.7 and 3 share, and gets its Java classes from the caller.
"""

import time

from . import object_rois, placing, result_tables

# The tables and plots of the last call in batch mode, each with its macro and its title.
_last_pass = []


class Windows(object):
    def __init__(self, java, caller=None, source=None):
        """``caller`` is the thread whose macro goes on afterwards, if it is not this one.

        ``source`` is the image that the results come from.
        """
        self.java, self._source, self.run_name = java, source, None
        self._caller = caller or java("java.lang.Thread").currentThread()
        self.headless = java("java.awt.GraphicsEnvironment").isHeadless()

    def show_all(self, items, panels=()):
        """Show the (kind, title, content) of one run, and place its new windows and ``panels``."""
        items = list(items)
        is_count = any(item[0] == "counted" for item in items)
        is_batch = self.java("ij.macro.Interpreter").isBatchMode()
        is_watched = not (self.headless or self.java("ij.IJ").isMacro())
        if is_batch:
            self._close_last_pass()
        before = [] if self.headless else placing.open_windows(self.java)
        if is_count:
            self._draw([], ("extra",))
        outlines = self._name_objects(items, is_batch)
        # Without an image of their own, the outlines belong on the source.
        on_source = self._source is not None and all(item[0] != "image" for item in items)
        if self._source is not None and outlines is not None and is_watched and not is_count:
            self._draw([roi.clone() for roi in outlines] if on_source else [])
        if outlines and on_source:
            object_rois.fit_positions(outlines, self._source)
        for item in items:
            self.show(*item)
        if self.headless:
            return
        new = [window for window in placing.open_windows(self.java) if window not in before]
        new += panels
        if new:
            source = None if self._source is None else self._source.getWindow()
            placing.place(self.java, new, source)
        # For a macro, the front window decides which table Table.get reads and saveAs saves.
        if is_watched or (is_count and any(item[0] == "rows" for item in items)):
            if new:  # The window manager raises a new window a moment after it was shown.
                self.java("java.awt.Toolkit").getDefaultToolkit().sync()
                time.sleep(0.2)
            manager = self.java("ij.WindowManager")
            for kind, title, _ in reversed(items):
                is_raised = kind == "rows" or (kind == "table" and is_watched)
                if is_raised and manager.getFrame(title) is not None:
                    manager.getFrame(title).toFront()
                    manager.setWindow(manager.getFrame(title))

    def show(self, kind, title, content):
        getattr(self, "_show_" + kind)(title, content)

    def add_rows(self, table, rows):
        return result_tables.add_rows(table, rows)

    def _draw(self, rois, kinds=("object", "extra")):
        object_rois.place_all(rois, self._source)
        object_rois.draw_on(self.java, self._source, rois, kinds)

    def _name_objects(self, items, is_batch):
        """Give the outlines new names, and list those in the objects' table. Returns the outlines."""
        stem, rois = next((item[1:] for item in items if item[0] == "rois"), (None, None))
        if not rois or self.headless:
            return rois
        run = object_rois.next_run(object_rois.roi_manager(self.java), stem)
        run_name = self.run_name = object_rois.in_run(stem, run)
        object_rois.rename(rois, run_name)
        for kind, title, rows in items:
            if kind == "table" and title == stem + "_objects":
                for row in rows:
                    row.append(("roi", object_rois.name_of(run_name, dict(row)["object"])))
                # The earlier ROIs keep their rows, and macros find the new rows under the title.
                earlier = self.java("ij.WindowManager").getFrame(title)
                if earlier is not None and run > 1 and not is_batch:
                    earlier.rename("%s (run %d)" % (title, run - 1))
        return rois

    def _close_last_pass(self):
        """A macro has until its next call to use, save or rename a table or a plot."""
        macro = self.java("ij.macro.Interpreter").getInstance()
        while _last_pass:
            owner, title, shown = _last_pass.pop()
            if owner == macro and shown.getTitle() == title:
                shown.close()

    def _note_pass(self, shown):
        interpreter = self.java("ij.macro.Interpreter")
        if interpreter.isBatchMode():
            _last_pass.append((interpreter.getInstance(), shown.getTitle(), shown))

    def _show_rows(self, title, rows):
        table = result_tables.add_results(self.java, rows)
        if not self.headless:
            table.show(title)

    def _show_table(self, title, rows):
        if not self.headless:
            self.add_rows(self.java("ij.measure.ResultsTable")(), rows).show(title)
            self._note_pass(self.java("ij.WindowManager").getFrame(title))

    def _show_rois(self, title, rois):
        # Even a hidden Manager is a window to Java. Headless, the mask's overlay has the outlines.
        if rois and not self.headless:
            manager, blank = object_rois.roi_manager(self.java), self.java("ij.ImagePlus")()
            for roi in rois:
                manager.add(blank, roi, -1)

    def _show_counted(self, title, content):
        """The menu's ``counts`` draws these outlines, once the tables are there to link them to."""

    def _show_overlay(self, title, rois):
        self._draw(rois, ("extra",))

    def _show_plot(self, title, plot):
        if not self.headless:
            title = self.java("ij.WindowManager").makeUniqueName(title)
            plot.show()
            plot.getImagePlus().setTitle(title)
            self._note_pass(plot.getImagePlus())

    def _show_image(self, title, imp):
        manager = self.java("ij.WindowManager")
        imp.setTitle(manager.makeUniqueName(title))
        for roi in () if imp.getOverlay() is None else imp.getOverlay().toArray():
            object_rois.mark(roi)
        if not self.headless or self.java("ij.IJ").isMacro():
            prefs = self.java("ij.Prefs")  # Under this preference, showing inverts the pixels.
            inverting, prefs.useInvertingLut = prefs.useInvertingLut, False
            try:
                imp.show()
            finally:
                prefs.useInvertingLut = inverting
        # Without a window the active image is a matter of the thread.
        manager.setTempCurrentImage(None)
        manager.setTempCurrentImage(self._caller, imp if imp.getWindow() is None else None)

    def _show_threshold(self, title, content):
        imp, low, high = content
        imp.getProcessor().setThreshold(low, high, self.java("ij.process.ImageProcessor").RED_LUT)
        imp.updateAndDraw()

    def _show_report(self, title, path):
        if not self.headless:
            address = self.java("java.io.File")(path).toPath().toUri().toASCIIString()
            try:
                self.java("ij.plugin.BrowserLauncher").openURL(address)
            except self.java("java.io.IOException"):
                self._show_log(title, "No browser could be started for the report, " + path)

    def _show_log(self, title, text):
        self.java("ij.IJ").log(text)

    def _show_status(self, title, text):
        self.java("ij.IJ").showStatus(text)

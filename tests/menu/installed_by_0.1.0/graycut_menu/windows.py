"""Puts results into ImageJ's windows.

Jython runs this file for Fiji's menu, and CPython runs it for ``Segmentation.show``, so it keeps to
what Python 2.7 and 3 share, and gets its Java classes from the caller.
"""


class Windows(object):
    def __init__(self, java, caller=None):
        """``caller`` is the thread whose macro goes on afterwards, if it is not this one."""
        self.java = java
        self._caller = caller or java("java.lang.Thread").currentThread()
        self.headless = java("java.awt.GraphicsEnvironment").isHeadless()

    def show(self, kind, title, content):
        getattr(self, "_show_" + kind)(title, content)

    def add_rows(self, table, rows):
        """Append rows of (column, value) pairs, leaving the other rows as they are."""
        known = {str(name) for name in table.getHeadings() if name != "Label"}
        for last, row in enumerate(rows, table.size()):
            table.incrementCounter()
            # ImageJ fills a cell that is not set with 0, which would pass for a measurement.
            for name in known.difference(name for name, _ in row):
                table.setValue(name, last, float("nan"))
            for name, value in row:
                if name not in known:
                    known.add(name)
                    for earlier in range(last):
                        table.setValue(name, earlier, float("nan"))
                table.setValue(name, last, value)
        return table

    def _show_rows(self, title, rows):
        table = self.add_rows(self.java("ij.measure.ResultsTable").getResultsTable(), rows)
        if not self.headless:
            table.show(title)

    def _show_table(self, title, rows):
        if not self.headless:
            self.add_rows(self.java("ij.measure.ResultsTable")(), rows).show(title)

    def _show_rois(self, title, rois):
        if rois and not self.headless:  # Headless, the mask's overlay holds the outlines.
            manager = self.java("ij.plugin.frame.RoiManager").getRoiManager()
            for roi in rois:
                manager.add(self.java("ij.ImagePlus")(), roi, -1)

    def _show_plot(self, title, plot):
        if not self.headless:
            title = self.java("ij.WindowManager").makeUniqueName(title)
            plot.show()
            plot.getImagePlus().setTitle(title)

    def _show_image(self, title, imp):
        manager = self.java("ij.WindowManager")
        imp.setTitle(manager.makeUniqueName(title))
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

    def _show_log(self, title, text):
        self.java("ij.IJ").log(text)

    def _show_status(self, title, text):
        self.java("ij.IJ").showStatus(text)

"""Names the outlines of objects and hands them to ImageJ. For Jython and CPython."""


def mark(roi):
    """So that "For each ROI" can tell objects from the regions that a user drew."""
    roi.setProperty("graycut", "object")


def is_object(roi):
    return roi.getProperty("graycut") == "object"


def roi_manager(java):
    """The one that a macro's ``roiManager`` uses, which in batch mode may have no window."""
    kind = java("ij.plugin.frame.RoiManager")
    return kind.getInstance2() or kind.getRoiManager()


def next_run(manager, stem):
    """The first number, from 1, whose names no ROI in the Manager has."""
    names = ("%s" % manager.getName(index) for index in range(manager.getCount()))
    taken, run = {name.partition(" ")[2] for name in names if name.startswith("#")}, 1
    while in_run(stem, run) in taken:
        run += 1
    return run


def in_run(stem, run):
    return stem if run == 1 else "%s (run %d)" % (stem, run)


def name_of(run_name, number, z=0):
    """The number leads, as the Manager cuts long names short."""
    return "#%d%s %s" % (number, "_z%d" % z if z else "", run_name)


def rename(rois, run_name):
    """Outlines come named by their object's number, which the slices of a volume share."""
    numbers = [int("%s" % roi.getName()) for roi in rois]
    has_volumes = len(set(numbers)) < len(numbers)
    for roi, number in zip(rois, numbers):
        z = (roi.getZPosition() or roi.getPosition()) if has_volumes else 0
        roi.setName(name_of(run_name, number, z))
        mark(roi)


def fit_positions(rois, imp):
    """ImageJ places a ROI by channel, slice and frame only in a hyperstack."""
    if not imp.isHyperStack():
        for roi in rois:
            index = imp.getStackIndex(roi.getCPosition(), roi.getZPosition(), roi.getTPosition())
            roi.setPosition(index if imp.getStackSize() > 1 else 0)


def place_in_overlay(roi, imp, on_every_channel):
    """A ROI comes with a channel, a slice and a frame, of which ImageJ must get only those in use."""
    c, z, t = roi.getCPosition(), roi.getZPosition(), roi.getTPosition()
    if on_every_channel and imp.getNSlices() * imp.getNFrames() == 1:
        roi.setPosition(0)
    elif imp.isHyperStack() or (on_every_channel and imp.getNChannels() > 1):
        roi.setPosition(0 if on_every_channel else c, z, t)
    else:
        fit_positions([roi], imp)


def place_all(rois, imp):
    on_every_channel = len({roi.getCPosition() for roi in rois}) == 1
    for roi in rois:
        place_in_overlay(roi, imp, on_every_channel)


def draw_on(java, imp, rois, kinds=("object", "extra")):
    """Replace the outlines of an earlier run in the image's overlay, and keep the rest of it."""
    old = imp.getOverlay()
    overlay = java("ij.gui.Overlay")() if old is None else old.create()
    for roi in () if old is None else old.toArray():
        if roi.getProperty("graycut") not in kinds:
            overlay.add(roi)
    for roi in rois:
        overlay.add(roi)
    imp.setOverlay(overlay if overlay.size() else None)

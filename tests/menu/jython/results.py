"""What macros and users find after a command. Outcomes go to outcomes.json in the work folder."""

import os
import sys
import time

from ij import IJ, Executer, Macro, Prefs, WindowManager
from ij.gui import Overlay, Roi
from ij.measure import Measurements, ResultsTable
from ij.plugin.filter import Analyzer
from ij.plugin.frame import RoiManager
from java.awt import EventQueue
from java.awt.image import BufferedImage
from java.lang import System, Thread
from javax.swing import JList

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))
from driver import parts, screenshot, wait_for  # noqa: E402
from steps import finished, play  # noqa: E402

FOLDER = os.path.join(System.getProperty("graycut.work"), "")
MICRO = b"\xb5".decode("latin-1")
OPEN = 'open(getArgument() + "nuclei.tif");'
OBJECTS = 66
SCENARIOS = []


def scenario(function):
    SCENARIOS.append(function)


def segment(options):
    return 'run("Segment ", "method=otsu background=dark %s");' % options


def macro(*lines):
    return IJ.runMacro("\n".join(lines), FOLDER)


def results():
    return ResultsTable.getResultsTable()


def is_gap(column, row):
    return results().getStringValue(column, row) == "NaN"


def roi_names():
    return [roi.getName() for roi in RoiManager.getInstance().getRoisAsArray()]


def column(title, name):
    table = ResultsTable.getResultsTable(title)
    return [table.getStringValue(name, row) for row in range(table.size())]


def shown_cell(name, row):
    """As the Results window has it, which may differ from the table behind it."""
    panel = IJ.getTextPanel()
    return panel.getLine(row).split("\t")[panel.getColumnHeadings().split("\t").index(name)]


@scenario
def batch_mode_counts_rois_without_a_manager_window():
    count = macro(
        "setBatchMode(true);", OPEN, segment("objects"), 'return "" + roiManager("count");'
    )
    assert int(count) == OBJECTS and RoiManager.getRawInstance() is None, count


@scenario
def a_loop_in_batch_mode_leaves_no_pile():
    found = macro(
        'setBatchMode(true); found = ""; for (i = 0; i < 4; i++) {',
        OPEN + 'rename("n" + i);' + segment("objects mask table plot counts"),
        'found += getTitle() + ":" + Table.size("n" + i + "_objects") + " ";',
        'if (i == 1) Table.rename("n1_objects", "kept");',
        'close(); close("n" + i); } return found + nImages;',
    )
    assert found == "n0_mask:66 n1_mask:66 n2_mask:66 n3_mask:66 1", found
    titles = sorted(WindowManager.getNonImageTitles())
    assert titles == ["Results", "kept", "n3_counts", "n3_objects"], titles
    assert results().size() == 4 and WindowManager.getImageCount() == 0


@scenario
def measure_keeps_the_rows():
    macro(OPEN, segment("table"), 'run("Measure");')
    assert results().size() == 2 and results().getValue("threshold_1", 0) == 715
    assert is_gap("Area", 0) and is_gap("threshold_1", 1)
    assert (shown_cell("Area", 1), shown_cell("threshold_1", 0)) == ("81920", "715")
    macro('run("Select None");')
    assert not Analyzer.getMeasurements() & Measurements.NaN_EMPTY_CELLS


@scenario
def the_managers_measure_keeps_the_rows():
    macro(
        OPEN + segment("table objects"),
        'run("Set Measurements...", "area perimeter display");',
        'roiManager("Measure"); roiManager("Measure");',
        'run("Set Measurements...", "area mean min");',
    )
    assert results().size() == 1 + 2 * OBJECTS and results().getValue("objects", 0) == OBJECTS
    assert is_gap("Area", 0) and is_gap("objects", 2 * OBJECTS)
    assert results().getValue("Area", 1) == float(column("nuclei_objects", "area")[0])


@scenario
def analyze_particles_lines_up_under_its_headings():
    macro(OPEN, segment("table set_threshold"), 'run("Analyze Particles...", "display");')
    assert results().size() == 1 + OBJECTS and is_gap("Area", 0) and is_gap("pixels", OBJECTS)
    assert float(shown_cell("Area", 1)) == results().getValue("Area", 1) > 0


@scenario
def text_need_not_be_ascii():
    heading, title = "Area (%sm)" % MICRO, MICRO + " cells"
    found = macro(
        'setResult("%s", 0, 7); setResult("Note", 0, "%s");' % (heading, MICRO),
        'setResult("Label", 0, "%s"); updateResults();' % MICRO,
        OPEN + 'rename("%s"); setVoxelSize(1, 1, 1, "%sm");' % (title, MICRO),
        'makeRectangle(0, 0, 9, 9); Roi.setName("%s"); roiManager("add");' % MICRO,
        'run("Select None");' + segment("table objects plot mask") + 'run("Measure");',
        'return "" + getResult("threshold_1", 1) + " " + getResult("%s", 0);' % heading,
    )
    assert found == "715 7", found
    assert results().getLabel(0) == results().getStringValue("Note", 0) == MICRO
    assert results().getStringValue("image", 1) == title and is_gap(heading, 1)
    assert roi_names()[:2] == [MICRO, "#1 " + title]


@scenario
def a_second_run_names_its_rois_anew():
    macro(OPEN, 'makeRectangle(0, 0, 9, 9); Roi.setName("mine"); roiManager("add");')
    macro('run("Select None");', segment("objects"), segment("objects min_size=100"))
    names = roi_names()
    assert len(set(names)) == len(names) > 1 + OBJECTS
    listed = column("nuclei_objects (run 1)", "roi") + column("nuclei_objects", "roi")
    assert names == ["mine"] + listed
    marks = [roi.getProperty("graycut") for roi in RoiManager.getInstance().getRoisAsArray()]
    assert marks == [None] + ["object"] * len(listed)


@scenario
def rois_without_a_mask_lie_on_the_sources_planes():
    macro(
        'open(getArgument() + "hyperstack.tif"); Stack.setChannel(2);',
        segment("channels=current objects"),
        'roiManager("Measure");',
    )
    means = [float(mean) for mean in column("hyperstack_objects", "mean")]
    measured = list(results().getColumn("Mean"))
    assert len(means) == len(measured) > 6
    assert max(abs(a - b) for a, b in zip(means, measured)) < 0.01


@scenario
def the_answer_is_in_the_first_columns():
    macro(OPEN, segment("table"), segment("table objects"))
    first = "image objects doubtful objects_low objects_high doubt threshold_1 foreground_fraction"
    first += " foreground_area area_unit warnings"
    assert list(results().getHeadings())[:11] == first.split()
    assert is_gap("doubtful", 0)
    assert is_gap("objects", 0) and results().getStringValue("image", 0) == "nuclei.tif"
    headings = ResultsTable.getResultsTable("nuclei_objects").getHeadings()
    assert list(headings)[:3] == ["image", "object", "area"]


@scenario
def results_cover_neither_the_source_nor_the_tables():
    macro(OPEN)
    source = WindowManager.getImage("nuclei.tif").getWindow()
    time.sleep(0.3)
    before = source.getBounds()
    assert macro(segment("table objects mask plot"), "return getTitle();") == "nuclei_mask"
    time.sleep(0.5)
    screenshot("placed")
    clear = [source] + [WindowManager.getFrame(title) for title in ("Results", "nuclei_objects")]
    others = [WindowManager.getImage(n).getWindow() for n in WindowManager.getIDList()]
    for window in clear:
        for other in clear + others + [RoiManager.getInstance()]:
            is_apart = other == window or not other.getBounds().intersects(window.getBounds())
            assert is_apart, (window, other)
    assert not RoiManager.getInstance().getBounds().intersects(IJ.getInstance().getBounds())
    clear[1].setLocation(40, 300)
    time.sleep(0.3)
    placed = clear[1].getBounds()
    macro('selectImage("nuclei.tif");', segment("table"))
    assert (source.getBounds(), clear[1].getBounds()) == (before, placed)


@scenario
def a_user_sees_the_outlines_on_the_source_and_the_table_in_front():
    macro(OPEN)
    imp = WindowManager.getImage("nuclei.tif")
    imp.setOverlay(Overlay(Roi(1, 1, 5, 5)))
    for _ in range(2):  # As after OK, no macro is running. Only a thread so named has options.
        thread = Thread(Executer("Segment "), "Run$_Segment")
        Macro.setOptions(thread, "method=otsu background=dark objects table")
        thread.start()
        thread.join()
    assert imp.getOverlay().size() == 1 + OBJECTS and WindowManager.getImageCount() == 1
    tables = [WindowManager.getFrame(title) for title in ("Results", "nuclei_objects")]
    wait_for(lambda: any(table.isActive() for table in tables), "a table to be in front", 10)
    screenshot("outlines")


@scenario
def count_objects_opens_three_windows_and_leads_with_the_positives():
    macro(
        'open(getArgument() + "hyperstack.tif");',
        'run("Count Objects", "method=otsu channels=1 positive=2 table object_table rois");',
    )
    screenshot("count")
    titles = sorted(WindowManager.getNonImageTitles())
    assert titles == ["ROI Manager", "Results", "hyperstack_objects"], titles
    first = list(results().getHeadings())[:6]
    assert len([name for name in first if "positive" in name]) == 2 and "objects" in first, first
    assert WindowManager.getImageCount() == 1
    slices = [
        name.replace(" ", "_z%d " % z) for name in column(titles[2], "roi") for z in (1, 2, 3)
    ]
    assert roi_names() == slices


COUNT = 'run("Count Objects", "method=otsu table object_table rois %s");'
COMPOSITE = (
    OPEN + 'run("Add Slice"); run("Add Slice"); setSlice(1); run("Select All"); run("Cut");'
    'setSlice(3); run("Paste"); setSlice(2); run("Paste"); run("Select None");'
    'run("Properties...", "channels=3 slices=1 frames=1");'
    'run("Make Composite", "display=Composite");'
)


def painted_pixels(imp):
    """How many pixels the overlay changes on screen."""
    canvas, pictures = imp.getCanvas(), []
    for is_hidden in (False, True):
        imp.setHideOverlay(is_hidden)
        picture = BufferedImage(canvas.getWidth(), canvas.getHeight(), BufferedImage.TYPE_INT_RGB)
        EventQueue.invokeAndWait(lambda: canvas.paint(picture.getGraphics()))  # noqa: B023
        pictures.append(picture.getRaster().getDataBuffer().getData())
    imp.setHideOverlay(False)
    return sum(a != b for a, b in zip(*pictures))


@scenario
def a_composites_outlines_show_on_every_channel_and_a_pick_keeps_the_channel():
    macro(COMPOSITE, COUNT % "channels=3 positive=2")
    imp, manager = WindowManager.getImage("nuclei.tif"), RoiManager.getInstance()
    imp.setC(2)
    plain = painted_pixels(imp)
    assert plain > 50 * OBJECTS, plain
    (entries,) = [part for part in parts(manager) if isinstance(part, JList)]
    EventQueue.invokeAndWait(lambda: entries.setSelectedIndex(4))
    panel = WindowManager.getFrame("nuclei_objects").getTextPanel()
    wait_for(lambda: panel.getSelectionStart() == 4 and imp.getC() == 2, "the row", 10)
    imp.deleteRoi()
    assert painted_pixels(imp) > plain + 100


@scenario
def a_macro_saves_the_count_and_a_mask_leaves_no_old_outlines():
    macro(OPEN, COUNT % "", 'saveAs("Results", getArgument() + "saved.csv");')
    assert list(ResultsTable.open(FOLDER + "saved.csv").getColumn("objects")) == [OBJECTS]
    imp = WindowManager.getImage("nuclei.tif")
    assert imp.getOverlay().size() == OBJECTS
    macro("makeRectangle(0, 0, 300, 300);", COUNT % "mask")
    assert 0 < imp.getOverlay().size() == results().getValue("objects", 1) < OBJECTS


@scenario
def corrections_reach_the_outlines_the_manager_and_both_tables():
    macro(OPEN, 'makeRectangle(0, 0, 9, 9); Roi.setName("mine"); roiManager("add");')
    macro('run("Select None");', COUNT % "")
    imp, manager = WindowManager.getImage("nuclei.tif"), RoiManager.getInstance()

    def agree(objects, corrected):
        wait_for(lambda: shown_cell("objects", 0) == str(objects), "the count", 20)
        finished()
        assert results().size() == 1 and results().getValue("corrected_by_hand", 0) == corrected
        assert roi_names() == ["mine"] + column("nuclei_objects", "roi")
        assert [roi.getName() for roi in imp.getOverlay().toArray()] == roi_names()[1:]
        areas = [roi.getStatistics().pixelCount for roi in manager.getRoisAsArray()[1:]]
        assert len(areas) == objects and areas == map(int, column("nuclei_objects", "pixels"))

    box = imp.getOverlay().get(17).getBounds()
    x, y = box.centerX, box.centerY
    macro('run("Correct Objects", "split=[%d,%d %d,%d]");' % (x, y - 3, x, y + 3))
    agree(OBJECTS + 1, 1)
    manager.setSelectedIndexes([2, 5])
    EventQueue.invokeAndWait(lambda: manager.runCommand("Delete"))
    agree(OBJECTS - 1, 3)
    macro('run("Correct Objects", "undo");')
    agree(OBJECTS + 1, 1)
    EventQueue.invokeAndWait(manager.reset)
    time.sleep(0.3)
    assert results().getValue("objects", 0) == OBJECTS + 1


@scenario
def corrections_need_no_window():
    found = macro(
        "setBatchMode(true);" + OPEN + COUNT % "",
        'run("Correct Objects", "delete=1,2");',
        'return "" + getResult("objects") + " " + roiManager("count") + " " + Overlay.size;',
    )
    assert found.split() == [str(OBJECTS - 2)] * 3 and results().size() == 1, found


def tidy_up():
    Analyzer.setUnsavedMeasurements(False)
    results().reset()
    for number in WindowManager.getIDList() or ():
        WindowManager.getImage(number).changes = False
        WindowManager.getImage(number).close()
    macro(
        'titles = getList("window.titles"); for (i = 0; i < titles.length; i++) close(titles[i]);'
    )
    for key in ("results.loc", "manager.loc"):
        Prefs.set(key, None)


play(SCENARIOS, tidy_up)

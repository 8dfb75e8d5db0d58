"""What a user does with the menu."""

import sys
import time

from ij import IJ, Prefs, WindowManager
from ij.gui import OvalRoi, Overlay, Roi
from ij.macro import MacroRunner
from ij.measure import ResultsTable
from ij.plugin.frame import Recorder, RoiManager
from java.awt import Dialog, TextArea, Window
from java.awt.event import KeyEvent, MouseEvent
from java.lang import System

sys.dont_write_bytecode = True
sys.path.insert(0, System.getProperty("graycut.tests"))
from driver import (  # noqa: E402
    Form,
    button,
    click,
    image,
    parts,
    pick,
    post,
    press,
    resident,
    screenshot,
    wait_for,
    window,
)
from steps import finished, message, path, play, previewed, save, show  # noqa: E402


def no_image_gives_a_plain_message():
    pick("Plugins", "Graycut", "Segment")
    assert "no image" in message()


def python_moved_gives_a_plain_message():
    show("nuclei.tif")
    if resident():  # In Fiji the first click starts it, whatever comes of that click.
        started = resident()
        started.destroyForcibly()
        started.onExit().get()
    before = System.setProperty("graycut.python", path("gone/python"))
    try:
        pick("Plugins", "Graycut", "Segment")
        assert "graycut install" in message()
    finally:
        System.setProperty("graycut.python", before) if before else System.clearProperty(
            "graycut.python"
        )


def preview_follows_and_cancel_restores():
    imp = show("nuclei.tif")
    pixels, own = imp.getProcessor().getPixelsCopy(), Overlay(Roi(1, 1, 5, 5))
    imp.setOverlay(own)
    form = Form("Segment")
    otsu, marked = form.get("threshold"), previewed(imp)
    form.set(threshold="1200")
    assert form.get("method").startswith("manual") and 0 < previewed(imp) < marked
    form.drag(150)
    assert 200 < int(form.get("threshold")) < int(otsu) and previewed(imp) > marked
    form.set(method="otsu")
    assert form.get("threshold") == otsu and previewed(imp) == marked
    form.set(threshold="high")
    assert "high" in form.status() and not button(form.window, "OK").isEnabled()
    form.set(method="min-error")
    form.set(classes="3")
    assert len(form.get("threshold").split()) == 2
    screenshot("classes")
    click(form.window, "More")
    wait_for(form.parts["smooth"].isShowing, "More")
    assert not form.parts["radius"].isShowing()
    form.set(classes="2", method="phansalkar")
    assert form.parts["radius"].isShowing() and form.get("k") == "0.25"
    screenshot("local")
    press(form.window, "Cancel")
    finished()
    assert imp.getOverlay() == own and WindowManager.getImageCount() == 1
    assert imp.getProcessor().getPixels() == pixels and not imp.changes


def ok_shows_results_is_recorded_and_replays():
    imp = show("nuclei.tif")
    table = ResultsTable.getResultsTable()
    table.setValue("Mine", 0, 7.0)
    table.show("Results")
    recorder = Recorder()
    WindowManager.setCurrentWindow(imp.getWindow())
    form = Form("Segment")
    form.set(background="dark", objects=True, min_size="10", set_threshold=True)
    form.set(plot=True, counts=True)
    threshold = int(form.get("threshold"))
    screenshot("dialog")
    press(form.window, "OK")
    mask = image("nuclei_mask")
    finished()
    screenshot("results")
    save(mask, "menu_mask.tif")
    assert mask.getCalibration().pixelWidth == 0.5 and imp.getOverlay() is None
    assert WindowManager.getCurrentImage() == mask
    assert imp.getProcessor().getMinThreshold() == threshold + 1
    assert image("Histogram of nuclei.tif") and window("nuclei_counts") and window("nuclei_objects")
    table = ResultsTable.getResultsTable()
    assert (table.size(), table.getValue("Mine", 0), table.getValue("threshold_1", 1)) == (
        2,
        7,
        threshold,
    )
    assert str(table.getValue("threshold_1", 0)) == str(table.getValue("Mine", 1)) == "nan"
    assert RoiManager.getInstance().getCount() == table.getValue("objects", 1) > 20

    (area,) = [part for part in parts(recorder) if isinstance(part, TextArea)]
    (line,) = area.getText().splitlines()
    recorder.close()
    assert line.startswith('run("Segment ", "method=otsu ') and "background=dark" in line, line
    mask.close()
    IJ.runMacro('selectImage("nuclei.tif");' + line)
    save(image("nuclei_mask"), "replayed_mask.tif")

    WindowManager.setCurrentWindow(imp.getWindow())
    form = Form("Segment")
    assert "dark" in form.get("background").lower() and form.get("min_size") == "10"
    press(form.window, "Cancel")


def the_image_goes_as_it_stands():
    imp = show("hyperstack.tif")
    imp.setPosition(2, 2, 1)
    imp.getProcessor().add(500)
    imp.setRoi(OvalRoi(3, 3, 40, 30))
    imp.getCalibration().setFunction(0, [-100.0, 2.0], "HU")
    save(imp, "edited.tif")
    IJ.run("Segment ", "channels=current scope=plane classes=3")
    save(WindowManager.getCurrentImage(), "menu_labels.tif")
    assert ResultsTable.getResultsTable().getStringValue("value_unit", 0) == "HU"


def each_roi_of_the_manager_gets_a_row():
    show("nuclei.tif")
    for roi in (Roi(0, 0, 200, 200), Roi(300, 0, 200, 100)):
        RoiManager.getRoiManager().addRoi(roi)
    IJ.run("Segment ", "each_roi table")
    assert list(ResultsTable.getResultsTable().getColumn("pixels")) == [40000, 20000]


def the_inverting_lut_preference_does_not_invert_the_mask():
    show("nuclei.tif")
    before = Prefs.useInvertingLut, Prefs.blackBackground
    Prefs.useInvertingLut = Prefs.blackBackground = True
    try:
        IJ.run("Segment ", "threshold=700 mask")
        assert Prefs.useInvertingLut
    finally:
        Prefs.useInvertingLut, Prefs.blackBackground = before
    assert 10 < image("nuclei_mask").getStatistics().mean < 60


def batch_mode_macro_survives_a_killed_process():
    macro = 'setBatchMode(true); open(getArgument()); run("Segment ", "threshold=700 mask");'
    macro += 'return getTitle() + " " + getValue("Mean");'
    first = IJ.runMacro(macro, path("nuclei.tif"))
    assert first.startswith("nuclei_mask ") and 10 < float(first.split()[1]) < 60, first
    killed = resident()
    killed.destroyForcibly()
    assert IJ.runMacro(macro, path("nuclei.tif")) == first
    assert resident().pid() != killed.pid() and WindowManager.getImageCount() == 0


def a_bad_option_stops_the_macro_with_its_cause():
    show("nuclei.tif")
    MacroRunner('run("Segment ", "method=otsy"); newImage("went on", "8-bit", 5, 5, 1);')
    dialog = wait_for(
        lambda: [w for w in Window.getWindows() if isinstance(w, Dialog) and w.isShowing()],
        "a message",
    )[0]
    screenshot("error")
    press(dialog, "OK")
    finished()
    time.sleep(0.5)
    assert WindowManager.getImage("went on") is None


def escape_cancels():
    imp = IJ.createImage("slow", "32-bit noise", 1500, 1500, 4)
    imp.show()
    MacroRunner('run("Segment ", "method=local-otsu radius=99");')
    time.sleep(2)
    started = time.time()
    IJ.getInstance().keyPressed(
        KeyEvent(imp.getCanvas(), KeyEvent.KEY_PRESSED, 0, 0, KeyEvent.VK_ESCAPE, "\x1b")
    )
    finished()
    assert time.time() - started < 30
    assert WindowManager.getImageCount() == 1


def compare_shows_a_montage_and_a_table():
    show("nuclei.tif")
    form = Form("Compare Methods")
    form.set(truth=path("menu_mask.tif"))
    screenshot("compare_dialog")
    press(form.window, "OK")
    assert image("nuclei_comparison").getBitDepth() == 24
    finished()
    table = window("Methods on nuclei.tif").getResultsTable()
    assert (table.getStringValue("method", 0), table.getValue("dice", 0)) == ("otsu", 1)
    screenshot("compare")


def a_click_on_a_tile_opens_segment_as_compared():
    Prefs.set("graycut.v1.segment", "method=manual threshold=9 background=light object_classes=0")
    imp = show("hyperstack.tif")
    imp.setPosition(2, 2, 1)
    form = Form("Compare Methods")
    form.set(task="Threshold", classes="3", smooth="1", truth="")
    press(form.window, "OK")
    montage = image("hyperstack_comparison")
    finished()
    table, canvas = window("Methods on hyperstack.tif"), montage.getCanvas()
    assert canvas.getMagnification() == 1 and canvas.getWidth() == montage.getWidth()
    assert not table.getBounds().intersects(montage.getWindow().getBounds())
    assert not IJ.getInstance().getBounds().intersects(montage.getWindow().getBounds())
    imp.setPosition(1, 2, 1)
    x = montage.getWidth() * 3 // 8  # The first tile is the image itself.
    post(MouseEvent(canvas, MouseEvent.MOUSE_CLICKED, 0, 0, x, 50, 1, False, MouseEvent.BUTTON1))
    form = Form("Segment", coming=True)
    assert form.get("method").startswith("otsu ") and "2" in form.get("channels")
    press(form.window, "OK")
    image("hyperstack_labels")
    finished()
    compared, results = table.getResultsTable(), ResultsTable.getResultsTable()
    assert compared.getStringValue("method", 0) == "otsu" and results.size() == 2
    for column in ("threshold_1", "threshold_2", "foreground_fraction"):
        assert abs(sum(results.getColumn(column)) / 2 - compared.getValue(column, 0)) < 1e-3, column


def batch_folder_writes_an_output_folder():
    form = Form("Batch Folder")
    assert "input folder" in form.status()
    form.set(input=path("in [1] put"), output=path("out put"), pool=True)
    screenshot("batch_dialog")
    press(form.window, "OK")
    finished()
    assert window("Batch out put").getResultsTable().size() == 2
    assert "2 segmented" in IJ.getLog()
    assert "[1] put]" in Prefs.get("graycut.v1.batch", "")
    IJ.run("Batch Folder", Prefs.get("graycut.v1.batch", ""))
    assert "2 already done" in IJ.getLog()


def a_count_goes_to_its_folder_and_an_error_keeps_the_entries():
    Prefs.set("graycut.v1.count", "")
    show("in [1] put/0.tif")
    form = Form("Count Objects")
    form.set(min_size="7", pixel_size="0.5")
    press(form.window, "To Batch Folder...")
    form = Form("Batch Folder", coming=True)
    assert form.status().startswith("Found 2 images") and form.get("input") == path("in [1] put")
    form.set(output=path("out put"))  # It holds the results of other settings.
    press(form.window, "OK")
    assert "Replace earlier results" in message()
    form = Form("Batch Folder", coming=True)
    entries = [form.get(name) for name in ("output", "min_size", "pixel_size")]
    assert entries == [path("out put"), "7", "0.5"]
    form.set(overwrite=True)
    press(form.window, "OK")
    finished()
    table = window("Batch out put").getResultsTable()
    assert "min_size=7" in table.getStringValue("options", 0)


SCENARIOS = [
    no_image_gives_a_plain_message,
    python_moved_gives_a_plain_message,
    preview_follows_and_cancel_restores,
    ok_shows_results_is_recorded_and_replays,
    the_image_goes_as_it_stands,
    each_roi_of_the_manager_gets_a_row,
    the_inverting_lut_preference_does_not_invert_the_mask,
    batch_mode_macro_survives_a_killed_process,
    a_bad_option_stops_the_macro_with_its_cause,
    escape_cancels,
    compare_shows_a_montage_and_a_table,
    a_click_on_a_tile_opens_segment_as_compared,
    batch_folder_writes_an_output_folder,
    a_count_goes_to_its_folder_and_an_error_keeps_the_entries,
]


play(SCENARIOS)

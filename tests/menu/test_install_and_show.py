import json
import os
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

import graycut
from graycut.demo import write_demo_image
from graycut.imagej.display.windows import scripts_folder
from graycut.menu import fields
from graycut.menu.fields import Field
from helpers import GRAYCUT, LIGHT_JAVA, cli, cli_here, python, run, wait_until


@pytest.fixture
def bare_fiji(tmp_path):
    """Enough of a Fiji's folder for the installer, which starts nothing."""
    (tmp_path / "My Fiji/jars").mkdir(parents=True)
    (tmp_path / "My Fiji/jars/ij-1.54p.jar").touch()
    return tmp_path / "My Fiji"


def test_uninstall_removes_only_what_install_wrote(bare_fiji, monkeypatch):
    folder = bare_fiji / "scripts/Plugins/Graycut"
    for _ in range(2):
        assert cli_here("install", bare_fiji, "--no-compile", imagej=None).returncode == 0
    assert sorted(p.name for p in folder.glob("*_*.bsh")) == [
        "Batch_Folder.bsh",
        "Check_Installation.bsh",
        "Compare_Methods.bsh",
        "Correct_Objects.bsh",
        "Count_Objects.bsh",
        "Open_Sample_Image.bsh",
        "Save_Tutorial_Images.bsh",
        "Segment_.bsh",
        "Teach_Objects.bsh",
    ]
    assert Path(json.loads((folder / "graycut_install.json").read_text())["python"]).is_file()
    (folder / "My_Own.py").touch()
    monkeypatch.setenv("FIJI_HOME", str(bare_fiji))
    assert cli_here("install", "--uninstall", imagej=None).returncode == 0
    assert [p.name for p in folder.iterdir()] == ["My_Own.py"]


def test_install_says_when_the_folder_is_no_fiji(tmp_path):
    done = cli_here("install", tmp_path, imagej=None)
    assert (done.returncode, "holds neither a Fiji" in done.stderr) == (1, True)


@pytest.mark.parametrize("path", ["/a b/c", "/data [1]/x", "/x]", "C:\\a b\\[2024] run", "/a=b"])
def test_macro_options_read_back(path):
    known = [
        Field("input", "folder", "", ""),
        Field("pool", "switch", False, ""),
        Field("k", "text", "", ""),
    ]
    values = {"input": path, "pool": True, "k": "1 2"}
    assert fields.from_macro(fields.to_macro(values), known) == values
    with pytest.raises(graycut.OptionError, match="Did you mean pool"):
        fields.from_macro("pol", known)


def apart(home):
    """Java's options for an ImageJ that keeps its preferences in this folder."""
    return " ".join([*LIGHT_JAVA, "-Dimagej.updater.disableAutocheck=true", f"-Duser.home={home}"])


def test_gui_without_a_display_says_so():
    done = cli("gui", env={"DISPLAY": ""})
    assert (done.returncode, "no display" in done.stderr) == (1, True)


def test_gui_opens_the_image(request, route, display, tmp_path):
    if not shutil.which("xdotool"):
        pytest.skip("xdotool is not installed")
    image = write_demo_image(tmp_path).rename(tmp_path / f"shown by {route}.tif")
    imagej = "embedded" if route == "embedded" else request.getfixturevalue("fiji")
    environment = os.environ | {"DISPLAY": display, "JAVA_TOOL_OPTIONS": apart(tmp_path)}
    gui = psutil.Popen(
        [*GRAYCUT, "gui", image, "--imagej", imagej], env=environment, stderr=subprocess.DEVNULL
    )
    try:
        search = ["xdotool", "search", "--name", image.name]
        wait_until(lambda: run(search, env={"DISPLAY": display}).returncode == 0, gui, pause=0.5)
    finally:
        for process in [*gui.children(recursive=True), gui]:
            process.kill()
        gui.wait()


def test_show_and_the_python_mode_example(request, route, display, tmp_path):
    shown = python(
        """
        import os, runpy, sys, time, numpy, graycut
        from graycut.demo import write_demo_image
        from graycut.imagej.buffers import to_numpy
        from graycut.imagej.setup.runtime import java
        from pathlib import Path

        path = write_demo_image(Path(sys.argv[1]))
        graycut.connect(sys.argv[2])
        expected = graycut.segment(path, classes=2, objects=True)
        expected.show(counts=True, means=True)
        java("ij.IJ").openImage(str(path)).show()
        time.sleep(1)
        java("ij.IJ").selectWindow("demo_nuclei.tif")
        runpy.run_path(sys.argv[3])
        windows = java("ij.WindowManager")
        for title in ("demo_nuclei_mask", "demo_nuclei_mask-1"):
            mask = to_numpy(windows.getImage(title).getProcessor().getPixels())
            assert numpy.array_equal(mask, 255 * expected.mask.ravel())
        assert java("ij.plugin.frame.RoiManager").getInstance().getCount() == len(expected.objects)
        assert java("ij.measure.ResultsTable").getResultsTable().size() == 2
        if folder := os.environ.get("GRAYCUT_SCREENSHOTS"):
            time.sleep(1)
            screen = java("java.awt.Robot")().createScreenCapture(java("java.awt.Rectangle")(1400, 950))
            name = java("java.io.File")(f"{folder}/show-{sys.argv[4]}.png")
            java("javax.imageio.ImageIO").write(screen, "png", name)
        print(*map(str, [*windows.getImageTitles(), *windows.getNonImageTitles()]), sep="\\n")
        """,
        tmp_path,
        "embedded" if route == "embedded" else request.getfixturevalue("fiji"),
        scripts_folder() / "python_mode_example.py",
        route,
        env={
            "DISPLAY": display,
            "JAVA_TOOL_OPTIONS": apart(tmp_path),
        },
    )
    expected = {
        "Results",
        "Histogram of demo_nuclei.tif",
        "demo_nuclei_counts",
        "demo_nuclei_means",
    }
    assert expected <= set(shown.splitlines())

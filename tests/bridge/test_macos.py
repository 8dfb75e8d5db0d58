"""On macOS a window opened beside Python's main thread hangs the process, so none may be."""

import sys

import pytest

import graycut
from graycut.errors import OutputError
from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ
from helpers import python, spots


def test_show_advises_only_what_works_there(java, monkeypatch):
    result = graycut.segment(spots()[0])
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(OutputError, match=r"main thread.*graycut gui") as refusal:
        result.show()
    assert "headless=False" not in str(refusal.value)
    assert "interactive" not in str(refusal.value)


def test_starting_with_windows_is_refused_before_java_starts():
    code = """
        import sys, jpype, scyjava, pytest, graycut
        sys.platform = "darwin"
        with pytest.raises(graycut.ImageJError, match="main thread"):
            graycut.connect("embedded", headless=False)
        assert not jpype.isJVMStarted()
    """
    python(code)


def test_show_opens_no_first_window_in_the_users_own_jvm(display):
    code = """
        import sys, jpype, numpy, pytest, graycut
        jpype.startJVM(classpath=[sys.argv[1]])
        if jpype.JClass("java.awt.GraphicsEnvironment").isHeadless():
            sys.exit(print("headless"))
        result = graycut.segment(numpy.eye(9, dtype="u1"))
        sys.platform = "darwin"
        with pytest.raises(graycut.OutputError, match="main thread"):
            result.show()
        print(len(jpype.JClass("java.awt.Window").getWindows()))
    """
    windows = python(code, maven.fetch_jar(EMBEDDED_IMAGEJ), env={"DISPLAY": display}).strip()
    if windows == "headless":
        pytest.skip("this Java has no windows")
    assert windows == "0"

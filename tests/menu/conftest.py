import os
import shutil
from pathlib import Path

import pytest

from graycut.imagej.setup.installations import find_installation
from graycut.menu.launching import java_command
from helpers import LIGHT_JAVA, cli


@pytest.fixture(scope="session")
def installed_fiji(fiji, tmp_path_factory):
    """A Fiji of the tests' own, under a name with a space, with graycut installed in it."""
    root = tmp_path_factory.mktemp("fiji") / "My Fiji.app"
    for name in ("jars", "plugins"):
        shutil.copytree(
            fiji / name, root / name
        )  # Fiji finds its folder from where its jars really are.
    assert cli("install", root, "--no-compile", imagej=None).returncode == 0
    return root


@pytest.fixture(scope="module", params=["embedded", pytest.param("fiji", marks=pytest.mark.fiji)])
def route(request):
    return request.param


@pytest.fixture(scope="module")
def imagej_command(request, route):
    """Makes the command that starts ImageJ as a plain Java program and runs a Jython script in it."""

    def command(script, work, headless=False):
        properties = {
            "graycut.tests": str(script.parent),
            "graycut.work": str(work),
            "user.home": str(work),
            "java.io.tmpdir": str(work / "tmp"),
            "java.util.prefs.userRoot": str(work),
            "java.awt.headless": str(headless).lower(),
            "imagej.updater.disableAutocheck": "true",
        }
        (work / "tmp").mkdir(exist_ok=True)
        if folder := os.environ.get("GRAYCUT_SCREENSHOTS"):
            Path(folder, route).mkdir(parents=True, exist_ok=True)
            properties["graycut.screenshots"] = str(Path(folder, route))
        imagej = "embedded" if route == "embedded" else request.getfixturevalue("installed_fiji")
        start = java_command(find_installation(imagej), properties)
        start[1:1] = LIGHT_JAVA
        if route == "embedded":
            return [*start, "-B", script]
        # Without these, the scripts rely on what `graycut install` left, as when a user starts Fiji.
        told = ("-Dgraycut.python", "-Dgraycut.library", "-Dgraycut.imagej")
        start = [word for word in start if not word.startswith(told)]
        return [*start, "--headless" if headless else "-port0", "--run", script]

    return command

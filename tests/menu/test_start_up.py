"""What `graycut install` leaves, from the first click on, and what an older installation does."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

import graycut
from graycut.bundling.jar import build_jar, locked_platforms
from graycut.demo import write_demo_image
from graycut.imagej.setup.installations import find_installation
from graycut.menu.launching import java_command
from helpers import LIGHT_JAVA, cli_here, python, run

HERE = Path(__file__).parent
OLD = HERE / "installed_by_0.1.0"


def install_old(fiji):
    folder = fiji / "scripts/Plugins/Graycut"
    shutil.copytree(OLD, folder, ignore=shutil.ignore_patterns("graycut_menu", "__pycache__"))
    shutil.make_archive(folder / "graycut_menu", "zip", OLD, "graycut_menu")
    files = sorted(path.name for path in folder.iterdir())
    record = {"format_version": 1, "python": sys.executable, "files": files}
    (folder / "graycut_install.json").write_text(json.dumps(record))
    return folder


def headless_command(fiji, work, **more):
    properties = {"graycut.work": str(work), "user.home": str(work), "java.awt.headless": "true"}
    command = java_command(find_installation(fiji), properties | more)
    command[1:1] = LIGHT_JAVA
    told = ("-Dgraycut.python", "-Dgraycut.library", "-Dgraycut.imagej", "-Dscijava.scripts")
    return [*(word for word in command if not word.startswith(told)), "--headless"]


def seen_in(fiji, work, **more):
    """What starting.py saw, and what Fiji printed. Its macro runs must give the API's threshold."""
    (threshold,) = graycut.segment(write_demo_image(work), "otsu", 2, "dark").thresholds
    done = run([*headless_command(fiji, work, **more), "--run", HERE / "jython/starting.py"])
    seen = json.loads((work / "seen.json").read_text())
    assert "error" not in seen, seen["error"] + done.stdout + done.stderr
    assert seen["macros"] == [f"demo_nuclei_mask {threshold}"] * 2, done.stdout + done.stderr
    return seen, done.stdout


@pytest.fixture(scope="module")
def seen(installed_fiji, tmp_path_factory):
    return seen_in(installed_fiji, tmp_path_factory.mktemp("starting"))[0]


@pytest.mark.fiji
def test_the_search_bar_finds_graycut(seen):
    segment = "Threshold with Graycut (auto, Otsu, local)"
    folder = "Graycut threshold or count a folder"
    assert segment in seen["found"]["threshold"][:8]  # The bar shows no more until asked.
    assert folder in seen["found"]["threshold"]
    assert segment in seen["found"]["otsu"]
    assert {"Count Objects", folder} <= set(seen["found"]["count"])
    for word in ("nuclei", "cell", "cells", "foci", "spots", "colonies", "count cells"):
        assert any(name.startswith("Cells, nuclei, ") for name in seen["found"][word][:5]), word
    for word in ("train", "learn"):
        assert any(name.startswith("Train Graycut") for name in seen["found"][word][:8])
    assert seen["in_menu"] == [
        "Batch Folder",
        "Check Installation",
        "Compare Methods",
        "Correct Objects",
        "Count Objects",
        "Open Sample Image",
        "Save Tutorial Images",
        "Segment ",
        "Teach Objects",
    ]


@pytest.mark.fiji
def test_later_calls_need_no_script(seen):
    assert seen["command"] == 'graycut.Shortcut("segment")'
    assert seen["keeps_own_modules"]


@pytest.mark.fiji
def test_one_process_outlives_two_first_clicks_and_a_cancel(seen):
    assert seen["cancelling"] == ["answered", "Cancelled"]
    assert len(seen["started"]) == 1
    assert seen["running"] == seen["started"]


@pytest.mark.fiji
def test_a_jar_beside_an_installation_doubles_no_command(installed_fiji, seen, tmp_path):
    jar = installed_fiji / "plugins/graycut.jar"
    jar.write_bytes(build_jar(locked_platforms()))
    try:
        both, _ = seen_in(installed_fiji, tmp_path)  # Its macros run, with no set-up.
    finally:
        jar.unlink()
    assert both["in_menu"] == sorted([*seen["in_menu"], "Remove Private Python"])
    for word, names in seen["found"].items():
        assert sorted(both["found"][word]) == sorted(names)


@pytest.mark.fiji
@pytest.mark.skipif(
    not os.environ.get("GRAYCUT_TEST_SETUP"), reason="Set GRAYCUT_TEST_SETUP to download 200 MB."
)
def test_the_jar_alone_leads_a_macro_to_a_count(fiji, tmp_path):
    for name in ("jars", "plugins"):
        shutil.copytree(fiji / name, tmp_path / "Fiji" / name)
    (tmp_path / "Fiji/plugins/graycut.jar").write_bytes(build_jar(locked_platforms()))
    (macro := tmp_path / "count.ijm").write_text("""
        run("Open Sample Image");
        run("Count Objects", "channels=1 table");
        print("The macro went on.");
        print("Counted " + getResult("objects", 0));
    """)
    command = [*headless_command(tmp_path / "Fiji", tmp_path), "-batch", macro]
    settings = {"GRAYCUT_HOME": str(tmp_path / "Zoë"), "PYTHONHOME": str(tmp_path)}
    unasked = run(command, settings)
    assert "GRAYCUT_SETUP to yes" in unasked.stdout + unasked.stderr
    assert "went on" not in unasked.stdout
    done = run(command, settings | {"GRAYCUT_SETUP": "yes"})
    assert "Counted 60" in done.stdout, done.stdout + done.stderr


@pytest.mark.fiji
def test_an_old_installation_runs_macros_and_says_how_to_upgrade(fiji, tmp_path):
    for name in ("jars", "plugins"):
        shutil.copytree(fiji / name, tmp_path / "Fiji" / name)
    install_old(tmp_path / "Fiji")
    _, log = seen_in(tmp_path / "Fiji", tmp_path, **{"graycut.old": "true"})
    assert log.count("Run `graycut install`") == 1


def test_an_old_dialog_says_how_to_upgrade():
    said = python("""
        import json, subprocess, sys
        command = [sys.executable, "-m", "graycut.menu.server", "embedded"]
        server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        request = json.dumps({"do": "describe", "protocol": 1, "sizes": []}).encode()
        server.stdin.write(len(request).to_bytes(4) + request)
        server.stdin.flush()
        print(json.loads(server.stdout.read(int.from_bytes(server.stdout.read(4))))["error"])
    """)
    assert "Run `graycut install`" in said


@pytest.fixture
def old_fiji(tmp_path):
    """A Fiji of nothing but ij.jar, with the old scripts."""
    from graycut.imagej.setup import maven

    (tmp_path / "jars").mkdir()
    shutil.copy(maven.fetch_jar(find_installation("embedded").location), tmp_path / "jars")
    install_old(tmp_path)
    return tmp_path


def test_installing_over_an_old_installation_leaves_none_of_it(old_fiji):
    def is_outdated():
        said = python(
            """
            import sys
            from graycut.cli.doctor import doctor
            from graycut.imagej.setup.runtime import StartPlan, connect, plan_start
            plan_start(StartPlan(sys.argv[1], headless=True, gateway=False))
            connect()
            doctor(sys.argv[1])
            """,
            old_fiji,
        )
        return "another version; run `graycut install`" in said

    assert is_outdated()
    assert cli_here("install", old_fiji, "--no-compile", imagej=None).returncode == 0
    assert not is_outdated()
    assert not list(old_fiji.rglob("*.py"))
    assert cli_here("install", old_fiji, "--uninstall", imagej=None).returncode == 0
    assert [path.suffix for path in old_fiji.rglob("*") if path.is_file()] == [".jar"]


def test_an_old_installation_can_be_uninstalled(old_fiji):
    assert cli_here("install", old_fiji, "--uninstall", imagej=None).returncode == 0
    assert not list((old_fiji / "scripts/Plugins").iterdir())

"""Which Java is chosen, among stand-ins that have a Java's layout and pass on to the real one."""

import os
import platform
import sys
import zipfile

import pytest

from graycut.imagej.setup import java_places, maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ, Installation, find_installation
from graycut.imagej.setup.java_home import choose_java, find_java, oldest_java
from graycut.menu.launching import java_command
from helpers import cli, python

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-ins are shell scripts")

EMBEDDED = find_installation("embedded")
REAL = find_java(EMBEDDED)
OTHER_PROCESSOR = "x86_64" if platform.machine() in ("arm64", "aarch64") else "aarch64"


def a_java(home, version, processor=None, script=None):
    (home / "bin").mkdir(parents=True)
    (home / "bin/java").write_text("#!/bin/sh\n" + (script or f'exec "{REAL.executable}" "$@"'))
    (home / "bin/java").chmod(0o755)
    (home / "release").write_text(
        f'JAVA_VERSION="{version}"\nOS_ARCH="{processor or platform.machine()}"\n'
    )
    return home


def a_jar(path, java):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as jar:
        for name, needs in {"META-INF/versions/99/A": 99, "module-info": 98, "a/A": java}.items():
            jar.writestr(f"{name}.class", b"\xca\xfe\xba\xbe\0\0\0" + bytes([44 + needs]))


def a_fiji(root, compiled_for=8):
    a_jar(root / "jars/ij-1.54p.jar", 6)
    a_jar(root / "jars/fiji-2.18.0.jar", compiled_for)
    a_jar(root / "plugins/Stray_Plugin.jar", 50)
    return find_installation(root)


@pytest.fixture(autouse=True)
def no_other_java(tmp_path, monkeypatch):
    for name in ("JAVA_HOME", "GRAYCUT_HOST_JAVA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "path/bin"))
    monkeypatch.setenv("CJDK_CACHE_DIR", str(tmp_path / "cjdk"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "conda"))


def test_each_place_gives_way_to_the_next(tmp_path, monkeypatch):
    fiji = a_fiji(tmp_path / "Fiji")
    places = [
        "host",
        "Fiji/java/linux64/jdk",
        "home",
        "conda/lib/jvm",
        "path",
        "cjdk/v0/jdks/a/jre",
    ]
    monkeypatch.setenv("GRAYCUT_HOST_JAVA", str(tmp_path / "host"))
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "home"))
    for home in [a_java(tmp_path / place, "21.0.4") for place in places]:
        assert find_java(fiji).home == home
        (home / "bin/java").unlink()
    assert find_java(fiji) is None


@pytest.mark.parametrize(
    ("own", "compiled_for", "reason"),
    [
        (["1.8.0_322"], 8, "is Java 8, and Java 11 or later is needed"),
        (["17.0.2"], 21, "is Java 17, and Java 21 or later is needed"),
        (["21.0.4", OTHER_PROCESSOR], 21, "is built for"),
        (["21.0.4", None, "echo no libjli >&2; exit 127"], 21, "does not run: no libjli"),
    ],
)
def test_fijis_java_is_passed_over_if_it_does_not_fit(
    tmp_path, monkeypatch, own, compiled_for, reason
):
    fiji = a_fiji(tmp_path / "Fiji", compiled_for)
    bundled = a_java(tmp_path / "Fiji/java/any/jdk", *own)
    monkeypatch.setenv("JAVA_HOME", str(a_java(tmp_path / "good", "21")))
    choice = choose_java(fiji)
    (passed_over,) = choice.passed_over
    assert choice.java.home == tmp_path / "good"
    assert passed_over.startswith(f"{bundled} (Fiji's folder) {reason}")


def test_an_old_java_does_not_hide_a_later_one_on_the_path(tmp_path, monkeypatch):
    homes = [a_java(tmp_path / version, version) for version in ("1.8.0_1", "17")]
    monkeypatch.setenv("PATH", os.pathsep.join(str(home / "bin") for home in homes))
    assert find_java(EMBEDDED).home == homes[1]


def test_a_launcher_outside_any_java_leads_to_its_java(tmp_path):
    (a_java(tmp_path / "path", "") / "release").unlink()
    assert find_java(EMBEDDED).home.resolve() == REAL.home.resolve()


def test_a_workers_class_path_says_which_java_it_needs(tmp_path):
    jars = os.pathsep.join(map(str, a_fiji(tmp_path, compiled_for=21).jars()))
    assert (oldest_java(Installation("plain", jars)), oldest_java(EMBEDDED)) == (21, 11)


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
def test_a_download_is_looked_for_where_cjdk_puts_it(tmp_path, monkeypatch, system):
    from cjdk import _cache, _conf, _jdk

    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("CJDK_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    (tmp_path / "AppData/Local").mkdir(parents=True)
    inner = "zulu21/zulu-21.jre/Contents/Home" if system == "darwin" else "zulu21"
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(os, "get_exec_path", list)  # From Python 3.12, which() would call Windows.
        unpacked = _cache.permanent_directory(
            _jdk._JDK_KEY_PREFIX,
            "https://example.invalid/zulu21.tgz",  # Only the cache's key; nothing is fetched.
            lambda folder: a_java(folder / inner, "21.0.4"),
            cache_dir=_conf._default_cachedir(),
        )
        *_, (_, found) = java_places.java_places(EMBEDDED)
    assert found == [_jdk.find_home(unpacked) / "bin/java"]


def test_doctor_and_gui_find_a_download_and_doctor_says_what_it_passed_over(tmp_path):
    jdk = tmp_path / "cjdk/v0/jdks/0a1b/zulu"
    jdk.mkdir(parents=True)
    (jdk / "bin").symlink_to(REAL.home / "bin")
    maven.fetch_jar(EMBEDDED_IMAGEJ)
    old = a_java(tmp_path / "old", "1.8.0_322")
    other = a_java(tmp_path / "path", "21", OTHER_PROCESSOR)
    done = cli("doctor", env={"JAVA_HOME": old})
    if "from the conda environment" in done.stdout:
        pytest.skip("this Python's own Java comes before a download")
    _, first, second, java, *_, last = done.stdout.splitlines()
    assert first.startswith(f"Passed over  {old} (JAVA_HOME) is Java 8")
    assert second.startswith(f"Passed over  {other} (the PATH) is built for")
    assert (java.endswith(f"({REAL.home}), from an earlier download"), last) == (True, "Ready.")
    assert java_command(a_fiji(tmp_path / "Fiji"))[0] == str(REAL.executable)


def test_the_chosen_java_starts_although_another_leads_the_path(tmp_path):
    a_java(tmp_path / "path", "1.8.0_322", script="exit 1")
    code = """
        import graycut, shutil
        graycut.connect("embedded")
        print(shutil.which("java"))  # On Windows scyjava goes by this, not by JAVA_HOME.
    """
    said = python(code, env={"GRAYCUT_HOST_JAVA": REAL.home, "JAVA_HOME": tmp_path / "path"})
    assert said.strip() == str(REAL.executable)

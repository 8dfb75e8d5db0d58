"""`graycut bundle`, and the lock that it packs."""

import hashlib
import io
import json
import os
import re
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import parse_wheel_filename
from tiny_mirror import Mirror, described, tiny_wheel

import graycut
from graycut.bundling import jar
from helpers import ROOT, cli, cli_here, run

PLATFORMS = jar.locked_platforms()
NEWEST_SYSTEM = {"linux-x86_64": 28, "macosx-arm64": 14, "macosx-x86_64": 13}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    done = cli_here("bundle", "-o", folder, imagej=None)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in folder.iterdir()] == ["graycut.jar"]
    return folder / "graycut.jar"


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_lock_satisfies_pyproject(platform):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    locked = {wheel["name"]: wheel["version"] for wheel in PLATFORMS[platform]["wheels"]}
    locked["python"] = PLATFORMS[platform]["python"]["version"]
    lines = [*project["dependencies"], *project["optional-dependencies"]["zarr"]]
    wanted = map(Requirement, [*lines, f"python{project['requires-python']}"])
    system = {"linux": "linux", "windows": "win32", "macosx": "darwin"}[platform.split("-")[0]]
    wanted = [r for r in wanted if not r.marker or r.marker.evaluate({"sys_platform": system})]
    unmet = [r.name for r in wanted if r.name not in locked or locked[r.name] not in r.specifier]
    assert unmet == ["pyimagej"], "run .ci/renew_lock.py"


def fits(tag, platform):
    system, processor = platform.split("-")
    if tag == "any" or system == "windows":
        return tag in ("any", "win_amd64")
    tag = re.sub(r"manylinux(1|2010|2014)_", "manylinux_2_17_", tag)
    prefix = "manylinux_2" if system == "linux" else "macosx"
    found = re.fullmatch(rf"{prefix}_(\d+)(_\d+)?_({processor}|universal2)", tag)
    return found and int(found[1]) <= NEWEST_SYSTEM[platform]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_wheels_suit_their_platform(platform):
    locked = PLATFORMS[platform]
    abi = "cp" + "".join(locked["python"]["version"].split(".")[:2])
    for wheel in locked["wheels"]:
        name, version, _, tags = parse_wheel_filename(wheel["file"])
        assert (name, str(version)) == (wheel["name"], wheel["version"])
        assert any(t.abi in (abi, "abi3", "none") and fits(t.platform, platform) for t in tags), (
            name
        )
    assert locked["download_size"] == sum(f["size"] for f in (locked["python"], *locked["wheels"]))


def test_the_jar_holds_the_menu_the_wheel_and_a_lock_without_addresses(built):
    with zipfile.ZipFile(built) as archive:
        names, text = set(archive.namelist()), archive.read("graycut/lock.json")
        lock = json.loads(text)
        wheel = archive.read(f"graycut/{lock['wheel']['file']}")
    assert {"scripts/Plugins/Graycut/", "scripts/Plugins/Graycut/Count_Objects.bsh"} <= names
    assert {"graycut/start.beanshell", "graycut/graycut_menu/session.py"} <= names
    assert not [name for name in names if name.startswith("scripts/") and name.endswith(".py")]
    assert (lock["format_version"], lock["version"]) == (1, graycut.__version__)
    assert lock["platforms"] == PLATFORMS and b"://" not in text
    assert hashlib.sha256(wheel).hexdigest() == lock["wheel"]["sha256"]
    assert built.stat().st_size < 3e6


def test_an_installed_wheel_builds_the_same_jar_without_java(built, tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    assert run(command, cwd=ROOT).returncode == 0
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel, zipfile.ZipFile(built) as archive:
        wheel.extractall(tmp_path / "site")
        (own,) = (archive.read(name) for name in archive.namelist() if name.endswith(".whl"))
        released, bundled = (
            {name for name in each.namelist() if re.fullmatch(r"graycut/.*[^/]", name)}
            for each in (wheel, zipfile.ZipFile(io.BytesIO(own)))
        )
    assert bundled == released
    env = {"PYTHONPATH": tmp_path / "site", "PATH": "", "JAVA_HOME": tmp_path}
    done = cli("bundle", "-o", "out", imagej=None, cwd=tmp_path, env=env)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "out/graycut.jar").read_bytes() == built.read_bytes()


def test_the_digest_follows_the_lock(built):
    other = io.BytesIO(jar.build_jar({}))
    locks = (json.loads(zipfile.ZipFile(each).read("graycut/lock.json")) for each in (built, other))
    assert len({lock["digest"] for lock in locks}) == 2


def test_the_offline_zip_has_each_processors_files_and_resumes(tmp_path, monkeypatch):
    wheel, content = tiny_wheel("alpha")
    pythons = {name: name.encode() for name in ("macosx-arm64", "macosx-x86_64", "linux-x86_64")}
    platforms = {
        name: {"python": described(name, data) | {"maven_path": f"org/{name}"}, "wheels": [wheel]}
        for name, data in pythons.items()
    }
    monkeypatch.setattr(jar, "locked_platforms", lambda: platforms)
    words = ("bundle", "-o", tmp_path / "out", "--offline", "macos")
    with Mirror() as mirror:
        (tmp_path / ".m2").mkdir()
        (tmp_path / ".m2/settings.xml").write_text(
            f"<settings><mirrors><mirror><mirrorOf>*</mirrorOf><url>{mirror.url}/maven</url>"
            "</mirror></mirrors></settings>"
        )
        env = dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
        env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": f"{mirror.url}/simple"}
        monkeypatch.setattr(os, "environ", env)
        mirror.files = pythons | {wheel["file"]: content[::-1]}
        failed = cli_here(*words, imagej=None)
        assert failed.returncode == 1 and "is not the file that graycut expects" in failed.stderr
        assert not list(tmp_path.glob("out/*.zip"))
        mirror.files[wheel["file"]] = content
        assert cli_here(*words, imagej=None).returncode == 0
    assert mirror.downloads.count(("macosx-arm64", 0)) == 1
    zip_name = f"graycut-{graycut.__version__}-offline-macos.zip"
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"graycut.jar", zip_name}
    with zipfile.ZipFile(tmp_path / "out" / zip_name) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if name[-1] != "/"}
    assert files == {
        "plugins/graycut.jar": (tmp_path / "out/graycut.jar").read_bytes(),
        f"graycut-offline/{wheel['file']}": content,
        "graycut-offline/macosx-arm64": b"macosx-arm64",
        "graycut-offline/macosx-x86_64": b"macosx-x86_64",
    }

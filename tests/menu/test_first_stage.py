"""What the jar does inside Fiji before there is a Python, and each fault on the way."""

import base64
import io
import json
import sys
import zipfile

import pytest
import tifffile
from dropped_jar import PYTHON_JAR, Fiji, Mirror, tiny_jar

import graycut
from helpers import wait_until

pytestmark = [
    pytest.mark.fiji,
    pytest.mark.skipif(sys.platform == "win32", reason="The tiny Python is a shell script."),
]
HALF = len(PYTHON_JAR) // 2


def dropped_into(folder, **jars):
    (folder / "plugins").mkdir(parents=True)
    for name, content in jars.items():
        (folder / "plugins" / f"{name}.jar").write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def running(fiji, tmp_path_factory):
    started = Fiji(fiji, dropped_into(tmp_path_factory.mktemp("a") / "Fiji é+", graycut=tiny_jar()))
    yield started
    started.kill()


@pytest.fixture
def mirror():
    server = Mirror()
    yield server
    server.close()


@pytest.fixture
def home(tmp_path, mirror):
    (tmp_path / "Zoë 中/.m2").mkdir(parents=True)
    use_mirror(tmp_path / "Zoë 中", mirror.address)
    return tmp_path / "Zoë 中"


def use_mirror(home, address):
    (home / ".m2/settings.xml").write_text(
        '<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0"><servers><server><id>lab</id>'
        "<username>zoe</username><password>made-up</password></server></servers><mirrors><mirror>"
        f"<id>lab</id><mirrorOf>*</mirrorOf><url>{address}/</url></mirror></mirrors></settings>"
    )


def at_home(fiji, home):
    fiji.set({"user.home": home, "graycut.home": home / "graycut", "graycut.setup": "yes"})
    return fiji


@pytest.fixture
def one(running, home):
    return at_home(running, home)


@pytest.fixture
def start_another(fiji, tmp_path, home):
    started = []

    def start(**jars):
        folder = dropped_into(tmp_path / f"Fiji {len(started)}", **jars or {"graycut": tiny_jar()})
        started.append(Fiji(fiji, folder))
        return at_home(started[-1], home)

    yield start
    for another in started:
        another.kill()


def has_half(home):
    part = home / "graycut/fiji-python/downloads/python.jar"
    return part.exists() and part.stat().st_size == HALF


def test_nothing_happens_without_consent(one, home, mirror):
    one.set({"graycut.setup": None})
    said = one.do()
    for part in (
        "Python 3.0, 1 MB, from 127.0.0.1",
        "7 MB, from pypi.org",
        str(home),
        "SETUP to yes",
    ):
        assert part in said
    assert not mirror.requests
    assert not (home / "graycut").exists()


def test_it_sets_up_once_from_the_mirror_and_apart_from_other_pythons(one, home, mirror):
    before = sorted(one.folder.rglob("*"))
    assert [one.do(), one.do()] == ["done", "done"]
    (request,) = mirror.requests
    assert request["path"] == "/maven/org/python.jar"
    assert base64.b64decode(request["Authorization"].split()[1]) == b"zoe:made-up"
    called = (home / "called.txt").read_text()
    assert "PYTHONNOUSERSITE=1" in called
    assert "PYTHONHOME" not in called
    assert sorted(one.folder.rglob("*")) == before  # So Fiji's folder may be read-only.
    assert one.do("check") == "done"
    assert mirror.address in "".join(one.printed)
    assert "made-up" not in "".join(one.printed)


def test_both_stages_use_fijis_proxy(one, home, mirror):
    (absent := Mirror()).close()
    use_mirror(home, absent.address)
    proxy = {"http.proxyHost": "127.0.0.1", "http.proxyPort": mirror.server_port}
    one.set(proxy | {"http.nonProxyHosts": ""})
    said = one.do()
    one.set(dict.fromkeys([*proxy, "http.nonProxyHosts"]))
    assert said == "done"
    assert mirror.requests[0]["path"] == absent.address + "/org/python.jar"
    assert f"HTTPS_PROXY=http://127.0.0.1:{mirror.server_port}" in (home / "called.txt").read_text()


def test_each_fault_is_named_and_the_next_try_resumes(one, home, mirror):
    (absent := Mirror()).close()
    use_mirror(home, absent.address)
    assert one.do().startswith("graycut cannot reach 127.0.0.1; check the network")
    (home / ".m2/settings.xml").write_text("<settings>")
    assert "settings.xml cannot be read" in one.do()
    use_mirror(home, mirror.address)
    mirror.status = 404
    assert "refused the download of Python (HTTP 404)" in one.do()
    mirror.status = None
    for mirror.content in (PYTHON_JAR[::-1], b"<html>Sign in</html>", PYTHON_JAR * 2):
        assert "does not match its checksum" in one.do()
    assert not list(home.rglob("python-*"))
    mirror.content, mirror.stop_at = PYTHON_JAR, HALF
    mirror.go_on.set()
    assert "cannot reach" in one.do()
    mirror.stop_at = None
    (home / "answer.txt").write_text('{"event": "error", "text": "No wheels today."}\n')
    assert one.do() == "No wheels today."
    assert mirror.requests[-1]["start"] == HALF
    mirror.requests.clear()
    (home / "answer.txt").write_text("GLIBC not found\n")
    assert "does not start (GLIBC not found); it needs a shell or later" in one.do()
    assert one.ask("takePrivatePython()") == "false"
    (home / "answer.txt").unlink()
    assert (one.do(), mirror.requests) == ("done", [])


def test_a_folder_that_cannot_be_written_is_named(one, home):
    (home / "graycut").write_text("A file is in the way.")
    assert one.do().startswith(f"graycut cannot write to {home}")


def test_java_8_is_told_what_to_get_before_any_download(one, mirror):
    version = one.ask('System.setProperty("java.specification.version", "1.8")')
    said = one.do()
    one.set({"java.specification.version": version})
    assert "runs on Java 8" in said
    assert "the Latest Fiji, which comes with Java 21, from https://fiji.sc" in said
    assert not mirror.requests


def test_the_offline_folder_needs_no_network(one, home, mirror):
    offline = home / "Fiji/graycut-offline"
    offline.mkdir(parents=True)
    one.set({"graycut.imagej": offline.parent})
    (offline / "python.jar").write_bytes(PYTHON_JAR[::-1])
    damaged = one.do()
    (offline / "python.jar").write_bytes(PYTHON_JAR)
    whole = one.do()
    one.set({"graycut.imagej": one.folder})
    assert "python.jar is missing or damaged" in damaged
    assert (whole, mirror.requests) == ("done", [])
    assert f"--offline {offline}" in (home / "called.txt").read_text()


def test_a_second_fiji_waits_and_goes_on_where_a_killed_one_stopped(
    one, start_another, home, mirror
):
    mirror.stop_at, first = HALF, start_another()
    first.begin()
    wait_until(lambda: has_half(home), first.process)
    mirror.stop_at = None
    one.begin()
    one.read_until("graycut: Waiting for another Fiji")
    first.kill()
    assert one.outcome() == "done"
    assert [request["start"] for request in mirror.requests] == [0, HALF]


def with_version(jar, version):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(jar)) as old, zipfile.ZipFile(content, "w") as new:
        lock = json.loads(old.read("graycut/lock.json")) | {"version": version, "digest": version}
        for name in old.namelist():
            new.writestr(name, json.dumps(lock) if name == "graycut/lock.json" else old.read(name))
    return content.getvalue()


def test_the_newest_jar_upgrades_unasked_and_its_python_is_safe_in_use(
    one, start_another, home, mirror
):
    assert one.do() == "done"
    jar = tiny_jar()
    newer = start_another(a=jar, b=with_version(jar, "10.0"), c=with_version(jar, "9.1.0"))
    newer.set({"graycut.setup": None})
    assert newer.ask("takePrivatePython()") == "false"
    assert (newer.do(), newer.ask("takePrivatePython()")) == ("done", "true")
    folder = home / "graycut/fiji-python"
    assert json.loads((folder / "ready.json").read_text())["version"] == "10.0"
    assert len(mirror.requests) == 1
    for command in ("prepare", "remove"):
        assert one.do(command).startswith("Another Fiji is using graycut's private Python")
    newer.kill()
    (folder / "python-linked").symlink_to(home / ".m2")
    assert one.do("remove") == "done"
    assert sorted(path.name for path in folder.iterdir()) == ["setup.lock", "use.lock"]
    assert (home / ".m2/settings.xml").exists()


def test_too_little_room_is_said_before_the_download(start_another, mirror):
    said = start_another(graycut=tiny_jar(installed_size=10**15)).do()
    assert "is too full; make sure that 1000000008 MB are free" in said
    assert not mirror.requests


def test_the_sample_counts_as_it_was_drawn(one, tmp_path):
    module = 'importFrom(jarOf(graycutLock) + "/graycut", "graycut_setup.sample")'
    one.ask(f'sample = {module}.invoke("draw").__tojava__(Object.class)')
    one.ask(f'IJ.saveAsTiff(sample, "{tmp_path}/sample.tif")')
    pixels = tifffile.imread(tmp_path / "sample.tif")
    (row,) = graycut.count(pixels, axes="CYX", channels=1, positive=2, spots=3).rows
    assert (row["objects"], row["c2_positive_count"], row["c3_spots"]) == (60, 20, 131)
    assert "60 nuclei, 20 with the marker, and 131 foci" in one.ask("sample.getInfoProperty()")


def test_the_tutorials_images_hold_what_the_tutorials_say(one, tmp_path):
    module = 'importFrom(jarOf(graycutLock) + "/graycut", "graycut_setup.sample")'
    one.ask(f'usualHome = System.setProperty("user.home", "{tmp_path}")')
    (tmp_path / "graycut-tutorial").mkdir()
    try:
        one.ask(f'{module}.invoke("save_tutorial_images")')
    finally:
        one.ask('System.setProperty("user.home", usualHome)')
    assert not list((tmp_path / "graycut-tutorial").iterdir())
    folder = tmp_path / "graycut-tutorial-2"
    rows = [
        graycut.count(tifffile.imread(path), axes="CYX", channels=1, positive=2).rows[0]
        for path in sorted(folder.glob("experiment/*/*.tif"))
    ]
    assert [row["c2_positive_count"] for row in rows] == [12, 15, 18, 33, 36, 39]
    assert len(graycut.count(tifffile.imread(folder / "rods.tif")).objects) == 108

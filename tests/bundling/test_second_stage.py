"""The second stage as Fiji runs it: from its zip, by a Python that has no packages."""

import errno
import json
import os
import shutil
import ssl
import subprocess
import sys
import sysconfig
import threading
import venv
from pathlib import Path
from types import SimpleNamespace

import pytest
from tiny_mirror import Mirror, tiny_wheel

from graycut.bundling.archives import zipped
from graycut.bundling.jar import second_stage
from graycut.bundling.second_stage import faults, setting_up
from graycut.bundling.second_stage.linux_libraries import add_libraries
from graycut.bundling.second_stage.pip_settings import read_pip_settings
from graycut.bundling.second_stage.windows_libraries import complete_python
from helpers import PATIENCE, link, run, wait_until

ALPHA, BETA = "alpha-1-py3-none-any.whl", "beta-1-py3-none-any.whl"
OWN_SETTINGS = ("PIP_", "_PROXY", "SSL_CERT", "CA_BUNDLE", "XDG_")


class Stage:
    def __init__(self, folder, mirror):
        self.folder, self.mirror = folder, mirror
        self.downloads, self.jar = folder / "downloads", folder / "graycut.jar"
        venv.create(folder / "python", symlinks=os.name != "nt")
        places = dict.fromkeys(("base", "platbase"), folder / "python")
        self.site = Path(sysconfig.get_path("purelib", "venv", places))
        self.python = Path(sysconfig.get_path("scripts", "venv", places), "python")
        (folder / "stage.zip").write_bytes(second_stage())
        self.env = {
            name: value
            for name, value in os.environ.items()
            if not any(part in name.upper() for part in OWN_SETTINGS)
        }
        self.env |= {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": f"{mirror.url}/simple"}
        self.lock(tiny_wheel("alpha"), tiny_wheel("beta"))

    def lock(self, *wheels):
        own, content = tiny_wheel("graycut")
        lock = {"wheel": own, "platforms": {"tiny": {"wheels": [entry for entry, _ in wheels]}}}
        files = {"graycut/lock.json": json.dumps(lock).encode(), f"graycut/{own['file']}": content}
        self.jar.write_bytes(zipped(files))
        self.mirror.files = {entry["file"]: content for entry, content in wheels}

    def start(self, *flags, **options):
        command = [self.python, "-I", self.folder / "stage.zip", "--jar", self.jar]
        command += ["--platform", "tiny", "--downloads", self.downloads, *flags]
        return subprocess.Popen(command, env=self.env, stdout=subprocess.PIPE, **options)

    def run(self, *flags, **options):
        """The last event."""
        process = self.start(*flags, **options)
        self.events = [*map(json.loads, process.communicate(timeout=PATIENCE)[0].splitlines())]
        assert process.returncode == (self.events[-1]["event"] == "error")
        return self.events[-1]

    def succeeds(self, *flags):
        assert self.run(*flags) == {"event": "done"}
        code = "import alpha, graycut; print(alpha.VERSION)"
        return run([self.python, "-I", "-c", code]).stdout.strip()

    def fails(self, kind, *flags, **options):
        event = self.run(*flags, **options)
        assert event.get("kind") == kind, event
        assert event["text"].endswith(".") and "; " in event["text"] and ". " not in event["text"]
        return event["text"]


@pytest.fixture
def mirror():
    with Mirror() as server:
        yield server


@pytest.fixture
def stage(tmp_path, mirror):
    return Stage(tmp_path / "Zoë's 細胞 lab", mirror)


def test_it_installs_with_progress_and_then_has_nothing_to_do(stage, mirror):
    size = sum(map(len, mirror.files.values()))
    source = mirror.url.removeprefix("http://")
    assert stage.run("--plan") == {"event": "plan", "download": size, "source": source}
    assert not mirror.targets
    assert stage.succeeds() == "1"
    for step in ("download", "install"):
        shares = [e["done"] / e["total"] for e in stage.events if e.get("step") == step]
        assert shares == sorted(shares) and shares[0] == 0 and 0.6 < shares[-1] <= 1
    assert not list(stage.downloads.iterdir())
    assert stage.succeeds() == "1"
    assert len(stage.events) == 1 and mirror.downloads == [(ALPHA, 0), (BETA, 0)]


def test_an_upgrade_changes_only_what_differs(stage, mirror):
    stage.lock(
        tiny_wheel("alpha", files={"alpha/old/a.py": b""}), *map(tiny_wheel, ("beta", "gone"))
    )
    stage.succeeds()
    before = (stage.site / "beta/ballast").stat().st_mtime_ns
    data = {"alpha-2.data/platlib/extra.py": b"", "alpha-2.data/scripts/tool": b""}
    stage.lock(tiny_wheel("alpha", "2", data), tiny_wheel("beta"))
    mirror.downloads.clear()
    assert stage.succeeds() == "2"
    assert mirror.downloads == [("alpha-2-py3-none-any.whl", 0)]
    assert (stage.site / "beta/ballast").stat().st_mtime_ns == before
    assert not (stage.site / "alpha/old").exists()
    present = {path.name for path in stage.site.iterdir()}
    assert present == {"alpha", "beta", "extra.py", "graycut", "graycut-receipts"}


def test_a_failed_upgrade_leaves_the_old_packages(stage, mirror):
    stage.succeeds()
    stage.lock(tiny_wheel("alpha", "2"), tiny_wheel("beta", "2"))
    del mirror.files["beta-2-py3-none-any.whl"]
    assert "beta-2-py3-none-any.whl is not on 127.0.0.1" in stage.fails("network")
    assert (stage.site / "alpha/__init__.py").read_text() == "VERSION = '1'"


def test_a_file_that_was_deleted_is_restored(stage):
    stage.succeeds()
    (stage.site / "alpha/__init__.py").unlink()
    assert stage.succeeds() == "1"


def test_no_network(stage):
    with Mirror() as closed:
        stage.env["PIP_INDEX_URL"] = closed.url.replace("//", "//me:secret@")
    sentence = stage.fails("network")
    assert f"cannot download from 127.0.0.1:{closed.server_port};" in sentence
    assert "secret" not in sentence


@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_dropped_connection_resumes(stage, mirror, has_ranges):
    mirror.has_ranges, mirror.breaks = has_ranges, {BETA: 70_000}
    assert "check the network" in stage.fails("network")
    assert stage.run("--plan")["download"] == len(mirror.files[BETA]) - 70_000
    mirror.breaks, mirror.downloads = {}, []
    assert stage.succeeds() == "1"
    assert mirror.downloads == [(BETA, 70_000 * has_ranges)]


def test_a_kill_while_downloading_resumes(stage, mirror):
    mirror.breaks, mirror.stall = {BETA: 150_000}, threading.Event()
    partial = stage.downloads / f"{BETA}.part"
    with stage.start() as process:
        wait_until(lambda: partial.exists() and partial.stat().st_size > 100_000, process)
        process.kill()
    mirror.stall.set()
    mirror.breaks, mirror.downloads = {}, []
    kept = partial.stat().st_size
    assert stage.succeeds() == "1"
    assert mirror.downloads == [(BETA, kept)]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe holds the stage half-way")
def test_a_kill_while_installing_is_mended(stage, mirror):
    (stage.site / "beta").mkdir()
    os.mkfifo(stage.site / "beta/ballast")
    with stage.start() as process:
        wait_until((stage.site / "beta/__init__.py").exists, process)
        process.kill()
    assert stage.succeeds() == "1"
    assert (stage.site / "beta/ballast").stat().st_size == 200_000
    assert mirror.downloads == [(ALPHA, 0), (BETA, 0)]


@pytest.mark.parametrize("damage", [lambda b: b[::-1], lambda b: b[:99], lambda b: b * 2])
def test_a_wrong_hash_installs_nothing(stage, mirror, damage):
    right = mirror.files[BETA]
    mirror.files[BETA] = damage(right)
    assert f"{BETA} from 127.0.0.1" in stage.fails("hash")
    assert not list(stage.site.iterdir())
    assert [path.name for path in stage.downloads.iterdir()] == [ALPHA]
    mirror.files[BETA] = right
    assert stage.succeeds() == "1"


def test_damaged_leftovers_are_fetched_again(stage):
    stage.downloads.mkdir()
    (stage.downloads / ALPHA).write_bytes(b"not a wheel")
    (stage.downloads / f"{BETA}.part").write_bytes(b"a hotel's login page")
    assert stage.succeeds() == "1"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("while_installing", [False, True])
def test_a_disk_that_fills(stage, while_installing):
    full = stage.site / "beta/ballast" if while_installing else stage.downloads / f"{BETA}.part"
    full.parent.mkdir()
    link(full, "/dev/full")
    folder = stage.site if while_installing else stage.downloads
    assert f"The disk that holds {folder} is full" in stage.fails("disk")
    full.unlink()
    assert stage.succeeds() == "1"


def test_too_little_space_is_refused_before_downloading(stage, mirror, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: stage.site)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    monkeypatch.setattr(os, "environ", stage.env)
    with pytest.raises(faults.SetupError, match="is full; free 1 MB"):
        setting_up.Setup(stage.jar, "tiny", stage.downloads, None).run()
    assert not mirror.targets


@pytest.mark.parametrize("number", [errno.EACCES, errno.EROFS])
def test_a_protected_file_is_named(number):
    fault = faults.explain(OSError(number, "No", "numpy.pyd"), Path("downloads"))
    assert fault.kind == "permission" and "numpy.pyd; close any other Fiji" in str(fault)


def test_a_damaged_jar(stage):
    stage.jar.write_bytes(stage.jar.read_bytes()[:-200])
    assert "graycut.jar is damaged" in stage.fails("hash")


def test_the_offline_folder_is_checked_and_no_network_is_used(stage, mirror):
    (offline := stage.folder / "graycut-offline").mkdir()
    (offline / ALPHA).write_bytes(mirror.files[ALPHA])
    assert f"{BETA} is missing" in stage.fails("offline", "--offline", offline)
    (offline / BETA).write_bytes(mirror.files[BETA][::-1])
    assert f"{BETA} is damaged" in stage.fails("hash", "--offline", offline)
    (offline / BETA).write_bytes(mirror.files[BETA])
    assert stage.succeeds("--offline", offline) == "1"
    assert not mirror.targets and len(list(offline.iterdir())) == 2


def test_pips_file_gives_the_mirror_and_login_but_not_the_place(stage, mirror):
    elsewhere, settings = stage.folder / "elsewhere", stage.folder / "pip.conf"
    index = stage.env.pop("PIP_INDEX_URL").replace("//", "//me:p%40ss@")
    text = f"[global]\nindex_url = {index}\n[install]\nuser = true\ntarget = {elsewhere}\n"
    settings.write_text(text, "utf-8-sig")
    stage.env |= {"PIP_CONFIG_FILE": str(settings), "PIP_PREFIX": str(elsewhere)}
    mirror.login = "me:another"
    assert "refused the download (error 401)" in stage.fails("network")
    mirror.login = "me:p@ss"
    assert stage.succeeds() == "1"
    assert not elsewhere.exists()


def test_each_wheel_comes_from_a_source_that_has_it(stage, mirror, tmp_path):
    (tmp_path / ALPHA).write_bytes(mirror.files.pop(ALPHA))
    with Mirror() as extra:
        extra.files[BETA] = mirror.files.pop(BETA)
        stage.env["PIP_EXTRA_INDEX_URL"] = f"{extra.url}/simple/"
        stage.env["PIP_FIND_LINKS"] = tmp_path.as_uri()
        assert stage.succeeds() == "1"


@pytest.mark.parametrize("variable", ["http_proxy", "PIP_PROXY"])
def test_the_proxy_is_used(stage, mirror, variable):
    with Mirror() as closed:
        stage.env |= {"PIP_INDEX_URL": f"{closed.url}/simple", variable: mirror.url}
    assert stage.succeeds() == "1"
    assert mirror.targets[0] == f"{closed.url}/simple/alpha/"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
@pytest.mark.parametrize("variable", ["PIP_CERT", "SSL_CERT_FILE", "PIP_TRUSTED_HOST"])
def test_an_institutes_certificate(stage, mirror, tmp_path, variable):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=lab"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    assert run([*request.split(), *names]).returncode == 0
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    with Mirror(context) as secure:
        secure.files = mirror.files
        stage.env["PIP_INDEX_URL"] = f"{secure.url}/simple"
        assert "is not trusted" in stage.fails("network")
        stage.env[variable] = "127.0.0.1" if variable == "PIP_TRUSTED_HOST" else str(cert)
        assert stage.succeeds() == "1"


def test_the_users_own_pip_file_is_found_and_variables_override_it(tmp_path, monkeypatch):
    (path := tmp_path / ("pip/pip.ini" if os.name == "nt" else ".pip/pip.conf")).parent.mkdir()
    path.write_text("[global]\nindex-url = http://a\ntimeout = 5\n[install]\nindex-url = http://b")
    home = dict.fromkeys(("HOME", "USERPROFILE"), str(tmp_path))
    monkeypatch.setattr(os, "environ", home | {"PIP_DEFAULT_TIMEOUT": "7"})
    settings = read_pip_settings()
    assert (settings.indexes[0], settings.timeout) == ("http://b", 7)


def test_system_libraries_are_put_where_python_looks(tmp_path):
    (brought := tmp_path / "site/sklearn/.libs").mkdir(parents=True)
    for path in (brought / "msvcp140.dll", brought / "vcomp140.dll", tmp_path / "libffi.so.7"):
        path.write_text("brought")
    (tmp_path / "vcomp140.dll").write_text("in use")
    complete_python(tmp_path, tmp_path / "site")
    add_libraries(tmp_path, tmp_path / "site")
    names = ("msvcp140.dll", "vcomp140.dll", "site/libffi.so.7")
    assert [(tmp_path / name).read_text() for name in names] == ["brought", "in use", "brought"]


@pytest.mark.skipif(sys.platform == "win32", reason="its Python always has lzma")
def test_zarr_works_in_a_python_without_lzma(tmp_path):
    pytest.importorskip("zarr")
    code = (
        "import sys; sys.modules['lzma'] = None\n"
        "from graycut._support.extras import import_zarr\n"
        "zarr = import_zarr('Reading', ValueError)\n"
        "zarr.create_array(sys.argv[1], shape=(3,), dtype='u1')[:] = 7\n"
        "print(zarr.open(sys.argv[1])[:].sum())"
    )
    done = run([sys.executable, "-c", code, tmp_path / "a.zarr"])
    assert done.stdout.strip() == "21", done.stderr

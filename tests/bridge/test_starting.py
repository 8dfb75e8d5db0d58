"""The three ways to an ImageJ, each in a process of its own."""

import functools
import http.server
import os
import shutil
import socket
import threading

import numpy as np
import pytest
import tifffile

from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ, find_installation
from helpers import cli, cli_rows, python, spots


def with_mirror(home, url):
    """The environment of a user with an empty Maven repository and this mirror."""
    (home / ".m2").mkdir(parents=True)
    mirror = f"<mirror><id>m</id><mirrorOf>*</mirrorOf><url>{url}</url></mirror>"
    space = 'xmlns="http://maven.apache.org/SETTINGS/1.0.0"'
    (home / ".m2/settings.xml").write_text(
        f"<settings {space}><mirrors>{mirror}</mirrors></settings>"
    )
    return {
        "HOME": home,
        "USERPROFILE": home,
        "M2_REPO": home / ".m2/repository",
        "FIJI_HOME": "",
        "NO_PROXY": "127.0.0.1",
    }


@pytest.fixture
def offline(tmp_path):
    """Every download goes to a port of our own where nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield with_mirror(tmp_path / "home", f"http://127.0.0.1:{closed.getsockname()[1]}")


def test_the_embedded_imagej_comes_once_through_the_users_mirror(tmp_path):
    repository = maven.fetch_jar(EMBEDDED_IMAGEJ).parents[4]
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=repository)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        environment = with_mirror(tmp_path, f"http://127.0.0.1:{server.server_port}")
        broken = tmp_path / ".m2/repository/net/imagej/ij/1.54p/ij-1.54p.jar"
        broken.parent.mkdir(parents=True)
        broken.write_bytes(b"PK half a download")
        first = cli("doctor", env=environment)
        server.shutdown()
    second = cli("doctor", env=environment)
    assert ("Downloading" in first.stderr, second.stderr, second.returncode) == (True, "", 0)
    assert "1.54p, from the embedded" in second.stdout
    assert "Bio-Formats  not found" in second.stdout


def test_a_download_that_fails_says_how_to_mend_it(offline):
    done = cli("doctor", env=offline)
    assert (done.returncode, "Cannot download net.imagej:ij" in done.stdout) == (1, True)


def test_doctor_says_how_to_get_java(tmp_path):
    done = cli("doctor", env={"PATH": tmp_path, "JAVA_HOME": "", "CJDK_CACHE_DIR": tmp_path})
    if "from the conda environment" in done.stdout:
        pytest.skip("this Python brings its own Java")
    assert (done.returncode, "install Java 11" in done.stdout) == (1, True)


def test_a_plain_imagej_folder_serves_offline(tmp_path, offline):
    (tmp_path / "Image J").mkdir()
    shutil.copy(maven.fetch_jar(EMBEDDED_IMAGEJ), tmp_path / "Image J/ij.jar")
    tifffile.imwrite(tmp_path / "a.tif", spots()[0])
    (row,) = cli_rows(
        tmp_path / "a.tif", "-o", tmp_path / "out", imagej=tmp_path / "Image J", env=offline
    )
    assert row["threshold_1"] == 59


def test_which_imagej_is_chosen(tmp_path, monkeypatch):
    for name in ("Fiji.app", "other"):
        (tmp_path / name / "jars").mkdir(parents=True)
        (tmp_path / name / "jars/ij-1.54p.jar").touch()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("FIJI_HOME", raising=False)
    assert find_installation().location == str(tmp_path / "Fiji.app")
    monkeypatch.setenv("FIJI_HOME", str(tmp_path / "other"))
    assert find_installation().location == str(tmp_path / "other")
    kinds = [
        find_installation(choice).kind for choice in ("embedded", "sc.fiji:fiji:2.16.0", tmp_path)
    ]
    assert kinds == ["embedded", "endpoint", "fiji"]
    for choice in ("embedded", "Embedded", "net.imagej:ij:1.54f", "sc.fiji:fiji:2.16.0"):
        monkeypatch.setenv("FIJI_HOME", choice)
        assert find_installation() == find_installation(choice)


USERS_OWN = """
    import sys, numpy, scyjava, graycut
    scyjava.config.set_java_constraints(fetch="auto")
    {start}
    IJ = scyjava.jimport("ij.IJ")
    imp = IJ.openImage(sys.argv[2])
    assert graycut.segment(imp).thresholds == (120,)
    assert graycut.connect("embedded").installation.kind == "running"
    assert graycut.batch([sys.argv[2], sys.argv[3]], sys.argv[4], workers=2).done == 2
    {still_runs}
"""


def test_a_running_jvm_is_used_and_left_running(data, tmp_path):
    start = (
        "scyjava.config.add_classpath(sys.argv[1]); scyjava.start_jvm(['-Djava.awt.headless=true'])"
    )
    code = USERS_OWN.format(
        start=start, still_runs="assert imp.getStatistics().pixelCount == 65024"
    )
    python(
        code,
        maven.fetch_jar(EMBEDDED_IMAGEJ),
        data / "imagej/blobs.gif",
        data / "imagej/head.tif",
        tmp_path,
    )


@pytest.mark.fiji
def test_the_users_own_pyimagej_is_used_and_left_running(fiji, data, tmp_path):
    if not list(fiji.glob("jars/imglib2-imglyb*.jar")):
        pytest.skip("PyImageJ needs imglib2-imglyb in this Fiji's jars to start offline")
    start = "import imagej; scyjava.config.endpoints.clear(); ij = imagej.init(sys.argv[1])"
    still_runs = "assert ij.py.from_java(graycut.segment(imp).to_imageplus()).shape == (254, 256)"
    code = USERS_OWN.format(start=start, still_runs=still_runs)
    python(code, fiji, data / "imagej/blobs.gif", data / "vendor/test.lsm", tmp_path)


@pytest.mark.fiji
def test_fiji_and_the_embedded_imagej_give_identical_pixels(fiji, data, tmp_path):
    inputs = [
        data / "nuclei/bbbc039_A02_s1.tif",
        data / "imagej",
        data / "vendor/s_1_t_1_c_1_z_1.ome.tiff",
    ]
    rows = cli_rows(*inputs, "-o", tmp_path / "fiji", "--objects", imagej=fiji)
    expected = cli_rows(*inputs, "-o", tmp_path / "embedded", "--objects")
    assert [(r["threshold_1"], r["objects"]) for r in rows] == [
        (r["threshold_1"], r["objects"]) for r in expected
    ]
    assert {395, 120} <= {row["threshold_1"] for row in rows}
    for row in rows:
        assert np.array_equal(
            *(tifffile.imread(tmp_path / side / row["output"]) for side in ("fiji", "embedded"))
        )


@pytest.mark.fiji
def test_a_stock_fiji_works_offline_and_says_that_it_has_no_gateway(fiji, data, tmp_path, offline):
    (tmp_path / "stock/jars").mkdir(parents=True)
    for jar in (fiji / "jars").rglob("*.jar"):
        if "imglyb" not in jar.name and not (tmp_path / "stock/jars" / jar.name).exists():
            # Windows lets only administrators make links.
            (shutil.copy if os.name == "nt" else os.symlink)(
                jar, tmp_path / "stock/jars" / jar.name
            )
    done = cli(
        "segment",
        data / "vendor/test.lsm",
        "-o",
        tmp_path / "out",
        imagej=tmp_path / "stock",
        env=offline,
    )
    assert (done.returncode, "gateway" in done.stderr) == (0, False)
    done = cli("doctor", imagej=tmp_path / "stock", env=offline)
    assert (done.returncode, "without the PyImageJ gateway" in done.stderr) == (0, True)

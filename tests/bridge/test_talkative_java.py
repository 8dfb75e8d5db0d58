"""The JVM writes its own warnings and logs past Java's streams, to standard output."""

import json
import sys

import pytest
import tifffile

from helpers import cli, python, spots

TALKATIVE = {"JAVA_TOOL_OPTIONS": "-Xlog:gc -XX:+PrintCommandLineFlags"}


@pytest.mark.parametrize("workers", [1, 2])
def test_json_stays_json(tmp_path, workers):
    for name in "ab":
        tifffile.imwrite(tmp_path / f"{name}.tif", spots()[0])
    flags = "-o", tmp_path / "out", "--json", "--workers", workers, "--no-report"
    done = cli("segment", tmp_path, *flags, imagej=None, env={**TALKATIVE, "FIJI_HOME": "embedded"})
    assert [row["threshold_1"] for row in json.loads(done.stdout)] == [59, 59]
    assert "[gc] Using" in done.stderr


def test_the_menus_pipe_carries_only_messages():
    code = """
        import json, subprocess, sys
        command = [sys.argv[1], "-m", "graycut.menu.server", "embedded"]
        server = subprocess.Popen(command, stdin=-1, stdout=-1, stderr=-1)
        request = json.dumps({"do": "describe", "protocol": 1, "sizes": []}).encode()
        server.stdin.write(len(request).to_bytes(4) + request)
        server.stdin.flush()
        size = int.from_bytes(server.stdout.read(4))
        assert size < 10_000 and json.loads(server.stdout.read(size))
        rest, said = server.communicate()
        print(len(rest), b"[gc] Using" in said)
    """
    assert python(code, sys.executable, env=TALKATIVE).split() == ["0", "True"]

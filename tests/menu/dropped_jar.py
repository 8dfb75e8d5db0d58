"""A Fiji with graycut's jar in it, a Maven mirror on this computer, and a Python of a few bytes."""

import hashlib
import io
import json
import os
import random
import subprocess
import threading
import zipfile
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from graycut.bundling.jar import build_jar, locked_platforms
from graycut.imagej.setup.installations import find_installation
from graycut.imagej.setup.java_home import choose_java
from helpers import LIGHT_JAVA

# The second stage has tests of its own. This one notes how it was called, and says what it is told.
_PYTHON = """#!/bin/sh
case "$*" in *--plan*) echo '{"event": "plan", "download": 0, "source": "nowhere"}'; exit;; esac
home="${0%/*}/../../../.."
{ echo "$*"; env; } > "$home/called.txt"
if [ -f "$home/answer.txt" ]; then cat "$home/answer.txt"; exit 1; fi
echo '{"event": "done"}'
"""
_DRIVER = """
lines = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
while ((line = lines.readLine()) != null) {
    try { answer = eval(line); } catch (Throwable error) { answer = error; }
    System.out.println("answer: " + new com.google.gson.Gson().toJson("" + answer));
}
System.exit(0);
"""


def _python_jar():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("root/bin/python"), _PYTHON)
        archive.writestr(zipfile.ZipInfo("root/lib/ballast"), random.Random(0).randbytes(600_000))
    return content.getvalue()


PYTHON_JAR = _python_jar()


def tiny_jar(**changes):
    python = {"version": "3.0", "maven_path": "org/python.jar", "file": "python.jar"}
    python |= {"sha256": hashlib.sha256(PYTHON_JAR).hexdigest(), "size": len(PYTHON_JAR)}
    python |= {"root": "root/", "executable": "bin/python"}
    needs = {"python": python, "wheels": [{"file": "a.whl", "size": 7_000_000}], "needs": "a shell"}
    needs |= {"download_size": 8_000_000, "installed_size": 9_000_000} | changes
    return build_jar(dict.fromkeys([*locked_platforms(), "linux-arm64"], needs))


class Mirror(ThreadingHTTPServer):
    """It answers as a proxy too. With ``stop_at``, it hangs there until ``go_on``, then hangs up."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.content, self.status, self.stop_at = PYTHON_JAR, None, None
        self.requests, self.go_on = [], threading.Event()
        self.address = f"http://127.0.0.1:{self.server_port}/maven"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.go_on.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, start = self.server, int(self.headers.get("Range", "=0-").split("=")[1][:-1])
        mirror.requests.append({"path": self.path, "start": start, **self.headers})
        self.send_response(mirror.status or (206 if start else 200))
        self.send_header("Content-Length", str(len(mirror.content) - start))
        self.end_headers()
        with suppress(OSError):
            self.wfile.write(mirror.content[start : mirror.stop_at])
        if mirror.stop_at:
            mirror.go_on.wait()

    def log_message(self, *arguments):
        pass


class Fiji:
    """Fiji's own BeanShell, Jython and ImageJ with no screen, which run a line at a time."""

    def __init__(self, real, folder):
        (folder / "driver.bsh").write_text(_DRIVER)
        self.folder, installation = folder, find_installation(real)
        jars = os.pathsep.join([str(real / "jars" / "*"), str(folder / "plugins" / "*")])
        command = [choose_java(installation).java.executable, *LIGHT_JAVA, "-cp", jars]
        command += ["-Djava.awt.headless=true", f"-Dgraycut.imagej={folder}"]
        command += [f"-Duser.home={folder}", "-Dpython.cachedir.skip=true"]
        others = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        self.process = subprocess.Popen(
            [*command, "bsh.Interpreter", folder / "driver.bsh"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=others | {"PYTHONHOME": "/another/python", "LC_ALL": "C.UTF-8"},
        )
        self.ask('source(ij.IJ.getClassLoader().getResource("graycut/newest_jar.beanshell"))')

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def read_until(self, start):
        self.printed = []
        for line in self.process.stdout:
            if line.startswith(start):
                return line.removeprefix(start)
            self.printed.append(line)
        raise AssertionError(f"Java ended after {self.printed}")

    def ask(self, line):
        self.send(line)
        return json.loads(self.read_until("answer: "))

    def set(self, properties):
        for name, value in properties.items():
            self.ask(
                f'System.clearProperty("{name}")'
                if value is None
                else f'System.setProperty("{name}", {json.dumps(str(value))})'
            )

    def begin(self, command="prepare"):
        self.send(
            f'callSetup("{command}").__nonzero__() ? "done" : IJ.getProperty("graycut.fault")'
        )

    def outcome(self):
        return json.loads(self.read_until("answer: "))

    def do(self, command="prepare"):
        """ "done", or the sentence that the user reads."""
        self.begin(command)
        return self.outcome()

    def kill(self):
        self.process.kill()
        self.process.communicate()

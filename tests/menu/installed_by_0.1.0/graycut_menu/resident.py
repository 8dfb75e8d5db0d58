"""Starts the resident graycut process, and exchanges messages with it over its pipes.

A message is the length of a JSON object, the object, and the byte arrays whose sizes it lists.
"""

import json
import threading

import jarray
from ij import IJ
from java.io import (
    BufferedReader,
    DataInputStream,
    DataOutputStream,
    File,
    InputStreamReader,
    IOException,
)
from java.lang import ProcessBuilder, String, System, Thread
from java.nio.file import Files
from java.util.concurrent import Executors, TimeUnit

PROTOCOL = 1
REINSTALL = "Run `graycut install` again in a terminal, then restart Fiji."


class Failure(Exception):
    """Its argument is a message for the user."""


class Cancelled(Exception):
    pass


class Died(Failure):
    pass


def _daemon(task):
    thread = Thread(task, "graycut escape watch")
    thread.setDaemon(True)
    return thread


class Resident(object):
    def __init__(self):
        self.lock = threading.RLock()
        self._process = None
        self._busy = self._cancelled = False
        watch = Executors.newSingleThreadScheduledExecutor(_daemon)
        watch.scheduleWithFixedDelay(self._stop_on_escape, 50, 50, TimeUnit.MILLISECONDS)

    def ask(self, request, blobs=(), listener=None):
        """Send a request and return the final message and its arrays.

        ``listener(message, blobs)`` gets each message before that; what it returns is sent back.
        """
        with self.lock:
            self._busy, self._cancelled = True, False
            try:
                if self._process is None or not self._process.isAlive():
                    self._start()
                self._send(dict(request, protocol=PROTOCOL), blobs)
                message, blobs = self._receive()
                while not message.get("final"):
                    reply = listener(message, blobs)
                    if reply is not None:
                        self._send({"reply": True}, reply)
                    message, blobs = self._receive()
            except IOException:
                raise self._ending()
            except:
                self.stop()
                raise
            finally:
                self._busy = False
        if "error" in message:
            raise Failure(message["error"])
        return message, blobs

    def cancel(self):
        """End the work in hand. The next request starts a new process."""
        if self._busy:
            self._cancelled = True
            self.stop()

    def stop(self):
        if self._process is not None:
            self._process.destroyForcibly().waitFor()

    def _stop_on_escape(self):
        if self._busy and IJ.escapePressed():
            self.cancel()

    def _start(self):
        python = System.getProperty("graycut.python") or _installed_python()
        imagej = System.getProperty("graycut.imagej") or IJ.getDirectory("imagej")
        IJ.showStatus("Starting graycut...")
        builder = ProcessBuilder([python, "-P", "-m", "graycut.menu.server", imagej])
        builder.environment().put("JAVA_HOME", System.getProperty("java.home"))
        try:
            self._process = builder.start()
        except IOException:
            raise Failure("graycut's Python is no longer at\n" + python + "\n" + REINSTALL)
        self._in = DataInputStream(self._process.getInputStream())
        self._out = DataOutputStream(self._process.getOutputStream())
        self._last_words = []
        self._drain = threading.Thread(
            target=_keep_last_line, args=(self._process, self._last_words)
        )
        self._drain.setDaemon(True)
        self._drain.start()

    def _ending(self):
        self._process.waitFor(1, TimeUnit.SECONDS)
        self.stop()
        if self._cancelled:
            return Cancelled()
        self._drain.join(1)
        said = "".join(self._last_words)
        advice = REINSTALL if "No module named" in said else "Try again; `graycut doctor` may help."
        return Died(
            "\n".join(filter(None, ["graycut's process ended unexpectedly.", said, advice]))
        )

    def _send(self, message, blobs):
        text = String(json.dumps(dict(message, sizes=[len(blob) for blob in blobs]))).getBytes(
            "UTF-8"
        )
        self._out.writeInt(len(text))
        for blob in [text] + list(blobs):
            self._out.write(blob)
        self._out.flush()

    def _receive(self):
        message = json.loads(String(self._read(self._in.readInt()), "UTF-8").toString())
        return message, [self._read(size) for size in message["sizes"]]

    def _read(self, size):
        if not 0 <= size < 2**31 - 8:
            raise IOException()
        blob = jarray.zeros(size, "b")
        self._in.readFully(blob)
        return blob


def _installed_python():
    path = File(IJ.getDirectory("imagej"), "scripts/Plugins/Graycut/graycut_install.json").toPath()
    try:
        return json.loads(String(Files.readAllBytes(path), "UTF-8").toString())["python"]
    except (IOException, ValueError, KeyError):
        raise Failure("graycut's installation is incomplete.\n" + REINSTALL)


def _keep_last_line(process, last_words):
    """A pipe that nobody reads fills up and blocks the process."""
    reader = BufferedReader(InputStreamReader(process.getErrorStream(), "UTF-8"))
    try:
        for line in iter(reader.readLine, None):
            last_words[:] = [line[:300]] if line.strip() else last_words
    except IOException:
        pass

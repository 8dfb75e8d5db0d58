"""Starts the resident graycut process, and exchanges messages with it over its pipes.

A message is the length of a JSON object, the object, and the byte arrays whose sizes it lists.
"""

import json
import sys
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
from java.util.concurrent import CopyOnWriteArrayList, Executors, TimeUnit

PROTOCOL = 1
PATIENCE_SECONDS = 2  # Cancelled work may end by itself; a new process would take as long.
REINSTALL = "Run `graycut install` again in a terminal, then restart Fiji."
REPAIR = "Choose Plugins > Graycut > Remove Private Python, restart Fiji, and try again."
CHECK = "Try again; Plugins > Graycut > Check Installation may show why."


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


class _Request(object):
    def __init__(self, message):
        self.session, self.is_preview = message.get("session"), message.get("do") == "preview"
        self.cancelled_at = None

    def cancel(self):
        if self.cancelled_at is None:
            self.cancelled_at = System.nanoTime()


class Resident(object):
    def __init__(self):
        self.lock = threading.RLock()
        self._stopping = threading.RLock()  # So that a late stop cannot hit the next request.
        self._process = self._in_hand = None
        self._requests = CopyOnWriteArrayList()
        watch = Executors.newSingleThreadScheduledExecutor(_daemon)
        watch.scheduleWithFixedDelay(self._watch, 50, 50, TimeUnit.MILLISECONDS)

    def is_running(self):
        return self._process is not None and self._process.isAlive()

    def start(self):
        """Have a process running."""
        with self.lock:
            if not self.is_running():
                self._start()

    def ask(self, request, blobs=(), listener=None):
        """Send a request and return the final message and its arrays.

        ``listener(message, blobs)`` gets each message before that; what it returns is sent back.
        """
        own = _Request(request)
        self._requests.add(own)
        try:
            with self.lock:
                if own.cancelled_at is None:
                    message, blobs = self._exchange(own, request, blobs, listener)
        finally:
            self._requests.remove(own)
        if own.cancelled_at is not None:
            raise Cancelled()
        if "error" in message:
            raise Failure(message["error"])
        return message, blobs

    def cancel(self, session):
        """Abandon that session's requests. Each raises ``Cancelled``."""
        for request in self._requests:
            if request.session == session:
                request.cancel()

    def stop(self):
        if self._process is not None:
            self._process.destroyForcibly().waitFor()

    def _exchange(self, own, request, blobs, listener):
        self.start()
        self._in_hand, trouble = own, None
        try:
            self._send(dict(request, protocol=PROTOCOL), blobs)
            message, blobs = self._receive()
            while not message.get("final"):
                reply = None
                if own.cancelled_at is None:
                    try:
                        reply = listener(message, blobs)
                    except:  # noqa: E722 - Java's exceptions too
                        trouble = sys.exc_info()
                        own.cancel()
                if reply is None and ("plane" in message or "rois" in message):
                    reply = []  # Without its pixels the work ends, and the process stays warm.
                if reply is not None:
                    self._send({"reply": True}, reply)
                message, blobs = self._receive()
        except IOException:
            death = self._ending()
            if own.cancelled_at is None:
                raise death
            message = None
        except:
            self.stop()
            raise
        finally:
            with self._stopping:
                self._in_hand = None
        if trouble is not None:
            raise trouble[1]
        return message, blobs

    def _watch(self):
        with self._stopping:
            request = self._in_hand
            if request is None:
                return
            # ImageJ remembers Esc until the next command, and a dialog outlives many.
            if IJ.escapePressed() and not request.is_preview:
                request.cancel()
            since = request.cancelled_at
            if since is not None and System.nanoTime() - since > PATIENCE_SECONDS * 1e9:
                self.stop()

    def _start(self):
        early = IJ.getProperty("graycut.process")  # From start.beanshell.
        IJ.setProperty("graycut.process", None)
        self._process = early if early is not None and early.isAlive() else _new_process()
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
        self._drain.join(1)
        said = "".join(self._last_words)
        advice = _how_to_mend() if "No module named" in said else CHECK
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


def _how_to_mend():
    return REINSTALL if IJ.getProperty("graycut.private") is None else REPAIR


def _new_process():
    IJ.showStatus("Starting graycut...")
    builder = IJ.getProperty("graycut.builder") or _builder()  # The first is the jar's.
    try:
        return builder.start()
    except IOException:
        python = builder.command()[0]
        raise Failure("graycut's Python is no longer at\n" + python + "\n" + _how_to_mend())


def _builder():
    python = System.getProperty("graycut.python") or _installed_python()
    imagej = System.getProperty("graycut.imagej") or IJ.getDirectory("imagej")
    builder = ProcessBuilder([python, "-P", "-m", "graycut.menu.server", imagej, "--scripts=2"])
    # Only an offer: this Java may be too old for graycut, or not for Python's processor.
    builder.environment().put("GRAYCUT_HOST_JAVA", System.getProperty("java.home"))
    return builder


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

"""The jar, and the folder of the private Python. from_jar.beanshell reads that folder too.

All paths go through Java, as Jython's own functions stumble over letters outside ASCII.
"""

import json
from contextlib import closing, contextmanager

import jarray
from ij import IJ
from java.io import ByteArrayOutputStream, File, IOException, RandomAccessFile
from java.lang import ProcessBuilder, String, System, Thread
from java.nio.file import Files, StandardCopyOption
from java.util import Collections
from java.util.zip import ZipFile

from graycut_setup.faults import Fault

FORMAT_VERSION = 1
_PROCESSORS = {"amd64": "x86_64", "aarch64": "arm64"}


def this_platform():
    """Java's processor, not the computer's, as Python loads this Java into its own process."""
    system = "windows" if IJ.isWindows() else "macosx" if IJ.isMacOSX() else "linux"
    processor = System.getProperty("os.arch")
    return system + "-" + _PROCESSORS.get(processor, processor)


def fiji_folder():
    return File(System.getProperty("graycut.imagej") or IJ.getDirectory("imagej"))


def offline_folder():
    return File(fiji_folder(), "graycut-offline")


def read_json(file):
    """Empty if the file is missing or damaged."""
    try:
        return json.loads(String(Files.readAllBytes(file.toPath()), "UTF-8").toString())
    except (IOException, ValueError):
        return {}


def write_whole(file, content):
    part = File(file.getPath() + ".part").toPath()
    Files.write(part, content)
    Files.move(part, file.toPath(), StandardCopyOption.REPLACE_EXISTING)


def delete_tree(file):
    """Whether all of it is gone. Links are not followed."""
    if not Files.isSymbolicLink(file.toPath()):
        for child in file.listFiles() or ():
            delete_tree(child)
    return file.delete() or not file.exists()


def isolated(command):
    """A builder of a process that no setting for another Python reaches."""
    builder = ProcessBuilder(command)
    for name in list(builder.environment().keySet()):
        if name.upper().startswith("PYTHON"):
            builder.environment().remove(name)
    builder.environment().put("PYTHONNOUSERSITE", "1")
    return builder


class Bundle(object):
    def __init__(self, path):
        self.jar = File(path)
        self.lock = json.loads(String(self.read("graycut/lock.json"), "UTF-8").toString())
        self.needs = self.lock["platforms"].get(this_platform())

    def names(self):
        with closing(ZipFile(self.jar)) as archive:
            return [entry.getName() for entry in Collections.list(archive.entries())]

    def read(self, name):
        content, block = ByteArrayOutputStream(), jarray.zeros(2**16, "b")
        with closing(ZipFile(self.jar)) as archive:
            stream = archive.getInputStream(archive.getEntry(name))
            for count in iter(lambda: stream.read(block), -1):
                content.write(block, 0, count)
        return content.toByteArray()


class Home(object):
    def __init__(self, path):
        self.folder = File(path)
        self.downloads, self._ready = self.file("downloads"), self.file("ready.json")

    def file(self, name):
        return File(self.folder, name)

    def record(self):
        return read_json(self._ready)

    def python(self):
        """The executable of a finished set-up, if there is one."""
        name = self.record().get("python")
        return self.file(name) if name and self.file(name).isFile() else None

    def is_ready(self, bundle):
        is_whole = self.python() is not None and self.file("use.lock").isFile()
        return is_whole and self.record().get("digest") == bundle.lock["digest"]

    def mark_unready(self):
        Files.deleteIfExists(self._ready.toPath())
        Files.deleteIfExists(self.file("compiled").toPath())

    def mark_ready(self, bundle, python):
        record = {"format_version": FORMAT_VERSION, "python": python}
        record.update(version=bundle.lock["version"], digest=bundle.lock["digest"])
        write_whole(self._ready, String(json.dumps(record)).getBytes("UTF-8"))

    @contextmanager
    def turn(self, wait):
        """One Fiji at a time sets up. The system frees the lock of one that is killed."""
        Files.createDirectories(self.folder.getCanonicalFile().toPath())
        with closing(RandomAccessFile(self.file("setup.lock"), "rw")) as file:
            while not _try_lock(file):
                wait()
                Thread.sleep(200)
            yield

    @contextmanager
    def unused(self):
        """Keeps the files from changing under a Fiji that is counting with them."""
        with closing(RandomAccessFile(self.file("use.lock"), "rw")) as file:
            for _ in range(10):  # A Fiji that only looks holds the lock for a moment.
                if _try_lock(file):
                    break
                Thread.sleep(100)
            else:
                raise Fault(
                    "Another Fiji is using graycut's private Python; close that Fiji, and choose "
                    "the command again."
                )
            yield


def _try_lock(file):
    try:
        return file.getChannel().tryLock() is not None
    except IOException:  # Some network drives have no locks.
        return True

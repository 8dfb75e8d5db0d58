"""Downloads the Python, checks it against the lock, and unpacks it."""

from contextlib import closing, contextmanager

import jarray
from ij import IJ
from java.io import File, FileInputStream, FileOutputStream, IOException
from java.math import BigInteger
from java.net import HttpURLConnection
from java.nio.file import Files
from java.security import MessageDigest
from java.util import Collections
from java.util.zip import ZipFile
from javax.net.ssl import SSLHandshakeException

from graycut_setup.faults import Fault
from graycut_setup.places import delete_tree

_BLOCK = 2**18
_UNPACKED = "unpacked"
_OFFLINE = "or use graycut's offline zip"
_WINDOWS_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll")


def is_intact(file, python):
    if file.length() != python["size"]:
        return False
    digest, block = MessageDigest.getInstance("SHA-256"), jarray.zeros(_BLOCK, "b")
    with closing(FileInputStream(file)) as stream:
        for count in iter(lambda: stream.read(block), -1):
            digest.update(block, 0, count)
    return BigInteger(1, digest.digest()).toString(16).zfill(64) == python["sha256"]


def download(repository, python, target, report):
    """Goes on from what ``target`` holds. ``report(bytes)`` raises to cancel."""
    Files.createDirectories(target.getParentFile().toPath())
    for _ in range(2 if target.length() else 1):  # The fault may lie in the part that was kept.
        if target.length() < python["size"]:
            _append(repository, python, target, report)
        if is_intact(target, python):
            return
        target.delete()
    raise Fault(
        "The Python from %s does not match its checksum and was discarded; choose the command "
        "again, and if this repeats, sign in to your network or tell its administrator."
        % repository.host
    )


def _append(repository, python, target, report):
    with _reaching(repository):
        connection, done = repository.connection(python["maven_path"]), target.length()
        if done:
            connection.setRequestProperty("Range", "bytes=%d-" % done)
        status = connection.getResponseCode() if isinstance(connection, HttpURLConnection) else 200
        if status not in (200, 206, 416):
            raise Fault(
                "%s refused the download of Python (HTTP %d); try again later, ask your network's "
                "administrator, %s." % (repository.host, status, _OFFLINE)
            )
        if status == 416:
            return  # Its file is shorter than ours, so the checksum will fail.
        stream, done = connection.getInputStream(), done if status == 206 else 0
        announced = done + connection.getContentLengthLong()
    block = jarray.zeros(_BLOCK, "b")
    report(done)
    with closing(stream), closing(FileOutputStream(target, done > 0)) as file:
        while done <= python["size"]:
            with _reaching(repository):
                count = stream.read(block)
                if count < 0 and done < announced:
                    raise IOException()
            if count < 0:
                break
            done += count
            report(done)
            file.write(block, 0, count)


@contextmanager
def _reaching(repository):
    try:
        yield
    except SSLHandshakeException:
        raise Fault(
            "Fiji does not trust the certificate of %s; sign in to your network, ask its "
            "administrator, %s." % (repository.host, _OFFLINE)
        )
    except IOException:
        raise Fault(
            "graycut cannot reach %s; check the network and Edit > Options > Proxy Settings, and "
            "choose the command again, %s." % (repository.host, _OFFLINE)
        )


def is_unpacked(folder, python):
    return File(folder, _UNPACKED).isFile() and File(folder, python["executable"]).isFile()


def unpack(jar, python, folder, report):
    """``report(fraction)`` raises to cancel."""
    delete_tree(folder)
    with closing(ZipFile(jar)) as archive:
        entries = Collections.list(archive.entries())
        for index, entry in enumerate(entries):
            if entry.isDirectory() or not entry.getName().startswith(python["root"]):
                continue
            report(float(index) / len(entries))
            name = entry.getName()[len(python["root"]) :]
            file = File(folder, name)
            file.getParentFile().mkdirs()
            with closing(archive.getInputStream(entry)) as stream:
                Files.copy(stream, file.toPath())
            if name.startswith("bin/") or name == python["executable"]:
                file.setExecutable(True, False)
    if IJ.isWindows():
        _place_runtime(folder, File(folder, python["executable"]).getParentFile())
    File(folder, _UNPACKED).createNewFile()


def _place_runtime(folder, beside):
    """A new Windows lacks these, and without them python.exe does not start."""
    for name in _WINDOWS_RUNTIME:
        packed, own = File(folder, "lib/" + name), File(beside, name)
        if packed.isFile() and not own.exists():
            Files.copy(packed.toPath(), own.toPath())

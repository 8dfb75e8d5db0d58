"""What can stop the set-up, each with a sentence on what to do."""

from java.lang import Throwable

_NEARLY_FULL = 20 * 10**6


class Fault(Exception):
    """Its argument is a message for the user."""


class Cancelled(Exception):
    pass


def words_of(error):
    return error.toString() if isinstance(error, Throwable) else repr(error)


def megabytes(size):
    return "%d MB" % max(1, round(size / 1e6))


def _existing(folder):
    while not folder.exists() and folder.getParentFile() is not None:
        folder = folder.getParentFile()
    return folder


def free_space(folder):
    return _existing(folder).getUsableSpace()


def lacks_room(folder, needed):
    disk = _existing(folder)  # Some network drives give no size.
    return disk.canWrite() and disk.getTotalSpace() > 0 and disk.getUsableSpace() < needed


def disk_is_full(folder, needed):
    return Fault(
        "The disk that holds %s is too full; make sure that %s are free there, and choose the "
        "command again." % (folder.getPath(), megabytes(needed))
    )


def cannot_write(folder, needed):
    """Java words its file errors in the system's language, so the disk itself is asked."""
    if lacks_room(folder, _NEARLY_FULL):
        return disk_is_full(folder, needed)
    return Fault(
        "graycut cannot write to %s; ask for permission to write there, or set the environment "
        "variable GRAYCUT_HOME to a folder of your own and restart Fiji." % folder.getPath()
    )

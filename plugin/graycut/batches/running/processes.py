"""Starts a worker: as a copy of this process where that is safe, else as a new Python."""

import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

from graycut._support.threads import core_count
from graycut.batches.running.serving import serve
from graycut.imagej.setup.runtime import jvm_is_running

_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess has the name on Windows only.
_MOST_CORES_TO_FORK = 16
"""A copy may start a BLAS thread for each core, which only a new Python can be told not to."""


def spawn(threads: int) -> Any:
    """A plain child process: unlike multiprocessing's, it does not run the caller's script again."""
    limits = {"GRAYCUT_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "graycut.batches.running.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | limits,
        **own_process_group(sys.platform),
    )


def own_process_group(platform: str) -> dict[str, Any]:
    """Arguments of ``Popen`` by which Ctrl+C reaches the parent alone, which stops the workers."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def can_fork() -> bool:
    """Only the command may be copied: a script can hold anything, and threads do not survive."""
    program = Path(getattr(sys.modules["__main__"], "__file__", None) or "")
    return (
        sys.platform == "linux"
        and (program.name == "graycut" or program.parts[-2:] == ("graycut", "__main__.py"))
        and threading.active_count() == 1
        and not jvm_is_running()
        and core_count() <= _MOST_CORES_TO_FORK
    )


class Forked:
    """A worker that is spared the imports. It has what a batch uses of ``Popen``."""

    _pid: int
    stdin: BinaryIO
    stdout: BinaryIO

    def __init__(self, threads: int) -> None:
        if sys.platform == "win32":
            raise OSError("Windows cannot fork.")
        tasks, answers = os.pipe(), os.pipe()
        sys.stdout.flush()
        sys.stderr.flush()
        # A Ctrl+C must not send the copy down the parent's way out.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._pid = os.fork()
            if not self._pid:
                _become_worker(tasks[0], answers[1], threads)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.close(tasks[0])
        os.close(answers[1])
        self.stdin, self.stdout = os.fdopen(tasks[1], "wb"), os.fdopen(answers[0], "rb")

    def kill(self) -> None:
        if sys.platform != "win32":
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)

    def wait(self) -> None:
        with suppress(ChildProcessError):  # Where SIGCHLD is ignored, the system has waited.
            os.waitpid(self._pid, 0)


def _become_worker(incoming: int, outgoing: int, threads: int) -> NoReturn:
    try:
        if sys.platform != "win32":
            os.setsid()
        gc.freeze()  # Collecting one of the parent's files would close a number that is reused.
        os.dup2(incoming, 0)
        os.dup2(outgoing, 1)
        # The folder's lock and the other workers' pipes must end with the parent.
        os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)  # noqa: PTH208
        os.environ["GRAYCUT_THREADS"] = str(threads)
        logging.getLogger("graycut").setLevel(logging.WARNING)  # Or each would repeat a notice.
        serve()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)

"""Starts the Java virtual machine in this process, and sees that it ends with Python."""

import atexit
import contextlib
import logging
import os
import re
import sys
from collections.abc import Iterable

from graycut.imagej.setup import maven
from graycut.imagej.setup.java_home import JavaChoice

DOWNLOADED_JAVA = 21
LATE_OPTIMISING = [
    "-XX:Tier4InvocationThreshold=150000",
    "-XX:Tier4MinInvocationThreshold=20000",
    "-XX:Tier4CompileThreshold=300000",
    "-XX:Tier4BackEdgeThreshold=400000",
]
"""Keeps Java's costly compiler for loops over pixels: it spent a core on code that only starts."""

_log = logging.getLogger(__name__)


def start(
    choice: JavaChoice, jars: Iterable[os.PathLike[str] | str], options: list[str], headless: bool
) -> None:
    """Through scyjava if it must download a Java, or the script may have configured it.

    Otherwise JPype does the same, without scyjava's slow import and its two trial runs of Java.
    """
    import jpype
    import jpype.config

    for jar in jars:
        jpype.addClassPath(os.path.abspath(jar))  # noqa: PTH100 - Links stay as they are.
    if choice.java is None or "scyjava" in sys.modules:
        import scyjava

        configure_scyjava(choice, options, headless)
        drop_gateway_endpoint()
        scyjava.start_jvm()
        return
    _put_first(choice)
    jpype.startJVM(*_options(choice, [], headless), *options, interrupt=True)
    jpype.config.onexit = jpype.config.free_resources = False
    atexit.register(_shut_down)


def configure_scyjava(choice: JavaChoice, options: list[str], headless: bool) -> None:
    import scyjava

    if choice.java is None:
        _log.info("%s. One is downloaded; this happens once.", choice.why_none)
        # With "auto", scyjava would take a Java that was passed over for its processor.
        version = str(max(DOWNLOADED_JAVA, choice.oldest))
        scyjava.config.set_java_constraints(fetch="always", version=version)
    else:
        _put_first(choice)
        scyjava.config.set_java_constraints(fetch="auto")
    scyjava.config.add_options(_options(choice, scyjava.config.get_options(), headless) + options)
    scyjava.config.add_repositories(maven.mirrored(maven.CENTRAL | maven.SCIJAVA))
    scyjava.when_jvm_stops(_release_imagej_threads)


def drop_gateway_endpoint() -> None:
    """Importing PyImageJ adds an endpoint that would send even a local start to the network."""
    import scyjava

    endpoints = scyjava.config.endpoints
    endpoints[:] = [endpoint for endpoint in endpoints if "imglib2-imglyb" not in endpoint]


def discard_output() -> None:
    import jpype

    system = jpype.JClass("java.lang.System")
    nowhere = jpype.JClass("java.io.OutputStream").nullOutputStream()
    sink = system.err if os.environ.get("GRAYCUT_DEBUG") else None
    sink = sink or jpype.JClass("java.io.PrintStream")(nowhere)
    system.setOut(sink)
    system.setErr(sink)


def _put_first(choice: JavaChoice) -> None:
    """JPype and scyjava look only at these two, and on Windows scyjava misses JAVA_HOME's."""
    assert choice.java is not None
    os.environ["JAVA_HOME"] = str(choice.java.home)
    os.environ["PATH"] = os.pathsep.join([str(choice.java.executable.parent), *os.get_exec_path()])


def _options(choice: JavaChoice, chosen: list[str], headless: bool) -> list[str]:
    # -Xrs leaves Ctrl+C to Python; Java would end the process, a notebook's kernel too.
    # The other two keep Java from leaving a socket and a counters file in /tmp.
    options = ["-Xrs", "-XX:+DisableAttachMechanism", "-XX:-UsePerfData"]
    options += ["-Djava.awt.headless=true"] if headless else []
    users = " ".join([*chosen, *map(str, map(os.getenv, ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS")))])
    if not re.search(r"-XX:\+Use\w+GC|-Xm[sxn]|RAMPercentage", users):
        # A small heap that grows only with live data keeps a streamed stack's memory flat.
        options += ["-XX:+UseSerialGC", "-Xms192m", "-Xmn96m", "-XX:MaxRAMPercentage=60"]
    return options + (choice.java.native_access if choice.java else [])


def _shut_down() -> None:
    import jpype

    if not jpype.isJVMStarted():
        return
    _release_imagej_threads()
    if "scyjava" in sys.modules:  # Imported since, and it may have been given work for the end.
        sys.modules["scyjava"].shutdown_jvm()
        return
    threads = jpype.JClass("java.lang.Thread").getAllStackTraces().keySet()
    if any(str(thread.getName()).startswith("AWT-") for thread in threads):
        for window in jpype.JClass("java.awt.Window").getWindows():
            window.dispose()
    with contextlib.suppress(RuntimeError):  # JPype refuses unless this thread is the main one.
        jpype.shutdownJVM()


def _release_imagej_threads() -> None:
    """Java waits at exit for the executor of ImageJ's filters, whose idle threads never end."""
    import jpype

    # An old ImageJ has no executor, and a failed start no ImageJ.
    with contextlib.suppress(AttributeError, TypeError, ImportError):
        executor = jpype.JClass("ij.util.ThreadUtil").threadPoolExecutor
        executor.setKeepAliveTime(1, jpype.JClass("java.util.concurrent.TimeUnit").MILLISECONDS)
        executor.allowCoreThreadTimeOut(True)

"""Starts ImageJ once, or adopts the one that is running. All Java classes come through here."""

import contextlib
import functools
import logging
import os
import re
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graycut.errors import ImageJError
from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ, Installation, find_installation
from graycut.imagej.setup.java_home import JavaChoice, choose_java
from graycut.imagej.setup.java_places import HOST_JAVA

# What PyImageJ's gateway needs beyond a stock Fiji.
GATEWAY_JARS = (
    "net.imglib2:imglib2-imglyb:1.1.0",
    "net.imglib2:imglib2-unsafe:1.1.0",
    "com.headius:unsafe-fences:1.0",
)

DOWNLOADED_JAVA = 21
WINDOWS_ON_MACOS = (
    "macOS lets only a program's main thread serve windows, and Python holds that thread; "
    "use save(), Fiji's menu or `graycut gui`"
)

_log = logging.getLogger(__name__)
_lock = threading.RLock()


@dataclass(frozen=True)
class Connection:
    """The ImageJ that graycut uses."""

    installation: Installation
    imagej_version: str
    java_version: str
    gateway: Any = None
    """PyImageJ's ImageJ2 gateway, where there is one."""

    @property
    def bioformats_version(self) -> str | None:
        if not has_class("loci.formats.FormatTools"):
            return None
        return str(java("loci.formats.FormatTools").VERSION)


@dataclass(frozen=True)
class StartPlan:
    """How ImageJ starts when it is first needed."""

    imagej: str | Installation | None = None
    headless: bool | None = None
    gateway: bool = True
    """False starts a Fiji on its jars alone, which is ten times quicker and reads the same."""
    silent: bool = False
    """Whether to discard what Java prints, for a program that owns its terminal."""


_plan = StartPlan()
_connection: Connection | None = None


def plan_start(plan: StartPlan) -> None:
    global _plan
    _plan = plan


def connect(imagej: object = None, *, headless: bool | None = None) -> Connection:
    """Choose and start the ImageJ to use.

    This is optional: the first call that needs ImageJ starts one. A JVM that is already running is
    always used, and left running.

    Parameters
    ----------
    imagej : str, path or PyImageJ gateway, optional
        ``"embedded"``, the path of a Fiji, an ImageJ folder or an ``ij.jar``, a Maven endpoint, or a
        gateway. By default ``FIJI_HOME``, then a Fiji in a usual place, then the embedded ImageJ.
    headless : bool, optional
        Whether to start without windows. By default ImageJ has windows where there is a display.
        On macOS graycut starts it only without windows, and ``False`` is an error.

    Returns
    -------
    Connection
        The ImageJ in use, with ``installation``, ``imagej_version``, ``java_version``,
        ``bioformats_version`` and PyImageJ's ``gateway``. The last two may be ``None``.

    Raises
    ------
    ImageJError
        If Java or ImageJ cannot be found or started, or graycut has already started another ImageJ.
    """
    global _connection
    named = os.fspath(imagej) if isinstance(imagej, str | os.PathLike) else None
    with _lock:
        if _connection is None:
            if jvm_is_running():
                _connection = _adopt(None if named else imagej)
            else:
                installation = planned_installation(named)
                _connection = _start(installation, _plan.headless if headless is None else headless)
        running = _connection.installation
        if named and running.kind != "running" and find_installation(named) != running:
            raise ImageJError(
                f"graycut already uses {running}, and Java starts only once in a process; "
                "call graycut.connect before anything else."
            )
        return _connection


def planned_installation(choice: str | os.PathLike[str] | None = None) -> Installation:
    """The ImageJ that is in use or would be, in a form from which another process can start it."""
    if choice is None and jvm_is_running():
        installation = connect().installation
        if installation.kind != "running":
            return installation
        import scyjava

        return Installation("plain", scyjava.config.get_classpath() or _ij_jar())
    chosen = choice or _plan.imagej
    return chosen if isinstance(chosen, Installation) else find_installation(chosen)


def _ij_jar() -> str:
    location = java("ij.IJ").class_.getProtectionDomain().getCodeSource().getLocation()
    return str(java("java.io.File")(location.toURI()))


def jvm_is_running() -> bool:
    return "jpype" in sys.modules and bool(sys.modules["jpype"].isJVMStarted())


@functools.cache
def java(name: str) -> Any:
    """A Java class by its full name. The first call starts ImageJ."""
    connect()
    import jpype

    return jpype.JClass(name)


@functools.cache
def has_class(name: str) -> bool:
    try:
        java(name)
    except (TypeError, ImportError):
        return False
    return True


def has_display() -> bool:
    """Whether Java can open windows from any thread, which on macOS it cannot."""
    if sys.platform in ("win32", "darwin"):
        return sys.platform == "win32"
    display = os.environ.get("DISPLAY", "")
    local = re.fullmatch(r":(\d+)(\.\d+)?", display)
    return Path(f"/tmp/.X11-unix/X{local[1]}").exists() if local else bool(display)


def _adopt(gateway: Any) -> Connection:
    import jpype

    try:
        jpype.JClass("ij.IJ")
    except (TypeError, ImportError):
        jpype.addClassPath(str(maven.fetch_jar(EMBEDDED_IMAGEJ)))
    # A batch's workers load this JVM's classes, so its Java is the one known to fit them.
    os.environ[HOST_JAVA] = str(jpype.JClass("java.lang.System").getProperty("java.home"))
    return _describe(Installation("running"), gateway)


def _start(installation: Installation, headless: bool | None) -> Connection:
    import scyjava

    headless = not has_display() if headless is None else headless
    if sys.platform == "darwin" and not headless:
        raise ImageJError(f"Cannot start ImageJ with windows: {WINDOWS_ON_MACOS}.")
    choice = choose_java(installation)
    found = choice.java
    _point_scyjava_at(choice)
    scyjava.config.add_options(_jvm_options(scyjava.config.get_options(), headless))
    scyjava.config.add_options(found.native_access if found else [])
    scyjava.config.add_repositories(maven.mirrored(maven.CENTRAL | maven.SCIJAVA))
    scyjava.when_jvm_stops(_release_imagej_threads)
    if _plan.silent:
        scyjava.when_jvm_starts(_discard_java_output)
    try:
        if installation.kind == "endpoint":
            return _describe(installation, _start_gateway(installation, headless))
        return _describe(installation, _start_on_jars(installation, headless))
    except ImageJError:
        raise
    except Exception as error:  # scyjava, jgo, cjdk and JPype share no base class.
        cause = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        advice = "`graycut doctor` shows what it would use" if found else choice.advice
        raise ImageJError(f"Cannot start {installation} ({cause}); {advice}.") from error


def _point_scyjava_at(choice: JavaChoice) -> None:
    import scyjava

    if choice.java is None:
        _log.info("%s. One is downloaded; this happens once.", choice.why_none)
        # With "auto", scyjava would take a Java that was passed over for its processor.
        version = str(max(DOWNLOADED_JAVA, choice.oldest))
        scyjava.config.set_java_constraints(fetch="always", version=version)
        return
    # scyjava looks only at these two, and on Windows it misses JAVA_HOME's java.exe.
    os.environ["JAVA_HOME"] = str(choice.java.home)
    os.environ["PATH"] = os.pathsep.join([str(choice.java.executable.parent), *os.get_exec_path()])
    scyjava.config.set_java_constraints(fetch="auto")


def _jvm_options(chosen: list[str], headless: bool) -> list[str]:
    # -Xrs leaves Ctrl+C to Python; Java would end the process, a notebook's kernel too.
    # The other two keep Java from leaving a socket and a counters file in /tmp.
    options = ["-Xrs", "-XX:+DisableAttachMechanism", "-XX:-UsePerfData"]
    options += ["-Djava.awt.headless=true"] if headless else []
    users = " ".join([*chosen, *map(str, map(os.getenv, ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS")))])
    if not re.search(r"-XX:\+Use\w+GC|-Xm[sxn]|RAMPercentage", users):
        # A small heap that grows only with live data keeps a streamed stack's memory flat.
        options += ["-XX:+UseSerialGC", "-Xms192m", "-Xmn96m", "-XX:MaxRAMPercentage=60"]
    return options


def _start_on_jars(installation: Installation, headless: bool) -> Any:
    import scyjava

    if installation.kind == "fiji" and _plan.gateway and _add_gateway_jars(installation):
        return _start_gateway(installation, headless)
    if installation.kind == "embedded":
        jars = [maven.fetch_jar(installation.location)]
    else:
        jars = installation.jars() or [Path(installation.location)]
    _drop_gateway_endpoint()
    scyjava.config.add_classpath(*map(str, jars))
    scyjava.start_jvm()
    return None


def _add_gateway_jars(fiji: Installation) -> bool:
    import scyjava

    missing = [jar for jar in GATEWAY_JARS if not fiji.jars(f"{jar.split(':')[1]}*.jar")]
    try:
        fetched = [maven.fetch_jar(jar, maven.SCIJAVA) for jar in missing]
    except ImageJError:
        _log.warning(
            "This Fiji lacks imglib2-imglyb and it cannot be downloaded, so graycut runs on "
            "Fiji's own jars without the PyImageJ gateway. The results are the same."
        )
        return False
    scyjava.config.add_classpath(*map(str, fetched))
    return True


def _start_gateway(installation: Installation, headless: bool) -> Any:
    import imagej

    _log.info("Starting %s.", installation)
    if installation.kind == "fiji":
        _drop_gateway_endpoint()
    gateway = imagej.init(installation.location, mode="headless" if headless else "interactive")
    if not gateway:
        raise RuntimeError("it holds no ImageJ2")
    return gateway


def _drop_gateway_endpoint() -> None:
    """Importing PyImageJ adds an endpoint that would send even a local start to the network."""
    import scyjava

    endpoints = scyjava.config.endpoints
    endpoints[:] = [endpoint for endpoint in endpoints if "imglib2-imglyb" not in endpoint]


def _discard_java_output() -> None:
    import jpype

    system = jpype.JClass("java.lang.System")
    nowhere = jpype.JClass("java.io.OutputStream").nullOutputStream()
    sink = system.err if os.environ.get("GRAYCUT_DEBUG") else None
    sink = sink or jpype.JClass("java.io.PrintStream")(nowhere)
    system.setOut(sink)
    system.setErr(sink)


def _release_imagej_threads() -> None:
    """Java waits at exit for the pool of ImageJ's filters, whose idle threads never end."""
    import jpype

    # An old ImageJ has no pool, and a failed start no ImageJ.
    with contextlib.suppress(AttributeError, TypeError, ImportError):
        pool = jpype.JClass("ij.util.ThreadUtil").threadPoolExecutor
        pool.setKeepAliveTime(1, jpype.JClass("java.util.concurrent.TimeUnit").MILLISECONDS)
        pool.allowCoreThreadTimeOut(True)


def _describe(installation: Installation, gateway: Any) -> Connection:
    import jpype

    try:
        imagej_version = str(jpype.JClass("ij.IJ").getVersion())
    except (TypeError, ImportError):
        raise ImageJError(f"There is no ImageJ in {installation.location}.") from None
    java_version = str(jpype.JClass("java.lang.System").getProperty("java.version"))
    return Connection(installation, imagej_version, java_version, gateway)

"""Starts ImageJ once, or adopts the one that is running. All Java classes come through here."""

import functools
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graycut.errors import ImageJError
from graycut.imagej.setup import code_page, fiji_jars, gateways, jvm, maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ, Installation, find_installation
from graycut.imagej.setup.java_home import JavaChoice, choose_java
from graycut.imagej.setup.java_places import HOST_JAVA

WINDOWS_ON_MACOS = (
    "macOS lets only a program's main thread serve windows, and Python holds that thread; "
    "use save(), Fiji's menu or `graycut gui`"
)

_lock = threading.RLock()
_gateway_lock = threading.RLock()


@dataclass(frozen=True)
class Connection:
    """The ImageJ that graycut uses."""

    installation: Installation
    imagej_version: str
    java_version: str
    _gateway: Callable[[], Any] = field(default=lambda: None, repr=False)
    _waiting_jars: fiji_jars.FijiJars | None = field(default=None, repr=False)
    _bioformats: str | None = field(default=None, repr=False)

    @property
    def gateway(self) -> Any:
        """PyImageJ's ImageJ2 gateway, where there is one. A Fiji's starts at the first asking."""
        with _gateway_lock:
            return self._gateway()

    @property
    def bioformats_version(self) -> str | None:
        if self._bioformats:
            return self._bioformats
        if not has_class("loci.formats.FormatTools"):
            return None
        return str(java("loci.formats.FormatTools").VERSION)


@dataclass(frozen=True)
class StartPlan:
    """How ImageJ starts when it is first needed."""

    imagej: str | Installation | None = None
    headless: bool | None = None
    gateway: bool = True
    """False is for a process with no script in it: a Fiji starts as quickly as a plain ImageJ."""
    silent: bool = False
    """Whether to discard what Java prints, for a program that owns its terminal."""
    java_options: tuple[str, ...] = ()
    """They come last, so they win over graycut's own."""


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
        A Fiji's gateway starts when it is first used.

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
    waiting = connect()._waiting_jars
    import jpype

    if waiting is not None and not name.startswith(("ij.", "java.", "javax.")):
        waiting.load_the_rest()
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
    return _describe(Installation("running"), lambda: gateway)


def _start(installation: Installation, headless: bool | None) -> Connection:
    headless = not has_display() if headless is None else headless
    if sys.platform == "darwin" and not headless:
        raise ImageJError(f"Cannot start ImageJ with windows: {WINDOWS_ON_MACOS}.")
    choice = choose_java(installation)
    with _explaining_failure(installation, choice):
        code_page.load_jpype_by_a_plain_path()
        if installation.kind == "endpoint":
            return _start_endpoint(installation, choice, headless)
        if installation.kind == "fiji":
            return _start_fiji(installation, choice, headless)
        if installation.kind == "embedded":
            jars = [maven.fetch_jar(installation.location)]
        else:  # A batch's workers get a whole class path as one location.
            jars = list(map(Path, installation.location.split(os.pathsep)))
        _start_java(choice, jars, [], headless)
        return _describe(installation)


@contextmanager
def _explaining_failure(installation: Installation, choice: JavaChoice) -> Iterator[None]:
    try:
        yield
    except ImageJError:
        raise
    except Exception as error:  # scyjava, jgo, cjdk and JPype share no base class.
        cause = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        advice = "`graycut doctor` shows what it would use" if choice.java else choice.advice
        if HOST_JAVA in os.environ and choice.java:  # Fiji's user may have no terminal.
            advice = "Plugins > Graycut > Check Installation shows what it would use"
        raise ImageJError(f"Cannot start {installation} ({cause}); {advice}.") from error


def _start_java(choice: JavaChoice, jars: list[Path], options: list[str], headless: bool) -> None:
    jvm.start(choice, jars, [*options, *jvm.LATE_OPTIMISING, *_plan.java_options], headless)
    if _plan.silent:
        jvm.discard_output()


def _start_endpoint(endpoint: Installation, choice: JavaChoice, headless: bool) -> Connection:
    import scyjava

    jvm.configure_scyjava(choice, [], headless)
    if _plan.silent:
        scyjava.when_jvm_starts(jvm.discard_output)
    gateway = gateways.create(endpoint, headless)
    return _describe(endpoint, lambda: gateway)


def _start_fiji(fiji: Installation, choice: JavaChoice, headless: bool) -> Connection:
    @functools.cache
    def gateway() -> Any:
        if added is None:
            return None
        with _explaining_failure(fiji, choice):
            return gateways.create(fiji, headless)

    jars = fiji_jars.FijiJars(fiji)
    added = gateways.added_jars(fiji) if _plan.gateway else None
    if not _plan.gateway:
        _start_java(choice, jars.imagej, fiji_jars.OPTIONS, headless)
    elif added is None:
        _start_java(choice, jars.all, [], headless)
    else:  # The script may go on to use any of Fiji's classes.
        _start_java(choice, added + jars.all, gateways.java_options(fiji), headless)
        gateways.prepare()
    plain = _describe(fiji)
    # As ImageJ words it once ImageJ2 runs.
    version = "/".join(filter(None, [jars.version_of("imagej"), plain.imagej_version]))
    waiting = None if _plan.gateway else jars
    bioformats = jars.version_of("formats-api")
    return Connection(fiji, version, plain.java_version, gateway, waiting, bioformats)


def _describe(installation: Installation, gateway: Callable[[], Any] = lambda: None) -> Connection:
    import jpype

    try:
        imagej_version = str(jpype.JClass("ij.IJ").getVersion())
    except (TypeError, ImportError):
        raise ImageJError(f"There is no ImageJ in {installation.location}.") from None
    java_version = str(jpype.JClass("java.lang.System").getProperty("java.version"))
    return Connection(installation, imagej_version, java_version, gateway)

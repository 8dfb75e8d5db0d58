"""PyImageJ's gateway to ImageJ2, which takes seconds to make and so waits until it is asked for."""

import atexit
import logging
from pathlib import Path
from typing import Any

from graycut.errors import ImageJError
from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import Installation

# What the gateway needs beyond a stock Fiji.
GATEWAY_JARS = (
    "net.imglib2:imglib2-imglyb:1.1.0",
    "net.imglib2:imglib2-unsafe:1.1.0",
    "com.headius:unsafe-fences:1.0",
)

_log = logging.getLogger(__name__)


def added_jars(fiji: Installation) -> list[Path] | None:
    """The gateway's jars that this Fiji lacks, or ``None`` if they cannot be had."""
    missing = [jar for jar in GATEWAY_JARS if not fiji.jars(f"{jar.split(':')[1]}*.jar")]
    try:
        return [maven.fetch_jar(jar, maven.SCIJAVA) for jar in missing]
    except ImageJError:
        _log.warning(
            "This Fiji lacks imglib2-imglyb and it cannot be downloaded, so graycut runs on "
            "Fiji's own jars without the PyImageJ gateway. The results are the same."
        )
        return None


def java_options(fiji: Installation) -> list[str]:
    """Those that PyImageJ would start this Fiji with."""
    plugins = Path(fiji.location, "plugins")
    return ["--add-opens=java.base/java.lang=ALL-UNNAMED", f"-Dplugins.dir={plugins}"]


def prepare() -> None:
    """The part that cannot wait: ImageJ2 rewrites ImageJ's classes, before any of them is loaded.

    Rewritten, ImageJ starts ImageJ2 by itself when a script first runs a command.
    """
    import jpype

    _open_modules()
    try:
        patcher = jpype.JClass("net.imagej.patcher.LegacyInjector")
    except (TypeError, ImportError):
        return
    patcher.preinit()
    atexit.register(_dispose_of_context)


def create(installation: Installation, headless: bool) -> Any:
    """The gateway, on the ImageJ2 that a script has started meanwhile if there is one."""
    import imagej
    import scyjava

    _log.info("Starting %s.", installation)
    if scyjava.jvm_started() and (context := _running_context()) is not None:
        scyjava.enable_python_scripting(context)
        return scyjava.jimport("net.imagej.ImageJ")(context)
    gateway = imagej.init(installation.location, mode="headless" if headless else "interactive")
    if not gateway:
        raise RuntimeError("it holds no ImageJ2")
    return gateway


def _open_modules() -> None:
    """ImageJ2 reaches into Java's own. PyImageJ allows that only in a JVM that it has started."""
    import jpype

    module, text = jpype.JClass("java.lang.Module"), jpype.JClass("java.lang.String")
    open_to_all = module.class_.getDeclaredMethod("implAddOpensToAllUnnamed", text)
    open_to_all.setAccessible(True)
    for each in jpype.JClass("java.lang.ModuleLayer").boot().modules():
        for package in each.getPackages():
            open_to_all.invoke(each, package)


def _running_context() -> Any:
    import jpype

    imagej = jpype.JClass("ij.IJ")
    if not hasattr(imagej, "_hooks"):  # It was not rewritten.
        return None
    return imagej.class_.getField("_hooks").get(None).getContext()  # A method hides this field.


def _dispose_of_context() -> None:
    """Or Java would wait at exit for the threads of an ImageJ2 that ImageJ started."""
    import jpype

    if jpype.isJVMStarted() and (context := _running_context()) is not None:
        context.dispose()

"""Chooses an installed Java that fits both the ImageJ and this Python."""

import os
import platform
import re
import subprocess
import sysconfig
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

from graycut.imagej.setup.installations import Installation
from graycut.imagej.setup.java_places import EXECUTABLE, java_places

OLDEST_JAVA = 11
_USERS_OPTIONS = ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "JDK_JAVA_OPTIONS")

# The jars that graycut cannot do without. A stray plugin for a later Java must not rule one out.
_CORE_JAR = re.compile(
    r"(ij|fiji|imagej(-common|-legacy)?|scijava-common|imglib2|formats-(api|bsd|gpl))(-\d.*)?\.jar"
)
_PROCESSORS = {
    **dict.fromkeys(("x86_64", "amd64", "x64"), "x86-64"),
    **dict.fromkeys(("aarch64", "arm64"), "arm64"),
    **dict.fromkeys(("x86", "i386", "i586", "i686", "win32"), "32-bit x86"),
}


@dataclass(frozen=True)
class Java:
    """What is known of a Java. A fact that is not known is empty."""

    home: Path
    version: str = ""
    processor: str = ""

    @property
    def executable(self) -> Path:
        return self.home / "bin" / EXECUTABLE

    @property
    def numbers(self) -> list[int]:
        """The version's parts, in which 1.8 counts as 8."""
        return [int(part) for part in re.findall(r"\d+", self.version.removeprefix("1."))] or [0]

    @property
    def major(self) -> int:
        return self.numbers[0]

    @property
    def native_access(self) -> list[str]:
        """The option without which a recent Java warns about JPype and Jython."""
        return ["--enable-native-access=ALL-UNNAMED"] if self.major >= 22 else []


@dataclass(frozen=True)
class JavaChoice:
    """The Java to use, if one fits, and a line on each that was tried before it."""

    java: Java | None
    place: str
    oldest: int
    passed_over: tuple[str, ...]

    @property
    def advice(self) -> str:
        return (
            f"install Java {self.oldest} or later for {_python_processor()} (conda install -c "
            "conda-forge openjdk, or your system's default-jre) or set JAVA_HOME"
        )

    @property
    def why_none(self) -> str:
        return "; ".join(["No Java that fits was found", *self.passed_over])


def find_java(installation: Installation) -> Java | None:
    return choose_java(installation).java


def choose_java(installation: Installation) -> JavaChoice:
    """The first Java that is new enough, is built for Python's processor, and runs."""
    oldest = oldest_java(installation)
    passed_over: dict[Path, str] = {}
    for place, executables in java_places(installation):
        described = [(_from_release_file(executable), executable) for executable in executables]
        for java, executable in sorted(described, key=lambda pair: pair[0].numbers, reverse=True):
            if java.home in passed_over:
                continue
            outcome = _misfit(java, oldest) or _try_out(java, executable, oldest)
            if isinstance(outcome, Java):
                return JavaChoice(outcome, place, oldest, tuple(passed_over.values()))
            passed_over[java.home] = f"{java.home} ({place}) {outcome}"
    return JavaChoice(None, "", oldest, tuple(passed_over.values()))


def oldest_java(installation: Installation) -> int:
    """The first Java that both JPype and this ImageJ's own classes run on."""
    if installation.kind == "plain":  # A batch's workers get a whole class path as one location.
        jars = list(map(Path, installation.location.split(os.pathsep)))
    else:
        jars = installation.jars()
    return max(
        [OLDEST_JAVA, *(_compiled_for(jar) for jar in jars if _CORE_JAR.fullmatch(jar.name))]
    )


def _compiled_for(jar: Path) -> int:
    try:
        with zipfile.ZipFile(jar) as archive:
            for name in archive.namelist():
                # The classes left out are for later Javas, and earlier ones ignore them.
                if name.endswith(".class") and not re.match(r"META-INF/|module-info", name):
                    with archive.open(name) as stream:
                        return int.from_bytes(stream.read(8)[6:], "big") - 44
    except (OSError, zipfile.BadZipFile, zlib.error):
        pass  # Starting ImageJ reports a damaged jar.
    return 0


def _from_release_file(executable: Path) -> Java:
    home = Path(os.path.realpath(executable)).parent.parent
    try:
        text = (home / "release").read_text("utf-8", errors="replace")
    except OSError:
        return Java(home)
    facts = dict(re.findall(r'^(\w+)="(.*)"', text, re.M))
    return Java(home, facts.get("JAVA_VERSION", ""), facts.get("OS_ARCH", ""))


def _misfit(java: Java, oldest: int) -> str | None:
    if java.version and java.major < oldest:
        return f"is Java {java.major}, and Java {oldest} or later is needed"
    theirs, ours = _PROCESSORS.get(java.processor.lower(), java.processor), _python_processor()
    # Rarer processors go by too many names to be told apart.
    if theirs and theirs != ours and {theirs, ours} & set(_PROCESSORS.values()):
        return f"is built for {theirs}, and this Python for {ours}"
    return None


def _try_out(java: Java, executable: Path, oldest: int) -> Java | str:
    """The Java with the facts that running it adds, or why it will not do."""
    if not os.path.isfile(executable):  # noqa: PTH113 - Path's raises in a forbidden folder.
        return f"has no bin/{EXECUTABLE}"
    try:
        done = subprocess.run(
            [
                str(executable),
                "-XshowSettings:properties",
                "-XX:-UsePerfData",
                "-Xmx32m",
                "-version",
            ],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=60,
            # A mistake in the user's options is no fault of this Java.
            env={name: value for name, value in os.environ.items() if name not in _USERS_OPTIONS},
        )
    except OSError as error:
        return f"does not run: {error.strerror}"
    except subprocess.TimeoutExpired:
        return "does not answer"
    said = dict(
        re.findall(r"^\s+(java\.home|java\.version|os\.arch) = (.+?)\s*$", done.stderr, re.M)
    )
    if done.returncode or not (java.version or {"java.home", "java.version"} <= set(said)):
        words = (done.stderr + done.stdout).strip().splitlines()
        return f"does not run: {words[0] if words else f'exit status {done.returncode}'}"
    if not java.version:  # macOS and Windows put a launcher on the PATH that is outside any Java.
        java = Java(Path(said["java.home"]), said["java.version"])
    java = replace(java, processor=java.processor or said.get("os.arch", ""))
    return _misfit(java, oldest) or java


def _python_processor() -> str:
    # On Windows, platform.machine names the computer's processor even for an emulated Python.
    name = sysconfig.get_platform().split("-")[-1] if os.name == "nt" else platform.machine()
    return _PROCESSORS.get(name.lower(), name)

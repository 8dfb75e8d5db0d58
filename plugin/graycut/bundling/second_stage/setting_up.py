"""The second stage's command. It speaks to Fiji in JSON lines, and may be killed at any time."""

import argparse
import json
import shutil
import sys
import sysconfig
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from . import faults
from .downloads import Progress, Wheel, fetch_wheel, is_intact, partial_of, source_name
from .faults import SetupError
from .linux_libraries import add_libraries
from .network import Network
from .packages import Packages, unpacked_size
from .pip_settings import read_pip_settings
from .windows_libraries import complete_python

_SECONDS_BETWEEN_REPORTS = 0.1


def main() -> int:
    parser = argparse.ArgumentParser(description="Installs graycut into the Python that runs this.")
    parser.add_argument("--jar", type=Path, required=True, help="graycut's jar")
    parser.add_argument("--platform", required=True, help="a platform of the jar's lock")
    parser.add_argument("--downloads", type=Path, required=True, help="keeps unfinished work")
    parser.add_argument("--offline", type=Path, help="holds the wheels; no network is used")
    parser.add_argument("--plan", action="store_true", help="only say what would be downloaded")
    asked = parser.parse_args()
    try:
        setup = Setup(asked.jar, asked.platform, asked.downloads, asked.offline)
        if asked.plan:
            _say(event="plan", download=setup.bytes_to_download(), source=setup.source())
        else:
            setup.run()
            _say(event="done")
    except BrokenPipeError:  # Fiji has ended.
        return 1
    except (SetupError, OSError) as error:
        fault = error if isinstance(error, SetupError) else faults.explain(error, asked.downloads)
        _say(event="error", kind=fault.kind, text=str(fault))
        return 1
    return 0


class Setup:
    def __init__(self, jar: Path, platform: str, downloads: Path, offline: Path | None) -> None:
        self._jar, self._downloads, self._offline = jar, downloads, offline
        lock = json.loads(self._from_jar("lock.json"))
        self._own: Wheel = lock["wheel"]
        self._wheels: list[Wheel] = [*lock["platforms"][platform]["wheels"], self._own]
        self._packages = Packages(Path(sysconfig.get_path("purelib")))
        self._missing = [wheel for wheel in self._wheels if not self._packages.has(wheel)]

    def source(self) -> str:
        return str(self._offline or source_name(Network(read_pip_settings())))

    def bytes_to_download(self) -> int:
        total = 0
        for wheel in [] if self._offline else self._missing:
            target = self._downloads / wheel["file"]
            if wheel is not self._own and not target.exists():
                kept = partial_of(target).stat().st_size if partial_of(target).exists() else 0
                total += max(0, wheel["size"] - kept)
        return total

    def run(self) -> None:
        """Nothing installed is touched until every new wheel is here and checked."""
        self._downloads.mkdir(parents=True, exist_ok=True)
        _require_space(self._downloads, self.bytes_to_download())
        paths = self._gather()
        self._packages.site.mkdir(parents=True, exist_ok=True)
        _require_space(self._packages.site, sum(map(unpacked_size, paths.values())))
        kept = {wheel["name"] for wheel in self._wheels if wheel not in self._missing}
        try:
            for name in sorted(self._packages.names() - kept):
                self._packages.remove(name)
            for wheel, progress in _reporting("install", "Installing", self._missing):
                self._packages.install(wheel, paths[wheel["name"]], progress)
            if sys.platform == "win32":
                complete_python(Path(sys.executable).parent, self._packages.site)
            elif sys.platform == "linux":
                add_libraries(Path(sys.prefix), self._packages.site.with_name("lib-dynload"))
        except OSError as error:
            raise faults.explain(error, self._packages.site) from None
        for wheel in self._wheels:
            with suppress(OSError):
                (self._downloads / wheel["file"]).unlink()

    def _gather(self) -> dict[str, Path]:
        paths = {}
        verb = "Checking" if self._offline else "Downloading"
        network = None
        for wheel, progress in _reporting("download", verb, self._missing):
            if wheel is self._own:
                path = self._own_wheel()
            elif self._offline:
                path = _offline_wheel(wheel, self._offline)
            else:
                network = network or Network(read_pip_settings())
                path = fetch_wheel(wheel, self._downloads, network, progress)
            paths[wheel["name"]] = path
        return paths

    def _own_wheel(self) -> Path:
        path = self._downloads / self._own["file"]
        path.write_bytes(self._from_jar(path.name))
        if not is_intact(path, self._own):
            raise self._damaged_jar()
        return path

    def _from_jar(self, name: str) -> bytes:
        try:
            with zipfile.ZipFile(self._jar) as archive:
                return archive.read(f"graycut/{name}")
        except (zipfile.BadZipFile, KeyError):
            raise self._damaged_jar() from None

    def _damaged_jar(self) -> SetupError:
        return SetupError("hash", f"{self._jar} is damaged; replace it with a new copy.")


def _offline_wheel(wheel: Wheel, folder: Path) -> Path:
    path = folder / wheel["file"]
    if not is_intact(path, wheel):
        raise SetupError(
            "hash" if path.exists() else "offline",
            f"{path} is {'damaged' if path.exists() else 'missing'}; unpack the offline zip for "
            f"this system and this graycut again, or delete {folder.name} to use the network.",
        )
    return path


def _require_space(folder: Path, needed: int) -> None:
    if (free := shutil.disk_usage(folder).free) < needed:
        raise faults.full_disk(folder, needed - free)


def _reporting(step: str, verb: str, wheels: list[Wheel]) -> Iterator[tuple[Wheel, Progress]]:
    """Each wheel, with a function that reports its bytes as a share of the whole step."""
    total, start, last = sum(wheel["size"] for wheel in wheels), 0, 0.0

    def report(text: str, start: int, done: int) -> None:
        nonlocal last
        if done == 0 or time.monotonic() - last > _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            _say(event="progress", step=step, text=text, done=start + done, total=total)

    for wheel in wheels:
        progress = partial(report, f"{verb} {wheel['name']}", start)
        progress(0)
        yield wheel, progress
        start += wheel["size"]


def _say(**fields: object) -> None:
    print(json.dumps(fields), flush=True)

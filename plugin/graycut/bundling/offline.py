"""The zip that is unpacked into Fiji's folder: the jar, and all that it would download."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from graycut._support.files import explaining_failure, make_folder, writing
from graycut.bundling.archives import write_zip
from graycut.bundling.jar import JAR_NAME
from graycut.bundling.second_stage.downloads import download, fetch_wheel, is_intact
from graycut.bundling.second_stage.faults import SetupError
from graycut.bundling.second_stage.network import Network
from graycut.bundling.second_stage.pip_settings import read_pip_settings
from graycut.errors import OutputError
from graycut.imagej.setup import maven

OFFLINE_FOLDER = "graycut-offline"


def gather(
    system: str, platforms: dict[str, Any], cache: Path, announce: Callable[[str], None]
) -> list[Path]:
    """The files for every processor of ``system``, downloaded into ``cache`` if it lacks them."""
    make_folder(cache)
    central = maven.mirrored(maven.CENTRAL)["central"]
    paths = set()
    try:
        network = Network(read_pip_settings())
        with explaining_failure(cache):
            for platform in (platforms[name] for name in platforms if name.startswith(system)):
                python = platform["python"]
                for locked in (python, *platform["wheels"]):
                    paths.add(path := cache / locked["file"])
                    if is_intact(path, locked):
                        continue
                    announce(locked["file"])
                    if locked is python:
                        url = f"{central}/{python['maven_path']}"
                        download(url, python, cache, network, lambda _: None)
                    else:
                        fetch_wheel(locked, cache, network, lambda _: None)
    except SetupError as fault:
        raise OutputError(f"{fault.cause}. The same command resumes.") from None
    return sorted(paths, key=lambda path: path.name)


def write_offline_zip(target: Path, jar: bytes, files: list[Path]) -> None:
    def members() -> Iterator[tuple[str, bytes]]:
        yield f"plugins/{JAR_NAME}", jar
        for path in files:
            yield f"{OFFLINE_FOLDER}/{path.name}", path.read_bytes()

    with writing(target) as stream:
        write_zip(stream, members())

"""Renews the lock of what the jar downloads: ``python .ci/renew_lock.py [DOWNLOADS]``. Needs uv.

Every file is downloaded, to check its hash and to measure it unpacked.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from urllib.parse import unquote

from packaging import tags
from packaging.requirements import Requirement
from packaging.utils import parse_wheel_filename

from graycut.bundling.jar import FORMAT_VERSION, LOCK
from graycut.bundling.second_stage.downloads import fetch_wheel
from graycut.bundling.second_stage.network import Network
from graycut.bundling.second_stage.packages import unpacked_size
from graycut.bundling.second_stage.pip_settings import read_pip_settings
from graycut.imagej.setup import maven

# The menu never starts PyImageJ's gateway, which would bring pandas and xarray.
LEFT_OUT = {"pyimagej"}
MANYLINUX = [f"manylinux_2_{minor}_x86_64" for minor in range(28, 4, -1)]

# The Python's release on Maven Central, uv's name for the platform, the oldest system that this
# Python runs on, and the tags of the wheels that run there too, best first.
PLATFORMS = {
    "linux-x86_64": (
        "3.13.0-1.5.11",  # The next needs glibc 2.35, which Red Hat 9 and its kin lack.
        "x86_64-manylinux_2_28",
        "glibc 2.30",
        [*MANYLINUX, "manylinux2014_x86_64"],
    ),
    "windows-x86_64": ("3.13.5-1.5.12", "x86_64-pc-windows-msvc", "Windows 10", ["win_amd64"]),
    "macosx-arm64": (
        "3.13.5-1.5.12",
        "aarch64-apple-darwin",
        "macOS 14.7",
        list(tags.mac_platforms((14, 0), "arm64")),
    ),
    "macosx-x86_64": (
        "3.13.5-1.5.12",
        "x86_64-apple-darwin",
        "macOS 13.7",
        list(tags.mac_platforms((13, 0), "x86_64")),
    ),
}


def requirements() -> list[str]:
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    project = tomllib.loads(text)["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["zarr"]
    return [line for line in wanted if Requirement(line).name not in LEFT_OUT]


def lock_python(platform: str, release: str, folder: Path, network: Network) -> tuple[dict, int]:
    file = f"cpython-{release}-{platform}.jar"
    maven_path = f"org/bytedeco/cpython/{release}/{file}"
    url = f"{maven.mirrored(maven.CENTRAL)['central']}/{maven_path}"
    if not (path := folder / file).exists():
        path.write_bytes(network.open(url).read())
    content = path.read_bytes()
    if hashlib.sha1(content).hexdigest() != network.open(f"{url}.sha1").read().decode()[:40]:
        sys.exit(f"{path} does not match its hash on Maven Central.")
    version, root = release.partition("-")[0], f"org/bytedeco/cpython/{platform}/"
    is_windows = platform.startswith("windows")
    executable = "python.exe" if is_windows else f"bin/python{version.rpartition('.')[0]}"
    with zipfile.ZipFile(path) as archive:
        archive.getinfo(root + executable)
        unpacked = sum(item.file_size for item in archive.infolist())
    python = {"version": version, "maven_path": maven_path, "file": file}
    python |= {"sha256": hashlib.sha256(content).hexdigest(), "size": len(content)}
    return python | {"root": root, "executable": executable}, unpacked


def lock_wheels(python: str, target: str, oldest: str, platform_tags: list[str]) -> list[dict]:
    command = ["uv", "pip", "compile", "-", "--quiet", "--format", "pylock.toml"]
    command += ["--python-version", python, "--python-platform", target, "--only-binary", ":all:"]
    macos = {"MACOSX_DEPLOYMENT_TARGET": oldest.split()[1]} if "macOS" in oldest else {}
    resolved = subprocess.check_output(
        command, input="\n".join(requirements()), text=True, env=os.environ | macos
    )
    version = tuple(map(int, python.split(".")[:2]))
    abi = "cp{}{}".format(*version)
    usable = [*tags.cpython_tags(version, [abi], platform_tags)]
    usable += tags.compatible_tags(version, abi, platform_tags)
    wheels = []
    for package in tomllib.loads(resolved)["packages"]:
        offered = {}
        for wheel in package["wheels"]:
            file = unquote(wheel["url"].rpartition("/")[2])
            entry = {"file": file, "sha256": wheel["hashes"]["sha256"], "size": wheel["size"]}
            offered |= dict.fromkeys(parse_wheel_filename(file)[3], entry)
        best = next(offered[tag] for tag in usable if tag in offered)
        wheels.append({"name": package["name"], "version": package["version"], **best})
    return wheels


def main(folder: Path) -> None:
    network = Network(read_pip_settings())
    platforms = {}
    for name, (release, target, oldest, platform_tags) in PLATFORMS.items():
        python, installed = lock_python(name, release, folder, network)
        wheels = lock_wheels(python["version"], target, oldest, platform_tags)
        for wheel in wheels:
            installed += unpacked_size(fetch_wheel(wheel, folder, network, lambda _: None))
        download = python["size"] + sum(wheel["size"] for wheel in wheels)
        platforms[name] = {"needs": oldest, "download_size": download, "installed_size": installed}
        platforms[name] |= {"python": python, "wheels": wheels}
        print(f"{name}: {download / 1e6:.0f} MB to download, {installed / 1e6:.0f} MB unpacked")
    lock = {"format_version": FORMAT_VERSION, "platforms": platforms}
    LOCK.write_bytes(json.dumps(lock, indent=1).encode() + b"\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary))

"""The jar: Fiji's menu, graycut's wheel, the lock of all else, and the code that installs them."""

import base64
import hashlib
import json
from importlib import metadata
from pathlib import Path
from typing import Any

from graycut.bundling.archives import read_tree, zipped
from graycut.imagej.display.windows import scripts_folder
from graycut.version import __version__

FORMAT_VERSION = 1
JAR_NAME = "graycut.jar"
"""Without a version, so that a newer jar takes the older one's place."""

LOCK = Path(__file__).with_name("lock.json")

_PACKAGE = Path(__file__).resolve().parents[1]
_MANIFEST = (
    "Manifest-Version: 1.0\r\nImplementation-Title: graycut\r\n"
    f"Implementation-Version: {__version__}\r\n\r\n"
)
_MAIN = "from second_stage.setting_up import main\n\nraise SystemExit(main())\n"


def locked_platforms() -> dict[str, Any]:
    return dict(json.loads(LOCK.read_bytes())["platforms"])


def build_jar(platforms: dict[str, Any]) -> bytes:
    wheel, wheel_name = _wheel(), f"graycut-{__version__}-py3-none-any.whl"
    files = {"META-INF/MANIFEST.MF": _MANIFEST.encode(), "META-INF/LICENSE": _licence()}
    for name, content in read_tree(scripts_folder(), "").items():
        is_command = name.startswith("menu/")
        files[f"scripts/{name.removeprefix('menu/')}" if is_command else f"graycut/{name}"] = (
            content
        )
    files["graycut/second_stage.zip"] = second_stage()
    files[f"graycut/{wheel_name}"] = wheel
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    lock = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "digest": hashlib.sha256(json.dumps([hashes, platforms]).encode()).hexdigest(),
        "wheel": {
            "name": "graycut",
            "version": __version__,
            "file": wheel_name,
            "sha256": hashes[f"graycut/{wheel_name}"],
            "size": len(wheel),
        },
        "platforms": platforms,
    }
    return zipped({**files, "graycut/lock.json": json.dumps(lock, indent=1).encode()})


def second_stage() -> bytes:
    """A zip that Python runs."""
    modules = read_tree(Path(__file__).with_name("second_stage"), "second_stage/")
    return zipped({"__main__.py": _MAIN.encode(), **modules})


def _wheel() -> bytes:
    """Made here, as an installed graycut has no build tools. The lock stands for its requirements."""
    info = f"graycut-{__version__}.dist-info"
    files = read_tree(_PACKAGE, "graycut/") | read_tree(scripts_folder(), "graycut/fiji_scripts/")
    files = dict(sorted(files.items()))
    files[f"{info}/licenses/LICENSE"] = _licence()
    files[f"{info}/METADATA"] = (
        f"Metadata-Version: 2.4\nName: graycut\nVersion: {__version__}\nLicense-File: LICENSE\n"
    ).encode()
    files[f"{info}/WHEEL"] = (
        b"Wheel-Version: 1.0\nGenerator: graycut\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    )
    rows = [f'"{name}",sha256={_record_hash(data)},{len(data)}\n' for name, data in files.items()]
    return zipped({**files, f"{info}/RECORD": "".join([*rows, f"{info}/RECORD,,\n"]).encode()})


def _record_hash(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")


def _licence() -> bytes:
    if scripts_folder().parent != _PACKAGE:  # A checkout.
        return scripts_folder().with_name("LICENSE").read_text(encoding="utf-8").encode()
    return (metadata.distribution("graycut").read_text("licenses/LICENSE") or "").encode()

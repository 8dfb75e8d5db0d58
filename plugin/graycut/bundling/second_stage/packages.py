"""Unpacks wheels into site-packages, and knows after a kill which of them are whole.

A package's receipt lists its files before the first is written, and gains the wheel's hash after
the last. So whatever a kill leaves is found, removed and installed again.
"""

import json
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from .downloads import Progress, Wheel

FORMAT_VERSION = 1


class Packages:
    def __init__(self, site: Path) -> None:
        self.site = site
        self._receipts = site / "graycut-receipts"

    def names(self) -> set[str]:
        return {path.stem for path in self._receipts.glob("*.json")}

    def has(self, wheel: Wheel) -> bool:
        receipt = self._receipt(wheel["name"])
        return receipt.get("sha256") == wheel["sha256"] and all(
            (self.site / name).is_file() for name in receipt["files"]
        )

    def remove(self, name: str) -> None:
        files = self._receipt(name).get("files", [])
        self._write_receipt(name, files, None)
        for file in files:
            (self.site / file).unlink(missing_ok=True)
        folders = {folder for file in files for folder in PurePosixPath(file).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            # Numba's cache is in there too, and must not outlive the code.
            shutil.rmtree(self.site / folder / "__pycache__", ignore_errors=True)
            with suppress(OSError):
                (self.site / folder).rmdir()
        (self._receipts / f"{name}.json").unlink()

    def install(self, wheel: Wheel, path: Path, progress: Progress) -> None:
        with zipfile.ZipFile(path) as archive:
            members = {place: item for item in archive.infolist() if (place := _place(item))}
            self._write_receipt(wheel["name"], list(members), None)
            done = 0
            for place, item in members.items():
                target = self.site / place
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(item) as source, target.open("wb") as stream:
                    shutil.copyfileobj(source, stream)
                if item.external_attr >> 16 & 0o111:
                    target.chmod(0o755)
                done += item.compress_size
                progress(done)
        self._write_receipt(wheel["name"], list(members), wheel["sha256"])

    def _receipt(self, name: str) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError):
            return dict(json.loads((self._receipts / f"{name}.json").read_bytes()))
        return {}

    def _write_receipt(self, name: str, files: list[str], sha256: str | None) -> None:
        self._receipts.mkdir(parents=True, exist_ok=True)
        partial = self._receipts / f"{name}.part"
        receipt = {"format_version": FORMAT_VERSION, "sha256": sha256, "files": files}
        partial.write_text(json.dumps(receipt), encoding="ascii")
        partial.replace(self._receipts / f"{name}.json")


def unpacked_size(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        return sum(item.file_size for item in archive.infolist() if _place(item))


def _place(item: zipfile.ZipInfo) -> str | None:
    """Within site-packages. Scripts, headers and manuals, which go elsewhere, are not needed."""
    parts = PurePosixPath(item.filename).parts
    if item.is_dir():
        return None
    if parts[0].endswith(".data"):
        return "/".join(parts[2:]) if parts[1] in ("purelib", "platlib") else None
    return item.filename

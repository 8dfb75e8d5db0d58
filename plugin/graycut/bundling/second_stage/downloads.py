"""Finds locked files on the user's mirrors, and downloads them so that a later try resumes."""

import hashlib
import html
import re
import shutil
from collections.abc import Callable, Iterator
from http.client import HTTPException
from pathlib import Path
from typing import TypedDict
from urllib.error import HTTPError
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

from .faults import SetupError
from .network import Network, explain_failure, host_of

Progress = Callable[[int], None]
"""Takes the bytes of one file that are done."""

_TRIES = 3
_BLOCK = 1 << 16
_LINK = re.compile(r"""href\s*=\s*["']?([^"'\s>]+)""", re.IGNORECASE)
_NETWORK_ERRORS = (OSError, HTTPException, ValueError)


class Locked(TypedDict):
    file: str
    sha256: str
    size: int


class Wheel(Locked):
    name: str
    version: str


def is_intact(path: Path, locked: Locked) -> bool:
    if not path.is_file() or path.stat().st_size != locked["size"]:
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == locked["sha256"]


def partial_of(target: Path) -> Path:
    return target.with_name(f"{target.name}.part")


def fetch_wheel(wheel: Wheel, folder: Path, network: Network, progress: Progress) -> Path:
    """From the first of the user's sources that has it intact."""
    target = folder / wheel["file"]
    if is_intact(target, wheel):
        return target
    settings = network.settings
    pages = [f"{index.rstrip('/')}/{wheel['name']}/" for index in settings.indexes]
    faults = []
    for page in (*settings.find_links, *pages):
        try:
            if (local := _local_folder(page)) is not None:
                if is_intact(local / wheel["file"], wheel):
                    shutil.copyfile(local / wheel["file"], partial_of(target))
                    return partial_of(target).replace(target)
            elif url := _link_to(wheel["file"], page, network):
                return download(url, wheel, folder, network, progress)
        except SetupError as fault:
            faults.append(fault)
    if faults:
        raise faults[0]
    raise SetupError(
        "network",
        f"{wheel['file']} is not on {source_name(network)}; ask whoever keeps that mirror to add "
        "it, or use graycut's offline zip.",
    )


def source_name(network: Network) -> str:
    sources = network.settings.indexes or network.settings.find_links
    return " or ".join(map(host_of, sources)) or "any source that your pip settings allow"


def download(url: str, locked: Locked, folder: Path, network: Network, progress: Progress) -> Path:
    target = folder / locked["file"]
    partial = partial_of(target)
    tries = 0
    while True:
        before = _size(partial)
        try:
            if before < locked["size"]:
                _append(url, partial, locked["size"], network, progress)
        except SetupError:
            tries += _size(partial) <= before  # A connection that drops but advances will finish.
            if tries == _TRIES:
                raise
            continue
        if is_intact(partial, locked):
            return partial.replace(target)
        partial.unlink()
        tries += 1
        if not before or tries == _TRIES:  # Otherwise the fault may lie in what was kept.
            raise SetupError(
                "hash",
                f"{locked['file']} from {host_of(url)} is not the file that graycut expects, so "
                "it was discarded; try again on another network, or use graycut's offline zip.",
            )


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _append(url: str, partial: Path, size: int, network: Network, progress: Progress) -> None:
    with partial.open("ab") as stream:
        for block in _blocks(url, stream.tell(), network):
            stream.write(block)
            progress(min(stream.tell(), size))
            if stream.tell() > size:
                return


def _blocks(url: str, start: int, network: Network) -> Iterator[bytes]:
    """The file from ``start`` on. Only the network's faults arise in here, never the disk's."""
    try:
        with network.open(url, {"Range": f"bytes={start}-"} if start else None) as response:
            unwanted = 0 if response.status == 206 else start
            while block := response.read1(_BLOCK):
                yield block[unwanted:]
                unwanted = max(0, unwanted - len(block))
            if getattr(response, "length", None):
                raise ConnectionError("the download broke off")
    except _NETWORK_ERRORS as error:
        if not (start and isinstance(error, HTTPError) and error.code == 416):
            raise explain_failure(error, url) from None


def _local_folder(page: str) -> Path | None:
    parts = urlsplit(page)
    if parts.scheme == "file":
        return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
    return None if parts.scheme in ("http", "https") else Path(page).expanduser()


def _link_to(file: str, page: str, network: Network) -> str | None:
    for tries_left in reversed(range(_TRIES)):
        try:
            with network.open(page, {"Accept": "text/html"}) as response:
                base, text = response.url, response.read().decode(errors="replace")
            break
        except _NETWORK_ERRORS as error:
            if isinstance(error, HTTPError) and error.code == 404:
                return None
            if not tries_left:
                raise explain_failure(error, page) from None
    links = (html.unescape(link) for link in _LINK.findall(text))
    wanted = (link for link in links if unquote(urlsplit(link).path).rpartition("/")[2] == file)
    return next((urljoin(base, link) for link in wanted), None)

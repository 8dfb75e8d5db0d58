"""The user's pip settings that say where wheels come from. Where they go is never read."""

import configparser
import locale
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from .faults import SetupError

PYPI = "https://pypi.org/simple"

_ALIASES = {"default-timeout": "timeout", "pypi-url": "index-url"}


@dataclass(frozen=True)
class PipSettings:
    indexes: tuple[str, ...] = (PYPI,)
    find_links: tuple[str, ...] = ()
    trusted_hosts: tuple[str, ...] = ()
    cert: str | None = None
    client_cert: str | None = None
    proxy: str | None = None
    timeout: float = 30


def read_pip_settings() -> PipSettings:
    values = _from_files()
    values |= {
        _key(name[4:]): value
        for name, value in os.environ.items()
        if name.startswith("PIP_") and value
    }
    indexes = [values.get("index-url", PYPI), *values.get("extra-index-url", "").split()]
    no_index = values.get("no-index", "").lower() in ("1", "true", "yes", "on", "y", "t")
    try:
        timeout = float(values.get("timeout", PipSettings.timeout))
    except ValueError:
        timeout = PipSettings.timeout
    bundle = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
    return PipSettings(
        indexes=() if no_index else tuple(indexes),
        find_links=tuple(values.get("find-links", "").split()),
        trusted_hosts=tuple(values.get("trusted-host", "").split()),
        cert=values.get("cert", bundle),
        client_cert=values.get("client-cert"),
        proxy=values.get("proxy"),
        timeout=timeout,
    )


def _key(name: str) -> str:
    key = name.lower().replace("_", "-").removeprefix("--")
    return _ALIASES.get(key, key)


def _from_files() -> dict[str, str]:
    sections: dict[str, dict[str, str]] = {"global": {}, "install": {}}
    for path in _files():
        try:
            content = path.read_bytes()
        except OSError:
            continue
        parser = configparser.RawConfigParser(strict=False)
        try:
            parser.read_string(_decoded(content))
        except configparser.Error:
            raise SetupError(
                "other",
                f"Your pip settings in {path} cannot be read; mend that file and try again.",
            ) from None
        for section in sections.keys() & parser.sections():
            sections[section] |= {_key(name): text for name, text in parser.items(section) if text}
    return sections["global"] | sections["install"]


def _decoded(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode(locale.getencoding(), "replace")


def _files() -> list[Path]:
    """In pip's order: a later file overrides an earlier one."""
    named = os.environ.get("PIP_CONFIG_FILE")
    if named == os.devnull:
        return []
    home = Path.home()
    if sys.platform == "win32":
        shared = [Path(os.environ.get("PROGRAMDATA", "C:/ProgramData"), "pip/pip.ini")]
        own = [home / "pip/pip.ini", Path(os.environ.get("APPDATA", home), "pip/pip.ini")]
    else:
        folders = (os.environ.get("XDG_CONFIG_DIRS") or "/etc/xdg").split(os.pathsep)
        shared = [*(Path(folder, "pip/pip.conf") for folder in folders), Path("/etc/pip.conf")]
        config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
        own = [home / ".pip/pip.conf", config / "pip/pip.conf"]
        if sys.platform == "darwin":
            shared.append(Path("/Library/Application Support/pip/pip.conf"))
            own.append(home / "Library/Application Support/pip/pip.conf")
    return shared + ([Path(named)] if named and Path(named).exists() else own)

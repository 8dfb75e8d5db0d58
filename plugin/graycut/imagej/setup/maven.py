"""Fetches jars into the user's Maven repository, through their mirror if they have one."""

import logging
import os
import zipfile
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

from graycut.errors import ImageJError

CENTRAL = {"central": "https://repo.maven.apache.org/maven2"}
SCIJAVA = {"scijava.public": "https://maven.scijava.org/content/groups/public"}

_log = logging.getLogger(__name__)


def cached_jar(coordinate: str) -> Path | None:
    """The jar of ``group:artifact:version``, if it has been downloaded whole."""
    jar = _jar_path(coordinate)
    return jar if zipfile.is_zipfile(jar) else None


def fetch_jar(coordinate: str, repositories: dict[str, str] = CENTRAL) -> Path:
    """The jar of ``group:artifact:version``, downloaded if this is its first use."""
    if jar := cached_jar(coordinate):
        return jar
    from filelock import FileLock
    from jgo.maven import MavenContext

    _log.info("Downloading %s. This happens once.", coordinate)
    group, artifact, version = coordinate.split(":")[:3]
    jar = _jar_path(coordinate)
    remotes = mirrored(repositories)
    try:
        jar.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(jar.with_suffix(".graycut-lock")):
            if not cached_jar(coordinate):
                jar.unlink(missing_ok=True)  # What an interrupted download left.
                context = MavenContext(repo_cache=_repository(), remote_repos=remotes)
                context.project(group, artifact).at_version(version).artifact().resolve()
    except (OSError, RuntimeError) as error:
        hosts = ", ".join(url.split("/")[2].rpartition("@")[2] for url in remotes.values())
        raise ImageJError(
            f"Cannot download {coordinate} from {hosts} ({type(error).__name__}); connect to the "
            "network once, set a mirror in ~/.m2/settings.xml, or name a local ImageJ with --imagej."
        ) from None
    return jar


def mirrored(repositories: dict[str, str]) -> dict[str, str]:
    """The repositories' addresses after the mirrors in ``~/.m2/settings.xml``, which jgo ignores."""
    try:
        settings = ElementTree.parse(Path.home() / ".m2" / "settings.xml").getroot()
    except (OSError, ElementTree.ParseError):
        return repositories
    return {name: _mirror_of(name, settings) or url for name, url in repositories.items()}


def _mirror_of(repository: str, settings: ElementTree.Element) -> str | None:
    for mirror in settings.iterfind("{*}mirrors/{*}mirror"):
        scope = {part.strip() for part in _text(mirror, "mirrorOf").split(",")}
        scheme, found, address = _text(mirror, "url").rstrip("/").partition("://")
        if found and scope & {repository, "*", "external:*"} and f"!{repository}" not in scope:
            return f"{scheme}://{_login(_text(mirror, 'id'), settings)}{address}"
    return None


def _login(mirror: str, settings: ElementTree.Element) -> str:
    for server in settings.iterfind("{*}servers/{*}server"):
        if _text(server, "id") == mirror and (user := _text(server, "username")):
            return f"{quote(user, safe='')}:{quote(_text(server, 'password'), safe='')}@"
    return ""


def _text(element: ElementTree.Element, child: str) -> str:
    return element.findtext(f"{{*}}{child}", "").strip()


def _repository() -> Path:
    return Path(os.environ.get("M2_REPO") or Path.home() / ".m2" / "repository")


def _jar_path(coordinate: str) -> Path:
    group, artifact, version = coordinate.split(":")[:3]
    return _repository().joinpath(*group.split("."), artifact, version, f"{artifact}-{version}.jar")

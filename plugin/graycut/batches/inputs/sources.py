"""Opens an input of a batch: one file, or the files that a pattern made one image of."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from graycut.batches.inputs.assembling import Assembly, files_of
from graycut.batches.inputs.data_sets import companion_names
from graycut.core.images import Image, Position
from graycut.errors import InputError
from graycut.readers.assembled import Members
from graycut.readers.opening import open_source, series_of
from graycut.readers.overrides import Overrides
from graycut.readers.watching import Watch
from graycut.segmentation.settings import Settings


@dataclass(frozen=True)
class Source:
    images: Generator[Image, None, None]
    companions: tuple[str, ...]
    needs_leader: bool
    """Whether another input may stand for the same files."""
    versions: Mapping[str, str | None]
    """Complete once the images are read."""


def members_of(
    path: str, assembly: Assembly | None, typed: Overrides | None = None
) -> Members | None:
    """``None`` where the input is one file."""
    if not (assembly and (files := assembly["files"])):
        return None
    places = (Position(**{a: n - 1 for a, n in member["place"].items()}) for member in files)
    paths = dict(zip(places, files_of(path, assembly), strict=True))
    return Members(paths, list(files[0]["place"]), typed)


@contextmanager
def open_input(path: str, assembly: Assembly | None, settings: Settings) -> Iterator[Source]:
    if assembly and assembly["fault"]:
        raise InputError(assembly["fault"])
    if (members := members_of(path, assembly, settings.overrides)) is None:
        with open_source(path) as (reader, data_set):
            names = companion_names(path, data_set.watch.files)
            images = series_of(data_set, settings.series, path, settings.level)
            typed = (settings.overrides.applied(image) for image in images)
            with closing(images):
                yield Source(typed, names, bool(names), reader.versions())
        return
    watch = Watch()
    watch.opened(map(Path, members.paths.values()))
    with watch.guarding(), closing(members.images(settings.series, settings.level)) as images:
        first = next(images)  # Its files now have named their own companions.

        def all_images() -> Generator[Image, None, None]:
            for image in chain([first], images):
                # Axes are those of one file, unless each file is a single picture.
                axes = None if image.info.renaming else settings.overrides.axes
                yield replace(settings.overrides, axes=axes).applied(image)

        yield Source(all_images(), companion_names(path, members.files), False, members.versions)

"""The work on one file, which runs the same in this process, in a worker and on Dask."""

import logging
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from graycut._support.files import make_folder, remove
from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.channel_names import spell_channels
from graycut.batches.inputs.data_sets import Companions
from graycut.batches.inputs.labelling import labels_of
from graycut.batches.inputs.pairing import Pairing
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.sources import open_input
from graycut.batches.report.thumbnails import illustrate
from graycut.batches.stored.fingerprints import fingerprint, fingerprints, is_unchanged
from graycut.batches.stored.folder import Slot
from graycut.batches.stored.formats import READING, Entry, Fingerprint, Options, Wanted
from graycut.batches.summaries.sizes import object_sizes
from graycut.core.images import Image
from graycut.core.views import Described
from graycut.errors import GraycutError, ImageJError, InputError, OutputError
from graycut.imagej.setup.runtime import connect
from graycut.output.folders import series_ending, stored_rows
from graycut.output.saving import write_files
from graycut.readers.watching import changed_while_read
from graycut.segmentation.job import grey_view, plan_job
from graycut.segmentation.origins import Pool
from graycut.segmentation.pipeline import Progress, segment_image
from graycut.segmentation.products import products_of
from graycut.segmentation.settings import Settings
from graycut.segmentation.shares import Means, Share, add_shares
from graycut.version import __version__

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SegmentTask:
    slot: Slot
    folder: Path
    options: Options
    wanted: Wanted
    pool: Pool | None
    leads: bool = False
    """Whether the file is known to stand for its companions."""
    assembly: Assembly | None = None
    pairing: Pairing = field(default_factory=Pairing)
    pattern: str | None = None

    @property
    def path(self) -> str:
        return self.slot.path

    @property
    def _fields(self) -> dict[str, str]:
        return self.assembly["fields"] if self.assembly else {}

    def run(self, progress: Progress | None = None) -> Entry | Companions:
        entry = self._entry(None)
        try:
            return self._segment(entry, progress)
        except (OutputError, ImageJError):  # These would stop every other file too.
            raise
        except Exception as error:
            for name in entry["files"]:
                remove(self.folder / name)
            return self.failed(_cause(self.slot.path, error))

    def failed(self, cause: str) -> Entry:
        row = {"image": self.slot.name, **self._fields, "method": self.options["method"]}
        return self._entry(None) | {"error": cause, "rows": stored_rows([row], "", "", cause)}

    def _entry(self, content: Fingerprint | None) -> Entry:
        entry = Entry(
            stem=self.slot.stem,
            fingerprint=content,
            wanted=self.wanted,
            error="",
            files=[],
            rows=[],
            sketches=[],
        )
        if self.assembly:
            entry["assembly"] = self.assembly
        return entry

    def _segment(self, entry: Entry, progress: Progress | None) -> Entry | Companions:
        path, settings = self.slot.path, Settings.parse(**self.options)
        entry["fingerprint"], started = fingerprint(path), time.perf_counter()
        paired = {file: fingerprint(file) for file in self.pairing.files()}
        if paired:
            entry["paired"] = {self.pairing.name_of(file): own for file, own in paired.items()}
        with open_input(path, self.assembly, settings) as source:
            if source.needs_leader and not self.leads:
                return Companions(source.companions)
            if source.companions:
                entry["companions"] = fingerprints(Path(path).parent, source.companions)
            pattern = Pattern.parse(self.pattern) if self.pattern else None
            labels = labels_of(pattern, path, self.assembly)
            for image in source.images:
                fields = self._fields_with(image)
                named = Described(image, name=self.slot.name, fields=fields, plane_labels=labels)
                own = self.pairing.applied(settings, image.info)
                self._segment_series(entry, named, own, progress, started)
                started = time.perf_counter()
        for file, known in {path: entry["fingerprint"], **paired}.items():
            if not is_unchanged(file, known):
                raise changed_while_read(file)
        entry["reading"], entry["written"] = READING, fingerprints(self.folder, entry["files"])
        connection = connect()
        entry["versions"] = {
            "graycut": __version__,
            "imagej": connection.imagej_version,
            "bioformats": connection.bioformats_version,
            "java": connection.java_version,
            **source.versions,
        }
        return entry

    def _fields_with(self, image: Image) -> dict[str, str]:
        for name, own in image.info.fields.items():
            if self._fields.get(name, own) != own:
                raise InputError(
                    f"{self.path} records the {name} {own}, and the pattern finds "
                    f"{self._fields[name]}; give the pattern's field another name."
                )
        return {**self._fields, **image.info.fields}

    def _segment_series(
        self,
        entry: Entry,
        image: Image,
        settings: Settings,
        progress: Progress | None,
        started: float,
    ) -> None:
        prefix = self.folder / (self.slot.stem + series_ending(image.info))
        make_folder(prefix.parent)
        outcome = segment_image(
            image,
            settings,
            pool=self.pool,
            progress=progress,
            scratch=prefix.parent,
            started=started,
        )
        optional = [name for name, is_on in self.wanted.items() if is_on]
        written = write_files(products_of(outcome, optional), prefix)
        names = [path.relative_to(self.folder).as_posix() for path in written]
        entry["files"] += names
        channels = self.assembly["channels"] if self.assembly else []
        named = {"channel_names": spell_channels(channels)} if channels else {}
        entry["rows"] += stored_rows([row | named for row in outcome.rows], "", names[0])
        if outcome.found:
            entry.setdefault("sizes", []).extend(object_sizes(outcome))
        if self.wanted["report"]:
            illustrate(entry, self.folder, grey_view(image, settings), outcome)


Counted = dict[int, Share]
"""By channel, counted from 1."""


@dataclass(frozen=True)
class CountTask:
    """Gives the file's histograms for pooling, or the cause of its failure."""

    path: str
    options: Options
    leads: bool = False
    assembly: Assembly | None = None
    pairing: Pairing = field(default_factory=Pairing)

    def run(self, progress: Progress | None = None) -> Counted | Companions | str:
        settings = Settings.parse(**self.options)
        shares: Counted = {}
        try:
            with open_input(self.path, self.assembly, settings) as source:
                if source.needs_leader and not self.leads:
                    return Companions(source.companions)
                for image in source.images:
                    add_shares(shares, plan_job(image, self.pairing.applied(settings, image.info)))
        except ImageJError:
            raise
        except Exception as error:
            return _cause(self.path, error)
        return shares

    def failed(self, cause: str) -> str:
        return cause


@dataclass(frozen=True)
class MeansTask:
    """Gives the means of the file's objects for pooling, or the cause of its failure."""

    path: str
    options: Options
    pool: Pool
    scratch: Path
    leads: bool = False
    assembly: Assembly | None = None
    pairing: Pairing = field(default_factory=Pairing)
    surveys_spots: bool = False

    def run(self, progress: Progress | None = None) -> Means | Companions | str:
        settings, means = Settings.parse(**self.options), Means()
        pool = self.pool
        if self.surveys_spots:
            pool = replace(pool, shared=replace(pool.shared, surveys=means.surveys))
        try:
            with open_input(self.path, self.assembly, settings) as source:
                if source.needs_leader and not self.leads:
                    return Companions(source.companions)
                for image in source.images:
                    own = self.pairing.applied(settings, image.info)
                    outcome = segment_image(image, own, pool=pool, scratch=self.scratch)
                    means.add(outcome, str(image.info.dtype))
        except (OutputError, ImageJError):
            raise
        except Exception as error:
            return _cause(self.path, error)
        return means

    def failed(self, cause: str) -> str:
        return cause


def _cause(path: str, error: Exception) -> str:
    if isinstance(error, GraycutError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{path} does not fit in memory."
    _log.debug("Failure on %s", path, exc_info=error)
    return f"{path} met a fault in graycut ({type(error).__name__}: {error}); please report it."

"""The work on one file, which runs the same in this process, in a worker and on Dask."""

import hashlib
import logging
import time
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from graycut._support.files import make_folder, write_bytes
from graycut.batches.fingerprints import fingerprint
from graycut.batches.folder import THUMBNAILS, Slot
from graycut.batches.journal import Entry
from graycut.batches.report_data import sketch
from graycut.core.histogram import Histogram
from graycut.core.images import Image
from graycut.core.tallies import Tally
from graycut.errors import GraycutError, ImageJError, OutputError
from graycut.imagej.setup.runtime import connect
from graycut.output.pictures import thumbnail
from graycut.output.png import encode_png
from graycut.output.saving import Outputs, series_ending, stored_rows, write_files
from graycut.readers.opening import open_images
from graycut.registry import Context
from graycut.segmentation.job import Job
from graycut.segmentation.pipeline import Progress, segment_image
from graycut.segmentation.plan import plan_groups
from graycut.segmentation.regions import find_regions
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings
from graycut.version import __version__

MOST_THUMBNAILS = 12
"""Of one series; its other rows go without."""

_THUMBNAIL_SIZE = 240
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SegmentTask:
    slot: Slot
    folder: Path
    options: dict[str, Any]
    wanted: dict[str, Any]
    """The outputs and pooled thresholds. An entry made for others is out of date."""

    def run(self, progress: Progress | None = None) -> Entry:
        entry = self._entry(fingerprint(self.slot.path))
        try:
            self._segment(entry, progress)
        except (OutputError, ImageJError):  # These would stop every other file too.
            raise
        except Exception as error:
            for name in entry["files"]:
                (self.folder / name).unlink(missing_ok=True)
            return self.failed(_cause(self.slot.path, error))
        return entry

    def failed(self, cause: str) -> Entry:
        row = {"image": self.slot.name, "method": self.options["method"]}
        return self._entry(None) | {"error": cause, "rows": stored_rows([row], "", "", cause)}

    def _entry(self, content: object) -> Entry:
        lists: Entry = {"files": [], "rows": [], "sketches": []}
        return {
            "stem": self.slot.stem,
            "fingerprint": content,
            "wanted": self.wanted,
            "error": "",
            **lists,
        }

    def _segment(self, entry: Entry, progress: Progress | None) -> None:
        settings = Settings.parse(**self.options)
        if pooled := self.wanted["pooled"]:
            thresholds = {
                int(channel): tuple(found["thresholds"]) for channel, found in pooled.items()
            }
            applied = replace(settings, method=None, thresholds=thresholds)
        outputs = Outputs(**{name: self.wanted[name] for name in ("counts", "plot", "means")})
        started = time.perf_counter()
        with closing(open_images(self.slot.path, settings)) as images:
            for image in images:
                image.info = replace(image.info, name=self.slot.name)
                prefix = self.folder / (self.slot.stem + series_ending(image.info))
                make_folder(prefix.parent)
                result = segment_image(
                    image,
                    applied if pooled else settings,
                    progress=progress,
                    scratch=prefix.parent,
                    started=started,
                )
                if pooled:
                    _credit_the_pool(result, settings, pooled)
                written = write_files(result, prefix, outputs)
                names = [path.relative_to(self.folder).as_posix() for path in written]
                entry["files"] += names
                entry["rows"] += stored_rows(result.rows, "", names[0])
                if self.wanted["report"]:
                    self._illustrate(entry, image, result)
                started = time.perf_counter()
        connection = connect()
        entry["versions"] = {
            "graycut": __version__,
            "imagej": connection.imagej_version,
            "bioformats": connection.bioformats_version,
            "java": connection.java_version,
        }

    def _illustrate(self, entry: Entry, image: Image, result: Segmentation) -> None:
        pictures: dict[object, str] = {}
        make_folder(self.folder / THUMBNAILS)
        for threshold_set in result.sets:
            position = threshold_set.positions[len(threshold_set.positions) // 2]
            if position not in pictures and len(pictures) < MOST_THUMBNAILS:
                # A digest for a name, so that no file name can break the report's links.
                key = ascii((self.slot.stem, image.info.series, *position)).encode()
                name = pictures[position] = (
                    f"{THUMBNAILS}/{hashlib.sha256(key).hexdigest()[:24]}.png"
                )
                inverted = image.info.objects_high(position.channel, "light")
                labels = result.label_plane(position)
                picture = thumbnail(
                    image.plane(position), labels, _THUMBNAIL_SIZE, inverted=inverted
                )
                write_bytes(self.folder / name, encode_png(picture))
                entry["files"].append(name)
        for row, threshold_set in zip(result.rows, result.sets, strict=True):
            position = threshold_set.positions[len(threshold_set.positions) // 2]
            entry["sketches"].append(
                sketch(row, result.source, threshold_set.result, pictures.get(position))
            )


Counted = dict[int, tuple[Histogram, Context]]
"""By channel, counted from 1."""


@dataclass(frozen=True)
class CountTask:
    """Gives the file's histograms for pooling, or the cause of its failure."""

    path: str
    options: dict[str, Any]

    def run(self, progress: Progress | None = None) -> Counted | str:
        settings = Settings.parse(**self.options)
        tallies: dict[int, tuple[Tally, Context]] = {}
        try:
            with closing(open_images(self.path, settings)) as images:
                for image in images:
                    job = Job(image, settings)
                    for group in plan_groups(image.info, find_regions(image, settings), settings):
                        for threshold_set, histogram in zip(
                            group.sets, job.count(group), strict=True
                        ):
                            context = replace(
                                job.context(threshold_set), is_stack=True, display_range=None
                            )
                            tallies.setdefault(threshold_set.channel + 1, (Tally(), context))[
                                0
                            ].add(histogram)
        except ImageJError:
            raise
        except Exception as error:
            return _cause(self.path, error)
        return {channel: (tally.total(), context) for channel, (tally, context) in tallies.items()}

    def failed(self, cause: str) -> str:
        return cause


def _credit_the_pool(result: Segmentation, settings: Settings, pooled: dict[str, Any]) -> None:
    """The thresholds were applied as typed ones; the rows name the method that chose them."""
    result.settings = settings
    for threshold_set in result.sets:
        found = pooled[str(threshold_set.channel + 1)]
        threshold_set.result = replace(
            threshold_set.result,
            method=settings.method_name,
            warnings=tuple(f"In the pooled histogram: {warning}" for warning in found["warnings"]),
            exact=found["exact"],
            bins=found["bins"],
            details={"pooled": True},
        )


def _cause(path: str, error: Exception) -> str:
    if isinstance(error, GraycutError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{path} does not fit in memory."
    _log.debug("Failure on %s", path, exc_info=error)
    return f"{path} met a fault in graycut ({type(error).__name__}: {error}); please report it."

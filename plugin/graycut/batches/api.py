"""``graycut.batch`` and ``graycut.repeat``."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from graycut.batches import pooling, record
from graycut.batches.folder import open_folder
from graycut.batches.inputs import Given, Input, find_inputs
from graycut.batches.record import Record
from graycut.batches.run import BatchProgress, Run
from graycut.batches.summary import BatchResult
from graycut.errors import InputError, OptionError
from graycut.options import Option
from graycut.output.saving import RUN_RECORD
from graycut.registry import Classes
from graycut.segmentation.settings import Settings

_WORKERS = Option("workers", "integer", None, "Worker processes.", 1, 1024)

_log = logging.getLogger(__name__)


def batch(
    inputs: Given | Iterable[Given],
    output: Given,
    method: str = "otsu",
    classes: Classes = 2,
    background: str | None = None,
    *,
    recursive: bool = False,
    pool: bool = False,
    controls: Given | Iterable[Given] | None = None,
    counts: bool = True,
    plot: bool = True,
    means: bool = False,
    report: bool = True,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    imagej: Given | None = None,
    progress: BatchProgress | None = None,
    **options: Any,
) -> BatchResult:
    """Segment files, folders and patterns into ``output``, mirroring their folder tree.

    A bad file gets a row with its cause, and the run goes on. Calling again does only what is missing
    or changed. Results made with other options are refused, unless ``overwrite`` replaces them.

    ``pool`` sums the histograms of all files, per channel, and applies one set of thresholds to all;
    ``controls`` does so with the histograms of those files alone. ``counts``, ``plot``, ``means`` and
    ``report`` choose the optional outputs. ``workers`` defaults to all cores; ``scheduler`` is a Dask
    client or address to use instead. ``options`` are those of ``segment``.
    """
    settings = Settings.parse(method, classes, background=background, **options)
    folder = _absolute(output)
    found = find_inputs(inputs, folder, recursive)
    members = [item.path for item in find_inputs(controls, folder, recursive)] if controls else None
    outputs = {"counts": counts, "plot": plot, "means": means, "report": report}
    head = _head(settings, members or bool(pool), {name: bool(on) for name, on in outputs.items()})
    return _run(found, folder, head, overwrite, workers, scheduler, imagej, progress)


def repeat(
    run_record: Given,
    output: Given,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    imagej: Given | None = None,
    progress: BatchProgress | None = None,
) -> BatchResult:
    """Run again, into ``output``, what a ``run.json`` (or the folder that holds it) describes.

    An input or ROI file whose content is no longer the recorded one is named in ``changed``.
    """
    path = _absolute(run_record)
    earlier = record.read_record(path / RUN_RECORD if path.is_dir() else path)
    head = _head(Settings.parse(**earlier["options"]), earlier["pool"], earlier["outputs"])
    found = [Input(item["path"], item["name"]) for item in earlier["inputs"]]
    if any(Path(item.name).is_absolute() or ".." in Path(item.name).parts for item in found):
        raise InputError(f"{path} is damaged: it names an output outside the output folder.")
    result = _run(found, _absolute(output), head, overwrite, workers, scheduler, imagej, progress)
    now = {
        item["path"]: item["sha256"]
        for item in record.read_record(result.folder / RUN_RECORD)["inputs"]
    }
    result.changed = [
        i["path"] for i in earlier["inputs"] if i["sha256"] not in (None, now.get(i["path"]))
    ]
    result.changed += [
        head["options"][n] for n, h in head["roi_sha256"].items() if earlier["roi_sha256"][n] != h
    ]
    for changed in result.changed:
        _log.warning("%s has changed since the recorded run.", changed)
    return result


def _absolute(path: Given) -> Path:
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 - as the inputs are


def _head(settings: Settings, pool: bool | list[str], outputs: dict[str, bool]) -> Record:
    """The record of a run that has done nothing yet. ``pool`` is a switch or the controls."""
    if pool:
        pooling.pooled_method(settings)
    options = record.options_of(settings)
    return {
        "options": options,
        "roi_sha256": record.roi_fingerprints(options),
        "pool": pool,
        "pooled": None,
        "outputs": outputs,
        "versions": [],
    }


def _run(
    inputs: list[Input],
    path: Path,
    head: Record,
    overwrite: bool,
    workers: int | None,
    scheduler: Any,
    imagej: Given | None,
    progress: BatchProgress | None,
) -> BatchResult:
    if workers is not None and scheduler is not None:
        raise OptionError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers, chosen = _WORKERS.parse(workers), None if imagej is None else os.fspath(imagej)
    roi_files = {head["options"].get(name) for name in ("roi", "regions")}
    inputs = [item for item in inputs if item.path not in roi_files] or inputs
    with open_folder(path, head, overwrite) as folder:
        settings = Settings.parse(**head["options"])
        run = Run(folder, settings, chosen, workers, scheduler, progress or (lambda *step: None))
        return run.execute(folder.admit(inputs))

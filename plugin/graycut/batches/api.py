"""``graycut.batch`` and ``graycut.repeat``."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from graycut.batches.inputs.condition_options import layout_for, parse_conditions
from graycut.batches.inputs.data_sets import companion_path
from graycut.batches.inputs.finding import Given
from graycut.batches.inputs.pairing import check_fields
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.spellings import is_same_file
from graycut.batches.preparing import absolute, check_paired, name_conditions, new_head, prepare
from graycut.batches.running.dispatching import BatchProgress, Dispatcher
from graycut.batches.running.run import Run
from graycut.batches.running.sorting import (
    Sorted,
    log_sorting,
    sort_again,
)
from graycut.batches.stored import moves, record
from graycut.batches.stored.fingerprints import fingerprint
from graycut.batches.stored.folder import (
    check_reachable,
    open_folder,
)
from graycut.batches.stored.formats import Head, Outputs, Record
from graycut.batches.stored.paired_files import templates_of
from graycut.batches.summaries.groups import parse_group_by
from graycut.batches.summaries.result import BatchResult
from graycut.errors import InputError, OptionError
from graycut.methods.shared_options import Ties
from graycut.models.model import Model, as_model
from graycut.options import Option
from graycut.output.folders import RUN_RECORD
from graycut.registry import Classes
from graycut.segmentation.keywords import (
    Background,
    Channels,
    FilePath,
    FlattenBy,
    PositiveBy,
    Positives,
    Scope,
    Stain,
    Thresholds,
    options_among,
)
from graycut.segmentation.object_options import MODEL
from graycut.segmentation.settings import Settings

_WORKERS = Option("workers", "integer", None, "Worker processes.", 1, 1024)

_OWN = (
    *("zarr", "geojson"),
    *("inputs", "output", "recursive", "pool", "controls", "counts", "plot", "means", "report"),
    *("overwrite", "workers", "scheduler", "imagej", "progress", "pattern", "group_by", "excel"),
    *("keep_missing", "layout", "conditions"),
)

_log = logging.getLogger(__name__)


def batch(
    inputs: Given | Iterable[Given],
    output: Given,
    method: str = "otsu",
    classes: Classes = 2,
    background: Background | None = None,
    *,
    recursive: bool = False,
    pattern: str | None = None,
    group_by: str | Sequence[str] | None = None,
    layout: Given | None = None,
    conditions: str | Sequence[str] | None = None,
    pool: bool | Literal["positives"] = False,
    controls: Given | Iterable[Given] | None = None,
    counts: bool = True,
    plot: bool = True,
    means: bool = False,
    zarr: bool = False,
    geojson: bool = False,
    report: bool = True,
    excel: bool = False,
    keep_missing: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    imagej: Given | None = None,
    progress: BatchProgress | None = None,
    thresholds: Thresholds | None = None,
    channels: Channels | None = None,
    series: int | None = None,
    level: int = 0,
    pixel_size: float | Sequence[float] | None = None,
    z_step: float | None = None,
    unit: str | None = None,
    axes: str | None = None,
    scope: Scope = "stack",
    roi: FilePath | None = None,
    regions: FilePath | None = None,
    outlines: FilePath | None = None,
    model: Model | FilePath | None = None,
    selection: bool = True,
    inside: Literal["dish", "tissue"] | None = None,
    project: Literal["max", "mean", "min"] | None = None,
    smooth: float | Sequence[float] = 0,
    flatten: int = 0,
    flatten_by: FlattenBy = "subtracting",
    objects: bool = False,
    min_size: float = 0,
    surface: bool = False,
    stain: Stain | None = None,
    object_classes: int | Sequence[int] | None = None,
    split: bool = False,
    diameter: float | None = None,
    fill_holes: bool = False,
    refine_edges: bool = False,
    drop_specks: bool = False,
    exclude_edges: bool = False,
    max_size: float | None = None,
    min_circularity: float = 0,
    volumes: bool = False,
    measure: Channels | None = None,
    positive: Positives | None = None,
    positive_method: str = "otsu",
    positive_by: PositiveBy = "mean",
    ring: float | None = None,
    find: Literal["objects", "spots"] = "objects",
    spots: Channels | None = None,
    spot_diameter: float | None = None,
    spot_threshold: float | None = None,
    check: bool = True,
    log_counts: bool = False,
    log_values: bool = False,
    ties: Ties | None = None,
    bins: int | None = None,
    ignore_black: bool = False,
    ignore_white: bool = False,
    tolerance: float | None = None,
    radius: int | Sequence[int] | None = None,
    k: float | None = None,
    offset: float | None = None,
    p: float | None = None,
    q: float | None = None,
    intensity_range: float | Sequence[float] | None = None,
    min_contrast: float | None = None,
    window_levels: int | None = None,
    tile_method: str | None = None,
    **options: Any,
) -> BatchResult:
    """Segment files, folders and patterns into ``output``, mirroring their folder tree.

    A bad file gets a row with its cause, and the run goes on. Calling again does only what is missing
    or changed. Results made with other options are refused, unless ``overwrite`` replaces them.

    Parameters
    ----------
    inputs : path or iterable of paths
        Files, folders, or patterns with wildcards.
    output : path
        The folder for the results.
    method, classes, background
        As in `segment`.
    recursive : bool
        Search subfolders too.
    pattern : str, optional
        A template for the files' names, such as ``"{well}_s{site}_w{channel}.tif"``. Files that
        differ only in ``channel``, ``z`` and ``t`` are one image; other fields become columns.
    group_by : str or sequence of str, optional
        The fields by which ``summary.csv`` groups the images; by default the well.
    layout : path, optional
        A CSV file that names the conditions: a list by well or by image, or a grid of wells.
    conditions : str or sequence of str, optional
        The fields that make a condition in ``conditions.csv`` and the report: the layout's
        columns, the pattern's fields, or ``"folder"``. By default the layout's, or fields such as
        ``{condition}``, or else the subfolders.
    pool : bool or "positives"
        Sum the histograms of all files, per channel, and apply one set of thresholds to all.
        With ``auto``, make one estimate of the objects' size and contrast.
        ``"positives"`` pools only the markers' thresholds, and each image finds its own objects.
    controls : path or iterable of paths, optional
        Pool these files alone, and apply their thresholds to all.
    counts, plot, means, report : bool
        Write each histogram's counts, its plot, the image of class means, and ``report.html``.
    zarr : bool
        Also write the mask or labels, and the objects, as OME-Zarr label images.
    geojson : bool
        Also write the objects as GeoJSON, which QuPath imports.
    excel : bool
        Also write each table with a byte-order mark, semicolons and decimal commas.
    keep_missing : bool
        Keep in the tables the rows of files that are gone, as when raw data are deleted once done.
    overwrite : bool
        Replace the folder's earlier results.
    workers : int, optional
        Worker processes. By default one a core, unless the run is too small to gain from them.
    scheduler : distributed.Client or str, optional
        A Dask client or address to use instead of workers.
    imagej : path or str, optional
        Which ImageJ, as in `connect`.
    progress : callable, optional
        Called with the stage, the files done and the files in all.
    thresholds, channels, series, level, scope, selection, smooth, flatten, flatten_by, surface
        As in `segment`.
    pixel_size, z_step, unit, axes
        As in `segment`, for every file.
    roi, regions, outlines : path, optional
        As in `segment`, but as files, so that the run can record them. A template such as
        ``"masks/{stem}_masks.tif"`` names a file for each image, from the image's folder or the
        working folder. Its fields are ``stem``, ``name``, ``folder``, ``series`` and the pattern's.
    model : Model or path, optional
        As in `segment`. The output folder keeps a copy.
    stain, object_classes, objects, split, diameter, fill_holes, refine_edges, volumes, check
        As in `segment`.
    drop_specks, min_size, max_size, exclude_edges, min_circularity, measure, positive, positive_method
        As in `segment`.
    inside, project, positive_by, ring, find, spots, spot_diameter, spot_threshold
        As in `segment`.
    log_counts, log_values, ties, bins, ignore_black, ignore_white, tolerance
        The global methods' options, as in `segment`.
    radius, k, offset, p, q, intensity_range, min_contrast, window_levels, tile_method
        The local methods' options, as in `segment`.
    **options
        The options of a method that you added.

    Returns
    -------
    BatchResult
    """
    model = None if model is None else as_model(model)
    given = options_among(locals(), _OWN)
    outputs = Outputs(counts=bool(counts), plot=bool(plot), means=bool(means), report=bool(report))
    if zarr:
        outputs["zarr"] = True
    if geojson:
        outputs["geojson"] = True
    found, folder, head = prepare(
        inputs,
        output,
        given,
        outputs,
        recursive=recursive,
        pattern=pattern,
        group_by=group_by,
        layout=layout,
        conditions=conditions,
        pool=pool,
        controls=controls,
        excel=excel,
        keep_missing=keep_missing,
    )
    return _run(found, folder, head, overwrite, workers, scheduler, imagej, progress)


def repeat(
    run_record: Given,
    output: Given,
    *,
    pattern: str | None = None,
    group_by: str | Sequence[str] | None = None,
    layout: Given | None = None,
    conditions: str | Sequence[str] | None = None,
    excel: bool | None = None,
    keep_missing: bool | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    imagej: Given | None = None,
    progress: BatchProgress | None = None,
) -> BatchResult:
    """Run again, into ``output``, what a ``run.json`` (or the folder that holds it) describes.

    Parameters
    ----------
    run_record : path
        A ``run.json``, or its folder.
    output : path
        The folder for the results.
    pattern, group_by, layout, conditions, excel, keep_missing
        As in `batch`, in place of the recorded ones.
    overwrite, workers, scheduler, imagej, progress
        As in `batch`.

    Returns
    -------
    BatchResult
        Its ``changed`` names each input, ROI, outline or layout file that is no longer the recorded one.
    """
    path = absolute(run_record)
    path = path / RUN_RECORD if path.is_dir() else path
    earlier = moves.followed(record.read_record(path), path.parent)
    names = (Path(item["name"]) for item in earlier["inputs"])
    if any(name.is_absolute() or ".." in name.parts for name in names):
        raise InputError(f"{path} is damaged: it names an output outside the output folder.")
    folder = absolute(output)
    # What the recorded run left out is no part of it, but may return to its own folder.
    is_in_place = is_same_file(str(folder), str(path.parent))
    earlier["inputs"] = [
        item
        for item in earlier["inputs"]
        if "left_out" not in item or (is_in_place and Path(item["path"]).exists())
    ]
    found = sort_again(earlier, folder, pattern)
    if group_by is None and found.text == earlier.get("pattern"):
        group_by = earlier.get("group_by")
    parsed, templates = Pattern.parse(found.text) if found.text else None, templates_of(earlier)
    groups = parse_group_by(group_by, parsed)
    check_fields(templates, parsed)
    excel = earlier.get("excel", False) if excel is None else excel
    if keep_missing is None:
        keep_missing = earlier.get("keep_missing", False)
    pool = earlier.get("pool_only") or bool(earlier["pool"])
    head = new_head(found, folder, templates, pool, earlier["outputs"], groups, excel, keep_missing)
    plan = recorded = earlier.get("layout")
    if layout is not None:
        plan = layout_for(absolute(layout), parsed, found.images)
    elif recorded and Path(recorded["file"]).exists():  # Else the record's copy serves.
        plan = layout_for(Path(recorded["file"]), parsed, found.images)
    if conditions is None and found.text == earlier.get("pattern"):
        conditions = earlier.get("conditions")
    name_conditions(head, plan, parse_conditions(conditions, parsed, plan))
    check_paired(found.images, folder, head, ())
    result = _run(found, folder, head, overwrite, workers, scheduler, imagej, progress)
    if (was := earlier.get("revision", 1)) != head["revision"]:
        _log.warning(
            "The recorded run used revision %d of %s and this one revision %d, so results differ.",
            *(was, head["options"]["method"], head["revision"]),
        )
    changed = _changed_inputs(earlier, record.read_record(result.folder / RUN_RECORD))
    changed += [
        head["options"][n] for n, h in head["roi_sha256"].items() if earlier["roi_sha256"][n] != h
    ]
    changed += [recorded["file"]] if recorded and layout is None and plan != recorded else []
    for name in changed:
        _log.warning("%s has changed since the recorded run.", name)
    return replace(result, changed=changed)


def _changed_inputs(earlier: Record, later: Record) -> list[str]:
    def digests(run: Record) -> Iterator[tuple[str, str]]:
        for item in run["inputs"]:
            companions = item.get("companions", {}).items()
            files = {companion_path(item["path"], name): digest for name, digest in companions}
            for name, digest in item.get("paired", {}).items():
                files[os.path.normpath(companion_path(item["path"], name))] = digest
            files = {item["path"]: item["sha256"], **files}
            yield from ((path, digest) for path, digest in files.items() if digest)

    def digest_of(path: str) -> str | None:
        return content["sha256"] if (content := fingerprint(path)) else None

    now = dict(digests(later))
    changed = (path for path, was in digests(earlier) if was != (now.get(path) or digest_of(path)))
    return list(dict.fromkeys(changed))


def _run(
    found: Sorted,
    path: Path,
    head: Head,
    overwrite: bool,
    workers: int | None,
    scheduler: Any,
    imagej: Given | None,
    progress: BatchProgress | None,
) -> BatchResult:
    if workers is not None and scheduler is not None:
        raise OptionError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers, chosen = _WORKERS.parse(workers), None if imagej is None else os.fspath(imagej)
    dispatcher = Dispatcher(chosen, workers, scheduler, progress or (lambda *step: None))
    model = Settings.parse(**found.options).model
    check_reachable(path, head, found.images.inputs, overwrite)
    with open_folder(path, head, overwrite) as folder:
        if model:
            model.save(head["options"][MODEL])
        settings = Settings.parse(**head["options"])
        run = Run(folder, settings, dispatcher)
        log_sorting(head)
        result = run.execute(folder.admit(found.images.inputs, found.images.assemblies))
    result.unmatched = head.get("unmatched", [])
    return result

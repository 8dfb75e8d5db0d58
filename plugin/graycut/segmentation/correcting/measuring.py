"""Takes a draft through the pipeline, and into a file that gives the same numbers."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from graycut._support.files import writing
from graycut.core.rows import Row
from graycut.objects.finding.corrections import ENTRY, OUTLINE, Corrections, FirstCount
from graycut.objects.finding.given import NAME, GivenOutlines, by_place
from graycut.output.rois import encode_outlines
from graycut.segmentation.correcting.drafts import Draft
from graycut.segmentation.object_options import FILTERS, FIND
from graycut.segmentation.outcome import Outcome
from graycut.segmentation.settings import FLATTEN_BY, Settings


def measuring_only(counted: Outcome) -> Settings:
    """The count's settings, less all that finds, shapes or drops objects."""
    settings = counted.settings
    every = tuple(channel + 1 for channel in counted.channels)
    return replace(
        settings,
        method=None,
        classes=2,
        method_options={},
        thresholds=(),
        channels=every if counted.source.channels > 1 else settings.channels,
        outlines=None,
        model=None,
        smooth=0,
        flatten=0,
        flatten_by=FLATTEN_BY.default,
        surface=False,
        object_classes=None,
        filters={option.name: option.default for option in FILTERS},
        split=False,
        diameter=None,
        fill_holes=False,
        refine_edges=False,
        find=FIND.default,
        spot_diameter=settings.spot_diameter if settings.spots else None,
        spot_threshold=settings.spot_threshold if settings.spots else None,
    )


def first_counts(counted: Outcome) -> tuple[FirstCount, ...]:
    if counted.corrections:
        return counted.corrections.rows
    settings = counted.settings
    chosen = [f"{m}_positive_threshold" for m, typed in settings.grades.items() if not typed]
    for name in ("spot_threshold", "spot_diameter"):
        if getattr(settings, name) is None:
            chosen += [f"{marker}_{name}" for marker in settings.spot_markers]
    return tuple(
        FirstCount(
            part.positions[0],
            part.region.name,
            row["objects"],
            _found_by(row),
            bool(row.get("doubtful")),
            settings.positives_chosen_by,
            {name: None if row[name] is None else float(row[name]) for name in chosen},
        )
        for part, row in zip(counted.plan.sets, counted.rows, strict=True)
    )


def as_outlines(draft: Draft, rows: tuple[FirstCount, ...], by_channel: bool) -> GivenOutlines:
    names, indices = np.unique(draft.runs[OUTLINE], return_inverse=True)
    runs = by_place(np.vstack([draft.runs[:OUTLINE], indices]), by_channel)
    given = GivenOutlines(runs, {NAME: names}, is_drawn=True)
    return given.corrected(Corrections(draft.marks, rows, draft.left_out), by_channel)


def save(corrected: Outcome, path: Path) -> None:
    """A set of ROIs that ImageJ opens too."""
    assert corrected.found is not None
    assert corrected.corrections is not None
    with writing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for _, block in corrected.found.numbered():
            channel, frame = corrected.channels[block.first.channel] + 1, block.first.t + 1
            for index, name in enumerate(block.measures[NAME].tolist()):
                shape = block.shapes.part(index, index + 1)
                rois = encode_outlines(shape, name, lambda z: (channel, z + 1, frame))  # noqa: B023
                for z, roi in zip(np.unique(shape.z).tolist(), rois, strict=True):
                    section = f"-z{z + 1}" if corrected.plan.has_volumes else ""
                    archive.writestr(f"{name}{section}.roi", roi)
        archive.writestr(ENTRY, json.dumps(corrected.corrections.as_record()))


def _found_by(row: Row) -> str:
    names = (name for name in row if name.startswith("threshold_") and row[name] is not None)
    thresholds = (f"{name}={row[name]:.9g}" for name in names)
    return " ".join([f"method={row['method']}", *thresholds, row["options"]]).strip()

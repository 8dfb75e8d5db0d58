"""``graycut.compare``: every method on one image, side by side."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from graycut._support.files import make_folder, write_bytes
from graycut.core.arrays import Bytes
from graycut.core.images import Image, Position
from graycut.core.pyramids import check_whole
from graycut.core.rows import Row, columns_of
from graycut.errors import GraycutError, InputError, OptionError
from graycut.imagej.display import conversions, plots, windows
from graycut.imagej.display.windows import Item
from graycut.objects.matching import object_f1
from graycut.objects.sizes import weighted_median
from graycut.output.folders import stem_of
from graycut.output.pictures import sheet, thumbnail
from graycut.output.png import encode_png
from graycut.output.tables import write_csv
from graycut.output.verdicts import objects_in_words
from graycut.readers.arrays import ArrayImage
from graycut.readers.opening import raw_images
from graycut.registry import Classes, Method, all_methods, find_method
from graycut.segmentation.job import grey_view
from graycut.segmentation.keywords import Background
from graycut.segmentation.pipeline import Progress, segment_image
from graycut.segmentation.plan import chosen_channels
from graycut.segmentation.regions import MaskPlanes
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

FORMAT_VERSION = 1

_PANEL = 256
_COLUMNS = 4
_CHORDS = 24
"""A panel spans at most this many typical objects, or their outlines would hide them."""
_ALIKE = 0.05
"""Methods share a tile if their counts agree, and all but this share of the pixels that they mark."""
_CAPTION_LETTERS = 40


@dataclass(frozen=True)
class Comparison:
    """Several methods' results on one image.

    Attributes
    ----------
    name : str
        The image's name.
    rows : list of dict
        One for each method; with a true mask, the best Dice comes first.
    panels : dict of numpy.ndarray
        A small RGB picture of each method's outlines on the image, and of the image itself under
        the name ``""``.
    part : str
        Which part of the image the panels show, if it is too large for them to show all of it.
    alike : dict
        For each method whose result is all but another's, that other. They share its place in the
        montage.
    """

    name: str
    rows: list[Row]
    panels: Mapping[str, Bytes] = field(repr=False)
    part: str = ""
    alike: Mapping[str, str] = field(default_factory=dict)

    @functools.cached_property
    def montage(self) -> Bytes:
        """The panels that differ, with their captions, as one RGB picture."""
        captions = {"": [self.name, self.part, ""]}
        for row in self.rows:
            others = [name for name, shown in self.alike.items() if shown == row["method"]]
            captions[row["method"]] = [*_caption(row), _also(others)]
        return sheet([plots.captioned(self.panels[n], captions[n]) for n in self._tiles], _COLUMNS)

    @property
    def _tiles(self) -> list[str]:
        names = ("", *(row["method"] for row in _best_first(self.rows)))
        return [name for name in names if name in self.panels and name not in self.alike]

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``<stem>_comparison.csv`` and ``.png``.

        Parameters
        ----------
        folder : path
            Made if it is missing.

        Returns
        -------
        list of pathlib.Path
            The table and the montage.
        """
        make_folder(folder := Path(folder).expanduser())
        paths = [folder / f"{stem_of(self.name)}_comparison.{kind}" for kind in ("csv", "png")]
        rows = [row | {"format_version": FORMAT_VERSION} for row in self.rows]
        write_csv(paths[0], columns_of(rows), rows)
        write_bytes(paths[1], encode_png(self.montage))
        return paths

    def show(self) -> None:
        """Open the table and the montage in ImageJ's windows."""
        windows.show(self.window_items())

    def window_items(self) -> Iterator[Item]:
        """What ``show`` opens, for a front end with windows of its own."""
        title = f"{stem_of(self.name)}_comparison"
        rows = [row | {"looks_like": self.alike.get(row["method"], "")} for row in self.rows]
        yield Item("table", f"Methods on {self.name}", conversions.table_cells(rows))
        montage = conversions.rgb_to_imageplus(title, self.montage)
        layout = {"columns": min(_COLUMNS, len(self._tiles)), "methods": self._tiles}
        montage.setProp("graycut.tiles", json.dumps(layout))
        yield Item("image", title, montage)


def compare(
    source: object,
    methods: Iterable[str] | None = None,
    classes: Classes = 2,
    background: Background | None = None,
    *,
    truth: object = None,
    axes: str | None = None,
    channel_axis: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Run every method that can make this many classes, or those named, on one channel.

    Parameters
    ----------
    source : array_like, path or ij.ImagePlus
        The image.
    methods : iterable of str, optional
        By default all that can make this many classes.
    classes, background, axes, channel_axis
        As in `segment`.
    truth : array_like or path, optional
        A mask, not zero on the objects, against which each method gets a Dice score. If each
        object has a number of its own, each method gets an ``object_f1`` too.
    progress : callable, optional
        Called with the methods done and the methods in all.
    **options
        Options of `segment`. A method's own option goes to the methods that have it.

    Returns
    -------
    Comparison
    """
    if truth is not None and options.get("min_size"):
        options["objects"] = True
    plans = _settings_for_each(methods, classes, options | {"background": background, "axes": axes})
    typed = plans[0].overrides
    with closing(
        raw_images(
            source,
            plans[0].series,
            level=plans[0].level,
            axes=typed.axes,
            channel_axis=channel_axis,
        )
    ) as images:
        raw = typed.applied(next(images))
        if raw.info.tile:
            check_whole(raw.info, "comparing methods")
        image = grey_view(raw, plans[0])
        channel, *others = chosen_channels(image.info, plans[0])
        if others:
            raise OptionError(f"{image.info.name} has several channels; choose one to compare on.")
        known = None if truth is None else MaskPlanes(image, truth, as_mask=True)
        numbered = None if truth is None else _true_objects(image, truth)
        shown = image.info.middle(channel)
        inverted = image.info.objects_high(channel, "light")
        panels: dict[str, Bytes] = {}
        samples: dict[str, Bytes] = {}
        rows: list[Row] = []
        for done, settings in enumerate(plans, 1):
            _warm_up(image, replace(settings, objects=True) if numbered else settings)
            try:
                segmentation = _segment(raw, settings, numbered is not None)
            except InputError as error:
                if done == 1:  # What stops the first method is the image's fault.
                    raise
                rows.append({"method": settings.method_name, "warnings": str(error)})
            else:
                rows.append(_row(segmentation, known, numbered))
                labels = _shown_labels(segmentation, shown)
                if done == 1:
                    box = _legible_part(segmentation, shown)
                    pixels = image.plane(shown)[box]
                    panels[""] = thumbnail(pixels, None, _PANEL, inverted=inverted)
                # Objects that were split or filtered are drawn as they were counted.
                drawn = segmentation.object_plane(shown) if settings.has_object_steps else labels
                panels[settings.method_name] = thumbnail(
                    pixels, drawn[box], _PANEL, inverted=inverted
                )
                step = max(labels.shape) // 1024 + 1
                sample = drawn[::step, ::step]
                samples[settings.method_name] = (sample if drawn is labels else sample > 0).astype(
                    np.uint8
                )
            if progress:
                progress(done, len(plans))
    if known:
        rows.sort(key=lambda row: -row.get("dice", -1))
        rows = [{"rank": rank} | row for rank, row in enumerate(rows, 1)]
    part = f"{pixels.shape[1]} x {pixels.shape[0]} pixels at {box[1].start}, {box[0].start}"
    part = part if pixels.size < labels.size else ""
    return Comparison(image.info.name, rows, panels, part, _alike(rows, samples))


def _best_first(rows: Iterable[Row]) -> list[Row]:
    """By rank; without ranks, ``auto`` and ``otsu`` lead."""
    return sorted(rows, key=lambda row: row.get("rank", row["method"] != "auto"))


def _alike(rows: Iterable[Row], samples: Mapping[str, Bytes]) -> dict[str, str]:
    """``samples`` are of the shown plane's labels. The rows speak for the other planes."""

    def match(one: Row, other: Row) -> bool:
        labels, others = samples[one["method"]], samples[other["method"]]
        share, marked = one["foreground_fraction"], np.count_nonzero(labels)
        return (
            one.get("objects") == other.get("objects")
            and (
                "objects" in one
                or abs(share - other["foreground_fraction"]) <= _ALIKE * min(share, 1 - share)
            )
            and bool(
                np.count_nonzero(labels != others) <= _ALIKE * min(marked, labels.size - marked)
            )
        )

    leaders: list[Row] = []
    alike = {}
    for row in (row for row in _best_first(rows) if row["method"] in samples):
        if leader := next((own for own in leaders if match(own, row)), None):
            alike[row["method"]] = leader["method"]
        else:
            leaders.append(row)
    return alike


def _true_objects(image: Image, truth: object) -> MaskPlanes | None:
    """``None`` for a plain mask, which cannot tell touching objects apart."""
    with suppress(InputError):  # A mask may have shapes that a label image may not.
        planes = MaskPlanes(image, truth, as_mask=False)
        numbers = np.unique(planes.array[planes.array != 0])
        if len(numbers) > 1 and (numbers == np.rint(numbers)).all():
            return planes
    return None


def _segment(raw: Image, settings: Settings, wants_objects: bool) -> Segmentation:
    if wants_objects and not settings.objects:
        with suppress(InputError):  # A method with too many objects still gets its Dice.
            return segment_image(raw, replace(settings, objects=True))
    return segment_image(raw, settings)


def _settings_for_each(
    names: Iterable[str] | None, classes: Classes, options: dict[str, Any]
) -> list[Settings]:
    names = [names] if isinstance(names, str) else list(names or ())
    able = [method for method in all_methods().values() if _can_make(method, classes)]
    methods = list(map(find_method, dict.fromkeys(names))) or able or [find_method("otsu")]
    declared = {option.name for method in methods for option in method.options}
    plans = []
    for method in methods:
        others = declared - {option.name for option in method.options}
        own = {name: value for name, value in options.items() if name not in others}
        plans.append(Settings.parse(method.name, classes, **own))
    return plans


def _can_make(method: Method, classes: Classes) -> bool:
    with suppress(OptionError):
        return bool(method.parse_classes(classes))
    return False


def _warm_up(image: Image, settings: Settings) -> None:
    """Load the method's code on a scrap of pixels, so that the time in the table is the method's."""
    scrap = (np.arange(192 * 192).reshape(192, 192) % 61).astype(image.info.value_dtype)
    with suppress(GraycutError):
        plain = replace(settings, roi=None, regions=None, channels=(), inside=None)
        segment_image(ArrayImage(scrap), plain)


def _row(segmentation: Segmentation, truth: MaskPlanes | None, numbered: MaskPlanes | None) -> Row:
    """Where the image has several sets of thresholds, their mean."""
    results, rows = segmentation.results, segmentation.rows
    row: Row = {"method": segmentation.settings.method_name}
    if truth:
        row["dice"] = _dice(segmentation, truth)
    if numbered and segmentation.found:
        row["object_f1"] = _object_f1(segmentation, numbered)
    if segmentation.found:
        row["objects"] = segmentation.found.count
    row["classes"] = segmentation.class_count
    for index in range(max(len(result.thresholds) for result in results)):
        found = [r.thresholds[index] for r in results if len(r.thresholds) > index]
        row[f"threshold_{index + 1}"] = found[0] if len(found) == 1 else float(np.mean(found))
    pixels = sum(own["pixels"] for own in rows)
    foreground = sum(own["pixels"] * own["foreground_fraction"] for own in rows)
    return row | {
        "separability": float(np.mean([result.separability for result in results])),
        "foreground_fraction": foreground / max(pixels, 1),
        "total_ms": rows[0]["total_ms"],
        "warnings": " ".join(segmentation.warnings),
    }


def _dice(segmentation: Segmentation, truth: MaskPlanes) -> float:
    shared = total = 0
    for position in (p for group in segmentation.plan.groups for p in group.positions):
        found = segmentation.object_table(position.channel)[segmentation.label_plane(position)]
        shared += int(np.count_nonzero(found & truth.at(position)))
        total += int(np.count_nonzero(found) + np.count_nonzero(truth.at(position)))
    return 2 * shared / total if total else 1.0


def _object_f1(segmentation: Segmentation, truth: MaskPlanes) -> float:
    plan = segmentation.plan
    positions = sorted(position for group in plan.groups for position in group.positions)
    groups = groupby(positions, lambda p: (p.t, 0 if plan.has_volumes else p.z))
    return object_f1(
        ((segmentation.object_plane(p), truth.at(p)) for p in own) for _, own in groups
    )


def _shown_labels(segmentation: Segmentation, position: Position) -> Bytes:
    labels = segmentation.label_plane(position)
    if segmentation.is_mask:
        return segmentation.object_table(position.channel)[labels].view(np.uint8)
    return labels


def _legible_part(segmentation: Segmentation, position: Position) -> tuple[slice, slice]:
    """The whole plane, or where its objects are small, a square around the middle one."""
    found = segmentation.object_table(position.channel)[segmentation.label_plane(position)]
    step = len(found) // 512 + 1
    rows, edges = np.nonzero(np.diff(found[::step], axis=1, prepend=False, append=False))
    chords = edges[1::2] - edges[::2]
    if not len(chords):
        return slice(0, None), slice(0, None)
    # Weighted by length, so that noise does not count.
    side = max(3 * _PANEL, int(_CHORDS * weighted_median(chords, chords)))
    centres = np.array([step * rows[::2], edges[::2] + chords // 2])
    middle = np.average(centres, axis=1, weights=chords)
    nearest = centres[:, np.hypot(*(centres - middle[:, None])).argmin()]
    top, left = np.minimum(nearest - side // 2, np.subtract(found.shape, side)).clip(0).tolist()
    return slice(top, top + side), slice(left, left + side)


def _caption(row: Row) -> list[str]:
    thresholds = [f"{value:.5g}" for name, value in row.items() if name.startswith("threshold_")]
    facts = [f"Dice {row['dice']:.3f}"] if "dice" in row else []
    facts += [f"F1 {row['object_f1']:.2f}"] if "object_f1" in row else []
    if thresholds:
        facts.append(f"t = {', '.join(thresholds[:3])}{'…' if len(thresholds) > 3 else ''}")
    facts += (
        [f"η {row['separability']:.2f}"] if "separability" in row and "object_f1" not in row else []
    )
    # Outlines alone look the same for all of the image and for none of it.
    share = f"   {row['foreground_fraction']:.0%} marked" if "foreground_fraction" in row else ""
    if "objects" not in row:
        return [row["method"] + share, "   ".join(facts)]
    facts = [fact for fact in facts if not fact.startswith("η")] + [share.strip()] * (
        "dice" not in row
    )
    return [f"{row['method']}   {objects_in_words(row['objects'])}", "   ".join(facts)]


def _also(names: list[str]) -> str:
    """As many as a caption has room for."""
    for shown in range(len(names), 0, -1):
        more = f" and {len(names) - shown} more" if shown < len(names) else ""
        if len(text := f"Alike: {', '.join(names[:shown])}{more}") <= _CAPTION_LETTERS:
            return text
    return f"Alike: {len(names)} more" if names else ""

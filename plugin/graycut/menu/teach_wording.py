"""What the Teach Objects panel says of the marks, of a model and of its count."""

import re
from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array
from graycut.learning.notebook import Notebook
from graycut.learning.pages import Page
from graycut.models.model import Model, taught_of
from graycut.output.verdicts import is_doubtful, objects_in_words
from graycut.segmentation.segmentation import Segmentation

ENOUGH = 40
_GOOD = 0.8
_GRADES = (0.9, "very good"), (_GOOD, "good"), (0.6, "fair"), (0, "poor")


def of_page(notebook: Notebook, page: Page) -> str:
    stack = [own for own in notebook.pages if own.image == page.image]
    place = f", slice {page.z + 1}" * any(own.z for own in stack)
    place += f", frame {page.t + 1}" * any(own.t for own in stack)
    boxes = _some(len(page.boxes), "box", "boxes")
    return f"{notebook.examples_on(page)[0]:,} in {boxes}: {page.image}{place}"


def of_examples(notebook: Notebook) -> str:
    count = sum(notebook.examples_on(page)[0] for page in notebook.pages)
    if notebook.kind == "area":
        return _some(count, "painted patch", "painted patches")
    how = ", all taken as clicks" if _is_mixed(notebook) else ""
    return _some(count, "example", "examples") + (
        how or f" (about {ENOUGH} do well)" * (count < ENOUGH)
    )


def of_marks(notebook: Notebook) -> list[str]:
    """What the user may not expect of the marks."""
    lines, pages = [], notebook.pages
    if unused := sum(notebook.examples_on(page)[1] for page in pages):
        lines.append(f"Not used: {_some(unused, 'mark', 'marks')} outside the boxes.")
    if _is_mixed(notebook):
        clicks = _some(sum(len(page.clicks) for page in pages), "object", "objects")
        lines.append(
            f"Outline the {clicks} that you clicked too. Until then each outline counts as one "
            "click, which teaches less."
        )
    if empty := sum(_is_empty(page, box) for page in pages for box in range(len(page.boxes))):
        lines.append(
            f"No mark in {_some(empty, 'box', 'boxes')}. Whatever is left unmarked in a box "
            "is learnt as background."
        )
    return lines


def of_score(model: Model) -> str:
    grade = next(word for least, word in _GRADES if model.score >= least)
    kept = ", with the ordinary count" * (taught_of(model).mapper is None)
    return f"Score {model.score:.2f} ({grade}){kept}"


def of_model(model: Model) -> list[str]:
    taught = taught_of(model)
    what = "the painted area" if taught.kind == "area" else "the objects"
    lines = [
        f"Tested on marks that it had not seen, the model got about {model.score:.0%} of {what} "
        "right. Expect less on other images."
    ]
    if taught.mapper is None:
        lines.append(
            "The ordinary count was kept, with settings that suit your marks: learning did not do "
            "clearly better. If it is wrong, add a box there, best on another image."
        )
    if taught.kind == "points" and model.score < _GOOD:
        lines.append("Long or crowded objects are learnt better from outlines than from clicks.")
    return [*lines, *(f"Warning: {own}" for own in model.warnings)]


def of_count(counted: Segmentation, plane: Array, t: int) -> tuple[str, list[str]]:
    """The headline, and the lines under it. ``plane`` has the objects that are in sight."""
    info, model = counted.source, counted.settings.model
    count = sum(row["objects"] for row in counted.rows)
    headline, lines = objects_in_words(count), []
    if model and taught_of(model).kind == "area":
        headline = f"{np.count_nonzero(plane) / plane.size:.1%} covered"
        lines.append(
            f"That is the share of this plane. The area counts as {objects_in_words(count)}."
        )
    if info.slices * info.frames > 1:
        where = f"frame {t + 1}" if info.frames > 1 else "the whole stack"
        here = np.count_nonzero(np.bincount(plane.ravel())[1:])
        how = "in 3D" if counted.plan.has_volumes else "slice by slice"
        how = f", {how}; this slice shows {here:,}" if info.slices > 1 else ""
        lines.append(f"The count is for {where}{how}.")
    doubts = [row["doubt"] for row in counted.rows if is_doubtful(row)]
    said = " ".join([*doubts, *(model.warnings if model else ())])
    lines += [f"Doubtful: {own}" for own in doubts]
    lines += [own for own in counted.warnings if own not in said]
    return headline + ", doubtful" * bool(doubts), list(filter(None, map(without_options, lines)))


def without_options(text: str) -> str:
    """The panel has no options, so advice to change one is left out."""
    text = text.replace("`pixel_size`", "pixel size (Analyze > Set Scale)")
    return " ".join(own for own in re.split(r"(?<=\.) ", text) if "`" not in own)


def _is_mixed(notebook: Notebook) -> bool:
    return notebook.kind == "points" and any(page.outlines for page in notebook.pages)


def _is_empty(page: Page, at: int) -> bool:
    box = replace(page, boxes=page.boxes[at : at + 1])
    return not any(map(box.holds, page.clicks)) and not any(
        map(box.touches, (*page.outlines, *page.areas))
    )


def _some(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"

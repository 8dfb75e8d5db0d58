"""What the Teach Objects panel says of the marks, of a model and of its count."""

from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array
from graycut.learning.notebook import Notebook
from graycut.learning.pages import Page
from graycut.models.model import Model, taught_of
from graycut.output.verdicts import is_doubtful, objects_in_words
from graycut.segmentation.segmentation import Segmentation

ENOUGH = 40
_GRADES = (0.9, "very good"), (0.75, "good"), (0.6, "fair"), (0, "poor")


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
    return _some(count, "example", "examples") + f" (about {ENOUGH} do well)" * (count < ENOUGH)


def of_marks(notebook: Notebook) -> list[str]:
    """What the user may not expect of the marks."""
    lines, pages = [], notebook.pages
    if unused := sum(notebook.examples_on(page)[1] for page in pages):
        lines.append(f"Not used: {_some(unused, 'mark', 'marks')} outside the boxes.")
    if notebook.kind == "points" and any(page.outlines for page in pages):
        lines.append(
            "Because you also clicked, each outline counts as one click. To teach sizes and "
            "shapes, outline the clicked objects too."
        )
    if empty := sum(_is_empty(page, box) for page in pages for box in range(len(page.boxes))):
        lines.append(
            f"No mark yet in {_some(empty, 'box', 'boxes')}. Whatever is left unmarked in a box "
            "is learnt as background."
        )
    return lines


def of_model(model: Model) -> list[str]:
    taught = taught_of(model)
    grade = next(word for least, word in _GRADES if model.score >= least)
    what = "the painted area" if taught.kind == "area" else "the objects"
    lines = [
        f"Score {model.score:.2f} ({grade}): tested on marks that it had not seen, it got about "
        f"{model.score:.0%} of {what} right. Expect less on other images."
    ]
    if taught.mapper is None:
        lines.append(
            "The ordinary count was kept, with settings that suit your marks: learning did not do "
            "clearly better. If it is wrong, add a box there, best on another image."
        )
    elif taught.kind == "points":
        lines.append("From clicks it learns the count, but not sizes or shapes.")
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
    return headline + ", doubtful" * bool(doubts), [own.replace("`", "") for own in lines]


def _is_empty(page: Page, at: int) -> bool:
    box = replace(page, boxes=page.boxes[at : at + 1])
    return not any(map(box.holds, page.clicks)) and not any(
        map(box.touches, (*page.outlines, *page.areas))
    )


def _some(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"

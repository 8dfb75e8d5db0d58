"""What Count Objects shows after OK."""

from collections.abc import Collection, Iterator, Sequence

from graycut.imagej.display.windows import Item
from graycut.menu import count_extras
from graycut.menu.count_facts import region_in_words, total_of
from graycut.output.declarations import NUMBERS, OBJECTS
from graycut.output.verdicts import is_doubtful, objects_in_words, range_of
from graycut.segmentation.segmentation import Segmentation, window_items


def items(
    result: Segmentation,
    wanted: Collection[str],
    black_background: bool,
    marks: list[str],
    notes: Sequence[str],
) -> Iterator[Item]:
    stem = result.source.stem
    switches = {
        f"{stem}_{OBJECTS.title}": "object_table",
        f"{stem}_{NUMBERS.title}": "object_labels",
    }
    for item in window_items(result, wanted, black_background):
        name = "rois" if item.kind == "rois" else switches.get(item.title)
        if name is None or name in wanted:
            yield item
    if extras := count_extras.rois(result, marks):
        yield Item("overlay", "", extras)
    yield Item("counted", stem, (result, marks))
    # A reason runs over Fiji's search box, so it is left to Results where that gets a row.
    reasons = [row["doubt"] for row in result.rows if is_doubtful(row) and "table" not in wanted]
    said = [f"graycut: {_headline(result)}", *reasons[:1], *notes]
    yield Item("status", "", " ".join(said))


def _headline(counted: Segmentation) -> str:
    """Short enough for the status bar, which Fiji shares with its search box."""
    count, rows = total_of(counted, "objects"), len(counted.rows)
    text = (
        objects_in_words(count)
        + region_in_words(counted)
        + (f" in {rows} rows" if rows > 1 else "")
    )
    if doubtful := sum(map(is_doubtful, counted.rows)):
        span = f" ({span})" if (span := range_of(counted.rows[0])) else ""
        text += f", {doubtful} DOUBTFUL" if rows > 1 else f", DOUBTFUL{span}"
    for marker in counted.settings.positives if count else ():
        text += f", {total_of(counted, f'{marker}_positive_count') / count:.1%} positive"
    return f"{text}."

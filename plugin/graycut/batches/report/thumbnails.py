"""The small pictures of the report."""

import hashlib
from functools import partial
from pathlib import Path

import numpy as np

from graycut._support.files import make_folder, write_bytes
from graycut.batches.report.report_data import sketch
from graycut.batches.stored.folder import THUMBNAILS
from graycut.batches.stored.formats import Entry
from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box, Image, Position
from graycut.core.tiles import Piece, PixelSample
from graycut.output.pictures import PALETTE, THUMBNAIL_SIZE, indexed_thumbnail, nearest, resized
from graycut.output.png import encode_png
from graycut.segmentation.outcome import Outcome

MOST_THUMBNAILS = 12
"""Of one series; its other rows go without."""

_POSITIVE, _BORDER = 2, 3
"""Like the outlines, they take the indices of greys that are too near black to be missed."""
_PALETTE = PALETTE.copy()
_PALETTE[[_POSITIVE, _BORDER]] = (255, 230, 0), (0, 190, 255)
_DIMMED = _PALETTE.copy()
"""Without colour vision, a white nucleus would pass for a yellow one."""
_DIMMED[_BORDER + 1 :] = _PALETTE[_BORDER + 1 :] * 0.62


def illustrate(entry: Entry, folder: Path, grey: Image, outcome: Outcome) -> None:
    """Write the pictures of one series, and add them and a sketch of each row to the entry."""
    pictures: dict[Position, str] = {}
    marker = "" if outcome.plan.by_tiles else next(iter(outcome.settings.positives), "")
    make_folder(folder / THUMBNAILS)
    for own, row, result in zip(outcome.plan.sets, outcome.rows, outcome.results, strict=True):
        position = own.positions[len(own.positions) // 2]
        if position not in pictures and len(pictures) < MOST_THUMBNAILS:
            # A digest for a name, so that no file name can break the report's links.
            key = ascii((entry["stem"], grey.info.series, *position)).encode()
            name = pictures[position] = f"{THUMBNAILS}/{hashlib.sha256(key).hexdigest()[:24]}.png"
            inverted = grey.info.objects_high(position.channel, "light")
            shown = _shown(grey, outcome, position)
            picture = indexed_thumbnail(*shown, THUMBNAIL_SIZE, inverted=inverted)
            picture[(picture == _POSITIVE) | (picture == _BORDER)] = 0
            if inside := outcome.plan.inside:
                places = nearest(grey.info.shape[3:], THUMBNAIL_SIZE)
                _draw_border(picture, inside.sample(position, *places))
            if marker:
                _fill_positives(picture, resized(shown[1], THUMBNAIL_SIZE), outcome, marker)
            write_bytes(folder / name, encode_png(picture, _DIMMED if marker else _PALETTE))
            entry["files"].append(name)
        entry["sketches"].append(sketch(row, outcome.source, result, pictures.get(position)))
        if marker:
            entry["sketches"][-1]["marked"] = marker


def _draw_border(picture: Bytes, is_inside: Array) -> None:
    """That of the dish or the tissue."""
    picture[1:][is_inside[1:] != is_inside[:-1]] = _BORDER
    picture[:, 1:][is_inside[:, 1:] != is_inside[:, :-1]] = _BORDER


def _fill_positives(picture: Bytes, numbers: Array, outcome: Outcome, marker: str) -> None:
    """Filled against outlined needs no colour vision. The lines between objects stay."""
    assert outcome.found is not None
    flags = (block.measures[f"{marker}_positive"] for _, block in outcome.found.numbered())
    is_filled = np.concatenate([[False], *flags]).astype(bool)[numbers]
    is_filled[1:] &= (numbers[1:] == numbers[:-1]) | (numbers[:-1] == 0)
    is_filled[:, 1:] &= (numbers[:, 1:] == numbers[:, :-1]) | (numbers[:, :-1] == 0)
    picture[is_filled] = _POSITIVE


def _shown(grey: Image, outcome: Outcome, position: Position) -> tuple[Array, Array]:
    """A plane and its labels or, if large, just those of their pixels that the picture takes."""
    info = grey.info
    rows, columns = nearest(info.shape[3:], THUMBNAIL_SIZE)

    def read(box: Box) -> Array:
        return Piece(grey, box).plane(position)

    if outcome.found and info.is_large and info.tile:
        numbers = outcome.found.in_rows(rows, info.width, outcome.plan.output_position(position))
        return PixelSample(rows[:, None], columns).complete(info, read), numbers[:, columns]
    if not outcome.plan.by_tiles:
        labels = (outcome.object_plane if outcome.found else outcome.label_plane)(position)
        return grey.plane(position), labels
    index = outcome.plan.output_index(position)
    return (
        outcome.overviews[position].complete(info, read),
        PixelSample(rows[:, None], columns).complete(info, partial(outcome.label_store.box, index)),
    )

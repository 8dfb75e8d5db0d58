"""Finds the tissue of a section: whatever differs from bare glass, without its small gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.doubts import Doubt
from graycut.specimens.glass import Glass, fit_glass, padding_at, reaching_border, smoothed

SIDE = 768
"""Of the overview that tissue is looked for in."""

NO_TISSUE = Doubt(
    "No tissue was found, so nothing was analysed. If even tissue fills the whole image, leave "
    "out `inside`."
)
ALL_TISSUE = "No bare glass was seen, so the whole field was taken as tissue."
FROM_CELLS = (
    "Only the cells stand out from the glass, so the tissue's outline was drawn round them; "
    "check it."
)
IN_PIECES = "The tissue lies in {} separate pieces; check that these are not single cells."
PALE = Doubt("Much of the tissue barely differs from the glass, so check its outline.")
TINTED = Doubt("The palest part of the image was taken for glass, though it is tinted; check that.")
PADDING = "An even black or white area at the image's edge was left out as a scanner's padding."

_ABSORBED = 0.02, 0.08
"""The least and the most that the margin over glass may be, as shares of the light."""
_FAINTEST = 0.015
"""Of the brightest fluorescence. Below that lies its glow on the glass."""
_PALEST = 0.3
"""In margins, which a broad area shows more surely than one block."""
_TINT = 0.12
_SMALLEST_PIECE = 5e-4
"""Of the field."""
_LARGEST_GAP = 5e-3
"""Of the tissue."""
_MANY_PIECES = 6
_FEWEST_CELLS = 20
_LEAST_CELL_COVER = 0.02


class _Channel(NamedTuple):
    heights: Array
    """Above the glass in each slice, in margins: tissue is above 1."""
    valid: Bools
    glass: float
    is_padded: bool


def find_tissue(stacks: Sequence[Array], *, light: bool, colour: bool) -> tuple[Bools, list[str]]:
    """A mask for each slice, and what the user must know. Each channel has a stack of overviews.

    ``light`` says that the glass is bright, and ``colour`` that the channels are red, green and blue.
    """
    from scipy.ndimage import label

    black = _black_padding(stacks) if light else np.zeros(stacks[0].shape[1:], np.bool_)
    channels = [_channel(np.where(black, np.nan, stack), light) for stack in stacks]
    valid = np.any([own.valid for own in channels], 0)
    warnings = [PADDING] if black.any() or any(own.is_padded for own in channels) else []
    marked = np.any([list(map(_marked, own.heights)) for own in channels], 0) & valid
    fullest = int(marked.sum((1, 2)).argmax())
    reach = _reach_between_cells(marked[fullest])
    if reach:  # A slice with few cells would have no outline of its own.
        outline = _tidied(marked.any(0), valid.any(0), reach)
        is_dust = marked.any(0)[outline].sum() < _LEAST_CELL_COVER * outline.sum()
        tissue = valid & outline & (not is_dust)
    else:
        heights = np.max([own.heights for own in channels], 0)
        joined = map(_with_pale_parts, marked, heights, valid)
        tissue = np.array([_tidied(*own, 0) for own in zip(joined, valid, strict=True)])
        clear = _tidied(marked[fullest] & (heights[fullest] > 1.5), valid[fullest], 0)
        warnings += [PALE] if clear.sum() < 0.8 * tissue[fullest].sum() else []
    share = tissue[fullest].sum() / max(1, valid[fullest].sum())
    glass = [own.glass for own in channels]
    if colour and light and np.ptp(glass) > _TINT:
        is_eosin = np.argmax(glass) == 1
        if reach or is_eosin or not 0 < share < 0.85:
            return valid, [*warnings, Doubt(ALL_TISSUE) if share < 0.5 else ALL_TISSUE]
        warnings.append(TINTED)
    if not share:
        return tissue, [*warnings, NO_TISSUE]
    if share > 0.97:
        return tissue, [*warnings, ALL_TISSUE] if share == 1 else warnings
    if (pieces := label(tissue[fullest])[1]) >= _MANY_PIECES:
        warnings.append(IN_PIECES.format(pieces))
    return tissue, [*warnings, FROM_CELLS] if reach else warnings


def _black_padding(stacks: Sequence[Array]) -> Bools:
    """No stain stops all the light over a broad area."""
    from scipy.ndimage import maximum_filter

    brightest = np.nan_to_num(np.fmax.reduce([np.fmax.reduce(stack) for stack in stacks]), nan=-1)
    is_black = (brightest >= 0) & (brightest < 0.05 * brightest.max())
    return np.asarray(maximum_filter(reaching_border(is_black), 5))


def _channel(stack: Array, light: bool) -> _Channel:
    from scipy.ndimage import maximum_filter

    valid = ~np.isnan(stack)
    if not valid.any():
        return _Channel(np.zeros(stack.shape), valid, 0, False)
    if light:  # Density, in which uneven light adds a level as stray light does in fluorescence.
        stack = stack - min(0, stack[valid].min())
        stack = -np.log(np.maximum(stack, 1e-3 * stack[valid].max() or 1))
    lowest, highest = stack[valid].min(), np.quantile(stack[valid], 0.999)
    padding = padding_at(np.fmax.reduce(stack), lowest)
    rest = valid & ~maximum_filter(padding, 5)
    # Glass can be as even as padding; but then what is left holds no glass.
    near = 0.2 if light else 0.5 * (highest - lowest)
    is_padded = bool(padding.any() and rest.any() and np.quantile(stack[rest], 0.1) - lowest < near)
    valid = rest if is_padded else valid
    signals = np.array([smoothed(*own) for own in zip(stack, valid, strict=True)])
    floors = [np.quantile(s[v], 0.1) if v.any() else np.inf for s, v in zip(signals, valid)]  # noqa: B905
    barest = int(np.argmin(floors))
    limits = _ABSORBED if light else (_FAINTEST * (highest - floors[barest]), np.inf)
    glass = fit_glass(signals[barest], valid[barest], *limits)
    return _Channel(
        _heights(signals, valid, glass), valid, float(np.median(glass.level)), is_padded
    )


def _heights(signals: Array, valid: Bools, glass: Glass) -> Array:
    rounding = 1e-5 * float(np.abs(glass.level).max()) + 1e-30
    return np.where(valid, (signals - glass.level) / max(glass.margin, rounding), 0)


def _marked(heights: Array) -> Bools:
    """Smoothing spreads an edge, so the outermost blocks need half the height of those within."""
    from scipy.ndimage import maximum_filter, minimum_filter

    above = heights > 1
    marked: Bools = minimum_filter(above, 7) | above & (heights > maximum_filter(heights, 5) / 2)
    return marked


def _with_pale_parts(marked: Bools, heights: Array, valid: Bools) -> Bools:
    """A gap between marked parts is tissue too, unless it is as clear as glass."""
    if not marked.any():
        return marked
    between = _closed(marked, np.sqrt(marked.size) / 25) & valid & ~marked
    return marked | between & (smoothed(heights, valid & ~marked, 4) > _PALEST)


def _reach_between_cells(marked: Bools) -> float:
    """The radius that bridges the gaps where only scattered cells show; else 0."""
    from scipy.ndimage import center_of_mass, label
    from scipy.spatial import KDTree

    parts = label(marked)[0]
    sizes = np.bincount(parts.ravel())[1:]
    cells = np.flatnonzero(sizes >= 4) + 1
    if len(cells) < _FEWEST_CELLS:
        return 0
    if sizes[sizes > 20 * np.median(sizes[cells - 1])].sum() > 0.7 * sizes.sum():
        return 0
    centres = center_of_mass(marked, parts, cells)
    # Among cells that lie at random, hardly a gap is wider than this.
    return 1.5 * float(np.median(KDTree(centres).query(centres, [5])[0]))


def _tidied(marked: Bools, valid: Bools, reach: float) -> Bools:
    """With its cracks closed, its small holes filled, and specks dropped."""
    from scipy.ndimage import label

    if not marked.any():
        return marked
    tissue = _closed(marked, reach or np.sqrt(marked.size) / 250) & valid
    gaps = label(~tissue & valid)[0]
    is_small = np.bincount(gaps.ravel()) < _LARGEST_GAP * tissue.sum()
    parts = label(tissue | is_small[gaps] & valid)[0]
    is_large = np.bincount(parts.ravel()) >= max(_SMALLEST_PIECE * marked.size, reach**2, 9)
    kept: Bools = is_large[parts] & (parts > 0)
    return kept


def _closed(mask: Bools, radius: float) -> Bools:
    """By distances, which take no longer for a large radius."""
    from scipy.ndimage import distance_transform_edt

    far = distance_transform_edt(~mask) > radius
    return np.asarray(distance_transform_edt(~far) > radius) if far.any() else ~far

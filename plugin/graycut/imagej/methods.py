"""ImageJ's own threshold methods, run by ImageJ, so that a lab can reproduce its old numbers.

ImageJ works on pixels and graycut on histograms. They meet in a one-row image that holds each
occupied level once: ImageJ bins it and marks it just as it would the real image.
"""

import functools
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.imagej.buffers import to_numpy, to_processor
from graycut.imagej.setup.runtime import java
from graycut.methods.shared_options import IGNORE_BLACK, IGNORE_WHITE
from graycut.registry import Choice, GlobalMethod, Levels

CITATION = (
    "Schneider CA, Rasband WS, Eliceiri KW (2012). NIH Image to ImageJ: 25 years of image analysis. "
    "Nat Methods 9(7):671-675."
)

_NO_LUT_UPDATE = 2
_SIGNED_OFFSET = 2**15

# Listed here so that `graycut --help` needs no JVM; a test compares the names with ImageJ's.
_ABOUT = {
    "Default": "the default of its Threshold dialog, a variant of IsoData",
    "Huang": "the least fuzzy split",
    "IJ_IsoData": "its older variant of IsoData",
    "Intermodes": "midway between the two peaks of the smoothed histogram",
    "IsoData": "midway between the class means",
    "Li": "minimum cross entropy; often good on fluorescence",
    "MaxEntropy": "the largest sum of class entropies",
    "Mean": "the mean grey value",
    "MinError": "minimum error, by iteration",
    "Minimum": "the valley of the smoothed histogram",
    "Moments": "keeps the first three moments",
    "Otsu": "Otsu on 256 bins",
    "Percentile": "half the pixels on each side",
    "RenyiEntropy": "MaxEntropy with Rényi's entropy",
    "Shanbhag": "a fuzzy measure of information",
    "Triangle": "for one large peak with a long tail",
    "Yen": "maximum correlation on 256 bins",
}


def _solve(name: str, levels: Levels, classes: int) -> Choice:
    stored = _stored_values(levels)
    row = to_processor(stored[None])
    histogram = np.bincount(_bins(row, stored, levels), levels.histogram.counts, minlength=256)
    # ImageJ counts in 32 bits.
    shrink = max(1.0, histogram.sum() / (2**31 - 257))
    counts = to_processor(np.ceil(histogram / shrink).astype(np.int32)[None]).getPixels()
    level = int(java("ij.process.AutoThresholder")().getThreshold(name, counts))

    stored_rises = stored[-1] >= stored[0]
    marks_high = levels.context.objects_high == stored_rises
    lower, upper = (min(level + 1, 255), 255) if marks_high else (0, level)
    row.scaleAndSetThreshold(float(lower), float(upper), _NO_LUT_UPDATE)
    marked = to_numpy(row.createMask().getPixels()) != 0
    details = {"imagej_lower": row.getMinThreshold(), "imagej_upper": row.getMaxThreshold()}
    details = {key: int(v) if stored.dtype.kind == "u" else float(v) for key, v in details.items()}
    return _as_choice(name, levels, marked, details)


def _as_choice(name: str, levels: Levels, marked: Array, details: dict[str, Any]) -> Choice:
    values, high = levels.histogram.values, levels.context.objects_high
    lower_levels = int(np.count_nonzero(marked != high))
    if not np.array_equal(marked != high, np.arange(len(marked)) < lower_levels):
        raise InputError(f"imagej:{name} needs an intensity calibration that only rises or falls.")
    if not marked.any():
        warning = f"ImageJ's {name} marks no pixel, so nothing is foreground."
        return Choice((), warnings=(warning,), details=details)
    if not marked.all():
        return Choice([lower_levels - 1], details=details)
    below_all = values[0].item() - max(1, abs(values[0].item()) * (values.dtype.kind == "f"))
    return Choice(
        (),
        thresholds=[below_all if high else values[-1].item()],
        warnings=(f"ImageJ's {name} marks every pixel, so there is no background.",),
        details=details,
    )


def _stored_values(levels: Levels) -> Array:
    """The levels as ImageJ would hold them: uint8, uint16 or float32."""
    values, context = levels.histogram.values, levels.context
    if context.calibration is not None and context.dtype is not None:
        order = np.argsort(context.calibration, kind="stable")
        return order[np.searchsorted(context.calibration[order], values)].astype(context.dtype)
    dtype = context.dtype
    if dtype is None and values.dtype.kind != "f" and values[0] >= 0:
        dtype = np.min_scalar_type(values[-1])
    if dtype in (np.int8, np.int16):
        return (values + _SIGNED_OFFSET).astype(np.uint16)
    with np.errstate(over="ignore"):
        return values.astype(dtype if dtype in (np.uint8, np.uint16) else np.float32)


def _bins(row: Any, stored: Array, levels: Levels) -> Array:
    """The one of ImageJ's 256 bins that each level falls in. Sets the row's display range too."""
    if stored.dtype == np.uint8:
        return stored
    context = levels.context
    low, high = float(stored.min()), float(stored.max())
    if context.is_stack:  # As the dialog's "Stack histogram" bins it.
        row.setMinAndMax(low, high)
        is_plain_16_bit = context.calibration is None and context.dtype != np.int16
        width = high - low + (stored.dtype.kind == "u" and is_plain_16_bit)
        return np.minimum((stored.astype(np.float64) - low) * (256 / width), 255).astype(np.int64)
    if context.display_range is not None:
        offset = _SIGNED_OFFSET * (context.dtype in (np.int8, np.int16))
        low, high = (limit + offset for limit in context.display_range())
    row.setMinAndMax(low, high)
    return to_numpy(row.convertToByte(True).getPixels())


METHODS = tuple(
    GlobalMethod(
        name=f"imagej:{name}",
        help=f"ImageJ's own: {about}.",
        citation=CITATION,
        options=(IGNORE_BLACK, IGNORE_WHITE),
        solve=functools.partial(_solve, name),
    )
    for name, about in _ABOUT.items()
)

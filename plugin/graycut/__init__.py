"""Exact, fast thresholding for ImageJ and Fiji.

Importing graycut starts no JVM, compiles nothing and changes no global setting.
"""

from graycut.batches.api import batch, repeat
from graycut.batches.result import BatchResult
from graycut.comparison import Comparison, compare
from graycut.errors import GraycutError, ImageJError, InputError, OptionError, OutputError
from graycut.histogram import Histogram
from graycut.imagej.runtime import connect
from graycut.results import ClassStatistics, Curve, ThresholdResult
from graycut.segmentation.api import segment, segment_series
from graycut.segmentation.result import Segmentation
from graycut.thresholding import threshold
from graycut.version import __version__

__all__ = [
    "BatchResult",
    "ClassStatistics",
    "Comparison",
    "Curve",
    "GraycutError",
    "Histogram",
    "ImageJError",
    "InputError",
    "OptionError",
    "OutputError",
    "Segmentation",
    "ThresholdResult",
    "__version__",
    "batch",
    "compare",
    "connect",
    "repeat",
    "segment",
    "segment_series",
    "threshold",
]

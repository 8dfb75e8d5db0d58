"""Exact, fast thresholding for ImageJ and Fiji.

Importing graycut starts no JVM, compiles nothing and changes no global setting.
"""

from graycut.batches.api import batch, repeat
from graycut.batches.summary import BatchResult
from graycut.comparison import Comparison, compare
from graycut.core.histogram import Histogram
from graycut.core.statistics import ClassStatistics, Curve, ThresholdResult
from graycut.errors import GraycutError, ImageJError, InputError, OptionError, OutputError
from graycut.imagej.setup.runtime import connect
from graycut.segmentation.api import count, segment, segment_series
from graycut.segmentation.segmentation import Segmentation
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
    "count",
    "repeat",
    "segment",
    "segment_series",
    "threshold",
]

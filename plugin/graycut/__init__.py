"""Exact, fast thresholding for ImageJ and Fiji.

Importing graycut starts no JVM, compiles nothing and changes no global setting.
"""

from graycut.errors import GraycutError, ImageJError, InputError, OptionError, OutputError
from graycut.histogram import Histogram
from graycut.results import ClassStatistics, Curve, ThresholdResult
from graycut.segmentation.api import segment, segment_series
from graycut.segmentation.result import Segmentation
from graycut.imagej.runtime import connect
from graycut.thresholding import threshold
from graycut.version import __version__

__all__ = [
    "ClassStatistics",
    "Curve",
    "GraycutError",
    "Histogram",
    "ImageJError",
    "InputError",
    "OptionError",
    "OutputError",
    "ThresholdResult",
    "__version__",
    "threshold",
    "Segmentation",
    "connect",
    "segment",
    "segment_series",
]

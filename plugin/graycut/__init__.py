"""Exact, fast thresholding for ImageJ and Fiji.

Importing graycut starts no JVM, compiles nothing and changes no global setting.
"""

from graycut.errors import GraycutError, ImageJError, InputError, OptionError, OutputError
from graycut.histogram import Histogram
from graycut.results import ClassStatistics, Curve, ThresholdResult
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
]

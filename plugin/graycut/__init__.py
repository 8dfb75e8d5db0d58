"""Count and measure objects in ImageJ and Fiji, with exact, fast thresholds.

Importing graycut starts no JVM, compiles nothing and changes no global setting.
"""

import importlib.util
from typing import TYPE_CHECKING

from graycut.errors import GraycutError, ImageJError, InputError, OptionError, OutputError
from graycut.version import __version__

if TYPE_CHECKING:
    from graycut.batches.api import batch, repeat
    from graycut.batches.summaries.result import BatchResult
    from graycut.comparison import Comparison, compare
    from graycut.core.histogram import Histogram
    from graycut.core.statistics import ClassStatistics, Curve, ThresholdResult
    from graycut.imagej.setup.runtime import connect
    from graycut.learning.api import learn
    from graycut.learning.examples import Example
    from graycut.models.model import Model
    from graycut.segmentation.api import count, segment, segment_series
    from graycut.segmentation.segmentation import Segmentation
    from graycut.thresholding import threshold

__all__ = [
    "BatchResult",
    "ClassStatistics",
    "Comparison",
    "Curve",
    "Example",
    "GraycutError",
    "Histogram",
    "ImageJError",
    "InputError",
    "Model",
    "OptionError",
    "OutputError",
    "Segmentation",
    "ThresholdResult",
    "__version__",
    "batch",
    "compare",
    "connect",
    "count",
    "learn",
    "repeat",
    "segment",
    "segment_series",
    "threshold",
]

# Each is imported at its first use, so that a process pays only for what it does.
_HOMES = {
    "batch": "graycut.batches.api",
    "repeat": "graycut.batches.api",
    "BatchResult": "graycut.batches.summaries.result",
    "Comparison": "graycut.comparison",
    "compare": "graycut.comparison",
    "Histogram": "graycut.core.histogram",
    "ClassStatistics": "graycut.core.statistics",
    "Curve": "graycut.core.statistics",
    "ThresholdResult": "graycut.core.statistics",
    "connect": "graycut.imagej.setup.runtime",
    "Example": "graycut.learning.examples",
    "learn": "graycut.learning.api",
    "Model": "graycut.models.model",
    "count": "graycut.segmentation.api",
    "segment": "graycut.segmentation.api",
    "segment_series": "graycut.segmentation.api",
    "Segmentation": "graycut.segmentation.segmentation",
    "threshold": "graycut.thresholding",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:  # Or a type checker would accept any name.

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        elif (
            name.isidentifier()
            and name[0] != "_"
            and importlib.util.find_spec(f"{__name__}.{name}")
        ):
            return importlib.import_module(f"{__name__}.{name}")
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

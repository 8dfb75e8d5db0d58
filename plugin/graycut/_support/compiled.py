"""Numba kernels that cost nothing until their first call."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_log = logging.getLogger(__name__)
_lock = threading.RLock()


class kernel(Generic[P, R]):
    """Decorator: compile a function with Numba, without the GIL, cached on disk.

    Importing Numba takes longer than thresholding a small image, so it waits for the first call.
    A kernel may call the kernels of its own file only: Numba's cache does not notice a change in
    another file. Division by zero gives inf or NaN, as in NumPy.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        functools.update_wrapper(self, function)
        self._function = function

    @functools.cached_property
    def _dispatcher(self) -> Any:
        with _lock:
            jit = functools.partial(_numba().njit, nogil=True, error_model="numpy")
            try:
                return _loading_quickly(jit(cache=True)(self._function))
            except RuntimeError:  # Neither the package nor the user's cache folder is writable.
                return jit(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher._numba_type_

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        result: R = self._dispatcher(*args, **kwargs)
        return result


def _loading_quickly(dispatcher: Any) -> Any:
    """Before it reads its cache, Numba imports its whole compiler and SciPy's BLAS.

    Compiled code needs only Numba's memory runtime, and a compilation imports the rest by itself.
    """
    from numba.core.runtime import rtsys

    cache: Any = getattr(dispatcher, "_cache", None)

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            loaded = cache._load_overload(signature, context)
            # Workers that save a kernel for two types at one instant can swap its files.
            wanted = tuple(getattr(signature, "args", signature))
            return loaded if loaded and tuple(loaded.signature.args) == wanted else None

    if hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):
        cache.load_overload = load_overload
    return dispatcher


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class CompileNotice(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith("graycut."):
                _announce_compiling()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", CompileNotice())
    return numba


@functools.cache
def _announce_compiling() -> None:
    _log.info("Compiling for this machine. Later runs reuse the compiled code.")

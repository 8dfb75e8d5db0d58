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
                return jit(cache=True)(self._function)
            except RuntimeError:  # Neither the package nor the user's cache folder is writable.
                return jit(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher._numba_type_

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        result: R = self._dispatcher(*args, **kwargs)
        return result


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

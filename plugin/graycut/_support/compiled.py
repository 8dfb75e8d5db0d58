"""Numba kernels that cost nothing until their first call."""

import functools
import gc
import hashlib
import inspect
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_log = logging.getLogger(__name__)
_lock = threading.RLock()

when_compiling: list[Callable[[], None]] = []
"""Each is called whenever a kernel is compiled, on the thread that needs the kernel."""


class kernel(Generic[P, R]):
    """Decorator: compile a function with Numba, without the GIL, cached on disk.

    Importing Numba takes longer than thresholding a small image, so it waits for the first call.
    A kernel may call any other kernel. Division by zero gives inf or NaN, as in NumPy.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        functools.update_wrapper(self, function)
        self._function = function

    @functools.cached_property
    def _dispatcher(self) -> Any:
        with _lock:
            # Numba's cache watches only the function's own file, but it goes by this name.
            self._function.__qualname__ = self._function.__name__ + _digest_of_callees(self)
            try:
                dispatcher = self._jit(cache=True)
            except RuntimeError:  # Neither the package nor the user's cache folder is writable.
                return self._jit()
            with suppress(AttributeError):
                _load_quickly(dispatcher._cache)
            with suppress(AttributeError):
                _remove_stale_code_first(dispatcher._cache._cache_file)
            return dispatcher

    @functools.cached_property
    def _callee(self) -> Any:
        """As other kernels call it. It becomes part of their code, so Python needs no way in."""
        with _lock:
            return self._jit(no_cpython_wrapper=True)

    def _jit(self, **options: bool) -> Any:
        jit = _numba().njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return jit(self._function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        result: R = self._dispatcher(*args, **kwargs)
        return result


def _digest_of_callees(caller: kernel[..., Any]) -> str:
    """Of the other files whose kernels this one's file can reach. Empty if there are none."""
    reached, files = [caller], [caller._function.__code__.co_filename]
    for one in reached:
        for other in _kernels_among(one._function.__globals__):
            if (file := other._function.__code__.co_filename) not in files:
                reached.append(other)
                files.append(file)
    modules = (sys.modules[other._function.__module__] for other in reached[1:])
    sources = b"".join(inspect.getsource(module).encode() for module in modules)
    return f"_{hashlib.sha256(sources).hexdigest()[:12]}" if sources else ""


def _kernels_among(names: dict[str, Any]) -> Iterator[kernel[..., Any]]:
    """Whether they were imported by name or with their module."""
    for value in list(names.values()):
        members = list(vars(value).values()) if isinstance(value, ModuleType) else [value]
        yield from (member for member in members if type(member) is kernel)


def _load_quickly(cache: Any) -> None:
    """Before it reads its cache, Numba imports its whole compiler and SciPy's BLAS.

    Compiled code needs only Numba's memory runtime, and a compilation imports the rest by itself.
    These names are private to Numba, so whatever goes wrong with them, it loads in its own way.
    """
    load_plainly = cache.load_overload

    def load_overload(*args: Any, **kwargs: Any) -> Any:
        try:
            from numba.core.runtime import rtsys

            signature, context = args
            rtsys.initialize(context)
            loaded = cache._load_overload(signature, context, **kwargs)
        except Exception:
            loaded = load_plainly(*args, **kwargs)
        with suppress(AttributeError, LookupError, TypeError):
            # Workers that save a kernel for two types at one instant can swap its files.
            if tuple(loaded.signature.args) != tuple(getattr(args[0], "args", args[0])):
                return None
        return loaded

    cache.load_overload = load_overload


def _remove_stale_code_first(files: Any) -> None:
    """Numba lists a new entry before it writes the code, under a name that it uses again.

    In between, or after a kill there, another process would run the code of an older release.
    """
    save_index, path_of = files._save_index, files._data_path

    def save(entries: Any, *args: Any, **kwargs: Any) -> None:
        with suppress(AttributeError, LookupError, OSError, TypeError):
            os.unlink(path_of(list(entries.values())[-1]))  # noqa: PTH108
        save_index(entries, *args, **kwargs)

    files._save_index = save


@functools.cache
def _numba() -> Any:
    import numba
    from numba.extending import typeof_impl

    # Lets one kernel call another.
    typeof_impl.register(kernel, lambda callee, context: numba.typeof(callee._callee))
    with suppress(Exception):  # The notice is a courtesy, and no reason to stop.
        _listen_for_compiling()
    return numba


def _listen_for_compiling() -> None:
    from numba.core import event

    class CompileNotice(event.Listener):  # type: ignore[misc]
        """Numba compiles one function at a time, with those that it calls nested inside."""

        depth, paused_at = 0, 0

        def on_start(self, *told: Any, **more: Any) -> None:
            self.depth += 1
            with suppress(AttributeError, LookupError, TypeError):
                if told[0].data["dispatcher"].py_func.__module__.startswith("graycut."):
                    _announce_compiling()
                    for listener in when_compiling:
                        listener()
                    if gc.isenabled():  # It would search the compiler's objects again and again.
                        self.paused_at = self.depth
                        gc.disable()

        def on_end(self, *told: Any, **more: Any) -> None:
            if self.paused_at == self.depth:
                self.paused_at = 0
                gc.enable()
            self.depth -= 1

    event.register("numba:compile", CompileNotice())


@functools.cache
def _announce_compiling() -> None:
    _log.info("Compiling for this machine. Later runs reuse the compiled code.")

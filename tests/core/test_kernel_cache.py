"""A kernel runs the right code, whatever is in Numba's cache or has changed in Numba."""

import pytest

from helpers import python

KERNEL = """
from graycut._support.compiled import kernel

@kernel
def last(values):
    return values[-1]
"""
CALLS = """
import numpy as np
from summing import last
print(last(np.uint8([1, 2])), last(np.uint16([300, 700])), len(last._dispatcher.stats.cache_hits))
"""


@pytest.fixture(autouse=True)
def cache_beside_the_source(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def test_code_that_was_cached_for_another_type_is_never_run(tmp_path):
    """Numba writes its cache without a lock, and graycut's workers share that cache."""
    (tmp_path / "summing.py").write_text(KERNEL)
    assert python(CALLS, cwd=tmp_path).split() == ["2", "700", "0"]
    of_bytes, of_words = sorted(tmp_path.glob("__pycache__/*.nbc"))
    of_words.write_bytes(of_bytes.read_bytes())
    assert python(CALLS, cwd=tmp_path).split() == ["2", "700", "1"]


def write_chain(folder, factor):
    """Three files: one imports the next kernel by name, and one with its module."""
    for name, imports, body in (
        ("inner", "", f"{factor} * n"),
        ("middle", "import inner", "inner.inner(n) + np.ones(n)[0]"),
        ("outer", "from middle import middle", "middle(n) + 100"),
    ):
        (folder / f"{name}.py").write_text(
            f"import numpy as np\nfrom graycut._support.compiled import kernel\n{imports}\n"
            f"@kernel\ndef {name}(n):\n    return {body}\n"
        )


CHAIN = """
from outer import outer
print(outer(3), len(outer._dispatcher.stats.cache_hits))
"""


def test_a_change_to_a_kernel_of_another_file_is_noticed(tmp_path):
    write_chain(tmp_path, 2)
    assert python(CHAIN, cwd=tmp_path).split() == ["107.0", "0"]
    assert python(CHAIN, cwd=tmp_path).split() == ["107.0", "1"]
    write_chain(tmp_path, 20)
    assert python(CHAIN, cwd=tmp_path).split() == ["161.0", "0"]


ANOTHER_NUMBA = """
import re, sys
from importlib.machinery import SourceFileLoader

plain_code, changed = SourceFileLoader.get_code, []

def get_code(loader, name):
    if name.startswith("numba.") and re.search(sys.argv[1], source := loader.get_source(name)):
        changed.append(name)
        return compile(re.sub(sys.argv[1], sys.argv[2], source), loader.path, "exec")
    return plain_code(loader, name)

SourceFileLoader.get_code = get_code
import numba
assert changed
"""
CHANGES = {
    "rtsys": (r"\brtsys\b", "runtime_system"),
    "initialize": (r"(rtsys\.initialize\(\w+|def initialize\(self, ctx)\)", r"\1, __name__)"),
    "_cache": (r"\._cache\b", "._store"),
    "load_overload": (r"\bload_overload\b", "fetch"),
    "_load_overload": (r"\b_load_overload\b", "_fetch"),
    "their parameters": (r"(load_overload\((?:self, )?)(sig),\s+([\w.]+)", r"\1\3, \2"),
    "_guard": ("_guard_against_spurious_io_errors", "_guard"),
    "_numba_type_": (r"\b_numba_type_\b", "_own_type_"),
    "Listener": (r"\b(Listener)\b", "Observer"),
    "the event's data": (r"dispatcher=self,(\s+args=args)", r"function=self,\1"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_compile_and_load_when_numbas_private_names_change(tmp_path, change):
    """Numba's source is rewritten as it is imported, so Numba itself still works."""
    write_chain(tmp_path, 2)
    for hits in "01":
        printed = python(ANOTHER_NUMBA + CHAIN, *CHANGES[change], cwd=tmp_path)
        assert printed.split() == ["107.0", hits]


def test_kernels_compile_without_the_event_module(tmp_path):
    write_chain(tmp_path, 2)
    without = "import sys, numba\ndel numba.core.event\nsys.modules['numba.core.event'] = None"
    assert python(without + CHAIN, cwd=tmp_path).split() == ["107.0", "0"]


def test_an_older_releases_code_is_not_run_after_a_kill_while_saving(tmp_path):
    write_chain(tmp_path, 2)
    assert python(CHAIN, cwd=tmp_path).split() == ["107.0", "0"]
    outer = tmp_path / "outer.py"
    outer.write_text(outer.read_text().replace("100", "1000"))
    killed = (
        "import os\nfrom numba.core.caching import IndexDataCacheFile\n"
        "IndexDataCacheFile._save_data = lambda *given: os._exit(0)"
    )
    assert python(killed + CHAIN, cwd=tmp_path).split() == []
    assert python(CHAIN, cwd=tmp_path).split() == ["1007.0", "0"]


def test_garbage_is_collected_after_compiling_only_if_it_was_before(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = """
        import gc, numba, numpy as np, pytest
        from graycut.core.class_moments import _merge

        with pytest.raises(numba.TypingError):
            _merge(None, 0, 1.0, 1.0, 1.0)
        print(gc.isenabled())
        gc.disable()
        _merge(np.zeros((2, 8)), 0, 1.0, 1.0, 1.0)
        print(gc.isenabled())
    """
    assert python(code).split() == ["True", "False"]

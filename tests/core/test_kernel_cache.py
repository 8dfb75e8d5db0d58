"""Numba writes its cache without a lock, and graycut's workers share that cache."""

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


def test_code_that_was_cached_for_another_type_is_never_run(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    (tmp_path / "summing.py").write_text(KERNEL)
    assert python(CALLS, cwd=tmp_path).split() == ["2", "700", "0"]
    of_bytes, of_words = sorted(tmp_path.glob("__pycache__/*.nbc"))
    of_words.write_bytes(of_bytes.read_bytes())
    assert python(CALLS, cwd=tmp_path).split() == ["2", "700", "1"]

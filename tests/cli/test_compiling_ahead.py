"""The child of a first count compiles what that count needs, and ends with it."""

import psutil
import pytest

from graycut._support.compiled import when_compiling
from graycut.cli.compiling_ahead import compiling_ahead
from helpers import python


def test_a_count_uses_every_kernel_as_the_child_compiles_it():
    code = """
        import gc, graycut
        from graycut._support.compiled import kernel
        from graycut.cli.compiling_ahead import compile_for_objects
        from graycut.demo import nuclei

        {}
        for one in [k for k in gc.get_objects() if type(k) is kernel]:
            for signature in one._dispatcher.signatures:
                print(one.__name__, signature)
    """
    ahead, needed = (
        set(python(code.format(work)).splitlines())
        for work in ("compile_for_objects()", "graycut.count(nuclei()).object_labels")
    )
    assert len(ahead) > 10
    assert ahead <= needed


@pytest.mark.parametrize(("threads", "children"), [("1", 0), ("2", 1)])
def test_one_child_starts_with_the_compiling_and_ends_with_the_command(
    monkeypatch, threads, children
):
    monkeypatch.setenv("GRAYCUT_THREADS", threads)
    others = set(psutil.Process().children())
    with compiling_ahead():
        assert not set(psutil.Process().children()) - others
        when_compiling[-1]()
        when_compiling[-1]()
        assert len(set(psutil.Process().children()) - others) == children
    assert not set(psutil.Process().children()) - others

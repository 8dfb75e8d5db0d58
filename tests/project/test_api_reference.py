"""Every public name has a numpydoc docstring, and docs/api.md is made from the present ones."""

import inspect
import runpy
from types import SimpleNamespace

import pytest

from helpers import ROOT

api = SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "make_api.py")))
PUBLIC = api.public_objects()


def documented(thing, *headings):
    """The names that have a description under these headings."""
    parts = api.sections(thing)
    found = (entry for heading in headings for entry in api.entries(parts.get(heading, "")))
    return {name.lstrip("*\\") for names, _, meaning in found if meaning for name in names}


def test_the_page_is_current():
    assert api.PAGE.read_text("utf-8") == api.render(), "run python docs/make_api.py"


def test_internals_are_not_listed():
    page = api.render()
    assert "`Segmentation.save`" in page and "`Histogram.binned`" in page
    assert "Histogram.trusted" not in page and "label_plane" not in page


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_covers_each_parameter(name):
    thing = PUBLIC[name]
    summary = api.sections(thing)[""]
    # A dataclass without a docstring gets its signature as one.
    assert summary and not summary.startswith(f"{name}(")
    if api.is_error(thing):
        return
    parameters = {p for p in inspect.signature(thing).parameters if not p.startswith("_")}
    if inspect.isclass(thing):
        # The fields that a class inherits are those of an inner type, which users do not make.
        parameters -= {name for base in thing.__mro__[1:] for name in inspect.get_annotations(base)}
        assert parameters - documented(thing, "Parameters", "Attributes") == set()
    else:
        assert documented(thing, "Parameters", "Other Parameters") == parameters
        assert {"Returns", "Yields"} & api.sections(thing).keys()


def sample(a, b: int = 1, *, c: str | None = None, **rest) -> int:
    """Add ``a``.

    Parameters
    ----------
    a, b : int
        Two terms,

        or ``x | y``.
    c : str
    **rest
        Others.

    Returns
    -------
    int
        The sum.
    """


def test_a_parameter_needs_its_own_entry_and_a_description():
    assert documented(sample, "Parameters") == {"a", "b", "rest"}


def test_a_docstring_becomes_markdown():
    signature = "sample(a, b: int = 1, *, c: str | None = None, **rest) -> int"
    assert api.signature("sample", sample).splitlines()[1] == signature
    lines = "\n".join(api.described(api.sections(sample))).splitlines()
    assert lines[0] == "Add `a`."
    assert r"| `a`, `b` | int | Two terms, or `x \| y`. |" in lines
    assert lines[-1] == "| int | The sum. |"

"""The examples in the docs and docstrings run, and their links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile

import graycut
from graycut.demo import nuclei, write_demo_image
from graycut.methods.choosing import choose
from graycut.registry import all_methods
from helpers import GRAYCUT, ROOT, python, run, spots

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- needs ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def blocks(page, needs=""):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for need, language, code in found if need == needs]


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """The files that the examples name, in the current folder."""
    monkeypatch.chdir(tmp_path)
    write_demo_image(tmp_path).rename("cells.tif")
    tifffile.imwrite("truth.tif", nuclei() > 700)
    tifffile.imwrite("regions.tif", (1 + np.indices((512, 640))[1] // 320).astype(np.uint8))
    tifffile.imwrite("stack.tif", spots((2, 3, 2, 40, 50))[0], imagej=True)
    for seed, name in enumerate(["controls/a", "controls/b", "treated/a", "treated/b"]):
        Path("plate", name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(f"plate/{name}.tif", nuclei(128, 128, seed))


def is_runnable(line):
    """The tests of the menu cover the two commands that need a Fiji or a display."""
    return line.startswith("graycut ") and line.split()[1] not in ("install", "gui")


def has_examples(page):
    return any(
        language == "pycon" or any(map(is_runnable, code.splitlines()))
        for language, code in blocks(page)
    )


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_examples_run_in_order(page, samples, java):
    names = {}
    for language, code in blocks(page):
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            outcome = doctest.DocTestRunner().run(example, clear_globs=False)
            assert outcome.attempted and not outcome.failed
            names = example.globs
        for line in filter(is_runnable, code.splitlines() if language == "sh" else ()):
            words = shlex.split(line, comments=True)[1:]
            done = run([*GRAYCUT, *words, *["--imagej", "embedded"] * (words[0] != "methods")])
            assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.fiji
def test_the_pyimagej_example(fiji, samples):
    if not list(fiji.glob("jars/imglib2-imglyb*.jar")):
        pytest.skip("PyImageJ needs imglib2-imglyb in this Fiji's jars to start offline")
    ((_, code),) = blocks(ROOT / "docs/python.md", needs="Fiji")
    offline = "import imagej, scyjava; scyjava.config.endpoints.clear()\n"
    assert "66 objects" in python(offline + code, env={"FIJI_HOME": fiji})
    assert tifffile.imread("mask.tif").max() == 255


def test_the_example_of_a_new_method():
    names = {}
    exec(dict(blocks(ROOT / "docs/architecture.md"))["python"], names)
    assert choose(graycut.Histogram([1, 1, 5, 1]), names["METHODS"][0], 2, {}).thresholds == (2,)


def test_docstring_examples():
    found = pkgutil.walk_packages(graycut.__path__, "graycut.")
    outcomes = [doctest.testmod(importlib.import_module(module.name)) for module in found]
    assert any(o.attempted for o in outcomes) and not any(o.failed for o in outcomes)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_method_and_option_is_documented():
    text = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("methods.md", "local.md"))
    for name, method in all_methods().items():
        assert f"`{name}`" in text or name.startswith("imagej:")
        assert all(re.search(rf"\b{option.name}\b", text) for option in method.options)

"""The examples in the docs and docstrings run, and their links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import yaml
from PIL import Image

import graycut
from graycut.demo import nuclei, write_demo_image
from graycut.imagej.setup import runtime
from graycut.local.auto import cuts, masks, trials
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.objects import merging, refining
from graycut.objects.checking import verdicts
from graycut.registry import all_methods
from helpers import ROOT, cli, cli_here, cli_rows, python, spots

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- needs ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def blocks(page, needs=""):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for need, language, code in found if need == needs]


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """The files that the examples name, in the current folder."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(write_demo_image(tmp_path / "graycut-demo"), "cells.tif")
    tifffile.imwrite("truth.tif", nuclei() > 700)
    tifffile.imwrite("regions.tif", (1 + np.indices((512, 640))[1] // 320).astype(np.uint8))
    tifffile.imwrite("stack.tif", spots((2, 3, 2, 40, 50))[0], imagej=True)
    for seed, name in enumerate(["controls/a", "controls/b", "treated/a", "treated/b"]):
        Path("plate", name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(f"plate/{name}.tif", nuclei(128, 128, seed))
    Path("screen").mkdir()
    for seed, name in enumerate(["A01_s1", "A01_s2", "B01_s1"]):
        for channel in (1, 2):
            tifffile.imwrite(f"screen/p_{name}_w{channel}.tif", nuclei(128, 128, seed) // channel)


def write_stained(path):
    """Blue nuclei in brownish tissue on glass, as a scanner's pyramid of two levels."""
    density = np.zeros((256, 256, 3))
    density[32:-32, 32:-32] = (0.08, 0.15, 0.2) + (nuclei(192, 192, 0) > 700)[..., None] * np.array(
        (0.5, 0.5, 0.2)
    )
    pixels = (240 * 10**-density).astype(np.uint8)
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(pixels, tile=(64, 64), metadata=None)
        tiff.write(pixels[::2, ::2], tile=(64, 64), subfiletype=1, metadata=None)


def write_dish(path):
    is_agar = np.hypot(*(np.indices((256, 256)) - 128)) < 110
    colonies = np.pad(nuclei(128, 128, 0) > 700, 64)
    Image.fromarray((20 + 70 * is_agar + 120 * colonies).astype(np.uint8)).save(path)


def write_layout(path):
    Path(path).write_text("folder,drug\ncontrols,DMSO\ntreated,taxol\n", "utf-8")


def write_marked(folder):
    Path(folder).mkdir()
    tifffile.imwrite(f"{folder}/a.tif", nuclei(192, 192, 0))
    graycut.count(f"{folder}/a.tif").save("drawn", plot=False)
    for name in ("a_RoiSet.zip", "a_corrected.zip"):
        shutil.copy("drawn/a_RoiSet.zip", Path(folder, name))
    box = runtime.java("ij.gui.Roi")(0, 0, 192, 192)
    runtime.java("ij.io.RoiEncoder").save(box, str(Path(folder, "a_box.roi").resolve()))


def write_labelled(folder):
    pixels = nuclei(128, 128, 0)
    for each in (folder, "masks"):
        Path(each).mkdir()
    tifffile.imwrite(f"{folder}/a.tif", np.stack([pixels, pixels // 2]), imagej=True)
    tifffile.imwrite("masks/a_masks.tif", graycut.count(pixels).object_labels)


RARE_SAMPLES = {
    "images": write_labelled,
    "slide.svs": write_stained,
    "section.tif": write_stained,
    "dish.png": write_dish,
    "layout.csv": write_layout,
    "marked": write_marked,
    "corrected": write_marked,
}
"""Each is written only for a command that names it."""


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
            for name in words:
                if name in RARE_SAMPLES and not Path(name).exists():
                    RARE_SAMPLES[name](name)
            needs_imagej = words[0] not in ("methods", "bundle")
            done = cli_here(*words, imagej="embedded" if needs_imagej else None)
            assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_stands_in_a_block_that_is_not_run(page):
    for language, code in blocks(page):
        if language not in ("sh", "pycon"):
            assert not re.search(r"^graycut[ .]\w", code, re.M) or page.name == "api.md", code


def test_the_site_and_its_first_page_list_every_page():
    sections = yaml.safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))["nav"]
    listed = re.findall(r"[\w-]+\.md", str(sections))
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])
    linked = re.findall(r"\(([\w-]+\.md)\)", (ROOT / "docs/index.md").read_text("utf-8"))
    assert {*linked, "index.md"} == {*listed}


def test_the_constants_that_users_cite_are_those_of_the_code():
    text = " ".join((ROOT / "docs/how-it-counts.md").read_text("utf-8").replace("−", "-").split())
    signs = [sign for sign in verdicts.SIGNS.values() if np.isfinite(sign.spread)]
    stated = [
        f"revision {all_methods()['auto'].revision} of `auto`",
        "with {}, {} and {} times the large radius".format(*trials.WINDOWS),
        f"{masks.GLOW_EDGE:.0%} of the highest peak nearby ({masks.SHADOW_EDGE:.0%} for dark",
        f"reaches {cuts.CORE} times the threshold",
        f"reaches {refining.EDGE:.0%} of the mean height",
        f"below 1/{1 / refining.SPECK:g} of the typical size, or {refining.SPECK_ON_EDGE:.0%}",
        f"is above {verdicts.MOST_DISTANCE},",
        *(f"| {sign.usual:g} | {sign.spread:.3f} |" for sign in signs),
        *(f"| {w} |" for w in (*merging.IN_PLANES.values(), *merging.IN_VOLUMES.values())),
    ]
    assert [words for words in stated if words not in text] == []


@pytest.mark.fiji
def test_the_pyimagej_example(fiji, samples):
    if not list(fiji.glob("jars/imglib2-imglyb*.jar")):
        pytest.skip("PyImageJ needs imglib2-imglyb in this Fiji's jars to start offline")
    ((_, code),) = blocks(ROOT / "docs/python.md", needs="Fiji")
    offline = "import imagej, scyjava; scyjava.config.endpoints.clear()\n"
    assert "66 objects" in python(offline + code, env={"FIJI_HOME": fiji})
    assert tifffile.imread("mask.tif").max() == 255


def test_the_example_of_a_new_method_is_found_and_reaches_the_api_and_the_command(tmp_path):
    pages = [*PAGES, *ROOT.glob("CONTRIBUTING.md")]
    (code,) = {code for page in pages for _, code in blocks(page) if "METHODS = " in code}
    package = shutil.copytree(Path(graycut.__file__).parent, tmp_path / "copy/graycut")
    (package / "methods/median.py").write_text(code, "utf-8")
    pixels = np.array([[0, 1, 2, 3, 4, 5, 6, 7, 200]], np.uint8)  # Otsu cuts at 7.
    tifffile.imwrite(tmp_path / "a.tif", pixels)
    in_copy = {"env": {"PYTHONPATH": package.parent}, "cwd": tmp_path}

    call = f"import graycut; print(graycut.threshold({pixels.tolist()}, 'median').thresholds)"
    assert python(call, **in_copy).strip() == "(4,)"
    assert "Half the pixels" in cli("methods", "median", imagej=None, **in_copy).stdout
    (row,) = cli_rows("a.tif", "-o", "out", "-m", "median", "--no-report", **in_copy)
    assert (row["method"], row["threshold_1"]) == ("median", 4)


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


def passages_about(name, text):
    """The sections, table rows, list items and paragraphs that open with this name as code."""
    subjects = r"(?:#+ |\| |- )?((?:\**`[^`]+`\**(?:,? and |, )?)+)"
    sections = [part for part in re.split(r"\n(?=#+ )", text) if part.startswith("#")]
    for passage in (*sections, *re.split(r"\n\n|\n(?=\| |- )", text)):
        if (opening := re.match(subjects, passage.lstrip())) and f"`{name}`" in opening[1]:
            yield passage


def undocumented_options(method, text):
    """A shared option has a row of its own; any other stands in a passage about its method."""
    own = "".join(passages_about(method.name, text))
    shared = "".join(re.findall(r"^#+ Shared options\n(.*?)(?=^#|\Z)", text, re.M | re.S))
    return [
        option.name
        for option in method.options
        if not re.search(rf"`{option.name}(=[^`]*)?`", own)
        and not (option in SHARED_OPTIONS and any(passages_about(option.name, shared)))
    ]


@pytest.mark.parametrize("name", all_methods())
def test_every_method_and_option_is_documented(name):
    text = "\n".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("methods.md", "local.md")
    )
    assert any(passages_about("imagej:*" if name.startswith("imagej:") else name, text))
    assert undocumented_options(all_methods()[name], text) == []


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        ("| `local-mean` | `radius=15`, `offset` |", []),
        ("## `local-mean`\n\nIt has `radius`.\n\nAnd `offset`.", []),
        ("| `local-mean` | `radius`, offset |", ["offset"]),
        ("| `local-mean` | `radius` |\n| `niblack` | `offset`, like `local-mean` |", ["offset"]),
        ("## `local-mean`\n\n`offset`\n\n## Others\n\n`radius`", ["radius"]),
    ],
)
def test_a_stray_word_documents_no_option(text, missing):
    assert undocumented_options(all_methods()["local-mean"], text) == missing

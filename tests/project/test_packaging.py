import re
import sys
import tomllib
import zipfile

import yaml

from graycut.imagej.setup.java_home import OLDEST_JAVA
from helpers import ROOT, cli_here, python, run


def test_the_conda_environment_matches_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *packages, from_pip = environment["dependencies"]
    tools = [f"python{project['requires-python']}", f"openjdk>={OLDEST_JAVA}", "pip"]
    # A line for one system avoids a faulty wheel on PyPI, which conda does not use.
    everywhere = [line for line in project["dependencies"] if ";" not in line]
    assert sorted(packages) == sorted(everywhere + tools)
    assert from_pip == {"pip": ["."]}
    assert environment["channels"] == ["conda-forge"]


def test_ci_ends_with_the_readmes_test_command():
    (command,) = re.findall(r"^.*bin/pytest.*$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert (ROOT / ".ci/run").read_text().splitlines()[-1] == command


def test_the_product_is_described_alike_everywhere():
    description = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["description"]
    for name in ("README.md", "docs/index.md", "mkdocs.yml", "CITATION.cff"):
        assert description in (ROOT / name).read_text("utf-8"), name
    assert description in " ".join(cli_here("--help", imagej=None).stdout.split())


def test_the_citation_names_the_changelogs_latest_release():
    latest = re.findall(r"^## (.*)", (ROOT / "docs/changelog.md").read_text("utf-8"), re.M)[0]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == latest


def test_the_wheel_works_outside_the_checkout(tmp_path):
    built = run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT
    )
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert not [name for name in wheel.namelist() if name.endswith((".pyc", ".class", ".nbi"))]
        wheel.extractall(tmp_path / "site")
    code = """
        import graycut
        from graycut.demo import write_demo_image
        from graycut.imagej.display.windows import scripts_folder
        from pathlib import Path
        graycut.batch(write_demo_image(Path("in")), "out", imagej="embedded")
        print(scripts_folder())
    """
    scripts = tmp_path / "site/graycut/fiji_scripts"
    assert python(code, cwd=tmp_path, env={"PYTHONPATH": tmp_path / "site"}).strip() == str(scripts)
    assert (scripts / "menu/Plugins/Graycut/Segment_.bsh").is_file()
    assert (scripts / "start.beanshell").is_file()
    assert (tmp_path / "out/report.html").is_file()

name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  manual:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
          cache: pip
      - run: python -m pip install -e ".[site]"
      - run: mkdocs build --strict

  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, Java ${{ matrix.java }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.13"]
        java: ["21"]
        include:
          - { os: ubuntu-latest, python: "3.11", java: "11" }
          - { os: ubuntu-latest, python: "3.11", java: "17", lowest: true }
    defaults:
      run:
        shell: bash
    env:
      # The tests read their files and their children's output as UTF-8.
      PYTHONUTF8: "1"
    steps:
      - name: Keep line endings, which some tests compare
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: ${{ matrix.java }}
      - name: Install a display for the window tests
        if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq fonts-dejavu-core openbox xdotool xvfb
      - name: Hold each dependency at the lowest version that is allowed
        if: matrix.lowest
        run: |
          python - > "$RUNNER_TEMP/lowest.txt" <<'END'
          import pathlib, tomllib
          project = tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]
          extras = project["optional-dependencies"]
          for requirement in project["dependencies"] + extras["dask"] + extras["zarr"]:
              print(requirement.replace(">=", "=="))
          END
          echo "PIP_CONSTRAINT=$RUNNER_TEMP/lowest.txt" >> "$GITHUB_ENV"
      - run: python -m pip install -e ".[test,lint]"
      - name: Lint
        if: matrix.python == '3.11' && !matrix.lowest
        run: |
          ruff check .
          ruff format --check .
          for platform in linux win32 darwin; do mypy --platform "$platform"; done
          lint-imports
      - run: graycut doctor
      - run: pytest -q

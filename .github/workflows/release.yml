name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Build the wheel
        run: |
          python -m pip wheel --no-deps --wheel-dir dist .
          python -m pip install dist/*.whl
      - name: Check that the tag names this version
        if: github.ref_type == 'tag'
        run: test "$(graycut --version)" = "graycut ${GITHUB_REF_NAME#v}"
      - name: Build the jar and the offline zips
        run: graycut bundle -o dist --offline linux --offline windows --offline macos
      - name: List their hashes
        working-directory: dist
        run: sha256sum graycut* > SHA256SUMS
      - uses: actions/upload-artifact@v4
        with:
          name: graycut
          path: dist
          compression-level: 0

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: graycut
          path: dist
      - name: Attach the files to a draft release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes

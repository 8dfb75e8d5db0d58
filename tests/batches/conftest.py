import shutil

import numpy as np
import pytest
import tifffile

from helpers import spots


@pytest.fixture
def experiment(tmp_path):
    """Makes a folder of numbered 16-bit images that grow brighter."""

    def make(count, shape=(40, 50)):
        (tmp_path / "in").mkdir()
        for number in range(count):
            pixels = spots(shape, 300 + 7 * number, 900 + 9 * number, np.uint16, number)[0]
            tifffile.imwrite(tmp_path / "in" / f"t{number}.tif", pixels)
        return tmp_path / "in"

    return make


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    executable = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if executable is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=["--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a report offline, and fails on any error, dialog or request that leaves the disk."""
    page, trouble = (
        browser.new_context(offline=True, viewport={"width": 1240, "height": 1000}).new_page(),
        [],
    )
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: request.url.startswith("file:") or trouble.append(request.url)
    )

    def go(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield go
    assert not trouble

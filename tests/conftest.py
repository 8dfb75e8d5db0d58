import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("GRAYCUT_EXAMPLES", "100")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of public test images, which is kept outside the project."""
    folder = Path(os.environ.get("GRAYCUT_DATA", SHARED_DATA))
    if not folder.is_dir():
        pytest.skip(f"the public test images are not in {folder}; set GRAYCUT_DATA")
    return folder

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests.support import SHARED, STOCKS

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip(f"needs the real stocks in {SHARED}, which are not part of this project")
    return SHARED


@pytest.fixture
def medium(tmp_path):
    """A copy of an example stock, free to be changed."""
    return shutil.copytree(STOCKS / "medium", tmp_path / "medium")

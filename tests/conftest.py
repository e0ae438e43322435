import shutil

import pytest
from hypothesis import HealthCheck, settings

from paramshap.cli.demo import FOLDER
from tests import harness

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def duck():
    return harness.Embedded("duckdb")


@pytest.fixture(scope="session")
def flights():
    return FOLDER / "flights.parquet"


@pytest.fixture
def demo_folder(tmp_path, monkeypatch):
    """The current folder, holding the demo's files."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path

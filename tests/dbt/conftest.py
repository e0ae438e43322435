import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.dbt.building import dbt_programs

# One process for all commands, since dbt takes seconds to start.
BUILD = """
import duckdb
from dbt.cli.main import dbtRunner

with duckdb.connect("shop.duckdb") as connection:
    connection.execute(open("raw.sql").read())
for command in [
    ["deps"],
    ["build"],
    ["compile"],
    ["compile", "--select", "regulars", "--target-path", "partly"],
    ["compile", "--target", "prod", "--target-path", "old", "--vars", "{left_out: pending, least_orders: 1}"],
]:
    result = dbtRunner().invoke(command)
    assert result.success, result.exception
"""


@pytest.fixture(autouse=True)
def no_settings_of_the_user(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in [name for name in os.environ if name.startswith("DBT_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The project in shop/, as dbt leaves it. old/ has its state in production, with other filters."""
    python, folder = dbt_programs() / "python", tmp_path_factory.mktemp("dbt") / "shop"
    shutil.copytree(Path(__file__).parent / "shop", folder)
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder.parent), "DO_NOT_TRACK": "1"}
    done = subprocess.run([python, "-c", BUILD], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture
def shop(built, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(built, tmp_path / "shop", symlinks=True)

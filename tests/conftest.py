import contextlib
import shutil

import pytest
from hypothesis import HealthCheck, settings

from paramshap.api.call import Call
from paramshap.cli.demo import FOLDER
from paramshap.engines.base import Engine
from paramshap.errors import StatementError
from paramshap.planning.planner import Planner
from tests import harness

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def nothing_is_swallowed(request, monkeypatch):
    """Users get a slower method where the engine rejects paramshap's SQL, or the run-time check fails. Tests fail.

    A rejection that ends its call with an error is not swallowed. The marks `rejected` and `mismatch` allow the rest.
    """
    run, engine_of, distrust = Engine._run, Call.engine, Planner._distrust
    pending, swallowed = [], {"rejected": [], "mismatch": []}

    def recording_run(engine, action, sql):
        try:
            return run(engine, action, sql)
        except StatementError as error:
            pending.append(f"{error}\n{sql}")
            raise

    @contextlib.contextmanager
    def recording_engine(*arguments, **options):
        pending.clear()
        with engine_of(*arguments, **options) as made:
            yield made
        swallowed["rejected"] += pending

    def recording_distrust(planner, mismatch):
        swallowed["mismatch"].append(str(mismatch))
        distrust(planner, mismatch)

    monkeypatch.setattr(Engine, "_run", recording_run)
    monkeypatch.setattr(Call, "engine", recording_engine)
    monkeypatch.setattr(Planner, "_distrust", recording_distrust)
    yield
    for mark, found in swallowed.items():
        if found and not request.node.get_closest_marker(mark):
            pytest.fail(f"Not marked as {mark}: {found[0]}")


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

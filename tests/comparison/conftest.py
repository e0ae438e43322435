import pytest

from tests import harness
from tests.comparison import pairs


@pytest.fixture(scope="module")
def travel():
    database = harness.Embedded("duckdb")
    database.load(pairs.tables())
    return database

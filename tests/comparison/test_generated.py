"""Generated pairs of queries against the definition."""

import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests import effort, harness
from tests.comparison import pairs


@pytest.mark.long
@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
@settings(max_examples=effort.share(25))
@given(seed=st.integers(0, 10**6))
def test_generated_pairs_give_the_definition(dialect, seed):
    template, place = pairs.generated(random.Random(seed))
    assume(len(pairs.players(template)) <= 5)
    database = harness.Embedded(dialect)
    database.load(pairs.tables(seed))
    pairs.check(database, template, place)

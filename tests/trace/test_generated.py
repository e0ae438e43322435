"""Every step's counts against plain counts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import effort, harness
from tests.trace import chains


@pytest.mark.long
@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_the_steps_of_generated_queries_have_the_plain_counts(dialect):
    database, kinds = harness.Embedded(dialect), set()

    @settings(max_examples=effort.share(50))
    @given(st.randoms(use_true_random=True))
    def compare(random):
        kinds.update(chains.check(database, random))

    compare()
    assert kinds == {"table", "join", "filter", "group", "distinct", "limit"} if effort.ALL_CASES else kinds

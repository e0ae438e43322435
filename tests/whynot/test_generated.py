"""Scores, counts, repairs and thresholds against one run of the query for each coalition."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import effort, harness
from tests.whynot import filtered


@pytest.mark.long
@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_generated_questions_agree_with_the_definition(dialect):
    database, ran = harness.Embedded(dialect), set()

    @settings(max_examples=effort.share(50))
    @given(st.randoms(use_true_random=True))
    def compare(random):
        ran.update(filtered.check(database, filtered.case(random, dialect)))

    compare()
    assert ran == {"scan", "join-tree", "enumerate"}

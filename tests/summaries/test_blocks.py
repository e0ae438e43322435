"""The statement that answers many combinations, on queries of several blocks."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import generated, harness, nested


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_generated_nested_queries_agree_with_the_definition(dialect):
    database, ran = harness.Embedded(dialect), []

    @settings(max_examples=40 if dialect == "duckdb" else 100)
    @given(st.randoms(use_true_random=True))
    def compare(random):
        ran.append(
            "envelope" in harness.check_case(database, generated.case(random, dialect, nested.Writer), False)
        )

    compare()
    assert sum(ran) > 0.75 * len(ran)

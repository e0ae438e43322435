"""Every method that applies gives the definition's scores. scripts/compare_methods.py runs far more cases."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import effort, generated, harness


@pytest.mark.long
@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_generated_queries_agree_with_the_definition(dialect):
    database, ran = harness.Embedded(dialect), set()

    @settings(max_examples=effort.share(80 if dialect == "duckdb" else 150))
    @given(st.randoms(use_true_random=True))
    def compare(random):
        ran.update(harness.check_case(database, generated.case(random, dialect)))

    compare()
    assert ran == {*harness.EXACT_METHODS, "definition"} if effort.ALL_CASES else "definition" in ran

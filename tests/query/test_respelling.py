"""A query's scores do not depend on how it is spelt."""

import random

import pytest

from tests import definition, generated, harness, pasted, respelling, wider

_DUCKDB_ONLY = ("list_columns_in_alias", "hide_behind_table_macro", "hide_behind_macros", "chain_calls")


def scores(database, case):
    database.load(case.tables)
    try:
        return definition.Game(database.run, case.query, dialect=database.dialect, **case.options).scores()
    except definition.UndefinedError:
        return None


@pytest.mark.parametrize(
    ("dialect", "way"),
    [
        (dialect, way)
        for dialect in ("duckdb", "sqlite")
        for way in respelling.WAYS
        if dialect == "duckdb" or way.__name__ not in _DUCKDB_ONLY
    ],
)
def test_scores_do_not_move(dialect, way):
    database, checked = harness.Embedded(dialect), 0
    for seed in range(respelling.WAYS.index(way), 50_000, len(respelling.WAYS)):
        draw = random.Random(seed)
        case = generated.case(draw, dialect, wider.Writer)
        other = way(database, case, draw)
        if other and other.query != case.query and any((expected := scores(database, case) or {}).values()):
            assert scores(database, other) == pytest.approx(expected), other.query
            assert harness.check_case(database, other, thorough=False)
            if (checked := checked + 1) == 2:
                break
    assert checked == 2


@pytest.mark.parametrize("dialect", ["duckdb", "sqlite"])
def test_constants_in_place_of_placeholders(dialect):
    database, ran = harness.Embedded(dialect), set()
    for draw in map(random.Random, range(8)):
        ran |= pasted.check(database, generated.case(draw, dialect, wider.Writer), draw)
    assert ran > {"cube", "envelope"}

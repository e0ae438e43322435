"""Loading test tables, and running each method by itself."""

import contextlib
import sqlite3
from unittest import mock

import duckdb
import numpy as np
import pytest

import paramshap
from paramshap import api, limits
from paramshap.errors import DeclinedError
from paramshap.summaries.evaluators import bitsets
from paramshap.summaries.joins import passes
from paramshap.summaries.signatures import coding, summing
from tests import definition

EXACT_METHODS = ("product", "cube", "lineage", "join-tree", "signatures", "envelope", "enumerate")


class Embedded:
    """A DuckDB or SQLite connection that holds the given tables."""

    def __init__(self, dialect="duckdb"):
        self.dialect = dialect
        self.data = (
            duckdb.connect(config={"threads": 1}) if dialect == "duckdb" else sqlite3.connect(":memory:")
        )

    def load(self, tables):
        for name, (columns, rows) in tables.items():
            self.data.execute(f"DROP TABLE IF EXISTS {name}")
            self.data.execute(f"CREATE TABLE {name} ({columns})")
            if rows:
                listed = ", ".join(definition.sql_value(row, self.dialect) for row in rows)
                self.data.execute(f"INSERT INTO {name} VALUES {listed}")
        return self.data

    def run(self, sql):
        return self.data.execute(sql).fetchall()


def every_method(query, data, thorough=True, **options):
    """The scores, baseline and actual value by each exact method that applies.

    Unless `thorough`, the methods that run every combination are left out where another applies.
    """
    found = {}
    with api._game(query, data, options) as game:
        for name, method in (
            {**game.methods, "definition": game.definition}.items() if game.space.names else ()
        ):
            if found and not thorough and name in ("enumerate", "definition"):
                break
            try:
                scores = list(method())[-1].solve().scores
            except DeclinedError:
                continue
            values = dict.fromkeys(game.query.catalog.query.names, 0.0) | dict(
                zip(game.space.names, scores.values, strict=True)
            )
            found[name] = values, scores.baseline, scores.actual
    return found


def evaluators_agree(query, data, **options):
    """The sampler's evaluators give the same similarities at random points."""
    with api._game(query, data, options) as game:
        random, players = np.random.default_rng(0), len(game.space.names)
        points = game.space.draw(random.random((12, players)) < 0.3, random.random((12, players)))
        found = []
        for evaluator in game.evaluators(1e9) if players else ():
            with contextlib.suppress(DeclinedError):
                payoff = game.similarity.against(evaluator(game.space.reference[None]))
                found.append(payoff(evaluator(points)))
    for similarities in found[:-1]:
        np.testing.assert_allclose(similarities, found[-1], rtol=1e-9, atol=1e-9)


def check(database, query, thorough=True, **options):
    """Assert that each method that applies gives the definition's scores. Returns the methods' names."""
    game = definition.Game(database.run, query, dialect=database.dialect, **options)
    try:
        expected, ends = game.scores(), [float(game(set())), float(game(set(game.names)))]
    except definition.UndefinedError:
        with pytest.raises(paramshap.InputError, match="undefined"):
            paramshap.explain(query, database.data, method="exact", **options)
        return set()
    slack = 1e-9 * max(1, *map(abs, ends), *map(abs, expected.values()))
    found = every_method(query, database.data, thorough, **options)
    if not found:
        result = paramshap.explain(query, database.data, **options)
        found = {result.method: (result.scores, result.baseline, result.actual)}
    for name, (scores, *own_ends) in found.items():
        assert scores == pytest.approx(expected, abs=slack), name
        assert own_ends == pytest.approx(ends, abs=slack), name
    return set(found)


def check_case(database, case, thorough=True):
    """The same for a generated case, whose tables it loads."""
    database.load(case.tables)
    # For half of the cases, pretend that the tables are large and the joins wide.
    is_large = len(case.query) % 2
    with (
        mock.patch.object(summing, "_MANY_ROWS", 0 if is_large else summing._MANY_ROWS),
        mock.patch.object(passes, "_GROUPED_FACTORS", 0 if is_large else passes._GROUPED_FACTORS),
        mock.patch.object(bitsets, "_TABLE_STATES", 2 if is_large else bitsets._TABLE_STATES),
        mock.patch.object(bitsets, "_TABLE_WORDS", 0 if len(case.query) % 4 == 3 else bitsets._TABLE_WORDS),
        mock.patch.multiple(
            limits,
            PRUNED_ROWS=0 if is_large else limits.PRUNED_ROWS,
            TRIED_GROUPS=1,
            AXIS_PLAYERS=0 if is_large else limits.AXIS_PLAYERS,
        ),
        mock.patch.object(coding, "_RUNGS", 1 if is_large else coding._RUNGS),
    ):
        methods = check(database, case.query, thorough, **case.options)
    if methods and thorough:
        evaluators_agree(case.query, database.data, **case.options)
    return methods

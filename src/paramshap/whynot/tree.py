"""Why-not over a join that is too large to list: the join tree, with a factor for each filter.

The rows that a coalition keeps are a count in which a filter's factor is 1 while it is off, and whether the
row passes while it is on. `size`, the paper's quantitative game, is that count's game with the sign flipped.
`Tree._passes` writes each table's factors, and `summaries/joins/passes.py` sums them over the join and scores them.

`chances` has, for each filter, the probability that it is on outside a coalition. The paper gets the Shapley value
by interpolating between SHAP scores at several such chances. The passes allow a chance of 0, which gives it directly.
"""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Mapping

import numpy as np

from paramshap.errors import DeclinedError, TimeUpError
from paramshap.games.shapley import Floats, Scores
from paramshap.query.hypergraph import join_tree
from paramshap.query.players import player_of
from paramshap.sql.steps import Steps, all_of, named
from paramshap.summaries.joins.passes import Factor, Node, run_passes
from paramshap.whynot.counts import Counts, Tally
from paramshap.whynot.definition import by_counting
from paramshap.whynot.rows import SourceRows

_PASSES, _FAILS, _IS_KNOWN = "{}", "CASE WHEN {} THEN 0 ELSE 1 END = 1", "({}) IS NOT NULL"


class Tree:
    def __init__(self, rows: SourceRows) -> None:
        if any(len(parts) > 1 for parts in rows.conditions.values()):
            raise DeclinedError("a filter is in a CTE that is used twice")
        self._rows, self._relations = rows, rows.relations()
        self._root = max(self._relations.tables.values(), key=self._relations.size)
        self._links = join_tree(self._relations.edges, self._root)

    def seconds(self) -> float:
        relations, work = self._relations, 0.0
        for edge in relations.edges:
            sizes = [relations.size(relations.tables[alias]) for alias in edge.tables]
            is_keyed = any(
                variable.is_key and len(variable.places.keys() & edge.tables) > 1
                for variable in edge.variables
            )
            work += 20 * max(sizes) if is_keyed and len(sizes) > 1 else float(np.prod(sizes))
        return self._rows.catalog.scan_seconds(work * (15 + 3 * len(self._rows.conditions)))

    def game(self, chances: Floats, test: str = _PASSES, rule: tuple[Floats, Floats] | None = None) -> Scores:
        """The game of the rows kept, where a filter that is on keeps those that meet the test."""
        return self._passes({}, chances, test, rule)

    def count(self, tests: Mapping[int, str]) -> float:
        return self._passes(tests, None, "", None).actual

    def _passes(
        self, tests: Mapping[int, str], chances: Floats | None, test: str, rule: tuple[Floats, Floats] | None
    ) -> Scores:
        relations, engine, nodes = self._relations, self._rows.catalog.engine, {}
        sql, double = Steps(engine.dialect), engine.dialect.double
        for edge in relations.edges:
            tables, conditions = relations.source(edge)
            columns, factors = {**relations.variables(edge), "ps__weight": f"CAST(1 AS {double})"}, []
            for player in (player for part in edge.conjuncts if (player := player_of(part)) is not None):
                condition = self._rows.condition(player)
                if player in tests:
                    conditions.append(tests[player].format(condition))
                if chances is not None:
                    factors.append(Factor((player,)))
                    for name, otherwise in zip(factors[-1].columns, (1 - chances[player], 0.0), strict=True):
                        columns[name] = (
                            f"CAST(CASE WHEN {test.format(condition)} THEN 1 ELSE {otherwise:.17e} END AS {double})"
                        )
            distinct = "DISTINCT " * (len(edge.tables) > 1)
            select = f"SELECT {distinct}{named(columns)} FROM {tables} WHERE {all_of(conditions)}"
            nodes[edge] = Node(sql.add("factors", select), factors)
        root = relations.linked(nodes, self._links)[self._root]
        return run_passes(engine, sql, root, 0 if chances is None else len(chances), rule)


def by_tree(tree: Tree, rows: SourceRows, utility: str, chances: Floats, budget: float) -> Counts:
    players, engine = range(len(chances)), rows.catalog.engine
    # With every filter off, the gradient says what each would remove by itself.
    never, at_zero = np.zeros(len(chances)), (np.zeros(1), np.ones(1))
    started = time.perf_counter()
    alone = tree.game(never, _PASSES, at_zero)
    seconds = time.perf_counter() - started
    nulls = tree.game(never, _IS_KNOWN, at_zero)
    only = np.where(alone.values == 0, 0.0, np.nan)
    with contextlib.suppress(TimeUpError), engine.time_limit(budget / 4):
        for player in np.flatnonzero(alone.values).tolist():
            only[player] = tree.count({**dict.fromkeys(players, _PASSES), player: _FAILS})
    tally = Tally(alone.baseline, alone.actual, -alone.values, -nulls.values, only)
    count = functools.cache(lambda on: tree.count(dict.fromkeys(on, _PASSES)))
    counts = by_counting(count, tally, seconds, budget)
    if utility == "binary":
        return counts
    return dataclasses.replace(
        counts, scores=lambda: Scores.constant(len(chances), tally.source) + tree.game(chances) * -1
    )

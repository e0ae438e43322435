"""Why-not over a join that is too large to list: the join tree, with a factor for each filter.

The rows that a coalition keeps are a count in which a filter's factor is 1 while it is off, and whether the
row passes while it is on. `size` is that count's game with the sign flipped.
"""

import contextlib
import dataclasses
import functools
import time
from collections.abc import Mapping

import numpy as np

from paramshap.errors import DeclinedError, TimeUpError
from paramshap.games.shapley import Floats, Scores
from paramshap.methods.filters import named
from paramshap.methods.passes import Factor, Node, run_passes
from paramshap.methods.task import Progress
from paramshap.query.formula import all_of
from paramshap.query.hypergraph import join_tree
from paramshap.query.players import player_of
from paramshap.whynot.definition import by_counting
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.tally import Play, Tally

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
        return run_passes(self._rows.catalog.engine, self._nodes({}, chances, test), len(chances), rule)

    def count(self, tests: Mapping[int, str]) -> float:
        return run_passes(self._rows.catalog.engine, self._nodes(tests, None, ""), 0).actual

    def _nodes(self, tests: Mapping[int, str], chances: Floats | None, test: str) -> Node:
        relations, double, nodes = self._relations, self._rows.catalog.engine.double, {}
        for edge in relations.edges:
            tables, conditions = relations.source(edge)
            columns, factors = {**relations.variables(edge), "ps__n": f"CAST(1 AS {double})"}, []
            for player in (player for part in edge.conjuncts if (player := player_of(part)) is not None):
                condition = self._rows.condition(player)
                if player in tests:
                    conditions.append(tests[player].format(condition))
                if chances is not None:
                    factors.append(Factor((player,), [f"ps__g{player}_0", f"ps__g{player}_1"]))
                    for name, otherwise in zip(factors[-1].columns, (1 - chances[player], 0.0), strict=True):
                        columns[name] = (
                            f"CAST(CASE WHEN {test.format(condition)} THEN 1 ELSE {otherwise:.17e} END AS {double})"
                        )
            distinct = "DISTINCT " * (len(edge.tables) > 1)
            select = f"SELECT {distinct}{named(columns)} FROM {tables} WHERE {all_of(conditions)}"
            nodes[edge] = Node(select, factors)
        for child, parent in self._links:
            nodes[child].links = relations.links(child, parent)
            nodes[parent].children.append(nodes[child])
        return nodes[self._root]


def by_tree(
    tree: Tree, rows: SourceRows, utility: str, chances: Floats, budget: float, progress: Progress
) -> Play:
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
    play = dataclasses.replace(
        by_counting(count, tally, utility, chances, seconds, budget, progress), method="join-tree"
    )
    if utility == "binary":
        return play
    return dataclasses.replace(
        play, scores=lambda: Scores.constant(len(chances), tally.source) + tree.game(chances) * -1
    )

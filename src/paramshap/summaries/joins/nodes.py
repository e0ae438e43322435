"""The nodes of a join tree over parameters: for each edge of the hypergraph, its rows with their factors.

A parameter that one edge alone reads is a factor of that edge's rows: for each coalition, the chance that a
candidate admits the row. One that several edges read is a join variable: each of them is joined to its states,
and the first also takes the states' weights as a factor: the paper's relation R_i and weight w.

Start at `ParameterTree.game`. It builds on three things:

- An `Axis` is a few parameters that cannot be taken apart. Its *states* are their joint values, and
  `weights[coalition, state]` is a state's probability while that coalition is held at the reference.
- `Filters` has the engine *code* each row: for each *atom*, which is one comparison, a small integer that tells
  which candidates the row passes. A candidate's *key* is what that code is tested against. A filter is *moving*
  if it has a parameter.
- `query.relations` gives the SQL of an edge's tables and join variables.
"""

import dataclasses
import itertools
import math

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.axis import Axis, Reweigh
from paramshap.games.shapley import Floats, Scores
from paramshap.problem.space import connected
from paramshap.query import hypergraph, shape
from paramshap.query.formula import Atom, Formula, as_sql, atoms
from paramshap.query.hypergraph import Edge
from paramshap.similarities.statistics import Statistic
from paramshap.sql.steps import Steps, all_of, flag, grouped, named
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.joins.fullness import check_full, projections
from paramshap.summaries.joins.passes import Factor, Node, run_passes
from paramshap.summaries.joins.relations import state_column
from paramshap.summaries.signatures.aggregates import Recipe
from paramshap.summaries.signatures.coding import Cuts, Match, ladder
from paramshap.summaries.signatures.filters import Filters, players_of


def parameter_graph(query: BoundQuery) -> list[Edge]:
    """The hypergraph, in which each independent part of the distribution counts as one parameter."""
    graph = [dataclasses.replace(edge, shared=set()) for edge in query.relations.edges]
    hypergraph.share(graph, lambda conjunct: [_parts(f, query) for f in query.formulas(conjunct)])
    return graph


def _parts(formula: Formula, query: BoundQuery) -> set[int]:
    """The independent parts of the distribution that it reads. Each goes by its first player."""
    players = players_of(formula, query)
    return {factor.players[0] for factor in query.space.factors if players.intersection(factor.players)}


class ParameterTree:
    def __init__(self, query: BoundQuery, statistic: Statistic, recipe: Recipe | None) -> None:
        """With a recipe, it totals that COUNT or SUM. Without one, it counts the answer's rows."""
        flat = query.catalog.flat
        if not recipe and not shape.is_plain(flat.select):
            raise DeclinedError("the query groups, ranks or limits its rows")
        if len(flat.sources) < 2:
            raise DeclinedError("there is no join, so Product does the same")
        self.must_be_full = not recipe and (flat.is_distinct or statistic.needs_reference)
        self.full_seconds = 2 * query.scan_seconds
        if self.must_be_full and any(map(query.varies, flat.outputs)):
            raise DeclinedError("a parameter is in the SELECT list")
        self._query, self._relations, self.graph = query, query.relations, parameter_graph(query)
        self._double, self._total = query.catalog.dialect.double, recipe.parts[0] if recipe else None
        measured = flat.tables(self._total.argument) if self._total and self._total.argument else ()
        if len(measured) > 1:
            raise DeclinedError("the aggregate reads several tables")
        tables = [edge for edge in self.graph if len(edge.tables) == 1 and measured in ((), edge.tables)]
        self._root = max(tables, key=lambda edge: (len(edge.variables), self._relations.size(edge)))
        self._links = hypergraph.join_tree(self.graph, self._root)
        self._filters = {
            e: Filters(query, filter(query.varies, e.conjuncts), in_sql=True) for e in self.graph
        }
        self._shared = {part: query.space.axis([part]) for edge in self.graph for part in sorted(edge.shared)}
        self._local = {edge: self._local_axes(edge) for edge in self.graph}
        self._projections = projections(query) if flat.is_distinct and not recipe else {}

    def check_full(self) -> None:
        check_full(self._query)

    def _local_axes(self, edge: Edge) -> list[Axis]:
        blocks = connected(_parts(formula, self._query) for formula in self._filters[edge].moving)
        axes = [self._query.space.axis(sorted(block)) for block in blocks if not block & edge.shared]
        if any(axis.weights.size > 2 * limits.SPELT_OUT_VALUES for axis in axes):
            raise OverBudgetError("one table's filter has too many candidates to spell out")
        return axes

    @property
    def seconds(self) -> float:
        """Of one game."""
        dialect, nodes = self._query.catalog.dialect, len(self._query.space.names) / 2 + 2
        leaves = set(self.graph) - {parent for _, parent in self._links}
        work = 0.0
        for edge in self.graph:
            rows = self._relations.size(edge) * (1 if len(edge.tables) == 1 else 20)
            rows *= math.prod(math.sqrt(len(self._shared[part])) for part in sorted(edge.shared))
            is_taken = edge in leaves and len(self._local[edge]) + len(edge.shared) <= 1
            work += rows * (4 + self._filters[edge].work / 8 + nodes * (0.5 if is_taken else 6))
        return work * dialect.row_seconds + len(self.graph) * 5 * dialect.statement_seconds

    def game(self, reweigh: Reweigh, only_reference: bool) -> Scores:
        """With `only_reference`, a row counts only if it is in the reference answer."""
        self._query.progress("Passing sums over the join tree", 0.0)
        sql, nodes = Steps(self._query.catalog.dialect), {}
        homes = {part: next(edge for edge in self.graph if part in edge.shared) for part in self._shared}
        for edge in self.graph:
            weighed = [part for part, home in homes.items() if home is edge]
            nodes[edge] = self._node(sql, edge, weighed, reweigh, only_reference)
        root = self._relations.linked(nodes, self._links)[self._root]
        return run_passes(self._query.catalog.engine, sql, root, len(self._query.space.names))

    def _rows(self, sql: Steps, edge: Edge, only_reference: bool) -> tuple[str, str]:
        """A step with the edge's coded rows, and the weight of each."""
        catalog, filters, is_table = self._query.catalog, self._filters[edge], len(edge.tables) == 1
        distinct = {alias: own.columns for alias, own in self._projections.items()}
        tables, conditions = self._relations.source(edge, distinct or None)
        carried, weight, kept = self._relations.variables(edge), "1", ""
        if edge is self._root and self._total and self._total.argument:
            carried["ps__argument"] = catalog.sql(self._total.argument)
            weight = (
                "COALESCE(ps__argument, 0)"
                if self._total.function == "sum"
                else flag("ps__argument IS NOT NULL")
            )
        if only_reference and distinct and is_table and self._projections[edge.tables[0]].pinned:
            # Other candidates may give the same output from another row.
            outputs = ", ".join(map(catalog.sql, self._projections[edge.tables[0]].shown))
            carried["ps__kept"] = (
                f"max({flag(filters.reference)}) OVER ({f'PARTITION BY {outputs}' * bool(outputs)})"
            )
            kept = " WHERE ps__kept = 1"
        elif only_reference:
            conditions = [*conditions, filters.reference]
        rows = filters.coded(sql, tables, carried, conditions)
        if kept or not is_table:
            rows = sql.add("kept", f"SELECT {'' if is_table else 'DISTINCT '}* FROM {rows}{kept}")
        return rows, f"CAST({weight} AS {self._double})"

    def _node(
        self, sql: Steps, edge: Edge, weighed: list[int], reweigh: Reweigh, only_reference: bool
    ) -> Node:
        filters, variables = self._filters[edge], list(self._relations.variables(edge))
        rows, weight = self._rows(sql, edge, only_reference)
        if edge.shared:
            rows = sql.add(
                "signatures", grouped([*variables, *filters.columns], [f"sum({weight}) AS ps__weight"], rows)
            )
            weight = "ps__weight"
        columns = {**{name: name for name in variables}, "ps__weight": weight}
        factors, tables = [], [rows]
        for axis in self._local[edge]:
            factors.append(Factor(axis.players))
            chances = [self._chance(filters, axis, weights) for weights in reweigh(axis).weights]
            columns.update(zip(factors[-1].columns, chances, strict=True))
        for part in sorted(edge.shared):
            axis, column = self._shared[part], state_column(part)
            states: dict[str, list[object]] = {column: list(range(len(axis)))}
            columns[column] = column
            if part in weighed:
                factors.append(Factor(axis.players))
                for name, weights in zip(factors[-1].columns, reweigh(axis).weights, strict=True):
                    states[f"{name}_text"] = list(map(repr, weights.tolist()))
                    columns[name] = f"CAST({name}_text AS {self._double})"
            tables.append(sql.add("states", self._query.catalog.engine.values(dict(states))))
        moving = [formula for formula in filters.moving if _parts(formula, self._query) & edge.shared]
        conditions, tests = [], {}
        for atom in itertools.chain(*map(atoms, moving)):
            table, links, tests[atom] = self._keys(sql, filters, atom)
            tables.append(table)
            conditions += links
        conditions += [as_sql(formula, tests.__getitem__) for formula in moving]
        step = sql.add(
            "factors", f"SELECT {named(columns)} FROM {', '.join(tables)} WHERE {all_of(conditions)}"
        )
        return Node(
            step,
            factors,
            is_signed=edge is self._root and bool(self._total and self._total.function == "sum"),
        )

    def _keys(self, sql: Steps, filters: Filters, atom: Atom) -> tuple[str, list[str], str]:
        """A step with the atom's key in each state of its shared parameters, its join conditions, and its test."""
        coding, parts = filters.codings[atom], sorted(_parts(atom, self._query))
        axes = [self._shared[part] for part in parts]
        count = math.prod(map(len, axes))
        if count > limits.SLAB_CELLS:
            raise OverBudgetError(f"one filter has {count:,} combinations")
        picks = np.indices([len(axis) for axis in axes]).reshape(len(axes), count)
        states = [axis.states[pick] for axis, pick in zip(axes, picks, strict=True)]
        players = [player for axis in axes for player in axis.players]
        keys = coding.key_columns(
            coding.keys_at(players, np.hstack([np.zeros((count, 0), dtype=np.int64), *states]))
        )
        columns = {f"state_{part}": pick.tolist() for part, pick in zip(parts, picks, strict=True)}
        columns |= {f"key_{index}": key.tolist() for index, key in enumerate(keys)}
        step = sql.add("candidates", self._query.catalog.engine.values(dict(columns)))
        links = [f"{step}.state_{part} = {state_column(part)}" for part in parts]
        return step, links, coding.test([f"{step}.key_{index}" for index in range(len(keys))])

    def _chance(self, filters: Filters, axis: Axis, weights: Floats) -> str:
        """SQL for the total weight of the states that admit a row."""
        moving = [formula for formula in filters.moving if filters.players(formula) <= set(axis.players)]
        keys = {a: filters.codings[a].keys_at(axis.players, axis.states) for f in moving for a in atoms(f)}
        coding = filters.codings[moving[0]] if len(moving) == 1 and isinstance(moving[0], Atom) else None
        if isinstance(coding, Cuts | Match) and np.count_nonzero(weights) > 1:
            codes, column = (
                np.arange(-2 if isinstance(coding, Match) else 0, int(coding.codes)),
                next(iter(coding.columns)),
            )
            chances = np.concatenate(
                [coding.admits(part[:, None], *keys.values()) @ weights for part in np.array_split(codes, 20)]
            )
            steps = ladder(
                [f"{column} >= {code}" for code in codes[1:]], [f"{chance:.17e}" for chance in chances]
            )
            return f"CAST({steps} AS {self._double})"
        if np.count_nonzero(weights) > limits.SPELT_OUT_CHANCES:
            raise OverBudgetError("one table's filter has too many candidates to spell out")
        terms = []
        for state in np.flatnonzero(weights).tolist():
            tests = {atom: filters.codings[atom].test_key(own[state]) for atom, own in keys.items()}
            admits = all_of([as_sql(formula, tests.__getitem__) for formula in moving])
            terms.append(f"CASE WHEN {admits} THEN {weights[state]:.17e} ELSE 0 END")
        return f"CAST({' + '.join(terms)} AS {self._double})"

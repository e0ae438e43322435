"""Join tree: linear similarities of a full p-acyclic query, without listing the join or the combinations.

A parameter that one edge alone reads is a factor of that edge's rows. One that several read is a join
variable: each of them is joined to its states, and the first also takes the states' weights as a factor.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.axis import Axis
from paramshap.games.shapley import Floats, Scores
from paramshap.methods.aggregates import recipe
from paramshap.methods.coding import Cuts, Match, ladder
from paramshap.methods.filters import Filters, named, players_of, varies
from paramshap.methods.fullness import check_full, projections
from paramshap.methods.join_size import query_relations
from paramshap.methods.passes import Factor, Node, run_passes
from paramshap.methods.product import Forced, check_linear
from paramshap.methods.relations import state_column
from paramshap.methods.task import Offer, Task, linear_solution, once
from paramshap.problem.space import connected
from paramshap.query import hypergraph, shape
from paramshap.query.formula import Atom, Formula, all_of, as_sql, atoms, formulas
from paramshap.query.hypergraph import Edge

_SPELT_OUT = 20_000


@once
def parameter_graph(task: Task) -> list[Edge]:
    """The hypergraph, in which each independent part of the distribution counts as one parameter."""
    graph = [dataclasses.replace(edge, shared=set()) for edge in query_relations(task).edges]
    hypergraph.share(graph, lambda conjunct: [_parts(f, task) for f in formulas(conjunct, task.space.names)])
    return graph


def _parts(formula: Formula, task: Task) -> set[int]:
    """Each part of the distribution goes by its first player."""
    players = players_of(formula, task)
    return {factor.players[0] for factor in task.space.factors if players.intersection(factor.players)}


def join_tree(task: Task) -> Iterator[Offer]:
    check_linear(task)
    flat, is_value = task.catalog.flat, task.similarity.reads == "value"
    if not is_value and not shape.is_plain(flat.select):
        raise DeclinedError("the query groups, ranks or limits its rows")
    if len(flat.sources) < 2:
        raise DeclinedError("there is no join, so Product does the same")
    needs_full = not is_value and (flat.is_distinct or task.similarity.reads == "overlap")
    if needs_full and any(varies(output, task) for output in flat.outputs):
        raise DeclinedError("a parameter is in the SELECT list")
    tree = _Tree(task)
    seconds = tree.seconds()
    if needs_full:
        yield Offer(
            seconds,
            "two passes over the join tree, if the query is full",
            probe_seconds=2 * task.scan_seconds,
        )
        check_full(task)
    yield Offer(
        seconds,
        f"two passes over a join tree of {len(tree.graph)} nodes",
        lambda: linear_solution(task, tree.play),
    )


class _Tree:
    def __init__(self, task: Task) -> None:
        self._task, self._relations, self.graph = task, query_relations(task), parameter_graph(task)
        self._double, flat = task.catalog.engine.double, task.catalog.flat
        self._part = recipe(task).parts[0] if task.similarity.reads == "value" else None
        measured = flat.tables(self._part.argument) if self._part and self._part.argument else ()
        if len(measured) > 1:
            raise DeclinedError("the aggregate reads several tables")
        tables = [edge for edge in self.graph if len(edge.tables) == 1 and measured in ((), edge.tables)]
        self._root = max(tables, key=lambda edge: (len(edge.variables), self._relations.size(edge)))
        self._links = hypergraph.join_tree(self.graph, self._root)
        self._filters = {
            e: Filters(task, [c for c in e.conjuncts if varies(c, task)], in_sql=True) for e in self.graph
        }
        self._shared = {part: task.space.axis([part]) for edge in self.graph for part in sorted(edge.shared)}
        self._local = {edge: self._local_axes(edge) for edge in self.graph}

    def _local_axes(self, edge: Edge) -> list[Axis]:
        blocks = connected(_parts(formula, self._task) for formula in self._filters[edge].moving)
        axes = [self._task.space.axis(sorted(block)) for block in blocks if not block & edge.shared]
        if any(axis.weights.size > _SPELT_OUT for axis in axes):
            raise OverBudgetError("one table's filter has too many candidates to spell out")
        return axes

    def seconds(self) -> float:
        engine, nodes = self._task.catalog.engine, len(self._task.space.names) / 2 + 2
        leaves = set(self.graph) - {parent for _, parent in self._links}
        work = 0.0
        for edge in self.graph:
            rows = self._relations.size(edge) * (1 if len(edge.tables) == 1 else 20)
            rows *= math.prod(math.sqrt(len(self._shared[part])) for part in sorted(edge.shared))
            is_taken = edge in leaves and len(self._local[edge]) + len(edge.shared) <= 1
            work += rows * (4 + self._filters[edge].work / 8 + nodes * (0.5 if is_taken else 6))
        games = sum(map(bool, (self._task.similarity.linear or ())[:2]))
        return games * (work * engine.row_seconds + len(self.graph) * 5 * engine.statement_seconds)

    def play(self, forced: Forced) -> tuple[Scores | None, Scores | None]:
        by_size, by_measure, _ = self._task.similarity.linear or (0, 0, 0)
        self._task.report("Passing sums over the join tree", 0.0)
        size = self._game(forced, in_reference=False) if by_size else None
        return size, self._game(forced, in_reference=self._part is None) if by_measure else None

    def _game(self, forced: Forced, in_reference: bool) -> Scores:
        homes = {part: next(edge for edge in self.graph if part in edge.shared) for part in self._shared}
        nodes = {}
        for edge in self.graph:
            weighed = [part for part, home in homes.items() if home is edge]
            nodes[edge] = self._node(edge, weighed, forced, in_reference)
        for child, parent in self._links:
            nodes[child].links = self._relations.links(child, parent)
            nodes[parent].children.append(nodes[child])
        return run_passes(self._task.catalog.engine, nodes[self._root], len(self._task.space.names))

    def _rows(self, edge: Edge, in_reference: bool) -> tuple[str, str]:
        """The edge's coded rows, and the weight of each."""
        task, filters, is_table = self._task, self._filters[edge], len(edge.tables) == 1
        is_set = task.catalog.flat.is_distinct and self._part is None
        distinct = {alias: own.columns for alias, own in projections(task).items()} if is_set else None
        tables, conditions = self._relations.source(edge, distinct)
        carried, weight, kept = self._relations.variables(edge), "1", ""
        if edge is self._root and self._part and self._part.argument:
            carried["ps__a"] = task.catalog.sql(self._part.argument)
            weight = (
                "COALESCE(ps__a, 0)"
                if self._part.function == "sum"
                else "CASE WHEN ps__a IS NULL THEN 0 ELSE 1 END"
            )
        if in_reference and is_set and is_table and projections(task)[edge.tables[0]].pinned:
            # Other candidates may give the same output from another row.
            outputs = ", ".join(map(task.catalog.sql, projections(task)[edge.tables[0]].shown))
            passes = f"CASE WHEN {filters.reference} THEN 1 ELSE 0 END"
            carried["ps__r"] = f"max({passes}) OVER ({f'PARTITION BY {outputs}' * bool(outputs)})"
            kept = " WHERE ps__r = 1"
        elif in_reference:
            conditions = [*conditions, filters.reference]
        rows = filters.coded_rows(tables, carried, conditions)
        return f"SELECT {'' if is_table else 'DISTINCT '}* FROM ({rows}) ps__coded{kept}", weight

    def _node(self, edge: Edge, weighed: list[int], forced: Forced, in_reference: bool) -> Node:
        filters, engine = self._filters[edge], self._task.catalog.engine
        rows, weight = self._rows(edge, in_reference)
        variables = list(self._relations.variables(edge))
        weight = f"CAST({weight} AS {self._double})"
        if edge.shared:
            keys = ", ".join([*variables, *filters.columns])
            rows = (
                f"SELECT {f'{keys}, ' * bool(keys)}sum({weight}) AS ps__n FROM ({rows}) r"
                + f" GROUP BY {keys}" * bool(keys)
            )
            weight = "ps__n"
        columns = {**{name: name for name in variables}, "ps__n": weight}
        factors, tables = [], [f"({rows}) r"]
        for axis in self._local[edge]:
            weights = (axis.forced(*forced) if forced else axis).weights
            factors.append(_factor(axis))
            columns.update(
                zip(factors[-1].columns, (self._chance(filters, axis, row) for row in weights), strict=True)
            )
        for part in sorted(edge.shared):
            axis, column = self._shared[part], state_column(part)
            states: dict[str, list[object]] = {column: list(range(len(axis)))}
            columns[column] = column
            if part in weighed:
                factors.append(_factor(axis))
                for name, row in zip(
                    factors[-1].columns, (axis.forced(*forced) if forced else axis).weights, strict=True
                ):
                    states[f"{name}_text"] = list(map(repr, row.tolist()))
                    columns[name] = f"CAST({name}_text AS {self._double})"
            tables.append(f"({engine.values(dict(states))}) {column}_states")
        moving = [formula for formula in filters.moving if _parts(formula, self._task) & edge.shared]
        conditions, tests = [], {}
        for index, atom in enumerate(itertools.chain(*map(atoms, moving))):
            table, links, tests[atom] = self._keys(filters, atom, f"ps__keys{index}")
            tables.append(table)
            conditions += links
        conditions += [as_sql(formula, tests.__getitem__) for formula in moving]
        select = f"SELECT {named(columns)} FROM {', '.join(tables)} WHERE {all_of(conditions)}"
        return Node(
            select,
            factors,
            is_signed=edge is self._root and bool(self._part and self._part.function == "sum"),
        )

    def _keys(self, filters: Filters, atom: Atom, name: str) -> tuple[str, list[str], str]:
        """A table of the atom's key in each state of its shared parameters, its join conditions, and its test."""
        coding, parts = filters.codings[atom], sorted(_parts(atom, self._task))
        axes = [self._shared[part] for part in parts]
        count = math.prod(map(len, axes))
        if count > limits.SLAB_CELLS:
            raise OverBudgetError(f"one filter has {count:,} combinations")
        picks = np.indices([len(axis) for axis in axes]).reshape(len(axes), count)
        states = np.hstack(
            [np.zeros((count, 0), dtype=np.int64), *(a.states[p] for a, p in zip(axes, picks, strict=True))]
        )
        keys = coding.key_columns(
            coding.keys_at([player for axis in axes for player in axis.players], states)
        )
        columns = {f"p{part}": pick.tolist() for part, pick in zip(parts, picks, strict=True)}
        columns |= {f"k{index}": key.tolist() for index, key in enumerate(keys)}
        links = [f"{name}.p{part} = {state_column(part)}" for part in parts]
        test = coding.test([f"{name}.k{index}" for index in range(len(keys))])
        return f"({self._task.catalog.engine.values(dict(columns))}) {name}", links, test

    def _chance(self, filters: Filters, axis: Axis, weights: Floats) -> str:
        """SQL for the total weight of the states that admit a row."""
        moving = [formula for formula in filters.moving if filters.players(formula) <= set(axis.players)]
        keys = {a: filters.codings[a].keys_at(axis.players, axis.states) for f in moving for a in atoms(f)}
        coding = filters.codings[moving[0]] if len(moving) == 1 and isinstance(moving[0], Atom) else None
        if isinstance(coding, Cuts | Match) and np.count_nonzero(weights) > 1:
            codes = np.arange(-2 if isinstance(coding, Match) else 0, int(coding.codes))
            chances = np.concatenate(
                [coding.admits(part[:, None], *keys.values()) @ weights for part in np.array_split(codes, 20)]
            )
            column = next(iter(coding.columns))
            sql = ladder(
                [f"{column} >= {code}" for code in codes[1:]], [f"{chance:.17e}" for chance in chances]
            )
            return f"CAST({sql} AS {self._double})"
        if np.count_nonzero(weights) > 500:
            raise OverBudgetError("one table's filter has too many candidates to spell out")
        terms = []
        for state in np.flatnonzero(weights).tolist():

            def test(atom: Atom, state: int = state) -> str:
                own = filters.codings[atom]
                return own.test([str(key[0]) for key in own.key_columns(keys[atom][state : state + 1])])

            terms.append(
                f"CASE WHEN {all_of([as_sql(f, test) for f in moving])} THEN {weights[state]:.17e} ELSE 0 END"
            )
        return f"CAST({' + '.join(terms)} AS {self._double})"


def _factor(axis: Axis) -> Factor:
    return Factor(
        axis.players, [f"ps__g{axis.players[0]}_{coalition}" for coalition in range(len(axis.weights))]
    )

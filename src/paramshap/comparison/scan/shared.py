"""The results of all coalitions of the edits to filters, from one scan for each combination of the other edits.

Where the result is a sum over rows, the scan gives the sum for each mask, and the scores have a closed form.
Elsewhere the engine keeps a summary, and runs the rest of the query on it for each coalition.
"""

from collections.abc import Sequence

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.binding.between import splits
from paramshap.comparison.edits import Edits
from paramshap.comparison.measure import Measure
from paramshap.comparison.merging.ledger import OPEN
from paramshap.comparison.scan import streams, summary
from paramshap.comparison.scan.sums import State, Sums
from paramshap.errors import DeclinedError
from paramshap.games.shapley import Bools, Floats, membership
from paramshap.query import shape
from paramshap.query.template import Template, generate, parameters
from paramshap.sql.steps import Steps, grouped

_ANSWER = "ps__answer"


class SharedScan:
    def __init__(self, edits: Edits, measure: Measure) -> None:
        """Declines unless some edits can share a scan."""
        self._edits, self._measure, self._catalog = edits, measure, edits.old.catalog
        if not edits.is_resolved:
            raise DeclinedError("its columns cannot be traced to their tables")
        for version in (edits.old, edits.new):
            version.catalog.check_meaning()
            if shape.is_random(version.catalog.query.tree):
                raise DeclinedError("it draws random values")
        self.shared = {
            number
            for number, player in enumerate(edits.players)
            if all(edits.changes[change].is_filter for change in player.changes)
            and len(player.parameters) <= (not player.changes)
        }
        self.is_sum = True
        self._sums: dict[State, Sums] = {}
        self._tables: dict[State, Floats] = {}
        self._opened: dict[State, tuple[exp.Select, list[exp.Select], set[int]]] = {}
        while self.shared and (left := self._left_out()):
            self.shared -= left
        if not self.shared:
            raise DeclinedError("no edit is to a filter that can wait until the rows are folded")

    def _left_out(self) -> set[int]:
        ends = [
            self._open(state)
            for state in {self.state([side] * len(self._edits.players)) for side in (False, True)}
        ]
        self.is_sum = all(not folds or folds[0] is root for root, folds, _ in ends)
        if left := {player for _, _, stuck in ends for player in stuck}:
            return left
        most = streams.MOST_FILTERS if self.is_sum else limits.SUMMARY_EDITS
        is_over = len(self.shared) > most or any(
            len(streams.open_filters(root)) > streams.MOST_FILTERS for root, _, _ in ends
        )
        return {max(self.shared)} if is_over else set()

    def state(self, on: Sequence[bool]) -> State:
        return tuple(None if player in self.shared else bool(value) for player, value in enumerate(on))

    def states(self) -> list[State]:
        """One for each combination of the other edits."""
        others = [player for player in range(len(self._edits.players)) if player not in self.shared]
        on = np.zeros((1 << len(others), len(self._edits.players)), dtype=bool)
        on[:, others] = membership(len(others))
        return [self.state(row) for row in on.tolist()]

    def _splits(self, between: exp.Between) -> bool:
        old, new = self._edits.old.catalog.values, self._edits.new.catalog.values
        listed = {name: [side[name] for side in (old, new) if name in side] for name in {*old, *new}}
        return splits(between, self._catalog, listed)

    def _open(self, state: State) -> tuple[exp.Select, list[exp.Select], set[int]]:
        """The total's tree, the SELECTs in it that open filters wait for, and the players that cannot wait."""
        if state in self._opened:
            return self._opened[state]
        edits, measure, dialect = self._edits, self._measure, self._catalog.dialect
        catalogs = edits.old.catalog, edits.new.catalog
        tree = edits.tree(state)
        owner = {change: number for number, player in enumerate(edits.players) for change in player.changes}
        for part in streams.open_filters(tree):
            part.meta[OPEN] = owner[part.meta[OPEN]]
        moved = {name: number for number in self.shared for name in edits.players[number].parameters}
        streams.open_parameters(tree, moved, self._splits)
        names = [exp.parse_identifier(column, dialect.name).name for column in edits.columns]
        if measure.column and len(set(names)) == len(names):
            summary.unfold(tree, names[-1], names[:-1])
        root = exp.select("1").from_(
            exp.Subquery(this=tree, alias=exp.TableAlias(this=exp.to_identifier(_ANSWER))), copy=False
        )
        candidates = [
            root,
            *(s for s in streams.folds(tree) if streams.stream(s) and summary.can_summarize(s, catalogs)),
        ]
        candidates.sort(key=lambda select: -len(streams.stream(select)))
        folds: list[exp.Select] = []
        for select in filter(streams.stream, candidates):
            # A summary must be the same for every coalition, so none may hold another.
            if not any(_holds(select, other) or _holds(other, select) for other in folds):
                folds.append(select)
        waiting = [part for select in folds for part in streams.stream(select)]
        stuck = streams.outside(root, waiting)
        for node in root.walk(prune=lambda node: OPEN in node.meta if isinstance(node, exp.Tuple) else False):
            stuck |= (
                {moved[name] for name in parameters(node) & moved.keys()}
                if isinstance(node, exp.Var)
                else set()
            )
        for part in waiting:
            stuck |= {
                moved[name] for name in parameters(part) & moved.keys() if moved[name] != part.meta[OPEN]
            }
        self._opened[state] = root, folds, stuck
        return root, folds, stuck

    def results(self, on: Bools) -> Floats:
        found = np.empty(len(on))
        by_state: dict[State, list[int]] = {}
        for place, row in enumerate(on.tolist()):
            by_state.setdefault(self.state(row), []).append(place)
        for state, places in by_state.items():
            if state not in self._sums and state not in self._tables:
                self._scan(state)
            if sums := self._sums.get(state):
                step = 1 + limits.SLAB_CELLS // (1 + len(sums.masks))
                slabs = (on[places[start : start + step]] for start in range(0, len(places), step))
                found[places] = np.concatenate(
                    [np.where(sums.kept(slab), sums.amounts, 0).sum(axis=1) for slab in slabs]
                )
            else:
                bits = on[places][:, sorted(self.shared)]
                found[places] = self._tables[state][bits @ (1 << np.arange(len(self.shared))[::-1])]
        return found

    def _scan(self, state: State) -> None:
        root, folds, stuck = self._open(state)
        del self._opened[state]
        if stuck or (self.is_sum and folds and folds[0] is not root):
            raise DeclinedError(
                "with some of the other edits, a filter cannot wait until the rows are folded"
            )
        edits, measure, dialect = self._edits, self._measure, self._catalog.dialect
        values = edits.values(state) | {streams.new_value(n): v for n, v in edits.new.catalog.values.items()}
        sql, players = Steps(dialect), list[int]()
        if not folds or folds[0] is root:
            mask = generate(streams.defer(root, players), dialect)
            rows = f"{generate(root.args['from_'].this, dialect)} WHERE {measure.condition(edits.columns)}"
            admitted = sql.add(
                "admitted",
                f"SELECT {mask} AS ps__mask, {measure.amount(edits.columns)} AS ps__amount FROM {rows}",
            )
            statement = sql.then(grouped(["ps__mask"], ["sum(ps__amount)", "count(*)"], admitted))
            found = self._catalog.engine.rows(Template(statement, dialect).fill(values))
            amounts, counts = (np.array([float(row[place] or 0) for row in found]) for place in (1, 2))
            self._sums[state] = Sums(
                players, np.array([row[0] for row in found], dtype=np.int64), amounts, counts
            )
            return
        for select in folds:
            summary.summarize(select, sql, players)
        rest = measure.total(generate(root.args["from_"].this, dialect), edits.columns)
        on = np.zeros((1 << len(self.shared), len(state)), dtype=bool)
        on[:, sorted(self.shared)] = membership(len(self.shared))
        runs = [
            f"SELECT {number}, ps__total FROM ({rest.replace(summary.BITS, str(bits))}) AS ps__run"
            for number, bits in enumerate(streams.own_bits(on, players).tolist())
        ]
        table = np.zeros(len(runs))
        for start in range(0, len(runs), limits.SUMMARY_RUNS):
            statement = sql.then(" UNION ALL ".join(runs[start : start + limits.SUMMARY_RUNS]))
            for number, total in self._catalog.engine.rows(Template(statement, dialect).fill(values)):
                table[number] = float(total or 0)
        self._tables[state] = table

    def sums(self, state: State) -> Sums:
        if state not in self._sums:
            self._scan(state)
        return self._sums[state]


def _holds(outer: exp.Expr, inner: exp.Expr | None) -> bool:
    while inner is not None and inner is not outer:
        inner = inner.parent
    return inner is not None

"""The way from the tables to the answer: the query with its clauses named and its views spelt out, and its steps."""

import contextlib
import functools
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import DeclinedError, StatementError
from paramshap.once import once
from paramshap.problem.values import Value, show
from paramshap.query import shape
from paramshap.query.inlining import Definition, Inlined, inline
from paramshap.query.places import Origins, labelled
from paramshap.query.target import row_marker
from paramshap.sql.literals import literal
from paramshap.sql.steps import Steps, all_of
from paramshap.trace.trail import Flow, Trail
from paramshap.trace.walk import Kept, Walk
from paramshap.trace.wants import Want, by_position


@dataclass(frozen=True)
class _Asked:
    tree: exp.Query
    """The labelled query, with an output for each column that the row is named by."""
    wanted: list[Wanted]
    wants: list[Want]


class Route:
    def __init__(self, catalog: Catalog, row: Mapping[str, Value], origins: Origins | None = None) -> None:
        """With `origins`, a clause is placed in the file of its model."""
        self.catalog, self._row = catalog, row
        self.written = labelled(catalog.query, origins=origins)
        """The user's own query."""

        @functools.cache
        def definition(table: exp.Table) -> Definition | None:
            try:
                return catalog.engine.definition(table)
            except StatementError:
                raise DeclinedError("the database's catalog does not tell what it is") from None

        self._define = definition

    @once
    def expanded(self) -> Inlined:
        """With its views spelt out."""
        return self._inlined(self.written)

    def _inlined(self, tree: exp.Query) -> Inlined:
        inlined = inline(tree, self._define, self.catalog.dialect)
        try:
            if inlined.names:
                self.catalog.describe(self.catalog.sql(inlined.tree))
        except StatementError:
            unread = dict.fromkeys(inlined.names, "the database does not run its definition in its place")
            return Inlined(
                inline(tree, lambda _: None, self.catalog.dialect).tree, [], inlined.unread | unread
            )
        return inlined

    @once
    def _asked(self) -> _Asked:
        catalog = self.catalog
        if not self._row:
            return _Asked(self.written, [], [])
        asked, wanted = row_query(catalog.with_query(catalog.query.with_tree(self.written)), self._row, False)
        wants = [
            Want(
                column.position,
                ()
                if column.value is None
                else (literal(asked.values[row_marker(column.position)], catalog.dialect),),
                f"{column.name} = {show(column.value)}",
            )
            for column in wanted
        ]
        is_output = all(column.position < len(catalog.outputs) for column in wanted)
        return _Asked(self.written if is_output else asked.query.tree.ctes[0].this.copy(), wanted, wants)

    @property
    def row(self) -> dict[str, Value]:
        return {column.name: column.value for column in self._asked.wanted}

    @property
    def wants(self) -> list[Want]:
        return self._asked.wants

    @once
    def tree(self) -> exp.Query:
        """What the steps are those of."""
        inlined = self.expanded if self._asked.tree is self.written else self._inlined(self._asked.tree)
        return inlined.tree.copy()

    @once
    def answer_rows(self) -> int:
        """The rows in question, by a run of the user's own text where that outputs the columns asked for."""
        catalog, sql = self.catalog, Steps(self.catalog.dialect)
        is_own = self._asked.tree is self.written
        text = catalog.query.sql(catalog.values) if is_own else catalog.sql(self._asked.tree)
        width = len(catalog.outputs if is_own else catalog.describe(text))
        answer = sql.add("answer", text, [f"c{position}" for position in range(width)])
        where = all_of([catalog.sql(test) for test in by_position(self.wants)])
        return int(catalog.engine.rows(sql.then(f"SELECT count(*) FROM {answer} WHERE {where}"))[0][0])

    @contextlib.contextmanager
    def in_time(self, share: float) -> Iterator[None]:
        """Allow a share of the time that is left or, with no timeout, of the budget for steps."""
        catalog = self.catalog
        if catalog.engine.deadline is None:
            scan = catalog.scan_seconds(catalog.rows(self.catalog.query.tree))
            seconds = max(limits.STEP_SECONDS, limits.STEP_SCANS * scan)
        else:
            seconds = catalog.engine.deadline - time.monotonic()
        with catalog.engine.time_limit(seconds * share):
            yield

    def follow(self, kept: Kept | None = None, answer_rows: int | None = None) -> Flow:
        """Count the steps. They must end with `answer_rows`, if that is known."""
        walk = Walk(self.catalog, kept)
        walk.trail.left_out |= {
            f"steps inside the view {name}": why for name, why in self.expanded.unread.items()
        }
        if shape.is_random(self.tree):
            return without_steps("the query draws random values, so no two counts would agree")
        flow = walk.follow(self.tree, self.wants)
        if flow.is_whole and answer_rows not in (None, flow.rows):
            return without_steps(
                f"they end with {flow.rows:,} rows, but a run of your own text gives {answer_rows:,}. "
                "Unless the data changed or rows tie in an order, this is a bug: please report it"
            )
        return flow


def without_steps(reason: str) -> Flow:
    return Flow(Trail(left_out={"steps": reason}), is_aside=False)

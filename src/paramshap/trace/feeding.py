"""The joined rows that feed the rows in question, in each SELECT on the way.

It goes from the answer back to the tables. A SELECT's joined rows count if they pass its WHERE and agree, in
every output that they already hold, with a row that the SELECT around it uses.
"""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError
from paramshap.query import players, shape
from paramshap.sql.steps import Steps, all_of, named
from paramshap.sql.types import Kind
from paramshap.trace import late
from paramshap.trace.block import Block, Link
from paramshap.trace.context import Context
from paramshap.trace.wants import Want, wants_of_branch


@dataclass(frozen=True)
class Feeding:
    block: Block
    used: str | None
    """A whole statement for the SELECT's output rows that count, as c0, c1, …. None if all that are wanted do."""
    groups: str | None = None
    """One for the keys of those rows' groups, as x0, x1, …, if the outputs do not show them all."""

    def count_outputs(self) -> int:
        """The SELECT's output rows that count."""
        block, sql = self.block, Steps(self.block.dialect)
        rows = sql.add("rows", block.sql(block.body()), block.positions)
        return int(block.rows(sql.then(f"SELECT count(*) FROM {_counting(block, rows, self.used)}"))[0][0])

    def select(self, outputs: dict[str, str], numbered: Collection[Link] = ()) -> str:
        """A SELECT over the joined rows. The rows of the `numbered` sources each have an `identity`."""
        block = self.block
        first, *others = (self._numbered(link) if link in numbered else link for link in block.links)
        tables = " ".join([block.sql(first.read), *(link.joined(block.sql) for link in others)])
        return f"SELECT {named(outputs)} FROM {tables} WHERE {all_of([*block.tests(filters=None), *self._is_used()])}"

    def identity(self, link: Link) -> str:
        return f"{self.block.sql(link.source.alias)}.ps__id_{link.source.number}"

    def _numbered(self, link: Link) -> Link:
        block, source = self.block, link.source
        rows = (
            f"SELECT *, {block.dialect.row_number} AS ps__id_{source.number} "
            f"FROM {block.sql(link.read)} WHERE {all_of([] if link.is_asof else block.tests_of(link))}"
        )
        return dataclasses.replace(link, read=exp.Var(this=f"({rows}) {block.sql(source.alias)}"))

    def _is_used(self) -> list[str]:
        if self.used is None:
            return []
        block, agreements = self.block, []
        if self.groups:
            keys = enumerate(map(block.sql, block.group_keys))
            agreements = [block.dialect.same.format(f"ps__used.x{at}", f"({key})") for at, key in keys]
            return [f"EXISTS (SELECT 1 FROM ({self.groups}) ps__used WHERE {all_of(agreements)})"]
        for position, column in enumerate(block.outputs):
            if (output := block.early(position)) is not None and column.kind is not Kind.OPAQUE:
                same = block.dialect.same.format(f"ps__used.c{position}", f"({block.sql(output)})")
                agreements.append(f"ps__used.c{position} IS NULL OR {same}" if block.is_rolled_up else same)
        return [f"EXISTS (SELECT 1 FROM ({self.used}) ps__used WHERE {all_of(agreements)})"]


def feedings(
    catalog: Catalog, query: exp.Expr, wants: Sequence[Want], used: str | None = None
) -> Iterator[Feeding]:
    """One for each SELECT that feeds the query, the outer ones first."""
    if used is None and _picks_late(query):
        used = _answer(Context(catalog, query), wants)
    if isinstance(query, exp.Subquery):
        yield from feedings(catalog, query.this, wants, used)
    elif isinstance(query, exp.SetOperation):
        if query.args.get("by_name") and used is not None:
            raise DeclinedError("a UNION matches its columns by name")
        for branch in [query.this] if isinstance(query, exp.Except) else [query.this, query.expression]:
            yield from feedings(
                catalog, branch, wants_of_branch(Context(catalog, query), branch, wants), used
            )
    elif isinstance(query, exp.Select) and query.args.get("from_"):
        if players.is_recursive_step(query):
            raise DeclinedError("the rows come through a recursion")
        block = Block(catalog, query, wants)
        used = used or (_answer(block, wants) if len(block.early_wants) < len(wants) else None)
        feeding = Feeding(block, used, used and _groups(block, used))
        yield feeding
        for link in block.links:
            source = link.source
            if source.body is not None and not source.is_lateral and link.side not in ("SEMI", "ANTI"):
                columns = {
                    f"c{at}": block.sql(source.column(column.name))
                    for at, column in enumerate(source.columns)
                }
                # An outer join's padding is no row of its source.
                rows = feeding.select(columns | {"ps__id": feeding.identity(link)}, [link])
                inner = block.statement(f"SELECT * FROM ({rows}) ps__rows WHERE ps__id IS NOT NULL")
                yield from feedings(catalog, source.body, block.wants_of(link), inner)


def _groups(block: Block, used: str) -> str | None:
    shown = [output.unnest() for output in block.expressions if output]
    if block.is_rolled_up or all(key.unnest() in shown for key in block.group_keys):
        return None
    sql = Steps(block.dialect)
    rows = late.before(block, "distinct", list(map(block.sql, block.group_keys)), sql)
    return block.statement(sql.then(f"SELECT * FROM {_counting(block, rows, used)}"))


def _counting(block: Block, rows: str, used: str | None) -> str:
    """FROM and WHERE for those of the block's output rows that count. A sum of floats need not repeat to the bit."""
    agreements = []
    for position, column in enumerate(block.outputs):
        theirs, own = f"ps__used.c{position}", f"ps__own.c{position}"
        is_near = f" OR abs({theirs} - {own}) <= {limits.FLOAT_TOLERANCE} * abs({own})"
        if column.kind is not Kind.OPAQUE:
            agreements.append(block.dialect.same.format(theirs, own) + is_near * (column.kind is Kind.FLOAT))
    is_used = f" AND EXISTS (SELECT 1 FROM ({used}) ps__used WHERE {all_of(agreements)})" if used else ""
    return f"{rows} ps__own WHERE {late.where(block, block.wants)}{is_used}"


def _picks_late(query: exp.Expr) -> bool:
    """Whether rows that pass its WHERE may still be left out."""
    distinct = query.args.get("distinct")
    return bool(
        shape.clauses(query) & {"having", "qualify", "limit", "offset"}
        or isinstance(query, exp.Except | exp.Intersect)
        or (isinstance(distinct, exp.Distinct) and distinct.args.get("on"))
    )


def _answer(context: Context, wants: Sequence[Want]) -> str:
    sql = Steps(context.dialect)
    rows = sql.add("answer", context.sql(context.body()), context.positions)
    return context.statement(sql.then(f"SELECT * FROM {rows} WHERE {late.where(context, wants)}"))

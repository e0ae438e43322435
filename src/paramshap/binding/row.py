"""The query that asks for one row of another query's answer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.binding.typer import Typer
from paramshap.errors import DeclinedError, StatementError, suggestion
from paramshap.problem.values import Value, is_number
from paramshap.query import shape
from paramshap.query.target import expose, matching, row_marker
from paramshap.sql.types import Column, find_output, unknown_output


@dataclass(frozen=True)
class Wanted:
    """One column of `row`."""

    name: str
    value: Value
    position: int


def row_query(
    catalog: Catalog, row: Mapping[str, Value], distinct: bool, whole: bool = False
) -> tuple[Catalog, list[Wanted]]:
    """The catalog of `SELECT 1 FROM (query) WHERE it is that row`. The query's nodes keep their notes.

    With `whole`, it selects the query's outputs in place of the 1.
    """
    names = [column.name for column in catalog.outputs]
    positions = {name: find_output(name, names) for name in row}
    tree = catalog.query.tree.copy()
    outputs = catalog.outputs
    if unselected := [name for name, position in positions.items() if position is None]:
        try:
            tree = catalog.resolved.copy()
        except DeclinedError:
            raise unknown_output("--row", unselected[0], names) from None
        for position, name in enumerate(unselected, len(names)):
            _expose(catalog, tree, name, names)
            positions[name] = position
        try:
            outputs = catalog.describe(catalog.sql(tree))
        except StatementError:
            raise unknown_output("--row", unselected[0], names) from None
    wanted = []
    for name, place in positions.items():
        assert place is not None
        typer = Typer(f"--row {name}", outputs[place].kind, "that column", catalog.dialect)
        wanted.append(Wanted(name, typer.all([row[name]])[0], place))
    stored = {column.position: _as_stored(column.value, outputs[column.position]) for column in wanted}
    select = matching(tree, len(outputs), stored)
    if whole:
        columns = [exp.column(f"c{position}").as_(name, quoted=True) for position, name in enumerate(names)]
        select.set("expressions", columns)
    asked = catalog.with_query(catalog.query.with_tree(select.distinct(copy=False) if distinct else select))
    return asked.with_values({row_marker(position): value for position, value in stored.items()}), wanted


def _as_stored(value: Value, column: Column) -> Value:
    """The row that shows 0.1 in a column of 32-bit floats holds 0.10000000149011612."""
    if column.is_single and is_number(value) and abs(value) <= float(np.finfo(np.float32).max):
        return float(np.float32(float(value)))
    return value


def _expose(catalog: Catalog, tree: exp.Query, name: str, outputs: list[str]) -> None:
    table, _, column = name.rpartition(".")
    holders: dict[str, str] = {}
    for source in catalog.sources.values():
        alias = source.meta.get("alias", source.alias)
        if isinstance(source, exp.Table):
            columns = [known.name for known in catalog.columns(source)]
        else:
            columns = source.named_selects if isinstance(source, exp.Subquery) else []
        holders |= {
            f"{label}.{known}".lower(): known for label in (source.name, alias) if label for known in columns
        }
    if name.lower() not in holders or not expose(tree, table, holders[name.lower()], catalog.dialect):
        near = [key for key in holders if key.rpartition(".")[2] == column.lower()]
        hint = f" Did you mean {near[-1]}?" if near and not table else suggestion(name, holders) * bool(table)
        more = f" A column of a source table is named as TABLE.COLUMN.{hint}" * bool(
            shape.sources(tree) if isinstance(tree, exp.Select) else ()
        )
        raise unknown_output("--row", name, outputs, more)

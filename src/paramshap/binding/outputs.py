"""The columns of a query's answer, with what a similarity must know of where each comes from."""

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.query import shape
from paramshap.query.outputs import derivations
from paramshap.sql.types import Kind, Output


def outputs_of(catalog: Catalog) -> list[Output]:
    columns = catalog.outputs

    def adds_floats(call: exp.Expr) -> bool:
        if isinstance(call, exp.Window):
            call = call.this.this if isinstance(call.this, exp.Filter) else call.this
        if isinstance(call, exp.Sum | exp.Avg):
            return catalog.kind(call.this) not in (Kind.INTEGER, Kind.DECIMAL)
        return not isinstance(call, exp.Count | exp.Min | exp.Max)

    behind = derivations(catalog.tree, [column.name for column in columns])
    return [
        Output(
            column.name,
            column.kind,
            is_bare_sum=bool(calls) and shape.is_bare_sum(catalog.tree, position, len(columns)),
            is_inexact=column.kind is Kind.FLOAT and any(map(adds_floats, calls)),
        )
        for position, (column, calls) in enumerate(zip(columns, behind, strict=True))
    ]

"""The columns of a query's answer, with what a similarity must know of where each comes from."""

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.query import shape
from paramshap.query.outputs import derivations, group_outputs
from paramshap.sql.dialect import Dialect
from paramshap.sql.types import Kind, Output, Role

_TOTALS = (exp.Count, exp.Sum, exp.Avg)
_POSITIONAL = (
    *(exp.Rank, exp.DenseRank, exp.PercentRank, exp.CumeDist, exp.Ntile, exp.RowNumber),
    *(exp.Lag, exp.Lead, exp.FirstValue, exp.LastValue, exp.NthValue),
)


def outputs_of(catalog: Catalog) -> list[Output]:
    columns, tree = catalog.outputs, catalog.query.head or catalog.tree

    def adds_floats(call: exp.Expr) -> bool:
        call = _function(call)
        if isinstance(call, exp.Sum | exp.Avg):
            return catalog.kind(call.this) not in (Kind.INTEGER, Kind.DECIMAL)
        return not isinstance(call, exp.Count | exp.Min | exp.Max)

    behind = derivations(tree, [column.name for column in columns])
    identifying = group_outputs(catalog.tree) if catalog.tree is not catalog.query.tree else set()
    return [
        Output(
            column.name,
            column.kind,
            is_bare_sum=bool(calls) and shape.is_bare_sum(tree, position, len(columns)),
            is_inexact=column.kind is Kind.FLOAT and any(map(adds_floats, calls)),
            role=_role(column.kind, calls, catalog.dialect),
            identifies=position in identifying,
        )
        for position, (column, calls) in enumerate(zip(columns, behind, strict=True))
    ]


def _role(kind: Kind, calls: list[exp.Expr], dialect: Dialect) -> Role:
    if not calls:
        return Role.KEY
    # Where only values have types, a total that is NULL throughout the reference answer has none.
    is_untyped = dialect.types_values and kind is Kind.OTHER
    if not (kind.is_number or (is_untyped and all(isinstance(_function(c), _TOTALS) for c in calls))):
        return Role.OTHER
    if not all(isinstance(call, exp.Window) for call in calls):
        return Role.MEASURE
    functions = [_function(call) for call in calls]
    folds = any(isinstance(f, exp.AggFunc) and not isinstance(f, _POSITIONAL) for f in functions)
    return Role.WINDOW_TOTAL if folds else Role.OTHER


def _function(call: exp.Expr) -> exp.Expr:
    while isinstance(call, exp.Window | exp.Filter | exp.IgnoreNulls | exp.RespectNulls):
        call = call.this
    return call

"""The columns of a query's answer, with what a similarity must know of where each comes from."""

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.query import shape
from paramshap.query.inlining import inline
from paramshap.query.outputs import derivations, group_outputs
from paramshap.query.routines import with_routines
from paramshap.sql.types import Kind, Output, Role

_TOTALS = (exp.Count, exp.Sum, exp.Avg)
_POSITIONAL = (
    *(exp.Rank, exp.DenseRank, exp.PercentRank, exp.CumeDist, exp.Ntile, exp.RowNumber),
    *(exp.Lag, exp.Lead, exp.FirstValue, exp.LastValue, exp.NthValue),
)


def outputs_of(catalog: Catalog, through_views: bool = False) -> list[Output]:
    """Looking into views costs a statement for each table."""
    columns, tree = catalog.outputs, catalog.query.head or catalog.tree
    typed = catalog
    if through_views and not catalog.query.unparsed:
        inlined = inline(catalog.query.tree, catalog.engine.definition, catalog.dialect)
        if inlined.names:
            typed = catalog.with_query(catalog.query.with_tree(inlined.tree))
            tree = typed.tree
    tree = with_routines(tree, lambda name: catalog.engine.routines.get(name, ()), catalog.dialect)

    def adds_floats(call: exp.Expr) -> bool:
        call = _function(call)
        if isinstance(call, exp.Sum | exp.Avg):
            return typed.kind(call.this) not in (Kind.INTEGER, Kind.DECIMAL)
        return not isinstance(call, exp.Count | exp.Min | exp.Max)

    behind = derivations(tree, [column.name for column in columns])
    identifying = group_outputs(catalog.tree) if catalog.tree is not catalog.query.tree else set()
    return [
        Output(
            column.name,
            column.kind,
            column.is_single and catalog.dialect.widens_reals,
            is_bare_sum=bool(calls) and shape.is_bare_sum(tree, position, len(columns)),
            is_inexact=column.kind is Kind.FLOAT and any(map(adds_floats, calls)),
            role=_role(column.kind, calls, typed),
            is_additive=all(map(_is_additive, calls)) and not _divides(tree, position, calls),
            identifies=position in identifying,
        )
        for position, (column, calls) in enumerate(zip(columns, behind, strict=True))
    ]


def _role(kind: Kind, calls: list[exp.Expr], catalog: Catalog) -> Role:
    if not calls:
        return Role.KEY
    functions = [_function(call) for call in calls]
    if catalog.dialect.types_values and kind is Kind.OTHER:
        # Only values have types, and it is NULL throughout the reference answer. What it folds must tell.
        kinds = {_kind_of(function, catalog) for function in functions} - {Kind.OTHER}
        if not kinds:
            return Role.SPARE
        kind = Kind.FLOAT if all(known.is_number for known in kinds) else Kind.TEXT
    if not kind.is_number:
        return Role.OTHER
    if not all(isinstance(call, exp.Window) for call in calls):
        return Role.MEASURE
    folds = any(isinstance(f, exp.AggFunc) and not isinstance(f, _POSITIONAL) for f in functions)
    return Role.SPARE if folds else Role.OTHER


def _kind_of(function: exp.Expr, catalog: Catalog) -> Kind:
    if isinstance(function, exp.Min | exp.Max | exp.Lag | exp.Lead):
        kind = catalog.kind(function.this)
        return Kind.FLOAT if kind is Kind.OTHER and catalog.is_declared_number(function.this) else kind
    return (
        Kind.FLOAT if isinstance(function, (*_TOTALS, exp.Rank, exp.DenseRank, exp.RowNumber)) else Kind.TEXT
    )


def _is_additive(call: exp.Expr) -> bool:
    """A count or a sum that is in no ratio of two such."""
    ratio = call.find_ancestor(exp.Div, exp.Select)
    is_ratio = isinstance(ratio, exp.Div) and ratio.expression.find(exp.Column, exp.AggFunc)
    return isinstance(call, exp.Count | exp.CountIf | exp.Sum) and not is_ratio


def _divides(tree: exp.Query, position: int, calls: list[exp.Expr]) -> bool:
    """Whether the output itself is a ratio of totals that were made further in."""
    return len(calls) > 1 and not tree.is_star and any(o.find(exp.Div) for o in tree.selects[position:][:1])


def _function(call: exp.Expr) -> exp.Expr:
    while isinstance(call, exp.Window | exp.Filter | exp.IgnoreNulls | exp.RespectNulls):
        call = call.this
    return call

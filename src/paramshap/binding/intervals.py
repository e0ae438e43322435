"""A continuous parameter that is only compared with data, made finite without any error.

The data values cut the line into intervals on which every comparison, and so the answer, is the same. One
point inside each interval stands for it, with the interval's probability.
"""

from collections.abc import Collection

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError
from paramshap.games.shapley import Floats
from paramshap.problem.distributions import Continuous, Finite
from paramshap.query import shape
from paramshap.query.template import parameters
from paramshap.query.uses import MIRRORED, Use, uses
from paramshap.sql.steps import all_of


def as_intervals(name: str, given: Continuous, catalog: Catalog, varying: Collection[str]) -> Finite | None:
    try:
        try:
            tree: exp.Expr = exp.Tuple(
                expressions=[part.copy() for part in (catalog.flat.select, *catalog.flat.conjuncts)]
            )
        except DeclinedError:
            catalog.check_meaning()
            tree = catalog.resolved
        found = [_cuts(use, catalog, set(varying)) for use in uses(tree).get(name, [])]
    except (DeclinedError, StatementError):
        return None
    cuts = np.unique(np.concatenate([np.zeros(0), *found]))
    cuts = cuts[np.isfinite(cuts)]
    if not len(cuts):
        return Finite((float(given.quantile(np.array([0.5]))[0]),))
    chances = np.diff(given.cdf(cuts), prepend=0.0, append=1.0)
    margin = 1 + abs(cuts).max()
    edges = np.concatenate([[cuts[0] - margin], cuts, [cuts[-1] + margin]])
    likely = chances > 0
    low, high = edges[:-1][likely], edges[1:][likely]
    # The outer intervals reach beyond where the distribution lies, and their points are shown in curves.
    inner = given.quantile(np.array([chances[likely][0] / 4, 1 - chances[likely][-1] / 4]))
    low[0] = inner[0] if low[0] < inner[0] < high[0] else low[0]
    high[-1] = inner[1] if low[-1] < inner[1] < high[-1] else high[-1]
    # Few digits keep the literal a decimal that no engine overflows on.
    digits = np.ceil(-np.log10((high - low) / 4)).astype(int)
    points = tuple(map(round, ((low + high) / 2).tolist(), digits.tolist()))
    return Finite(points, tuple(chances[likely].tolist())) if len(points) <= limits.CANDIDATES else None


def _cuts(use: Use, catalog: Catalog, varying: set[str]) -> Floats:
    """The values of the parameter at which this comparison can flip."""
    if use.operand is None or use.operator not in MIRRORED:
        raise DeclinedError("not a threshold")
    cut = _solved(use, use.operand)
    clause = use.node.find_ancestor(exp.Where, exp.Join, exp.Select)
    if isinstance(clause, exp.Select) and any(map(shape.is_unknown_call, cut.walk())):
        raise DeclinedError("compared with what may be an aggregate")
    origin = catalog.origin(cut)
    if origin is None or parameters(cut) & varying or not catalog.kind(cut).is_number:
        raise DeclinedError("not compared with numbers in the data")
    sources, conditions = origin[1], []
    # An outer join or a ROLLUP adds NULLs, of which an expression can make new values.
    rolls_up = catalog.tree.find(exp.Rollup, exp.Cube, exp.GroupingSets)
    adds_nulls = rolls_up or not all(map(shape.is_inner, catalog.tree.find_all(exp.Join)))
    if len(sources) > 1 or (adds_nulls and cut.find(exp.Func, exp.Predicate, exp.Query)):
        flat = catalog.flat
        if rolls_up or not {source.alias for source in sources} <= flat.sources.keys():
            raise DeclinedError("not compared with the query's own rows")
        sources = [*flat.sources.values(), *flat.joins]
        tables = catalog.sql(flat.from_sql(catalog.dialect))
        conditions = [catalog.sql(part) for part in flat.conjuncts if not parameters(part) & varying]
    else:
        tables = ", ".join(map(catalog.sql, sources)) or "(SELECT 1 AS one) ps__one"
    if any(parameters(source) & varying for source in sources):
        raise DeclinedError("compared with data that other parameters change")
    (values,) = catalog.engine.numbers(
        f"SELECT DISTINCT CAST({catalog.sql(cut)} AS {catalog.dialect.double}) FROM {tables} "
        f"WHERE {all_of(conditions)} LIMIT {limits.FETCHED_ROWS}",
        1,
    )
    if len(values) == limits.FETCHED_ROWS:
        raise DeclinedError("too many distinct values")
    return values


def _solved(use: Use, operand: exp.Expr) -> exp.Expr:
    """Solve `side = operand` for the parameter, by undoing the sums around it."""
    steps, node = [], use.node
    while node is not use.side and node.parent:
        steps.append(node)
        node = node.parent
    cut = operand.copy()
    for child in reversed(steps):
        parent = child.parent
        if isinstance(parent, exp.Add | exp.Sub):
            other = exp.paren(parent.expression if child.arg_key == "this" else parent.this)
            if isinstance(parent, exp.Add):
                cut = exp.Sub(this=exp.paren(cut), expression=other)
            else:
                undo = exp.Add if child.arg_key == "this" else exp.Sub
                cut = undo(this=other, expression=exp.paren(cut))
        elif not isinstance(parent, exp.Paren):
            raise DeclinedError("not a plain threshold")
    return cut

"""Parameters outside of a summary's filters, as a CASE on the combination: the engine sees the same literals.

`count(*) > :n` becomes `count(*) > CASE state WHEN 0 THEN 1 WHEN 1 THEN 5 END`. Text and lists take their type
from what they meet, so there the CASE goes around the comparison.
"""

import datetime
import decimal
import itertools
import math

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.query.template import marked_name, marker, parameters
from paramshap.summaries.blocks.program import At, Program

_TAKES_ANY_VALUE = (
    exp.Binary,
    exp.Unary,
    exp.Between,
    exp.In,
    exp.Case,
    exp.If,
    exp.Coalesce,
    exp.Cast,
    exp.Abs,
)
_TELLS_TYPES_APART = (exp.IntDiv, exp.DPipe, exp.Concat, exp.ConcatWs, exp.Format, exp.Typeof)


def with_candidates(program: Program, at: At, node: exp.Expr) -> exp.Expr:
    """The node, which may be changed, with no parameter left that varies."""
    space, holder = program.query.space, exp.Paren(this=node)
    while found := next((var for var in holder.find_all(exp.Var) if marked_name(var) in space.names), None):
        place = _place(program, found)
        players = program.query.players(place)
        shape = [len(space.domain(player)) for player in players]
        if math.prod(shape) > limits.SPELT_OUT_TESTS:
            raise OverBudgetError(f"an expression has {math.prod(shape):,} combinations to spell out")
        state = at.column(
            f"ps__state_{'_'.join(map(str, players))}",
            lambda points, own=list(players), shape=shape: np.ravel_multi_index(
                tuple(points[:, own].T), shape
            ),  # type: ignore[misc]
        )
        branches = [
            f"WHEN {number} THEN {program.text(_set(program, place, dict(zip(players, states, strict=True))))}"
            for number, states in enumerate(itertools.product(*map(range, shape)))
        ]
        place.replace(exp.Var(this=f"CASE {state} {' '.join(branches)} END"))
    return holder.this  # type: ignore[no-any-return]


def _place(program: Program, variable: exp.Var) -> exp.Expr:
    """The least expression around the parameter that a CASE can stand for."""
    (player,) = program.query.players(variable)
    types = set(map(type, program.query.space.domain(player))) - {type(None)}
    if _needs_constant(variable):
        raise DeclinedError(f"{marked_name(variable)} stands where the database may need a constant")
    is_one_type = types in ({int}, {bool}, {datetime.date})
    is_number = types <= {int, float, decimal.Decimal}
    shows_type = is_number and not is_one_type and _shows_type(program, program.query.space.names[player])
    engine = program.query.catalog.engine
    is_divided = engine.divides_integers and variable.find_ancestor(exp.Div)
    is_alike = is_one_type or (is_number and not is_divided and not shows_type)
    predicate = variable.find_ancestor(exp.Predicate)
    if predicate and not (is_alike and isinstance(variable.parent, _TAKES_ANY_VALUE)):
        return predicate
    if shows_type:
        raise DeclinedError(
            f"the candidates of {marked_name(variable)} differ in type, and the query shows it"
        )
    if isinstance(variable.parent, _TAKES_ANY_VALUE) and (len(types) == 1 or not engine.divides_integers):
        return variable
    raise DeclinedError(f"{marked_name(variable)} stands where the database may need a constant")


def _needs_constant(node: exp.Expr) -> bool:
    """Whether it is part of a window's frame, or of a quantile's fraction."""
    if (parent := node.parent) is None:
        return False
    is_fraction = isinstance(parent, exp.PercentileCont | exp.PercentileDisc | exp.Quantile) and (
        node.arg_key != "this" or isinstance(parent.parent, exp.WithinGroup)
    )
    return is_fraction or isinstance(parent, exp.WindowSpec) or _needs_constant(parent)


def _shows_type(program: Program, name: str) -> bool:
    """Whether the query may tell 2 from the 2.0 that a CASE makes of it, next to a 2.5."""
    catalog = program.query.catalog
    return any(
        name in parameters(part)
        for node in catalog.resolved.find_all(exp.Cast, *_TELLS_TYPES_APART)
        if not isinstance(node, exp.Cast) or node.to.is_type(*exp.DataType.TEXT_TYPES)
        for part in (
            node,
            *(catalog.sources.get(column.table, column) for column in node.find_all(exp.Column)),
        )
    )


def _set(program: Program, place: exp.Expr, states: dict[int, int]) -> exp.Expr:
    space, markers = program.query.space, {}
    for player, state in states.items():
        name = f"{space.names[player]} {state}"
        program.values[name] = space.domain(player)[state]
        markers[space.names[player]] = marker(name)
    filled = exp.paren(place)
    for variable in list(filled.find_all(exp.Var)):
        variable.set("this", markers.get(marked_name(variable) or "", variable.name))
    return filled

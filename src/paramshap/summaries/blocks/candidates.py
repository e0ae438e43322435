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
from paramshap.query.template import marked_name, marker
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
    is_divided = program.dialect.divides_integers and variable.find_ancestor(exp.Div)
    is_alike = types in ({int}, {bool}, {datetime.date}) or (
        types <= {int, float, decimal.Decimal} and not is_divided
    )
    predicate = variable.find_ancestor(exp.Predicate)
    if predicate and not (is_alike and isinstance(variable.parent, _TAKES_ANY_VALUE)):
        return predicate
    if isinstance(variable.parent, _TAKES_ANY_VALUE) and (
        len(types) == 1 or not program.dialect.divides_integers
    ):
        return variable
    raise DeclinedError(f"{marked_name(variable)} stands where the database may need a constant")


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

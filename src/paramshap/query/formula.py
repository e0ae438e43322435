"""Filters as AND and OR over atoms.

Only "is it true" matters for a row, and that carries through AND and OR in SQL's three-valued logic once
every NOT has been pushed down onto an atom. So the engine evaluates the atoms, and anything may combine them.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from sqlglot import exp

from paramshap.query.template import parameters
from paramshap.query.uses import MIRRORED, OPERATORS
from paramshap.sql.steps import all_of

T = TypeVar("T")
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "<>", "<>": "="}


@dataclass(frozen=True)
class Comparison:
    """`operand operator bound`, where the operand is data and the bound is not."""

    operand: exp.Expr
    operator: str
    bound: exp.Expr


@dataclass(frozen=True, eq=False)
class Atom:
    condition: exp.Expr
    comparison: Comparison | None


@dataclass(frozen=True, eq=False)
class Junction:
    is_and: bool
    parts: "tuple[Atom | Junction, ...]"


Formula = Atom | Junction
Splits = Callable[[exp.Between], bool]
"""Whether a BETWEEN means the same as its two comparisons."""


def formulas(condition: exp.Expr, varying: Collection[str], splits: Splits) -> list[Formula]:
    """The condition as formulas that must all hold. A part with no varying parameter stays one atom."""
    formula = _build(condition, False, set(varying), splits)
    return list(formula.parts) if isinstance(formula, Junction) and formula.is_and else [formula]


def atoms(formula: Formula) -> Iterator[Atom]:
    if isinstance(formula, Atom):
        yield formula
    else:
        for part in formula.parts:
            yield from atoms(part)


def fold(formula: Formula, leaf: Callable[[Atom], T], combine: Callable[[bool, Sequence[T]], T]) -> T:
    if isinstance(formula, Atom):
        return leaf(formula)
    return combine(formula.is_and, [fold(part, leaf, combine) for part in formula.parts])


def signed_terms(conjunction: Sequence[Formula], most: int) -> dict[frozenset[Atom], int] | None:
    """The formulas as a sum of ANDs of atoms, by inclusion and exclusion: a OR b is a + b − (a AND b).

    None if that takes over so many terms.
    """

    def combine(is_and: bool, parts: Sequence[Counter[frozenset[Atom]]]) -> Counter[frozenset[Atom]]:
        total = Counter[frozenset[Atom]]({frozenset(): 1} if is_and else {})
        for part in parts:
            if len(total) * len(part) > most:
                raise OverflowError
            both = Counter[frozenset[Atom]]()
            for (first, sign), (second, other) in itertools.product(total.items(), part.items()):
                both[first | second] += sign * other
            total.update(part)
            total.subtract(both)
            total = both if is_and else total
        return total

    with contextlib.suppress(OverflowError):
        return combine(
            True,
            [fold(formula, lambda atom: Counter([frozenset([atom])]), combine) for formula in conjunction],
        )
    return None


def as_sql(formula: Formula, leaf: Callable[[Atom], str]) -> str:
    return fold(
        formula, leaf, lambda is_and, parts: all_of(parts) if is_and else f"(({') OR ('.join(parts)}))"
    )


def _build(node: exp.Expr, negated: bool, varying: set[str], splits: Splits) -> Formula:
    while isinstance(node, exp.Paren | exp.Not):
        node, negated = node.this, negated ^ isinstance(node, exp.Not)
    if parameters(node) & varying:
        if isinstance(node, exp.Between) and not node.args.get("symmetric") and splits(node):
            lower = exp.GTE(this=node.this.copy(), expression=node.args["low"].copy())
            node = exp.And(
                this=lower, expression=exp.LTE(this=node.this.copy(), expression=node.args["high"].copy())
            )
        if isinstance(node, exp.And | exp.Or):
            is_and = isinstance(node, exp.And) ^ negated
            parts: list[Formula] = []
            for child in node.flatten(unnest=False):
                part = _build(child, negated, varying, splits)
                parts += part.parts if isinstance(part, Junction) and part.is_and == is_and else [part]
            return Junction(is_and, tuple(parts))
    condition = exp.Not(this=exp.paren(node)) if negated else node
    return Atom(condition, comparison(node, negated, varying))


def comparison(node: exp.Expr, negated: bool = False, varying: Collection[str] = ()) -> Comparison | None:
    operator = OPERATORS.get(type(node))
    if operator not in _OPPOSITE:
        return None
    assert operator is not None
    operator = _OPPOSITE[operator] if negated else operator
    for operand, sign, bound in (
        (node.this, operator, node.expression),
        (node.expression, MIRRORED.get(operator, operator), node.this),
    ):
        is_data = operand.find(exp.Column, exp.AggFunc, exp.Window) and not parameters(operand) & set(varying)
        is_quantified = isinstance(operand, exp.Any | exp.All) or bound.find(exp.Any, exp.All, exp.Collate)
        if is_data and not is_quantified and not bound.find(exp.Column, exp.Query, exp.AggFunc, exp.Window):
            return Comparison(operand, sign, bound)
    return None

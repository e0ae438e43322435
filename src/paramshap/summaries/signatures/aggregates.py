"""The answer's number as arithmetic over COUNT, SUM, AVG, MIN and MAX, which can be put together from parts."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError
from paramshap.games.cube import Total
from paramshap.games.shapley import Floats
from paramshap.query import shape
from paramshap.query.template import readable
from paramshap.similarities.statistics import LeastGap, Statistic
from paramshap.sql.types import Kind
from paramshap.summaries.bound import BoundQuery

Reader = Callable[[Sequence[Floats]], Floats]
"""From the totals of the parts to a number. NaN is NULL."""

_ARITHMETIC: dict[type, Callable[[Floats, Floats], Floats]] = {
    exp.Add: operator.add,
    exp.Sub: operator.sub,
    exp.Mul: operator.mul,
}


@dataclass(frozen=True)
class Part:
    function: str
    argument: exp.Expr | None
    """None counts rows."""

    @property
    def total(self) -> Total:
        """How its values for several groups of rows combine."""
        return "min" if self.function == "min" else "max" if self.function == "max" else "sum"


@dataclass
class Recipe:
    parts: list[Part] = field(default_factory=list)
    read: Reader = operator.itemgetter(0)
    is_linear: bool = False
    """The number is the total of the first part."""
    is_between: bool = False
    """The number for several groups of rows lies between those for each of them, as an average does."""
    divisors: list[int] = field(default_factory=list)
    """Parts that something is divided by. Rounding must not hide that one of them is 0."""

    def part(self, function: str, argument: exp.Expr | None) -> int:
        if Part(function, argument) not in self.parts:
            self.parts.append(Part(function, argument))
        return self.parts.index(Part(function, argument))


def recipe_of(query: BoundQuery, statistic: Statistic) -> Recipe:
    catalog, flat, made = query.catalog, query.catalog.flat, Recipe()
    outputs = [flat.outputs[position] for position in statistic.positions]
    if any(map(query.varies, outputs)):
        raise DeclinedError("a parameter is in the SELECT list")
    if isinstance(statistic, LeastGap):
        if not shape.is_plain(flat.select):
            raise DeclinedError("the query groups, ranks or limits its rows")
        sides = [_checked(output, catalog) for output in outputs]
        is_exact = all(catalog.kind(side) is not Kind.FLOAT for side in sides)
        first, second = (exp.paren(side) if is_exact else exp.cast(side, "DOUBLE") for side in sides)
        made.read = _extreme(made.part("min", exp.Sub(this=first, expression=second)))
        made.is_between = True
        return made
    if shape.clauses(flat.select) & {"group", "having", "qualify", "limit"} or not shape.aggregates(
        flat.select
    ):
        raise DeclinedError("the query is not one aggregate over all of its rows")
    output, is_bare_sum = outputs[0].unnest(), statistic.outputs[statistic.positions[0]].is_bare_sum
    if is_bare_sum:
        made.part("sum", _checked(_argument(output, catalog), catalog))
    else:
        made.read = _reader(output, made, catalog)
    made.is_between = isinstance(shape.unfiltered(output), exp.Avg | exp.Min | exp.Max)
    made.is_linear = is_bare_sum or isinstance(shape.unfiltered(output), exp.Count)
    return made


def _reader(node: exp.Expr, made: Recipe, catalog: Catalog) -> Reader:
    node = node.unnest() if isinstance(node, exp.Paren) else node
    call, dialect = shape.unfiltered(node), catalog.dialect
    if isinstance(call, exp.Count):
        return operator.itemgetter(made.part("count", _argument(node, catalog)))
    if isinstance(call, exp.Min | exp.Max):
        return _extreme(made.part(call.key, _checked(_argument(node, catalog), catalog)))
    if isinstance(call, exp.Sum | exp.Avg):
        argument = _checked(_argument(node, catalog), catalog)
        total, count, is_sum = (
            made.part("sum", argument),
            made.part("count", argument),
            isinstance(call, exp.Sum),
        )
        if is_sum or not dialect.rounds_average(catalog.kind(argument)):
            return lambda totals: (
                totals[total] / np.where(totals[count] > 0, 1 if is_sum else totals[count], np.nan)
            )
    if node.is_number:
        return lambda totals: np.array(float(node.to_py()))
    if isinstance(node, exp.Cast) and node.to.is_type("DOUBLE"):
        return _reader(node.this, made, catalog)
    if isinstance(node, exp.Coalesce) and len(node.expressions) == 1 and not node.this.find(exp.Div):
        first, second = _reader(node.this, made, catalog), _reader(node.expressions[0], made, catalog)
        return lambda totals: np.where(np.isnan(value := first(totals)), second(totals), value)
    if apply := _ARITHMETIC.get(type(node)):
        left, right = _reader(node.this, made, catalog), _reader(node.expression, made, catalog)
        return lambda totals: apply(left(totals), right(totals))
    if isinstance(node, exp.Div) and not dialect.rounds_decimals and _is_true_division(node, catalog):
        divisor = node.expression.unnest()
        if isinstance(divisor, exp.Nullif) and divisor.expression == exp.Literal.number(0):
            divisor = divisor.this
        if divisor.is_number or isinstance(shape.unfiltered(divisor), exp.Count | exp.Sum | exp.Avg):
            top, bottom = _reader(node.this, made, catalog), _reader(divisor, made, catalog)
            if isinstance(shape.unfiltered(divisor), exp.Sum | exp.Avg):
                made.divisors.append(made.part("sum", _argument(divisor, catalog)))
            return lambda totals: top(totals) / np.where((value := bottom(totals)) == 0, np.nan, value)
    raise _undivided(node, catalog)


def _extreme(part: int) -> Reader:
    return lambda totals: np.where(np.isinf(totals[part]), np.nan, totals[part])


def _argument(node: exp.Expr, catalog: Catalog) -> exp.Expr | None:
    call = shape.unfiltered(node)
    argument: exp.Expr | None = call.this
    if call.expressions or isinstance(argument, exp.Distinct | exp.Order):
        raise _undivided(node, catalog)
    if argument is None or isinstance(argument, exp.Star):
        argument = None
    if isinstance(node, exp.Filter):
        return exp.case().when(node.expression.this, argument or exp.Literal.number(1))
    return argument


def _checked(argument: exp.Expr | None, catalog: Catalog) -> exp.Expr:
    if argument is None or not catalog.kind(argument).is_number:
        raise DeclinedError("an aggregate reads something other than numbers")
    if catalog.dialect.widens_reals and catalog.is_single(argument):
        raise DeclinedError("an aggregate reads 32-bit floats, which the database rounds in its own way")
    return argument


def _is_true_division(node: exp.Div, catalog: Catalog) -> bool:
    def is_fractional(side: exp.Expr) -> bool:
        side = side.unnest()
        if isinstance(side, exp.Mul | exp.Add | exp.Sub):
            return is_fractional(side.this) or is_fractional(side.expression)
        return isinstance(side, exp.Cast | exp.Avg) or (side.is_number and not side.is_int)

    truncates = node.args.get("typed") or catalog.engine.divides_integers
    return not truncates or is_fractional(node.this) or is_fractional(node.expression)


def _undivided(node: exp.Expr, catalog: Catalog) -> DeclinedError:
    return DeclinedError(f"{readable(node, catalog.dialect):.60} cannot be put together from parts")

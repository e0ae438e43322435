"""The ranges of a query: a lower and an upper bound on one operand, by BETWEEN or by two comparisons.

Ends are placed on a line of numbers, with dates in days. That is close enough to choose candidates by; which rows
pass is for the database alone to say.
"""

import dataclasses
import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.binding.infer.guess import Guess
from paramshap.binding.infer.windows import DAYS, Window, place
from paramshap.problem.values import Value, read_number
from paramshap.query.template import marked_name, parameters
from paramshap.query.tracing import traced
from paramshap.query.uses import MIRRORED, Use, shifts_date, use_of

_ARITHMETIC: dict[type, Callable[[float, float], float]] = {
    exp.Add: operator.add,
    exp.Sub: operator.sub,
    exp.Mul: operator.mul,
    exp.Div: operator.truediv,
}
_WRAPPERS = (exp.Paren, exp.Cast, exp.Date, exp.TsOrDsToDate, exp.Coalesce)
_MOST_NAMES = 4


@dataclass(frozen=True)
class Range:
    low: exp.Expr
    high: exp.Expr
    is_closed: bool
    """Both ends belong to it, so that it is not empty where they meet."""

    def width(self, values: Mapping[str, Value]) -> float | None:
        """Negative where the ends cross. Between texts, only its sign has a meaning."""
        low, high = _position(self.low, values), _position(self.high, values)
        if isinstance(low, str) and isinstance(high, str):
            return (high > low) - (high < low)
        return high - low if isinstance(low, float) and isinstance(high, float) else None

    def crosses(self, values: Mapping[str, Value]) -> bool:
        width = self.width(values)
        return width is not None and (width < 0 or (width == 0 and not self.is_closed))


def ranges_of(catalog: Catalog, names: Collection[str]) -> list[Range]:
    """Those that one of these parameters is in, and whose ends are in order at the reference."""
    bounds: dict[exp.Expr, list[Use]] = defaultdict(list)
    for use in _bounds(catalog.tree):
        assert use.operand is not None
        bounds[traced(use.operand, catalog.sources)].append(use)
    found = []
    for uses in bounds.values():
        lower, upper = ([use for use in uses if use.operator[0] == sign] for sign in "><")
        for low, high in itertools.product(lower, upper):
            if not any(name in names for name in parameters(low.side) | parameters(high.side)):
                continue
            junction = _junction(low.side, high.side)
            if not isinstance(junction, exp.Or):
                found.append(Range(low.side, high.side, "=" in low.operator and "=" in high.operator))
            elif all(_is_branch(use, junction) for use in (low, high)):
                # x < 5 OR x > 9 asks for what lies outside a range.
                found.append(Range(high.side, low.side, is_closed=True))
    return [one for one in found if one.width(catalog.values) is not None and not one.crosses(catalog.values)]


def _bounds(tree: exp.Expr) -> Iterator[Use]:
    for comparison in tree.find_all(exp.Between, exp.LT, exp.LTE, exp.GT, exp.GTE):
        for side in comparison.iter_expressions():
            if (
                not side.find(exp.Column, exp.AggFunc, exp.Window)
                and (use := use_of(side)).operator in MIRRORED
            ):
                yield use


def _ancestors(node: exp.Expr) -> Iterator[exp.Expr]:
    while node.parent:
        node = node.parent
        yield node


def _junction(one: exp.Expr, other: exp.Expr) -> exp.Expr | None:
    around = set(map(id, _ancestors(one)))
    return next((node for node in _ancestors(other) if id(node) in around), None)


def _is_branch(use: Use, junction: exp.Or) -> bool:
    comparison = use.side.parent
    return not isinstance(comparison, exp.Between) and any(part is comparison for part in junction.flatten())


def _position(node: exp.Expr, values: Mapping[str, Value]) -> float | str | None:
    if name := marked_name(node):
        return place(values[name])
    if isinstance(node, exp.Literal):
        return place(node.this if node.is_string else read_number(node.this))
    if isinstance(node, _WRAPPERS):
        return _position(node.this, values)
    parts = [_position(part, values) for part in node.iter_expressions() if part.arg_key != "unit"]
    numbers = [part for part in parts if isinstance(part, float)]
    days = DAYS.get(node.text("unit").lower().removesuffix("s") or "day")
    if len(numbers) < len(parts) or days is None:
        return None
    if isinstance(node, exp.Neg | exp.Interval) and len(numbers) == 1:
        return numbers[0] * (-1 if isinstance(node, exp.Neg) else days)
    if len(numbers) != 2:
        return None
    if shifts_date(node):
        is_back = (node.name if isinstance(node, exp.Anonymous) else node.key).lower().endswith("sub")
        days = DAYS["month"] if isinstance(node, exp.AddMonths) else days
        return numbers[0] + numbers[1] * (-days if is_back else days)
    combine = _ARITHMETIC.get(type(node))
    return float(combine(*numbers)) if combine and (numbers[1] or not isinstance(node, exp.Div)) else None


def window_of(name: str, ranges: Sequence[Range], values: Mapping[str, Value]) -> Window | None:
    """What the parameter does to the narrowest range that it is in."""
    if not isinstance(place(values[name]), float):
        return None
    own = [
        (one.width(values) or 0.0, name in parameters(one.low), name in parameters(one.high), one.is_closed)
        for one in ranges
        if name in parameters(one.low) | parameters(one.high)
    ]
    if whole := [found for found in own if found[1] and found[2]]:
        return Window(min(whole)[0], is_closed=min(whole)[3], moves=True, is_low=True, is_high=True)
    if not own:
        return None
    width, _, _, is_closed = min(own)
    return Window(width, is_closed, False, any(found[1] for found in own), any(found[2] for found in own))


def uncrossed(
    guesses: Mapping[str, Guess],
    ranges: Sequence[Range],
    given: Mapping[str, Sequence[Value]],
    reference: Mapping[str, Value],
) -> dict[str, Guess]:
    """Without the candidates that would cross some candidate of their range's other end."""
    kept = dict(guesses)
    for one in ranges:
        names = sorted(parameters(one.low) | parameters(one.high))
        fixed = {name: _extremes([reference[name], *given.get(name, ())]) for name in names}
        while len(names) <= _MOST_NAMES:
            domains = [kept[name].values if name in kept else fixed[name] for name in names]
            points = (dict(zip(names, point, strict=True)) for point in itertools.product(*domains))
            # Each candidate in a crossing, by how much its reference would widen the range again.
            blamed = [
                (_gain(one, point, name, reference[name]), name, point[name])
                for point in filter(one.crosses, points)
                for name in names
                if name in kept and point[name] != reference[name]
            ]
            if not blamed:
                break
            _, name, value = max(blamed, key=lambda found: found[0])
            kept[name] = kept[name].without(value)
            if len(kept[name].values) == 1:
                kept[name] = dataclasses.replace(
                    kept[name], how="held, since its range's other end would cross it"
                )
    return kept


def _gain(one: Range, point: Mapping[str, Value], name: str, reference: Value) -> float:
    return (one.width({**point, name: reference}) or 0.0) - (one.width(point) or 0.0)


def _extremes(values: Sequence[Value]) -> list[Value]:
    """The least and the greatest of those that lie on the same line as the first."""
    kind = type(place(values[0]))
    placed: dict[Value, Value] = {at: value for value in values if type(at := place(value)) is kind}
    return [placed[min(placed)], placed[max(placed)]]

"""Which columns a query orders or computes with, so that text which spells amounts or dates can be read as such.

This is asked before any table is open, so a column is known by its name alone, in lower case. Each mention is
followed up the tree, through whatever hands its value on, and through aliases.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.problem.values import Typed, Value, guess, is_number, read_moment, read_number
from paramshap.query.template import marked_name
from paramshap.query.uses import shifts_date

_PICKS = (exp.Min, exp.Max, exp.Greatest, exp.Least)
_HANDS_ON = (
    *(exp.Paren, exp.Subquery, exp.Distinct, exp.Window, exp.Filter, exp.IgnoreNulls, exp.Any, exp.All),
    *(exp.AnyValue, exp.First, exp.Last, exp.FirstValue, exp.LastValue, exp.Lag, exp.Lead),
    *(exp.Coalesce, exp.Nullif, exp.If, exp.Case, exp.ArgMax, exp.ArgMin, *_PICKS),
)
_COMPARES = (exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between)
_MATCHES = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.NullSafeNEQ, exp.In)
_COMPUTES = (
    *(exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Mod, exp.Pow, exp.Neg),
    *(exp.Abs, exp.Round, exp.Floor, exp.Ceil, exp.Sqrt, exp.Ln, exp.Log, exp.Exp, exp.Sign),
    *(exp.Sum, exp.Avg, exp.Median, exp.Quantile, exp.PercentileCont, exp.PercentileDisc, exp.Corr),
    *(exp.Stddev, exp.StddevPop, exp.StddevSamp, exp.Variance, exp.VariancePop),
    *(exp.Extract, exp.Year, exp.Quarter, exp.Month, exp.Week, exp.Day, exp.DayOfWeek, exp.Hour),
    *(exp.DateTrunc, exp.TimestampTrunc, exp.DateDiff, exp.TimeToStr),
)


@dataclass
class Measure:
    """What a query does with a column."""

    ordered: bool = False
    compared: bool = False
    """Its order or its size decides more than a sorting."""
    needs_type: bool = False
    """It is computed with, or compared with something other than text."""
    as_text: bool = False
    """It is also used in a way that only text allows, such as LIKE, or = '$5'."""
    bounds: set[str] = field(default_factory=set)
    """The texts that it is compared with."""
    equals: set[str] = field(default_factory=set)
    """The columns that it is matched with."""

    def add(self, other: "Measure") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) | value)


def measured_columns(tree: exp.Expr, values: Mapping[str, Value]) -> dict[str, Measure]:
    """The columns that are ordered or computed with. `values` are those of the parameters."""
    found: defaultdict[str, Measure] = defaultdict(Measure)
    aliases: defaultdict[str, set[str]] = defaultdict(set)
    for column in tree.find_all(exp.Column):
        name = column.name.lower()
        aliases[name].update(_follow(column, found[name], values))
    for name, measure in list(found.items()):
        seen, waiting = {name}, list(aliases[name])
        while waiting:
            if (alias := waiting.pop()) not in seen:
                seen.add(alias)
                measure.add(found[alias])
                waiting += aliases[alias]
    measured = {name: measure for name, measure in found.items() if measure.ordered}
    for measure in measured.values():
        measure.as_text |= not measure.equals <= measured.keys()
    return measured


def _follow(node: exp.Expr, measure: Measure, values: Mapping[str, Value]) -> Iterator[str]:
    """Note what becomes of the node's value, and yield the names that it is given."""
    while parent := node.parent:
        if isinstance(parent, exp.Alias):
            yield parent.alias.lower()
        elif isinstance(parent, exp.Select) and node.arg_key == "expressions":
            measure.ordered |= _is_sorted_by_position(parent, node.index or 0)
            holder = parent.parent
            if isinstance(holder, exp.CTE | exp.Subquery):
                yield from (name.lower() for name in holder.alias_column_names[node.index :][:1])
            if not isinstance(holder, exp.Subquery) or len(parent.expressions) > 1:
                return
        elif isinstance(parent, exp.ArgMax | exp.ArgMin) and node.arg_key == "expression":
            measure.ordered = True
            return
        elif isinstance(parent, _HANDS_ON) and node.arg_key != "partition_by":
            measure.ordered |= isinstance(parent, _PICKS)
            if not isinstance(parent, exp.Window | exp.Subquery):
                measure.as_text |= any(_is_words(value) for value in _beside(node, values))
        else:
            _note_use(node, parent, measure, values)
            return
        node = parent


def _note_use(node: exp.Expr, parent: exp.Expr, measure: Measure, values: Mapping[str, Value]) -> None:
    if isinstance(parent, _COMPARES + _MATCHES):
        others = list(_beside(node, values))
        measure.as_text |= any(map(_is_words, others))
        if isinstance(parent, _MATCHES):
            measure.equals |= {other.name.lower() for other in others if isinstance(other, exp.Column)}
            return
        measure.ordered = measure.compared = True
        for other in others:
            if isinstance(other, str) and not (isinstance(other, Typed) and is_number(guess(other))):
                measure.bounds.add(other)
            elif not isinstance(other, exp.Column | exp.Subquery | None):
                measure.needs_type = True
    elif isinstance(parent, exp.Ordered):
        measure.ordered = True
    elif isinstance(parent, _COMPUTES) or shifts_date(parent):
        measure.ordered = measure.compared = measure.needs_type = True
    elif isinstance(parent, exp.Cast):
        measure.as_text |= parent.to.this in exp.DataType.TEXT_TYPES
    elif isinstance(parent, exp.Func | exp.Binary | exp.Bracket):
        measure.as_text |= not isinstance(parent, exp.Count | exp.Is | exp.Connector)


def _beside(node: exp.Expr, values: Mapping[str, Value]) -> Iterator[Value]:
    """The parent's other operands: the value of a constant or a parameter, and else the node."""
    assert node.parent is not None
    for other in node.parent.iter_expressions():
        if other is node:
            continue
        if isinstance(other, exp.Var) and (name := marked_name(other)):
            value = values.get(name)
            yield from value if isinstance(value, tuple) else [value]
        else:
            yield other.name if other.is_string else other


def _is_words(value: Value) -> bool:
    """Whether it is text that the database could not take for a number, a date or a time."""
    if not isinstance(value, str):
        return False
    if re.fullmatch(r"\d+:\d\d(:\d\d)?", value):
        return False
    items = value.split(",") if isinstance(value, Typed) else [value]
    return any(read_number(item) is None and read_moment(item) is None for item in items)


def _is_sorted_by_position(select: exp.Select, index: int) -> bool:
    query: exp.Expr = select
    while isinstance(query.parent, exp.SetOperation):
        query = query.parent
    keys = [ordered.this for ordered in order.expressions] if (order := query.args.get("order")) else []
    return any(
        (key.is_int and key.name == str(index + 1))
        or (isinstance(key, exp.Var) and key.name.upper() == "ALL")
        for key in keys
    )

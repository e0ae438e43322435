"""Candidates for a parameter that has none, from the data that it is compared with. All are equally likely."""

import datetime
import decimal
import math
from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import StatementError
from paramshap.problem.values import (
    Value,
    is_number,
    is_ordered,
    read_moment,
    read_number,
    show,
    with_fixed_offset,
)
from paramshap.query import shape
from paramshap.query.flatten import Flat
from paramshap.query.hypergraph import join_equality
from paramshap.query.template import readable
from paramshap.query.uses import MIRRORED, Use
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind

_NEIGHBOURS = 3
_COMMON = 5
_FEW_VALUES = 12
_MULTIPLES = ("0.5", "0.75", "1", "1.5", "2")


@dataclass(frozen=True)
class Guess:
    values: list[Value]
    how: str


def infer(reference: Value, uses: Sequence[Use], catalog: Catalog) -> Guess | None:
    """None if nothing sensible is found."""
    if isinstance(reference, bool):
        return Guess([False, True], "true or false")
    # A use against data says more than one such as `:x IS NULL` or `'All' = :x`.
    for use in sorted(uses, key=lambda use: not (use.operand and use.operand.find(exp.Column))):
        try:
            guess = _from_use(reference, use, catalog)
        except StatementError:
            continue
        if guess and any(value != reference for value in guess.values):
            return guess
    return None


def _from_use(reference: Value, use: Use, catalog: Catalog) -> Guess | None:
    if use.operator == "like" and isinstance(reference, str):
        return _pattern(reference, use)
    column = _column_sql(use, catalog) if use.role in ("value", "base", "text") else None
    if column is None or use.operand is None:
        is_amount = use.role != "other" or isinstance(use.node.parent, exp.Interval)
        return _multiples(reference, use) if is_amount and is_number(reference) else None
    name = readable(use.operand, catalog.dialect)
    name = use.operand.name if isinstance(use.operand, exp.Column) else name if len(name) < 40 else "the data"
    kind = catalog.kind(use.operand)
    if use.operator in MIRRORED:
        # A quoted constant stays text, for the database to read. Its neighbours are quoted too.
        meant = _unquoted(reference, kind)
        values = _near(meant, _deciles(column, catalog))
        if meant is not reference:
            values = [reference if value is meant else show(value) for value in values]
        return Guess(values, f"round values near it among the deciles of {name}")
    if use.operator not in ("=", "<>", "is", "is not", "in"):
        return None
    listed = reference if isinstance(reference, tuple) else (reference,)
    top = _most_common(column, listed, kind, catalog)
    common = [value for value, is_listed in top if not is_listed and value not in (*listed, None)]
    if not isinstance(reference, tuple):
        is_all = len(top) <= _FEW_VALUES
        values = [reference, *common[: None if is_all else _COMMON - 1]]
        how = f"{'all' if is_all else 'the most common'} values of {name}"
        return Guess(sorted(values) if is_ordered(values) else values, how)
    fewer = [
        reference[:index] + reference[index + 1 :] for index in range(len(reference)) if len(reference) > 1
    ]
    others = [(*reference, value) if fewer else (value,) for value in common]
    return Guess(
        [reference, *fewer[:2], *others[:2]], f"the list, less one value or with a common one of {name}"
    )


def _unquoted(reference: Value, kind: Kind) -> Value:
    if not isinstance(reference, str) or not (kind.is_number or kind.is_time):
        return reference
    meant = read_number(reference) if kind.is_number else read_moment(reference)
    return reference if meant is None else meant


def _most_common(
    column: str, listed: Sequence[Value], kind: Kind, catalog: Catalog
) -> list[tuple[Value, bool]]:
    """Values that find their own rows, and whether the database takes each for one of `listed`."""
    first = listed[0] if listed else None
    is_quoted = isinstance(first, str)
    value, is_listed = "v", "0"
    if kind is Kind.COLLATED and catalog.dialect.pads_text:
        value = "CASE WHEN v = rtrim(v) THEN rtrim(v) ELSE CAST(v AS TEXT) END"
    elif kind is Kind.FLOAT and is_number(first) and catalog.dialect.widens_reals:
        value = catalog.dialect.as_double.format("v")
    # 'ann' is a spelling of the citext Ann, and '0.10' of the number 0.1.
    if is_quoted and kind is not Kind.TEXT:
        is_listed = f"CASE WHEN v IN ({literal(tuple(listed), catalog.dialect)}) THEN 1 ELSE 0 END"
    rows = catalog.engine.rows(
        f"SELECT {value} AS ps__value, {is_listed} AS ps__listed FROM ({column}) ps__data WHERE v IS NOT NULL "
        f"GROUP BY v ORDER BY count(*) DESC, v LIMIT {_FEW_VALUES + len(listed)}"
    )
    found = [(_like(first, value), bool(flag)) for value, flag in rows]
    if is_quoted and kind.is_number:
        return [(None if value is None else show(value), flag) for value, flag in found]
    return found


def _column_sql(use: Use, catalog: Catalog) -> str | None:
    """A SELECT of the values that the parameter is compared with, as v."""
    origin = catalog.origin(use.operand) if use.operand else None
    if origin is None or not origin[1]:
        return None
    operand, sources = origin
    select = f"SELECT {catalog.sql(operand)} AS v FROM"
    if len(sources) == 1:
        return f"{select} {catalog.sql(sources[0])}"
    owner = sources[0].parent_select
    if owner is None or any(source.parent_select is not owner for source in sources):
        return None
    view = Flat(owner, ())
    joins = [
        catalog.sql(part) for part in shape.conjuncts(owner.args.get("where")) if join_equality(view, part)
    ]
    tables = " ".join([catalog.sql(owner.args["from_"].this), *map(catalog.sql, view.joins)])
    return f"{select} {tables} WHERE {' AND '.join(joins) or '1 = 1'}"


def _deciles(column: str, catalog: Catalog) -> list[Value]:
    counts = f"SELECT v, count(*) AS n FROM ({column}) ps__data WHERE v IS NOT NULL GROUP BY v"
    ranks = (
        f"SELECT v, 10 * sum(n) OVER (ORDER BY v) AS upto, sum(n) OVER () AS total FROM ({counts}) ps__counts"
    )
    rows = catalog.engine.rows(
        f"SELECT min(v) FROM ({ranks}) ps__ranks GROUP BY upto - upto % total ORDER BY 1"
    )
    return [value for (value,) in rows]


def _like(reference: Value, value: Value) -> Value:
    """A value from the data in the form of the reference. None if it cannot be a candidate."""
    value = with_fixed_offset(value)
    if isinstance(value, bool) and reference is not None:
        return None
    if isinstance(value, decimal.Decimal) and value.is_finite():
        return int(value) if value == int(value) else float(value) if len(str(value)) < 16 else value
    if isinstance(value, float | decimal.Decimal) and not math.isfinite(value):
        return None
    if isinstance(reference, datetime.date) and isinstance(value, str):
        value = read_moment(value)
    if isinstance(value, datetime.datetime) and isinstance(reference, datetime.datetime):
        return value.replace(tzinfo=reference.tzinfo) if None in (value.tzinfo, reference.tzinfo) else value
    if isinstance(value, int | float | str | datetime.date | datetime.time) or value is None:
        return value
    return None if isinstance(value, bytes | list | dict | datetime.timedelta) else str(value)


def _near(reference: Value, deciles: list[Value]) -> list[Value]:
    values = [like for value in deciles if (like := _like(reference, value)) is not None]
    if is_number(reference):
        values = _round_numbers([value for value in values if is_number(value)], reference)
    elif isinstance(reference, datetime.date):
        values = _round_moments([value for value in values if isinstance(value, datetime.date)], reference)
    elif reference is None:
        return [None, *values[1:-1:2]]
    else:
        values = [value for value in values if type(value) is type(reference)]
    below = sorted({value for value in values if value < reference})
    above = sorted({value for value in values if value > reference})
    if len(deciles) > 10:
        # The least and the greatest value are often outliers.
        below, above = below[1:] or below, above[:-1] or above
    return [*below[-_NEIGHBOURS:], reference, *above[:_NEIGHBOURS]]


def _round_numbers(values: list[Value], reference: Value) -> list[Value]:
    """Each to the roundest step that is within its distance from the next."""
    exact = sorted({decimal.Decimal(str(value)) for value in values})
    rounded = []
    for index, value in enumerate(exact):
        gaps = [abs(value - other) for other in exact[max(0, index - 1) : index + 2] if other != value]
        if gaps:
            unit = decimal.Decimal(10) ** min(gaps).adjusted()
            step = unit * 5 if unit * 5 <= min(gaps) else unit
            value = (value / step).to_integral_value() * step
        rounded.append(
            int(value) if value == int(value) and not isinstance(reference, float) else float(value)
        )
    return rounded


def _round_moments(values: list[Value], reference: Value) -> list[Value]:
    days = [value.date() if isinstance(value, datetime.datetime) else value for value in values]
    span = (max(days) - min(days)).days if days else 0
    if span > 300:
        days = [day.replace(day=1) for day in days]
    if not isinstance(reference, datetime.datetime):
        return days
    if span < 10 and all(isinstance(value, datetime.datetime) for value in values):
        return [value.replace(second=0, microsecond=0) for value in values]
    return [datetime.datetime.combine(day, datetime.time(), reference.tzinfo) for day in days]


def _multiples(reference: Value, use: Use) -> Guess | None:
    if not math.isfinite(reference):
        return None
    if reference == 0:
        return Guess([0, 1, 2], "small counts") if isinstance(use.operand, exp.Count) else None
    values = [decimal.Decimal(str(reference)) * decimal.Decimal(factor) for factor in _MULTIPLES]
    if isinstance(reference, int):
        whole = [int(value.to_integral_value(decimal.ROUND_UP)) for value in values]
        return Guess(list(dict.fromkeys(whole)), "multiples of it")
    return Guess([reference if value == values[2] else float(value) for value in values], "multiples of it")


def _pattern(reference: str, use: Use) -> Guess | None:
    comparison = use.side.parent
    excludes = comparison is not None and (
        comparison.args.get("negate") or isinstance(comparison.parent, exp.Not)
    )
    if isinstance(comparison, exp.Like | exp.ILike) and not (excludes and use.side is not use.node):
        return Guess([reference, "" if excludes else "%"], "the pattern, or one that filters nothing")
    return None

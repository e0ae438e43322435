"""Near misses of ranges: ends in the wrong order, and a last day that stops at its first instant."""

import datetime
from collections.abc import Iterator

from sqlglot import exp

from paramshap.problem.values import read_moment
from paramshap.query.formula import comparison
from paramshap.query.template import marked_name
from paramshap.sql.types import Kind
from paramshap.whynot.causes.suspect import Suspect
from paramshap.whynot.rows import SourceRows


def suspects(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    catalog, sql = rows.catalog, rows.catalog.sql
    compared = comparison(condition)
    if isinstance(condition, exp.Between) and not condition.args.get("symmetric"):
        operand, low, high = condition.this, condition.args["low"], condition.args["high"]
    elif compared and compared.operator == "<=":
        operand, low, high = compared.operand, None, compared.bound
    else:
        if compared and compared.operator == "=":
            yield from _same_day(compared.operand, [compared.bound], rows)
        elif isinstance(condition, exp.In):
            yield from _same_day(condition.this, condition.expressions, rows)
        return
    if low and _is_backwards(_constant(low, rows), _constant(high, rows)):
        swapped = f"{sql(operand)} BETWEEN {sql(high)} AND {sql(low)}"
        yield Suspect("reversed-range", swapped, "since its ends are in the wrong order. Swap them.")
    if _meets_days(operand, [high], rows):
        day = ("substr({}, 1, 10)" if catalog.dialect.dates_are_text else "CAST({} AS DATE)").format(
            sql(operand)
        )
        yield Suspect(
            "end-of-day",
            f"{day} = {sql(high)}" + (f" AND {sql(operand)} >= {sql(low)}" if low else ""),
            f"whose {rows.name(operand)} is on that very day. "
            "A date stands for its first instant; compare with < the next day.",
        )


def _same_day(operand: exp.Expr, days: list[exp.Expr], rows: SourceRows) -> Iterator[Suspect]:
    if _meets_days(operand, days, rows):
        sql, name = rows.catalog.sql, rows.name(operand)
        day = "date({})" if rows.catalog.dialect.dates_are_text else "CAST({} AS DATE)"
        yield Suspect(
            "end-of-day",
            f"{day.format(sql(operand))} IN ({', '.join(map(sql, days))})",
            f"whose {name} is on that very day. A date stands for its first instant; compare {day.format(name)}.",
        )


def _meets_days(operand: exp.Expr, days: list[exp.Expr], rows: SourceRows) -> bool:
    """Whether a timestamp is compared with dates."""
    if not days or any(type(_constant(day, rows)) is not datetime.date for day in days):
        return False
    kind = rows.catalog.kind(operand)
    return kind is Kind.TIMESTAMP or (kind.is_text and rows.catalog.dialect.dates_are_text)


def _constant(node: exp.Expr, rows: SourceRows) -> object:
    node = node.this if isinstance(node, exp.Cast) else node
    if name := marked_name(node):
        return rows.catalog.values[name]
    if node.is_string:
        return read_moment(node.name) or node.name
    return node.to_py() if node.is_number else None


def _is_backwards(low: object, high: object) -> bool:
    try:
        return bool(low > high)  # type: ignore[operator]
    except TypeError:
        return False

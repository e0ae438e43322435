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
    if isinstance(condition, exp.Between) and not condition.args.get("symmetric"):
        operand, low, high = condition.this, condition.args["low"], condition.args["high"]
    elif (compared := comparison(condition)) and compared.operator in ("<=", "="):
        operand, low, high = compared.operand, None, compared.bound
    else:
        return
    if low and _is_backwards(_constant(low, rows), _constant(high, rows)):
        swapped = f"{sql(operand)} BETWEEN {sql(high)} AND {sql(low)}"
        yield Suspect("reversed-range", swapped, "since its ends are in the wrong order. Swap them.")
    if type(_constant(high, rows)) is not datetime.date:
        return
    kind, times_are_text = catalog.kind(operand), catalog.dialect.dates_are_text
    if kind is Kind.TIMESTAMP or (kind.is_text and times_are_text):
        day = f"date({sql(operand)})" if times_are_text else f"CAST({sql(operand)} AS DATE)"
        yield Suspect(
            "end-of-day",
            f"{day} = {sql(high)}" + (f" AND {sql(operand)} >= {sql(low)}" if low else ""),
            f"whose {rows.name(operand)} is on that very day. "
            "A date stands for its first instant; compare with < the next day.",
        )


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

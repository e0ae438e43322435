"""For a threshold, the nearest value that admits the row. Each is tried on the query before it is suggested."""

import datetime
import decimal
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sqlglot import exp

from paramshap.errors import DeclinedError, InputError, StatementError
from paramshap.problem.values import Value, read_moment
from paramshap.query import players, shape
from paramshap.query.formula import comparison
from paramshap.query.template import readable
from paramshap.query.uses import MIRRORED
from paramshap.sql.literals import literal
from paramshap.whynot.counts import Tally
from paramshap.whynot.definition import count_rows
from paramshap.whynot.filters import FilteredQuery
from paramshap.whynot.rows import SourceRows


@dataclass(frozen=True)
class Nearest:
    sql: str
    suffices: bool


@dataclass(frozen=True)
class _Side:
    operand: exp.Expr
    is_upper: bool
    bound: exp.Expr


def nearest_thresholds(query: FilteredQuery, rows: SourceRows | None, tally: Tally) -> dict[int, Nearest]:
    found = {}
    for player in query.everyone:
        # After a grouping or a ranking, what a filter sees depends on the others, so it has no threshold alone.
        is_single = (
            bool(rows and player in rows.conditions)
            and tally.source == 1
            and tally.failed[player] > tally.null[player]
        )
        if not (tally.alone[player] > 0 or is_single):
            continue
        written = query.players[player].node
        try:
            if isinstance(written, exp.Limit):
                found[player] = _nearest_limit(query, player)
            for side, value in _nearest_values(query, rows, player, tally.alone[player] > 0):
                if nearest := _tried(query, player, side, value, or_alone=is_single):
                    found[player] = nearest
                    break
        except (DeclinedError, InputError):
            continue
    return found


def _sides(condition: exp.Expr) -> list[_Side]:
    if isinstance(condition, exp.Between) and not condition.args.get("symmetric"):
        sides = [
            _Side(condition.this, False, condition.args["low"]),
            _Side(condition.this, True, condition.args["high"]),
        ]
        return [side for side in sides if not side.bound.find(exp.Column, exp.Query)]
    compared = comparison(condition)
    return (
        [_Side(compared.operand, compared.operator[0] == "<", compared.bound)]
        if compared and compared.operator in MIRRORED
        else []
    )


def _nearest_values(
    query: FilteredQuery, rows: SourceRows | None, player: int, alone: bool
) -> Iterator[tuple[int, Value]]:
    """For each side of the threshold, the operand of the nearest row beyond it. The nearer side comes first."""
    sql, others = query.asked.sql, [other for other in query.everyone if other != player and alone]
    if rows and len(rows.conditions.get(player, ())) == 1:
        sides = _sides(rows.conditions[player][0])
        tests = [rows.condition(other) for other in others if other in rows.conditions]
        source = sides and rows.select(
            [f"{sql(sides[0].operand)} AS v"], [*tests, f"NOT ({rows.condition(player)})"]
        )
    else:
        sides, source = _last_step_operand(query, player, others)
    options = []
    for index, side in enumerate(sides):
        extreme, beyond = ("min", ">=") if side.is_upper else ("max", "<=")
        try:
            ((value, bound),) = query.asked.engine.rows(
                f"SELECT {extreme}(v), {sql(side.bound)} FROM ({source}) ps__rows WHERE v {beyond} {sql(side.bound)}"
            )
        except StatementError:
            continue
        if value is not None:
            options.append((_distance(value, bound), index, value))
    return (option[1:] for option in sorted(options, key=lambda option: option[:2]))


def _last_step_operand(query: FilteredQuery, player: int, others: list[int]) -> tuple[list[_Side], str]:
    """The operand of a HAVING or QUALIFY of the outermost SELECT, on the rows that are asked for."""
    tree = players.with_only(query.asked.query.tree, [*others, player])
    cte = tree.args["with_"].expressions[0]
    select = cte.this
    node = next((node for number, node in players.marked(tree) if number == player), None)
    if (
        not isinstance(node, exp.Paren)
        or node.parent_select is not select
        or not isinstance(select, exp.Select)
        or not isinstance(tree, exp.Select)
    ):
        return [], ""
    # A function that the parser does not know may be an aggregate, beside which no column can stand.
    if node.find_ancestor(exp.Where) and shape.has_unknown_outputs(select):
        return [], ""
    sides = _sides(node.this)
    if sides:
        named = {output.alias: output.this for output in select.expressions if isinstance(output, exp.Alias)}
        operand = sides[0].operand
        is_alias = isinstance(operand, exp.Column) and not operand.table and shape.is_grouped(select)
        select.append("expressions", (named.get(operand.name, operand) if is_alias else operand).copy())
        cte.args["alias"].append("columns", exp.to_identifier("v"))
        select.set("limit", None)
        tree.set("expressions", [exp.column("v")])
        node.replace(exp.Not(this=node.copy()))
    return sides, query.asked.sql(tree)


def _distance(value: Value, bound: Value) -> float:
    try:
        return abs(_on_a_line(value) - _on_a_line(bound))
    except (TypeError, ValueError):
        return 0.0


def _on_a_line(value: Value) -> float:
    """A bound may come back as text or as a date, where the column gives a timestamp."""
    if isinstance(value, str):
        is_time = re.fullmatch(r"\d\d:\d\d[\d:.]*", value)
        value = datetime.time.fromisoformat(value) if is_time else read_moment(value) or value
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value)
    elif type(value) is datetime.date:
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None) - datetime.datetime.min
    return value.total_seconds() if isinstance(value, datetime.timedelta) else float(value)


def _tried(query: FilteredQuery, player: int, side: int, value: Value, or_alone: bool) -> Nearest | None:
    written, dialect = query.players[player].node, query.asked.query.written_in
    if not _sides(written):
        return None
    for candidate in _spellings(value, _sides(written)[side].is_upper):

        def change(node: exp.Expr, candidate: Value = candidate) -> exp.Expr:
            is_it = players.player_of(node) == player
            return (
                exp.paren(_moved(node.this, side, literal(candidate, query.asked.dialect))) if is_it else node
            )

        for on in [query.everyone, [player]] if or_alone else [query.everyone]:
            if count_rows(query, on, change, first=True):
                return Nearest(
                    readable(_moved(written, side, literal(candidate, dialect)), dialect),
                    len(on) == len(query.players),
                )
    return None


def _spellings(value: Value, is_upper: bool) -> list[Value]:
    """A float's digits, read as a decimal, may fall just short of it. So round outward first."""
    if not isinstance(value, float) or not np.isfinite(value):
        return [value]
    rounding = decimal.ROUND_CEILING if is_upper else decimal.ROUND_FLOOR
    short = float(decimal.Context(12, rounding).create_decimal(repr(value)))
    return [
        int(short) if short.is_integer() and abs(short) < 1e15 else short,
        float(decimal.Context(6, rounding).create_decimal(value)),
    ]


def _moved(condition: exp.Expr, side: int, bound: str) -> exp.Expr:
    own, value = _sides(condition)[side], exp.Var(this=bound[1:-1] if bound.startswith("(") else bound)
    if isinstance(condition, exp.Between):
        moved = condition.copy()
        moved.set("high" if own.is_upper else "low", value)
        return moved
    return (exp.LTE if own.is_upper else exp.GTE)(this=own.operand.copy(), expression=value)


def _nearest_limit(query: FilteredQuery, player: int) -> Nearest:
    def shows(count: int) -> bool:
        def change(node: exp.Expr) -> exp.Expr:
            return (
                exp.Limit(expression=exp.Literal.number(count)) if players.player_of(node) == player else node
            )

        return bool(count_rows(query, query.everyone, change, first=True))

    low, high = 0, 1
    while not shows(high):
        low, high = high, high * 4
        if high > 1e9:
            raise DeclinedError("an OFFSET skips the row")
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if shows(middle) else (middle, high)
    cut = next(node for number, node in players.marked(query.asked.query.tree) if number == player)
    offset = cut.parent.args.get("offset") if cut.parent else None
    skipped = f" OFFSET {readable(offset.expression, query.asked.query.written_in)}" if offset else ""
    return Nearest(f"LIMIT {high}{skipped}", suffices=True)

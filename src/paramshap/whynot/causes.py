"""The classic reasons for a filter to drop rows by surprise, each named only if the source rows show it."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.engines.base import Kind
from paramshap.errors import DeclinedError, StatementError
from paramshap.problem.values import read_moment
from paramshap.query import shape
from paramshap.query.formula import comparison
from paramshap.query.template import marked_name, readable_name
from paramshap.results import Cause
from paramshap.whynot.question import Player
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.tally import Tally


@dataclass(frozen=True)
class _Suspect:
    kind: str
    evidence: str
    """SQL that holds on a failing row if this is why it fails."""
    message: str
    """Follows the filter and the number of such rows."""
    is_null: bool = False


def classic_causes(rows: SourceRows, players: Sequence[Player], tally: Tally) -> list[Cause]:
    suspects = [
        (player, suspect)
        for player, parts in rows.conditions.items()
        if tally.failed[player] and len(parts) == 1
        for suspect in [
            *(_null_suspects(parts[0], rows) if tally.null[player] else ()),
            *(miss for miss in _near_misses(parts[0], rows) if _may_show(miss, player, rows)),
        ]
    ]
    counts = [
        f"sum(CASE WHEN {rows.condition(player)} THEN 0 WHEN {s.evidence} THEN 1 ELSE 0 END)"
        for player, s in suspects
    ]
    try:
        found = rows.catalog.engine.rows(rows.select(counts))[0] if counts else ()
    except StatementError:
        found = (0,) * len(counts)
    causes, unexplained = [], tally.null.tolist()
    for (player, suspect), count in zip(suspects, found, strict=True):
        shown = float(count or 0)
        if suspect.is_null:
            shown = min(shown, unexplained[player])
            unexplained[player] -= shown
        if shown > 0:
            causes.append(_cause(suspect.kind, players[player], shown, suspect.message))
    for player, parts in rows.conditions.items():
        if unexplained[player] > 0:
            why = _why_null_fails(parts[0])
            message = f"on which it is NULL. {why}. To keep them, use COALESCE or add an IS NULL test."
            causes.append(_cause("null", players[player], unexplained[player], message))
    return causes


def _may_show(suspect: _Suspect, player: int, rows: SourceRows) -> bool:
    """Rewriting text is slow. Before it is done for a whole join, try it on one table's distinct values."""
    (condition,), flat = rows.conditions[player], rows.flat
    aliases = flat.tables(condition)
    if suspect.kind != "case-or-spaces" or len(aliases) != 1 or not rows.is_whole_join:
        return True
    if any(rows.catalog.kind(column) is not Kind.TEXT for column in flat.columns(condition)):
        return True
    shows = f"max(CASE WHEN {rows.condition(player)} THEN 0 WHEN {suspect.evidence} THEN 1 ELSE 0 END)"
    try:
        values = rows.relations().projection(aliases[0], flat.columns(condition))
        return bool(rows.catalog.engine.rows(f"SELECT {shows} FROM {values}")[0][0])
    except (DeclinedError, StatementError):
        return True


def _cause(kind: str, player: Player, count: float, message: str) -> Cause:
    return Cause(
        kind=kind,
        filter=player.name,
        message=f"{player.name} drops {count:,.0f} row{'s' * (count != 1)} {message}",
    )


def _why_null_fails(condition: exp.Expr) -> str:
    if isinstance(condition, exp.NEQ | exp.Not) or condition.args.get("negate"):
        return "NULL does not count as different from a value"
    return "A comparison with NULL is never true"


def _null_suspects(condition: exp.Expr, rows: SourceRows) -> Iterator[_Suspect]:
    sql, flat = rows.catalog.sql, rows.flat
    is_null = f"({sql(condition)}) IS NULL"
    if (
        (compared := comparison(condition))
        and compared.operator in ("=", "<>")
        and sql(compared.bound) == "NULL"
    ):
        cure = "IS NULL" if compared.operator == "=" else "IS NOT NULL"
        yield _Suspect(
            "equals-null", is_null, f"since nothing equals, or differs from, NULL. Write {cure}.", True
        )
    inner = condition.this.unnest() if isinstance(condition, exp.Not) else None
    if isinstance(inner, exp.In):
        message = (
            "since its list holds a NULL, and then NOT IN is never true. Remove the NULL, or use NOT EXISTS."
        )
        yield _Suspect("not-in-null", f"{is_null} AND ({sql(inner.this)}) IS NOT NULL", message, True)
    for index, join in enumerate(flat.joins):
        optional = [join.this] * (join.side != "RIGHT") + shape.sources(flat.select)[: index + 1] * (
            join.side != "LEFT"
        )
        read = [source for source in optional if source.alias in flat.tables(condition)]
        if join.side and join.args.get("on") and read:
            message = (
                f"that the {join.side} JOIN found no match for in {read[0].name or read[0].meta.get('alias')}. Their "
                "columns are NULL, so the filter undoes the outer join. Move it into the join's ON."
            )
            yield _Suspect(
                "outer-join",
                f"{is_null} AND CASE WHEN {sql(join.args['on'])} THEN 0 ELSE 1 END = 1",
                message,
                True,
            )
    if len(columns := flat.columns(condition)) == 1:
        name = columns[0].name
        message = f"whose {name} is NULL. {_why_null_fails(condition)}. To keep them, add OR {name} IS NULL."
        yield _Suspect("null", f"{is_null} AND {sql(columns[0])} IS NULL", message, True)


def _near_misses(condition: exp.Expr, rows: SourceRows) -> Iterator[_Suspect]:
    catalog, sql = rows.catalog, rows.catalog.sql
    compared = comparison(condition)
    operand = (
        compared.operand
        if compared
        else condition.this
        if isinstance(condition, exp.Between | exp.In | exp.Like)
        else None
    )
    if catalog.engine.divides_integers and condition.find(exp.Div):
        exact = condition.copy()
        for division in list(exact.find_all(exp.Div)):
            division.set(
                "this",
                exp.paren(exp.Mul(this=exp.Literal.number("1.0"), expression=exp.paren(division.this))),
            )
        yield _Suspect(
            "integer-division",
            sql(exact),
            "since dividing whole numbers cuts off the fraction. Multiply by 1.0 first.",
        )
    if operand is None:
        return
    kind, name = catalog.kind(operand), readable_name(operand, catalog.dialect)
    upper = condition.args.get("high") or (
        compared.bound if compared and compared.operator in ("<=", "=") else None
    )
    if (
        upper
        and _is_a_day(upper, rows)
        and (kind is Kind.TIMESTAMP or (kind.is_text and catalog.dialect == "sqlite"))
    ):
        day = f"date({sql(operand)})" if catalog.dialect == "sqlite" else f"CAST({sql(operand)} AS DATE)"
        message = f"whose {name} is on that very day. A date stands for its first instant; compare with < the next day."
        yield _Suspect("end-of-day", f"{day} = {sql(upper)}", message)
    if isinstance(condition, exp.Between) and _is_backwards(condition, rows):
        low, high = sql(condition.args["low"]), sql(condition.args["high"])
        yield _Suspect(
            "reversed-range",
            f"{sql(operand)} BETWEEN {high} AND {low}",
            "since its ends are in the wrong order. Swap them.",
        )
    is_equality = compared is not None and compared.operator == "="
    if compared and is_equality and kind is Kind.FLOAT:
        bound = f"({sql(compared.bound)})"
        message = (
            f"whose {name} differs only by floating-point rounding. Compare with ROUND, or with a tolerance."
        )
        is_close = f"abs(({sql(operand)}) - {bound}) <= 1e-12 * abs({bound})"
        yield _Suspect("rounding", f"{is_close} OR ({sql(operand)}) = CAST({bound} AS REAL)", message)
    is_listed = isinstance(condition, exp.In) and condition.expressions
    if kind.is_text and (
        is_equality or is_listed or (isinstance(condition, exp.Like) and not condition.args.get("negate"))
    ):
        texts = [compared.bound] if compared else condition.expressions or [condition.expression]
        loose = [f"lower(trim({text}))" for node in texts for text in _items(node, rows)]
        test = f"LIKE {loose[0]}" if isinstance(condition, exp.Like) else f"IN ({', '.join(loose)})"
        if loose:
            message = (
                f"whose {name} differs only in case or in spaces around it. Compare lower(trim({name}))."
            )
            yield _Suspect("case-or-spaces", f"lower(trim({sql(operand)})) {test}", message)


def _items(node: exp.Expr, rows: SourceRows) -> list[str]:
    """SQL for the node, or for each text in the list that it stands for."""
    name = marked_name(node)
    if name is None:
        return [] if node.is_number else [rows.catalog.sql(node)]
    value = rows.catalog.values[name]
    return [
        rows.catalog.sql(node, {name: v})
        for v in (value if isinstance(value, tuple) else (value,))
        if isinstance(v, str)
    ]


def _constant(node: exp.Expr, rows: SourceRows) -> object:
    node = node.this if isinstance(node, exp.Cast) else node
    if name := marked_name(node):
        return rows.catalog.values[name]
    return (
        (read_moment(node.name) or node.name) if node.is_string else node.to_py() if node.is_number else None
    )


def _is_a_day(node: exp.Expr, rows: SourceRows) -> bool:
    return type(_constant(node, rows)) is datetime.date


def _is_backwards(condition: exp.Between, rows: SourceRows) -> bool:
    low, high = _constant(condition.args["low"], rows), _constant(condition.args["high"], rows)
    try:
        return bool(low > high)  # type: ignore[operator]
    except TypeError:
        return False

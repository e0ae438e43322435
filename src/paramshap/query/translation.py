"""Guarding a query's meaning while sqlglot translates it to the engine's dialect.

sqlglot takes some arguments for constants: it respells them, or writes them inside a string.
"""

import datetime
import sqlite3
from collections.abc import Mapping, Sequence

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from paramshap.errors import InputError
from paramshap.problem.values import Value
from paramshap.query.template import MARKER, decoded, generate, marked_name, parameters, readable
from paramshap.sql.dialect import SQLITE, Dialect

_MULTIPLE = [
    TokenType.COMMA,
    TokenType.L_PAREN,
    TokenType.VAR,
    TokenType.STAR,
    TokenType.INTERVAL,
    TokenType.STRING,
]


def with_interval_arguments(tokens: list[Token]) -> list[Token]:
    """An argument (n * INTERVAL '1' DAY) as INTERVAL (n) DAY, which is all that MySQL's DATE_SUB takes."""
    tokens, kinds = list(tokens), [token.token_type for token in tokens]
    for index in reversed(range(len(tokens) - 8)):
        if (
            kinds[index : index + 6] == _MULTIPLE
            and kinds[index + 7] == kinds[index + 8] == TokenType.R_PAREN
        ):
            opening, name, star, keyword, one, unit, closing = tokens[index + 1 : index + 8]
            if MARKER.fullmatch(name.text) and one.text == "1":
                places = opening, name, star, keyword, closing
                tokens[index + 1 : index + 8] = [
                    Token(token.token_type, token.text, place.line, place.col, place.start, place.end)
                    for token, place in zip((keyword, opening, name, closing, unit), places, strict=True)
                ]
    return tokens


def multiply_intervals(nodes: Sequence[exp.Expr]) -> None:
    """INTERVAL (n + 1) DAY becomes (n + 1) * INTERVAL '1' DAY."""
    for interval in [node for node in nodes if isinstance(node, exp.Interval)]:
        if isinstance(interval.unit, exp.Var) and parameters(interval.this):
            one = exp.Interval(this=exp.Literal.string(1), unit=interval.unit)
            interval.replace(exp.paren(exp.Mul(this=exp.paren(interval.this), expression=one), copy=False))


def join_file_names(nodes: Sequence[exp.Expr], files: Sequence[str]) -> None:
    for table in nodes if files else ():
        if isinstance(table, exp.Table) and (name := ".".join(part.name for part in table.parts)) in files:
            table.this.set("this", name)
            table.set("db", None)
            table.set("catalog", None)


def translation_warning(written_in: Dialect, dialect: Dialect) -> str:
    return (
        f"The query is translated from {written_in} to {dialect}, whose rules hold for dividing whole numbers, "
        "for case in text, and for dates. Check that the result is the one that you know."
    )


def check_translation(tree: exp.Expr, dialect: Dialect) -> None:
    """Refuse a parameter whose value would itself need translating: a unit, a date format or a JSON path."""
    lost = [
        decoded(code)
        for token in dialect.sqlglot.tokenize(generate(tree, dialect))
        if token.token_type == TokenType.STRING
        for code in MARKER.findall(token.text)
    ]
    for call in tree.find_all(exp.Func):
        is_path = isinstance(call, exp.JSONExtract | exp.JSONExtractScalar)
        if isinstance(spelling := call.args.get("expression" if is_path else "format"), exp.Expr):
            lost += parameters(spelling)
    if lost:
        raise InputError(
            f"The expression around :{min(lost)} cannot be translated to {dialect} with a parameter in it. "
            "Write the query in that dialect."
        )


def check_sqlite_dates(tree: exp.Expr, values: Mapping[str, Value], is_translated: bool) -> None:
    """SQLite keeps dates as text. It adds to a date's year, and gives NULL for a modifier that it lacks."""
    for step in tree.find_all(exp.Add, exp.Sub):
        for side in (step.this.unnest(), step.expression.unnest()):
            is_cast = isinstance(side, exp.Cast) and side.to.is_type(*exp.DataType.TEMPORAL_TYPES)
            is_date = is_cast or isinstance(
                side, exp.Date | exp.TsOrDsToDate | exp.StrToDate | exp.CurrentDate
            )
            if (is_date and is_translated) or isinstance(values.get(marked_name(side) or ""), datetime.date):
                raise InputError(
                    f"SQLite cannot add to or subtract from a date, as in {readable(step, SQLITE)}. "
                    "Write the query in its dialect, with date(day, '-7 days') or julianday."
                )
    if is_translated and sqlite3.sqlite_version_info < (3, 46) and "'floor'" in generate(tree, SQLITE):
        raise InputError(
            "Adding months or years is translated for SQLite 3.46 and later, and this one is older. "
            "Write the query in its dialect, with date(day, '-1 month')."
        )

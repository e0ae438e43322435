"""Markers stand for parameters in a tree and in its SQL, until a template puts literals in their place."""

import logging
import re
from collections.abc import Mapping, Sequence

from sqlglot import ErrorLevel, TokenType, exp
from sqlglot.errors import SqlglotError

from paramshap.errors import InputError
from paramshap.problem.values import Value
from paramshap.sql.dialect import Dialect
from paramshap.sql.literals import literal

MARKER = re.compile(r"ps__p((?:[0-9a-f]{2})+)__", re.IGNORECASE)
SLIPS = (SqlglotError, ValueError, TypeError, AttributeError, IndexError, KeyError, AssertionError)
"""What sqlglot raises on odd input: its own errors, and the slips of its builders."""
_TIMES_A_UNIT = re.compile(r"\* INTERVAL '1(?:' (\w+?)| (\w+?)s?')\)", re.IGNORECASE)
_IN = re.compile(r"\b(not\s+)?in\s*\(\s*\Z", re.IGNORECASE)

# With no handler, Python would print sqlglot's doubts about valid SQL on stderr.
logging.getLogger("sqlglot").addHandler(logging.NullHandler())


def marker(name: str) -> str:
    """A plain identifier in every dialect, whatever the name."""
    return f"ps__p{name.encode().hex()}__"


def decoded(code: str) -> str:
    """The name in a marker, from the group that MARKER captures."""
    return bytes.fromhex(code).decode()


def marked_name(node: exp.Expr) -> str | None:
    found = MARKER.fullmatch(node.name) if isinstance(node, exp.Var) else None
    return decoded(found[1]) if found else None


def parameters(node: exp.Expr) -> set[str]:
    return {name for found in node.find_all(exp.Var) if (name := marked_name(found))}


def make_variables(nodes: Sequence[exp.Expr]) -> None:
    """Markers parse as columns. As Var nodes, no pass takes them for data."""
    for name in nodes:
        if isinstance(name, exp.Identifier) and (found := MARKER.fullmatch(name.name)):
            column = name if isinstance(name.parent, exp.Fetch) else name.parent
            if not isinstance(column, exp.Column | exp.Identifier) or column.text("table"):
                raise InputError(
                    f"The placeholder {decoded(found[1])} stands where a name belongs, "
                    "but a parameter is a value. Write the table or column name into the query."
                )
            column.replace(exp.Var(this=name.name)).meta.update(name.meta)


class Template:
    """SQL that is generated once and then filled with many combinations."""

    def __init__(self, source: str | exp.Expr, dialect: Dialect) -> None:
        sql = source if isinstance(source, str) else generate(source, dialect)
        parts = MARKER.split(sql if dialect.multiplies_intervals else _with_counted_intervals(sql, dialect))
        self._texts = parts[::2]
        self._names = [decoded(part) for part in parts[1::2]]
        self._dialect = dialect

    def fill(self, values: Mapping[str, Value]) -> str:
        pieces = [self._texts[0]]
        for name, text in zip(self._names, self._texts[1:], strict=True):
            value = values[name]
            is_empty = isinstance(value, tuple) and not value
            if is_empty and self._dialect.empty_list_is_array and (found := _IN.search(pieces[-1])):
                pieces[-1] = pieces[-1][: found.start()] + (" <> ALL(" if found[1] else " = ANY(")
                pieces += ["'{}'", text]
            else:
                pieces += [literal(value, self._dialect), text]
        return "".join(pieces)


def _with_counted_intervals(sql: str, dialect: Dialect) -> str:
    """Each (n * INTERVAL '1' DAY), which is how an interval takes a parameter, as INTERVAL (n) DAY."""
    openings: list[int] = []
    for token in dialect.sqlglot.tokenize(sql) if _TIMES_A_UNIT.search(sql) else ():
        if token.token_type == TokenType.L_PAREN:
            openings.append(token.start)
        elif token.token_type == TokenType.R_PAREN:
            del openings[-1:]
        elif openings and (unit := _TIMES_A_UNIT.match(sql, token.start)):
            interval = f"INTERVAL {sql[openings[-1] : token.start]}) {unit[1] or unit[2]}"
            return _with_counted_intervals(sql[: openings[-1]] + interval + sql[unit.end() :], dialect)
    return sql


def generate(node: exp.Expr, dialect: Dialect) -> str:
    try:
        return node.sql(dialect.name, comments=False, unsupported_level=ErrorLevel.RAISE)
    except SqlglotError as error:
        raise InputError(
            f"The query cannot be translated to {dialect}: {error}. Write it in that dialect."
        ) from None


def readable(node: exp.Expr, dialect: Dialect) -> str:
    """A fragment for a message, with :name for each marker and no needless quotes."""
    node = node.copy()
    for identifier in node.find_all(exp.Identifier):
        identifier.set("quoted", not identifier.name.isidentifier())
    return with_names(node.sql(dialect.name, comments=False))


def readable_name(node: exp.Expr, dialect: Dialect) -> str:
    """For a message: a column without its table, or else the whole expression."""
    return node.name if isinstance(node, exp.Column) else readable(node, dialect)


def with_names(sql: str) -> str:
    return MARKER.sub(lambda found: f":{decoded(found[1])}", sql)

"""Keeping calls, casts, JSON paths and NULLS FIRST or LAST as the user wrote them.

sqlglot respells them even for the same dialect, which can change the meaning: in SQLite, mod(x, 1) is not x % 1,
and NUMERIC is not REAL. Before parsing, such a token gets a disguise that hides it from the parser. Afterwards
the disguise comes off.
"""

import functools
import re
from collections.abc import Sequence

from sqlglot import exp
from sqlglot.errors import ParseError
from sqlglot.tokenizer_core import Token, TokenType

from paramshap.query import shape
from paramshap.query.template import SLIPS
from paramshap.sql.dialect import Dialect

_PREFIX = "ps__verbatim_"
_PATH = "ps__path_"
_ARROWS = (TokenType.ARROW, TokenType.DARROW)
_DEPTHS = {TokenType.L_PAREN: 1, TokenType.L_BRACKET: 1, TokenType.L_BRACE: 1}
_DEPTHS |= {TokenType.R_PAREN: -1, TokenType.R_BRACKET: -1, TokenType.R_BRACE: -1}
# In SQLite, a type's name decides its affinity by these parts. Any other name means NUMERIC.
_AFFINITIES = re.compile("int|char|clob|text|blob|real|floa|doub", re.IGNORECASE)


def protect(tokens: Sequence[Token], dialect: Dialect) -> None:
    calls: list[tuple[Token, list[list[Token]]]] = []
    for index, token in enumerate(tokens[1:-1], 1):
        if token.token_type in _ARROWS:
            _protect_path(token, tokens[index + 1], dialect)
        elif token.token_type == TokenType.VAR and token.text.upper() == "NULLS":
            _protect_null_order(tokens[index - 1], token, tokens[index + 1], dialect)
    for index, token in enumerate(tokens):
        depth = _DEPTHS.get(token.token_type, 0)
        if depth < 0 and calls:
            _protect_call(*calls.pop(), dialect)
        elif calls and token.token_type == TokenType.COMMA:
            calls[-1][1].append([])
        elif calls:
            calls[-1][1][-1].append(token)
        if depth > 0:
            calls.append((tokens[index - 1] if token.token_type == TokenType.L_PAREN else token, [[]]))


def remove_disguises(nodes: Sequence[exp.Expr]) -> None:
    for node in nodes:
        if isinstance(node, exp.Identifier) and node.name.startswith(_PATH):
            kind, text = node.name.removeprefix(_PATH).split("_", 1)
            path = exp.Literal(this=text, is_string=kind == TokenType.STRING.name)
            path.meta.update(node.meta)
            (node.parent if isinstance(node.parent, exp.Column) else node).replace(path)
        elif isinstance(node, exp.WithFill) and node.parent:
            node.replace(exp.var("NULLS FIRST" if node.parent.args.get("nulls_first") else "NULLS LAST"))
        elif isinstance(node, exp.Anonymous) and node.name.startswith(_PREFIX):
            node.set("this", node.name.removeprefix(_PREFIX))
            shape.mark_as_scalar(node)
        elif isinstance(node, exp.DataType) and node.text("kind").startswith(_PREFIX):
            node.set("kind", node.text("kind").removeprefix(_PREFIX))


def restore_receivers(nodes: Sequence[exp.Expr], dialect: Dialect) -> None:
    """In city.upper(), sqlglot takes every name before the dot for a schema. Make them columns again."""
    calls = [dot for dot in nodes if isinstance(dot, exp.Dot) and isinstance(dot.expression, exp.Func)]
    for call in calls if dialect.chains_calls else ():
        if call.this.find(exp.Query, exp.Lambda) or isinstance(call.parent, exp.Table):
            continue
        for name in list(call.this.find_all(exp.Identifier)):
            parent = name.parent
            if isinstance(parent, exp.Dot) and isinstance(parent.expression, exp.Identifier):
                if name is parent.this:
                    parent.replace(exp.Column(this=parent.expression, table=name))
            elif not isinstance(parent, exp.Column | exp.DataType | exp.ColumnDef | exp.PropertyEQ):
                name.replace(exp.Column()).set("this", name)


def tell_extremes_apart(nodes: Sequence[exp.Expr], dialect: Dialect) -> None:
    """In SQLite max(x, 3) is the greater of the two. In DuckDB it is an aggregate: the three greatest."""
    for node in () if dialect.types_values else nodes:
        # Which key holds the second argument depends on sqlglot's version.
        if isinstance(node, exp.Min | exp.Max) and len(arguments := list(node.iter_expressions())) > 1:
            node.replace(exp.AnonymousAggFunc(this=node.key, expressions=arguments))


def tell_paths_apart(nodes: Sequence[exp.Expr]) -> None:
    """sqlglot compares nodes by hash, under which the paths $[-1] and $[-2] are one."""
    for node in nodes:
        if isinstance(node, exp.JSONPath):
            node.set("written", repr(node))


def _protect_path(arrow: Token, path: Token, dialect: Dialect) -> None:
    if (constant := _constant([path])) and not _comes_back(f"a {arrow.text} {constant}", dialect):
        path.token_type, path.text = TokenType.VAR, f"{_PATH}{path.token_type.name}_{path.text}"


def _protect_null_order(way: Token, nulls: Token, end: Token, dialect: Dialect) -> None:
    """sqlglot drops what is the dialect's default, but a connection may have another.

    It passes as WITH FILL, which these engines lack, and which is written back in the same place.
    """
    order = f"{'DESC ' * (way.token_type == TokenType.DESC)}NULLS {end.text.upper()}"
    if end.text.upper() in ("FIRST", "LAST") and not _comes_back(f"SELECT a ORDER BY a {order}", dialect):
        nulls.text, end.text = "WITH", "FILL"


@functools.lru_cache(maxsize=1000)
def _comes_back(sql: str, dialect: Dialect) -> bool:
    try:
        return exp.maybe_parse(sql, dialect=dialect.name).sql(dialect.name) == sql
    except SLIPS:
        return False


def _protect_call(name: Token, arguments: list[list[Token]], dialect: Dialect) -> None:
    """An argument has its own tokens, short of what is in brackets."""
    if dialect.types_values and name.text.upper() == "CAST":
        kinds = [token.token_type for token in arguments[0]]
        target = arguments[0][kinds.index(TokenType.ALIAS) + 1 :] if TokenType.ALIAS in kinds else []
        if target and not any(_AFFINITIES.search(token.text) for token in target):
            _hide(target[0])
    elif name.token_type == TokenType.VAR and name.text.isidentifier():
        # How a call is respelt can depend on its constants, and on nothing else in its arguments.
        plain = [_constant(own) or f"a{place}" for place, own in enumerate(arguments) if own]
        if _is_respelt(name.text.upper(), ", ".join(plain), dialect):
            _hide(name)


def _constant(tokens: list[Token]) -> str | None:
    if len(tokens) > 1 or tokens[0].token_type not in (TokenType.STRING, TokenType.NUMBER):
        return None
    return (
        tokens[0].text
        if tokens[0].token_type == TokenType.NUMBER
        else exp.Literal.string(tokens[0].text).sql()
    )


def _hide(token: Token) -> None:
    token.token_type, token.text = TokenType.VAR, _PREFIX + token.text


@functools.lru_cache(maxsize=1000)
def _is_respelt(name: str, arguments: str, dialect: Dialect) -> bool:
    """Whether it is a function of one row that does not come back as it went in."""
    reader, call = dialect.sqlglot, f"{name}({arguments})"
    if name not in reader.parser_class.FUNCTIONS or name in reader.parser_class.FUNCTION_PARSERS:
        return False
    try:
        (node,) = reader.parse(call)
        assert node is not None
        return (
            not node.find(exp.AggFunc, *shape.SET_RETURNING)
            and not shape.is_random(node)
            and node.sql(dialect.name) != call
        )
    except ParseError:
        # The stand-ins do not suit this function's syntax. The query's own parse will tell more.
        return False
    except SLIPS:
        return True

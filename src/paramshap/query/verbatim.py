"""Keeping calls and casts as the user wrote them, where sqlglot would respell them for the same dialect.

A respelling can change the meaning: in SQLite, mod(x, 1) is not x % 1, and NUMERIC is not REAL. Before
parsing, such a name gets a prefix that hides it from the parser. Afterwards the prefix comes off.
"""

import functools
import re
from collections.abc import Sequence

from sqlglot import Dialect, exp
from sqlglot.tokenizer_core import Token, TokenType

from paramshap.query import shape

_PREFIX = "ps__verbatim_"
_DEPTHS = {TokenType.L_PAREN: 1, TokenType.L_BRACKET: 1, TokenType.L_BRACE: 1}
_DEPTHS |= {TokenType.R_PAREN: -1, TokenType.R_BRACKET: -1, TokenType.R_BRACE: -1}
# In SQLite, a type's name decides its affinity by these parts. Any other name means NUMERIC.
_AFFINITIES = re.compile("int|char|clob|text|blob|real|floa|doub", re.IGNORECASE)


def protect(tokens: Sequence[Token], dialect: str) -> None:
    calls: list[tuple[Token, list[list[Token]]]] = []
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


def restore(tree: exp.Expr) -> None:
    for node in tree.find_all(exp.Anonymous, exp.DataType):
        if isinstance(node, exp.Anonymous) and node.name.startswith(_PREFIX):
            node.set("this", node.name.removeprefix(_PREFIX))
            shape.mark_as_scalar(node)
        elif node.text("kind").startswith(_PREFIX):
            node.set("kind", node.text("kind").removeprefix(_PREFIX))


def _protect_call(name: Token, arguments: list[list[Token]], dialect: str) -> None:
    """An argument has its own tokens, short of what is in brackets."""
    if dialect == "sqlite" and name.text.upper() == "CAST":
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
def _is_respelt(name: str, arguments: str, dialect: str) -> bool:
    """Whether it is a function of one row that does not come back as it went in."""
    reader, call = Dialect.get_or_raise(dialect), f"{name}({arguments})"
    if name not in reader.parser_class.FUNCTIONS or name in reader.parser_class.FUNCTION_PARSERS:
        return False
    try:
        (node,) = reader.parse(call)
        assert node is not None
        return (
            not node.find(exp.AggFunc, *shape.SET_RETURNING)
            and not shape.is_random(node)
            and node.sql(dialect) != call
        )
    except Exception:  # Whatever sqlglot makes of such a call, the query's own parse will report.
        return False

"""A query that sqlglot cannot parse, and that the engine may still run as it is written.

Its tokens give an *outline*: a tree that is never run, and that holds whatever may be a call or a table. The
checks that confine a query look at that, and so refuse too much and never too little.
"""

import itertools
from collections.abc import Callable, Sequence

from sqlglot import exp
from sqlglot.errors import ParseError
from sqlglot.tokenizer_core import Token, TokenType

from paramshap.errors import InputError
from paramshap.query.template import MARKER, SLIPS
from paramshap.query.tokens import position
from paramshap.sql.dialect import Dialect

_OPENINGS = {"SELECT", "WITH", "FROM", "("}
# Spark's TRANSFORM runs a program. With UESCAPE, PostgreSQL spells a name in a code of the user's choice.
_REFUSED = {";", "INSERT", "UPDATE", "DELETE", "MERGE", "INTO", "SHARE", "TRANSFORM", "REDUCE", "UESCAPE"}
_CLAUSES = {"SELECT", "FROM", "WHERE", "GROUP BY", "HAVING", "QUALIFY", "WINDOW", "ORDER BY", "LIMIT"}
_DEPTHS = {TokenType.L_PAREN: 1, TokenType.R_PAREN: -1}


def broken(text: str, marked: str, error: Exception, in_text: Callable[[int], int]) -> InputError:
    """The parser's complaint about the marked text. `in_text` gives an offset's place in the user's own."""
    if not isinstance(error, ParseError):
        return InputError(f"The query is not valid SQL ({error}). Correct it, or give --dialect.")
    detail = error.errors[0] if error.errors else {}
    lines = marked.split("\n")[: (detail.get("line") or 1) - 1]
    offset = (
        sum(len(line) + 1 for line in lines) + (detail.get("col") or 0) - len(detail.get("highlight") or "")
    )
    reason = str(detail.get("description") or error)
    if "<" in reason:
        reason = "something is missing or misplaced"
    offset = min(in_text(max(offset, 0)), len(text))
    return InputError(
        f"The query is not valid SQL ({reason}). Correct it, or give --dialect.{position(text, offset)}"
    )


def is_one_select(tokens: Sequence[Token]) -> bool:
    code = [token for token in tokens if not token.token_type.name.endswith("STRING")]
    words = [token.text.upper() for token in code if token.token_type != TokenType.IDENTIFIER]
    depths = list(itertools.accumulate(_DEPTHS.get(token.token_type, 0) for token in code))
    return (
        bool(words)
        and words[0] in _OPENINGS
        and _REFUSED.isdisjoint(" ".join(words).split())
        and min(depths) == depths[-1] == 0
        and not any("\\" in token.text for token in code)
    )


def outline(tokens: Sequence[Token]) -> exp.Select:
    parts: list[exp.Expr] = [exp.Anonymous(this="ps__unparsed")]
    for index, token in enumerate(tokens):
        if MARKER.fullmatch(token.text):
            value = exp.Var(this=token.text)
            is_list = [before.text.upper() for before in tokens[index - 2 : index]] == ["IN", "("]
            parts.append(exp.In(this=exp.null(), expressions=[value]) if is_list else value)
        elif any(map(str.isalnum, token.text)):
            name = exp.to_identifier(token.text)
            is_part = index > 1 and tokens[index - 1].token_type == TokenType.DOT
            owner = exp.to_identifier(tokens[index - 2].text) if is_part else None
            parts.append(exp.Table(this=name, db=owner))
            if owner:
                parts.append(exp.Dot(this=owner.copy(), expression=name.copy()))
            if [after.token_type for after in tokens[index + 1 : index + 2]] == [TokenType.L_PAREN]:
                parts.append(exp.Anonymous(this=token.text))
    return exp.Select(expressions=parts)


def head(tokens: Sequence[Token], text: str, dialect: Dialect) -> exp.Select | None:
    """The outermost SELECT's outputs, and whether it groups, if that much can be parsed. It is never run."""
    depths = itertools.accumulate(_DEPTHS.get(token.token_type, 0) for token in tokens)
    outer = {
        at: token.token_type
        for at, (token, depth) in enumerate(zip(tokens, depths, strict=True))
        if not depth
    }
    starts = [at for at, kind in outer.items() if kind == TokenType.SELECT]
    ends = [
        at
        for at, kind in outer.items()
        if kind == TokenType.FROM and tokens[at - 1].text.upper() != "DISTINCT"
    ]
    if len(starts) != 1 or not ends:
        return None
    try:
        (select,) = dialect.sqlglot.parser().parse(list(tokens[starts[0] : ends[0]]), text)
    except SLIPS:
        return None
    if not isinstance(select, exp.Select):
        return None
    if TokenType.GROUP_BY in outer.values():
        select.set("group", exp.Group(all=True))
    return select.from_("ps__unparsed", copy=False)


def table_names(tokens: Sequence[Token]) -> list[str]:
    """The names that stand where a table does, other than those of CTEs."""
    words = ["", *(token.text.upper() for token in tokens), "", ""]
    defined = {name for name, *rest in zip(words, words[1:], words[2:], strict=False) if rest == ["AS", "("]}
    clauses, names = [""], []
    for token, before, word, after in zip(tokens, words, words[1:], words[2:], strict=False):
        is_source = clauses[-1] == "FROM" and before in ("FROM", "JOIN", ",", "(")
        if token.token_type == TokenType.L_PAREN:
            clauses.append("FROM" if is_source else "")
        elif token.token_type == TokenType.R_PAREN and len(clauses) > 1:
            clauses.pop()
        elif token.token_type != TokenType.STRING and word in _CLAUSES:
            # The FROM of extract(year FROM day) starts no clause.
            clauses[-1] = word if word != "FROM" or clauses[-1] or before in ("", "(") else ""
        elif is_source and after != "(" and word not in defined:
            names.append(token.text)
    return names


def without_tables(tree: exp.Query) -> exp.Select:
    """Most of the outline's tables are none, so nothing may try to read them."""
    return exp.Select(expressions=[part.copy() for part in tree.selects if not isinstance(part, exp.Table)])

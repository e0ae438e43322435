"""Laying a statement out for a reader: a line for each clause, indented by depth. Only white space changes."""

import sqlglot
from sqlglot.errors import TokenError
from sqlglot.tokenizer_core import TokenType as T

from paramshap.sql.dialect import Dialect

_QUERIES = {T.SELECT, T.WITH}
_CLAUSES = {*_QUERIES, T.FROM, T.WHERE, T.GROUP_BY, T.HAVING, T.QUALIFY, T.ORDER_BY, T.LIMIT, T.UNION}
_SIDES = {T.LEFT, T.RIGHT, T.FULL, T.INNER, T.CROSS, T.OUTER, T.NATURAL}
_WIDTH = 60


def laid_out(sql: str, dialect: Dialect) -> str:
    try:
        tokens = sqlglot.tokenize(sql, dialect.name)
    except TokenError:
        return sql
    if tokens and tokens[0].token_type in sqlglot.Tokenizer.COMMANDS:
        return sql  # what follows EXPLAIN or SHOW is one token, whose place in the text is not kept
    lines, holds_query, done = [""], [True], 0
    kinds = [T.SEMICOLON, *(token.token_type for token in tokens), T.SEMICOLON]
    for token, before, kind, after in zip(tokens, kinds, kinds[1:], kinds[2:], strict=False):
        is_clause = (kind in _CLAUSES and before != T.DISTINCT) or (
            kind in (*_SIDES, T.JOIN) and before not in _SIDES
        )
        is_item = (before == T.COMMA or kind == T.AND) and len(lines[-1]) > _WIDTH
        ends_query = kind == T.R_PAREN and len(holds_query) > 1 and holds_query.pop()
        if ends_query or (holds_query[-1] and kind != T.R_PAREN and (is_clause or is_item)):
            lines.append("  " * (sum(holds_query) - 1 + (is_item and not is_clause)))
        elif token.start > done:
            lines[-1] += " "
        lines[-1] += sql[token.start : token.end + 1]
        done = token.end + 1
        if kind == T.L_PAREN:
            holds_query.append(after in _QUERIES)
    return "\n".join(filter(None, lines))

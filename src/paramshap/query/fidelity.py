"""Whether sqlglot's tree says what the user's text says.

The tree is written back as SQL, and the two texts must hold the same words, numbers and operators, apart from
those that make no difference. `ORDER BY x NULLS LAST` that comes back as `ORDER BY x` has lost two words.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import sqlglot
from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from paramshap.errors import InputError
from paramshap.query.template import SLIPS, generate, readable, with_names
from paramshap.sql.dialect import Dialect

# Punctuation, optional words, and the words of syntax that has two forms, as in substring(a FROM 1 FOR 2).
_FREE = {
    *(
        "(",
        ")",
        ",",
        ".",
        "::",
        "AS",
        "CAST",
        "OUTER",
        "INNER",
        "CROSS",
        "JOIN",
        "ALL",
        "FROM",
        "FOR",
        "BOTH",
    ),
    *("RECURSIVE", "SELECT", "ROW", "ROWS", "ONLY", "FETCH", "FIRST", "NEXT", "LIMIT", "OFFSET"),
    *("LAMBDA", ":", "->", "WITH", "WITHOUT", "TIME", "ZONE", "WHERE", "WITHIN"),
}
_SYNONYMS = {
    "!=": "<>",
    "==": "=",
    "^": "CALL",
    "**": "CALL",
    "SOME": "ANY",
    "NUMERIC": "DECIMAL",
    "ISNULL": "IS NULL",
    "NOTNULL": "IS NOT NULL",
}
_PHRASES = {
    r"\bon true\b": "",
    r"\bis not distinct\b": "is",
    r"\bis distinct\b": "is not",
    r"\bbetween (\S+ preceding) and current\b": r"\1",
    r"\b(?:var)?char \d+\b": "",  # It is dropped only for engines that ignore the length.
    r" decimal 18 3\b": "",  # What DuckDB means by a DECIMAL with no size.
}
_RESPELT = (exp.StrPosition, exp.GroupConcat, exp.WithinGroup, exp.Table)
_COMPARISONS = (exp.Binary, exp.In, exp.Between)


def difference(tree: exp.Expr, tokens: Sequence[Token], dialect: Dialect) -> str | None:
    """What the tree may have got wrong about these tokens, for a message. None if nothing."""
    reader, respelt = dialect.sqlglot, Counter[str]()
    has_powers = any(token.text in ("^", "**") for token in tokens)
    for node in tree.find_all(exp.Predicate, exp.Pow, *_RESPELT):
        if _is_chained(node):
            return f"the order of the comparisons in {readable(node, dialect):.80}"
        if isinstance(node, exp.Pow) and has_powers and not all(map(_is_atom, node.iter_expressions())):
            return f"the order of the operators in {readable(node, dialect):.80}"
        respelt += _respelt(node, dialect)
    try:
        again = reader.tokenize(generate(tree, dialect))
    except (InputError, *SLIPS):
        return "a part that cannot be written back"
    written, said = _counted(tokens, reader), _counted(again, reader)
    changed = (written - said - respelt) or (said - written - respelt)
    return f"the part with {with_names(' '.join(changed)):.80}" if changed else None


def _is_atom(node: exp.Expr) -> bool:
    """Whether no operator can bind to a part of it."""
    is_call = isinstance(node, exp.Func) and not isinstance(node, exp.Binary)
    return is_call or isinstance(node, exp.Column | exp.Literal | exp.Var | exp.Paren)


def _respelt(node: exp.Expr, dialect: Dialect) -> Counter[str]:
    """The words that come or go when the node is written in another form of the same meaning."""
    if isinstance(node, exp.StrPosition):
        return Counter(["in"])  # position(a IN b) is strpos(b, a).
    if isinstance(node, exp.Table) and isinstance(node.this, exp.Identifier) and "." in node.name:
        return Counter(f"{node.name!r} {node.name.lower()}".split())  # FROM 'a.csv' is FROM "a.csv".
    if isinstance(node, exp.GroupConcat):
        return Counter([repr(",")])  # The default separator.
    if isinstance(node, exp.WithinGroup) and isinstance(node.this, exp.PercentileCont | exp.PercentileDisc):
        # The key is repeated as an argument.
        key = node.expression.expressions[0]
        if not key.args.get("desc"):
            return _counted(dialect.sqlglot.tokenize(key.this.sql(dialect.name)), dialect.sqlglot)
    return Counter()


def _is_chained(node: exp.Expr) -> bool:
    """As in a = b IS NULL, which engines group in different ways."""
    return (
        isinstance(node, exp.Predicate)
        and isinstance(node, _COMPARISONS)
        and any(
            isinstance(side, exp.Not) or (isinstance(side, exp.Predicate) and isinstance(side, _COMPARISONS))
            for side in map(node.args.get, ("this", "expression", "low", "high"))
        )
    )


def _counted(tokens: Sequence[Token], reader: sqlglot.Dialect) -> Counter[str]:
    text = " ".join(_words(tokens, reader))
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    return Counter(text.split())


def _words(tokens: Sequence[Token], reader: sqlglot.Dialect) -> Iterator[str]:
    types = reader.parser_class.TYPE_TOKENS - {TokenType.NULL}
    kinds = [None, *(token.token_type for token in tokens), None]
    for token, (before, kind), after in zip(tokens, itertools.pairwise(kinds), kinds[2:], strict=False):
        word = token.text.upper()
        if before == TokenType.INTERVAL:
            # 7 DAY, '7' DAY and '7 days' are one interval.
            yield from (part.lower().removesuffix("s") for part in word.split())
        elif kind == TokenType.STRING:
            yield repr(token.text)
        elif (before, kind, after) == (TokenType.SELECT, TokenType.STAR, TokenType.FROM):
            continue  # A query that starts with FROM comes back with a star.
        elif kind in types and after == TokenType.L_PAREN:
            yield _SYNONYMS.get(word, word).lower()
        elif word in _FREE or kind in types or (word, after) == ("GROUP", TokenType.L_PAREN):
            continue
        elif kind == TokenType.VAR and after == TokenType.L_PAREN:
            # A function of one row keeps its name, and an aggregate may get a synonym.
            yield "call"
        elif kind == TokenType.NUMBER:
            yield word.lower().removeprefix("0.")
        else:
            yield (
                word.lower().removesuffix("s") if kind == TokenType.VAR else _SYNONYMS.get(word, word).lower()
            )

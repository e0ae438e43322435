"""The user's own names for the parts of a resolved query, in which some sources have made-up aliases."""

import re
from collections.abc import Iterator

from sqlglot import exp

from paramshap.errors import DeclinedError

_MADE_UP = re.compile(r"ps__\w*|_(q_)?\d+")


def own_alias(source: exp.Expr) -> str:
    """Empty if the user gave it no name."""
    alias = str(source.meta.get("alias", source.alias))
    return "" if _MADE_UP.fullmatch(alias) else alias


def source_name(source: exp.Expr) -> str:
    if isinstance(source, exp.Table):
        return source.name or own_alias(source) or "the table function"
    return own_alias(source) or "the subquery"


def with_own_aliases(node: exp.Expr, resolved: exp.Expr) -> exp.Expr:
    """A copy to show, and not to run: two sources may share a name again."""
    own = {source.alias: own_alias(source) for source in resolved.find_all(exp.Table, exp.Subquery)}
    node = node.copy()
    for part in list(node.find_all(exp.Column, exp.TableAlias)):
        key = "table" if isinstance(part, exp.Column) else "this"
        if part.text(key) in own:
            part.set(key, exp.to_identifier(own[part.text(key)] or None))
    return node


def aligned(written: exp.Expr, rewritten: exp.Expr) -> Iterator[tuple[exp.Expr, exp.Expr]]:
    """Each part of a filter with what it became, where a column may have become a whole expression."""
    yield written, rewritten
    if isinstance(written, exp.Column):
        return
    if type(written) is not type(rewritten):
        raise DeclinedError("the filter has changed its shape")
    for key in written.args:
        before, after = _children(written, key), _children(rewritten, key)
        if len(before) != len(after):
            raise DeclinedError("the filter has changed its shape")
        for pair in zip(before, after, strict=True):
            yield from aligned(*pair)


def _children(node: exp.Expr, key: str) -> list[exp.Expr]:
    return [child for child in node.iter_expressions() if child.arg_key == key]

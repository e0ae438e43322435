"""Merging two lists of outputs. Their order and their names are no edits."""

import re
from collections.abc import Callable

from sqlglot import exp

from paramshap.comparison.merging import tidying
from paramshap.comparison.merging.ledger import Build, Ledger, Setting, built, either, fixed
from paramshap.comparison.merging.likeness import key, pair_off, resemblance

PINNED = "pinned"
"""In the meta of an output that the result reads: a number that its partner on the other side has too."""
RENAMED = "renamed"
"""In the meta of a query: the names that its outputs got, by those they had, for its reader to follow."""
_MADE_UP = re.compile(r"_col_\d+|ps__\w+")


def unify_names(old: exp.Select, new: exp.Select, whole: exp.Expr, may_rename: bool) -> None:
    """Give each new output the name of the old one that it stands for. `whole` is `new`, or its union."""
    before, after = list(old.expressions), list(new.expressions)

    def is_named_alike(a: exp.Expr, b: exp.Expr) -> float:
        name = a.alias_or_name
        return name == b.alias_or_name and not _MADE_UP.fullmatch(name) and 1 + is_same(a, b)

    def is_same(a: exp.Expr, b: exp.Expr) -> float:
        return key(a.unalias()) == key(b.unalias())

    def replaces(a: exp.Expr, b: exp.Expr) -> float:
        # Where readers go by name, a column that comes is not the one that goes.
        is_free = not reader_alias(whole) or whole is not new or _MADE_UP.fullmatch(a.alias_or_name)
        is_alike = bool(a.find(exp.AggFunc)) == bool(b.find(exp.AggFunc)) or len(old.expressions) == 1
        return bool(is_free and is_alike and not (a.is_star or b.is_star)) and 1 + resemblance(a, b)

    pairs = pair_off(before, after, lambda a, b: PINNED in a.meta and a.meta[PINNED] == b.meta.get(PINNED))
    if may_rename:
        for fit in (is_named_alike, is_same, replaces):
            pairs += pair_off(before, after, fit)
    names = {b.index or 0: a.alias_or_name for a, b in pairs}
    taken = set(old.named_selects) if may_rename else set(names.values())
    names |= {b.index or 0: f"ps__new{b.index}" for b in after if b.alias_or_name in taken and not b.is_star}
    tidying.bare(whole).meta[RENAMED] = {
        new.expressions[place].alias_or_name: n for place, n in names.items()
    }
    tidying.rename_outputs(whole, names)


def reader_alias(query: exp.Expr) -> str:
    """What the SELECT that reads it calls it. Nothing for the answer, and for a subquery in an expression."""
    node = query.parent
    while isinstance(node, exp.Subquery | exp.SetOperation) and not node.alias:
        node = node.parent
    return node.alias if isinstance(node, exp.Subquery | exp.CTE) else ""


def merge_outputs(ledger: Ledger, old: exp.Select, new: exp.Select) -> Callable[[Setting], list[exp.Expr]]:
    """By name, in the old order, and then those that are new."""
    before, after = list(old.expressions), list(new.expressions)

    def fit(a: exp.Expr, b: exp.Expr) -> float:
        return a.alias_or_name == b.alias_or_name and 1 + (key(a.unalias()) == key(b.unalias()))

    partners = {id(a): b for a, b in pair_off(before, after, fit)}
    parts = [_output(ledger, a, partners.get(id(a))) for a in old.expressions]
    parts += [_output(ledger, None, b) for b in after]
    return lambda on: built(parts, on) or [exp.alias_(exp.Literal.number(1), "ps__one")]


def _output(ledger: Ledger, old: exp.Expr | None, new: exp.Expr | None) -> Build:
    if old is None or new is None:
        one = old or new
        assert one is not None and one.parent is not None
        change = ledger.add("column", old, new)
        if alias := reader_alias(one.parent):
            ledger.provides(change, old is None, alias, one.alias_or_name)
        return either(change, fixed(old), fixed(new))
    inner = ledger.expression("expression", old.unalias(), new.unalias())
    if not isinstance(old, exp.Alias) and not isinstance(new, exp.Alias):
        return inner
    name = old.args["alias" if isinstance(old, exp.Alias) else "this"]
    return lambda on: exp.Alias(this=inner(on), alias=name.copy())

"""Merging two lists of conjuncts. A removed and an added one are one change if they test the same columns."""

from collections.abc import Sequence

from sqlglot import exp

from paramshap.comparison.merging.ledger import Build, Ledger, is_same_outside
from paramshap.comparison.merging.likeness import (
    key,
    own_columns,
    pair_off,
    resemblance,
    subqueries,
    tables_in,
)
from paramshap.query import shape

PART_OF = "part of"
"""In the meta of one bound of a BETWEEN: the meta of the whole."""
_BELOW, _ABOVE = (exp.LT, exp.LTE), (exp.GT, exp.GTE)


def conjuncts(condition: exp.Expr | None) -> list[exp.Expr]:
    """Without the 1 = 1 that only opens a list of filters."""
    return [
        part
        for part in shape.conjuncts(condition)
        if not (isinstance(part, exp.EQ) and part.this.is_number and part.this == part.expression)
    ]


def merge_conjuncts(ledger: Ledger, before: Sequence[exp.Expr], after: Sequence[exp.Expr]) -> list[Build]:
    old, new = _comparable(before, after), _comparable(after, before)
    order = {id(part): place for place, part in enumerate([*old, *new])}
    keys = {id(part): key(part, hollow=True) for part in [*old, *new]}

    def sameness(a: exp.Expr, b: exp.Expr) -> float:
        return keys[id(a)] == keys[id(b)] and is_same_outside(a, b) and 1 + resemblance(a, b)

    same = pair_off(old, new, sameness)
    parts = {order[id(a)]: ledger.expression("filter", a, b) for a, b in same}
    changed: list[tuple[exp.Expr | None, exp.Expr | None]] = [*pair_off(old, new, _fit)]
    changed += [(a, None) for a in old] + [(None, b) for b in new]
    start = len(ledger.changes)
    for a, b in changed:
        joins = any(link(side) for side in (a, b))
        parts[order[id(a or b)]] = ledger.choice("join condition" if joins else "filter", a, b, not joins)
    _tie_rerouted(ledger, ledger.since(start), [link(a) for a, _ in same])
    return [parts[place] for place in sorted(parts)]


def link(condition: exp.Expr | None) -> frozenset[str]:
    """The sources that an equality joins. None for any other condition."""
    if not isinstance(condition, exp.EQ | exp.NullSafeEQ):
        return frozenset()
    left, right = (
        {table for table, _ in own_columns(side)} for side in (condition.this, condition.expression)
    )
    return frozenset(left | right if left and right and left != right else ())


def halves(between: exp.Between) -> list[exp.Expr]:
    bounds = ((exp.GTE, "low"), (exp.LTE, "high"))
    return [kind(this=between.this.copy(), expression=between.args[end].copy()) for kind, end in bounds]


def is_range(node: exp.Expr) -> bool:
    return isinstance(node, exp.Between) and shape.clauses(node) == {"this", "low", "high"}


def _comparable(own: Sequence[exp.Expr], other: Sequence[exp.Expr]) -> list[exp.Expr]:
    """A BETWEEN becomes two comparisons where the other side has it so."""
    found: list[exp.Expr] = []
    for part in own:
        if isinstance(part, exp.Between) and is_range(part):
            rivals = [rival for rival in other if own_columns(rival) == own_columns(part)]
            bounds = [key(rival) for rival in rivals if isinstance(rival, _BELOW + _ABOVE)]
            two = halves(part)
            if not any(map(is_range, rivals)) and (len(bounds) > 1 or {*bounds} & {*map(key, two)}):
                for half in two:
                    half.meta[PART_OF] = part.meta
                found += two
                continue
        found.append(part)
    return found


def _fit(old: exp.Expr, new: exp.Expr) -> float:
    if own_columns(old) != own_columns(new):
        return 0
    if not own_columns(old) and subqueries(old) + subqueries(new) and not tables_in(old) & tables_in(new):
        return 0
    return 1 + (_direction(old) == _direction(new)) + resemblance(old, new)


def _direction(condition: exp.Expr) -> int:
    """1 for a lower bound, and -1 for an upper one."""
    sign = isinstance(condition, _ABOVE) - isinstance(condition, _BELOW)
    return -sign if sign and not own_columns(condition.this) and own_columns(condition.expression) else sign


def _tie_rerouted(ledger: Ledger, numbers: range, kept: Sequence[frozenset[str]]) -> None:
    """Where tables are joined in another way, one equality without the other would give their cross product."""
    changes = {number: ledger.changes[number] for number in numbers}
    gone = {n: link(c.old) for n, c in changes.items() if c.new is None and link(c.old) not in kept}
    come = {n: link(c.new) for n, c in changes.items() if c.old is None and link(c.new) not in kept}
    for number, tables in gone.items():
        for other, others in come.items():
            # Two joins that only meet at one table, each with a table of its own, are apart.
            if tables & others and (ledger.is_lasting(tables) or ledger.is_lasting(others)):
                ledger.tie([number, other])

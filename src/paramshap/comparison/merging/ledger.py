"""The changes between two trees, and which of them cannot be applied apart.

A merged piece of SQL is a Build: given which changes are on, it makes a fresh tree, or None if the piece is
not there. A change to a filter may also be left open, for one scan to try both ways.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.comparison.merging.likeness import key, subqueries, tables_in

Setting = Sequence[bool | None]
"""For each change: whether it is on, or None if it is open."""
Build = Callable[[Setting], exp.Expr | None]
OPEN = "open"
"""In the meta of an open filter, which is a pair of its old and new condition: the number of its change."""


@dataclass(frozen=True)
class Change:
    kind: str
    old: exp.Expr | None
    new: exp.Expr | None
    is_filter: bool = False
    """It only picks rows, so it can be left open."""


@dataclass
class Ledger:
    is_resolved: bool
    """Whether each column names its source, and each source has an alias of its own."""
    commas_bind: bool
    merge_query: Callable[["Ledger", exp.Expr, exp.Expr], Build]
    changes: list[Change] = field(default_factory=list)
    ties: list[list[int]] = field(default_factory=list)
    _providers: dict[tuple[bool, str, str | None], list[int]] = field(default_factory=dict)

    def add(self, kind: str, old: exp.Expr | None, new: exp.Expr | None, is_filter: bool = False) -> int:
        self.changes.append(Change(kind, old, new, is_filter))
        return len(self.changes) - 1

    def choice(self, kind: str, old: exp.Expr | None, new: exp.Expr | None, is_filter: bool = False) -> Build:
        change = self.add(kind, old, new, is_filter)

        def build(on: Setting) -> exp.Expr | None:
            if on[change] is None:
                return opened(change, *(side.copy() if side else exp.true() for side in (old, new)))
            return fixed(new if on[change] else old)(on)

        return build

    def provides(self, change: int, is_new: bool, alias: str, column: str | None = None) -> None:
        """A source, or one of its columns, is there only on one side of this change."""
        self._providers.setdefault((is_new, alias, column), []).append(change)

    def is_lasting(self, aliases: Iterable[str]) -> bool:
        """Whether both sides have all of these sources."""
        return not any((side, alias, None) in self._providers for alias in aliases for side in (False, True))

    def tie(self, changes: Iterable[int]) -> None:
        self.ties.append(list(changes))

    def tie_readers(self) -> None:
        """Whatever reads a source or a column goes with the change that brings it, or takes it away."""
        for number, change in enumerate(self.changes):
            for is_new, node in ((False, change.old), (True, change.new)):
                for column in node.find_all(exp.Column) if node else ():
                    for name in (None, column.name):
                        if found := self._providers.get((is_new, column.table, name)):
                            self.tie([number, *found])

    def since(self, start: int) -> range:
        return range(start, len(self.changes))

    def expression(self, kind: str, old: exp.Expr | None, new: exp.Expr | None) -> Build:
        """One change, unless the two differ only inside their subqueries."""
        if old is None or new is None:
            return fixed(None) if old is new else self.choice(kind, old, new)
        if not is_same_outside(old, new):
            return self.choice(kind, old, new)
        pairs = zip(subqueries(old), subqueries(new), strict=True)
        inner = [self.merge_query(self, *pair) for pair in pairs]

        def build(on: Setting) -> exp.Expr:
            holder = exp.Paren(this=old.copy())
            for subquery, part in zip(subqueries(holder), inner, strict=True):
                subquery.replace(part(on))
            made: exp.Expr = holder.this
            return made

        return build


def is_same_outside(old: exp.Expr, new: exp.Expr) -> bool:
    """Whether they are the same but for their subqueries, which read some of the same tables."""
    if key(old, hollow=True) != key(new, hollow=True):
        return False
    before, after = ([tables_in(query) for query in subqueries(side)] for side in (old, new))
    # Subqueries are paired in their order, so that of their operands matters.
    if len(before) > 1 and _outline(old) != _outline(new):
        return False
    return len(before) == len(after) and all(a & b or a == b for a, b in zip(before, after, strict=True))


def _outline(node: exp.Expr) -> list[str]:
    return [part.key for part in node.walk(prune=lambda inner: isinstance(inner, exp.Query))]


def fixed(node: exp.Expr | None) -> Build:
    return lambda _: node.copy() if node else None


def either(change: int, old: Build, new: Build) -> Build:
    return lambda on: new(on) if on[change] else old(on)


def built(parts: Iterable[Build], on: Setting) -> list[exp.Expr]:
    return [node for part in parts if (node := part(on)) is not None]


def opened(change: int, old: exp.Expr, new: exp.Expr) -> exp.Expr:
    pair = exp.Tuple(expressions=[old, new])
    pair.meta[OPEN] = change
    return pair


def conjunction(parts: Sequence[exp.Expr]) -> exp.Expr | None:
    return exp.and_(*parts, copy=False) if parts else None


def groups(count: int, ties: Iterable[Sequence[int]]) -> list[list[int]]:
    """The numbers below `count`, with those together that a chain of ties connects."""
    group = {number: [number] for number in range(count)}
    for tie in ties:
        joined = sorted({member for number in tie for member in group[number]})
        group.update(dict.fromkeys(joined, joined))
    return [members for number, members in group.items() if members[0] == number]

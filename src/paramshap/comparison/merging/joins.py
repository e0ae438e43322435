"""Merging the FROM and the WHERE of two SELECTs.

Among inner and left joins, order means nothing, and an inner join's ON is part of WHERE. So the tables that
both sides join inwardly come first, then the others, each after those that its ON reads. With any other join,
the order stays as written.
"""

import copy
import graphlib
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.comparison.merging import tidying
from paramshap.comparison.merging.conditions import conjuncts, link, merge_conjuncts
from paramshap.comparison.merging.ledger import Build, Ledger, Setting, built, conjunction, either, fixed
from paramshap.comparison.merging.likeness import key
from paramshap.comparison.merging.outputs import RENAMED
from paramshap.comparison.merging.sources import Pair, identity, is_query
from paramshap.query import shape

Fill = Callable[[exp.Select, Setting], None]


@dataclass
class _Slot:
    """One source, as the old and the new side have it: in a From or a Join, or not at all."""

    holders: tuple[exp.Expr | None, exp.Expr | None]
    source: Build
    on: tuple[list[exp.Expr], list[exp.Expr]] = field(default_factory=lambda: ([], []))

    @property
    def alias(self) -> str:
        return str(next(filter(None, self.holders)).this.alias_or_name)

    @property
    def is_inner(self) -> bool:
        return not any(map(_manner, self.holders))


def merge_rows(ledger: Ledger, old: exp.Select, new: exp.Select, pairs: list[Pair]) -> Fill:
    slots = _slots(ledger, old, new, pairs)
    where = conjuncts(old.args.get("where")), conjuncts(new.args.get("where"))
    start = len(ledger.changes)
    is_free = ledger.is_resolved and all(tidying.keeps_left_rows(j) for s in (old, new) for j in _joins(s))
    ordered = (_freely(slots, where) if is_free else None) or _as_written(slots, old, new)
    if ordered is None:
        return _replaced(ledger, old, new, slots, where)
    is_listed = is_free and (ledger.commas_bind or all(slot.is_inner for slot in slots))
    joins = [_join(ledger, slot, is_listed) for slot in ordered[1:]]
    filters = merge_conjuncts(ledger, *where)
    _tie_moved(ledger, ledger.since(start))

    def fill(select: exp.Select, on: Setting) -> None:
        select.set("from_", exp.From(this=ordered[0].source(on)) if ordered else None)
        select.set("joins", built(joins, on))
        select.set("where", (condition := conjunction(built(filters, on))) and exp.Where(this=condition))

    return fill


def _joins(select: exp.Select) -> list[exp.Join]:
    return select.args.get("joins") or []


def _slots(ledger: Ledger, old: exp.Select, new: exp.Select, pairs: list[Pair]) -> list[_Slot]:
    """In the old order. A source that only the new side has follows the one that it follows there."""
    partners = {id(a): b for a, b in pairs}
    slots = [
        _Slot((a.parent, b.parent), _source(ledger, a, b, new))
        if (b := partners.get(id(a)))
        else _Slot((a.parent, None), fixed(a))
        for a in shape.sources(old)
    ]
    place = 0
    for b in shape.sources(new):
        known = [index for index, slot in enumerate(slots) if slot.holders[1] is b.parent]
        if not known:
            slots.insert(place, _Slot((None, b.parent), fixed(b)))
        place = (known[0] if known else place) + 1
    for slot in slots:
        slot.on = (_on(slot.holders[0]), _on(slot.holders[1]))
    return slots


def _on(holder: exp.Expr | None) -> list[exp.Expr]:
    return conjuncts(holder.args.get("on")) if holder else []


def _source(ledger: Ledger, old: exp.Expr, new: exp.Expr, reader: exp.Select) -> Build:
    is_bare = shape.clauses(old) | shape.clauses(new) <= {"this", "alias"}
    if is_query(old) and is_query(new) and is_bare and old.alias_column_names == new.alias_column_names:
        inner = ledger.merge_query(ledger, old.this, new.this)
        tidying.rename_columns(reader, new.alias, tidying.bare(new.this).meta.get(RENAMED, {}))
        alias = fixed(old.args.get("alias"))
        return lambda on: exp.Subquery(this=inner(on), alias=alias(on))
    return (
        fixed(old)
        if identity(old) == identity(new)
        else either(ledger.add("table", old.parent, new.parent), fixed(old), fixed(new))
    )


def _manner(holder: exp.Expr | None) -> str:
    """How it is joined, apart from ON. Nothing for an inner join."""
    if not isinstance(holder, exp.Join):
        return ""
    kind = "" if holder.kind in ("INNER", "OUTER", "CROSS") else holder.kind
    rest = [key(holder.args[name]) for name in sorted(shape.clauses(holder) - {"this", "on", "kind", "side"})]
    return " ".join(filter(None, [holder.side, kind, *rest]))


def _freely(slots: list[_Slot], where: tuple[list[exp.Expr], list[exp.Expr]]) -> list[_Slot] | None:
    """The order, if there is one. The conditions of inner joins then move to `where`."""
    first = next((slot for slot in slots if slot.is_inner and all(slot.holders)), None)
    outer = {slot.alias: slot for slot in slots if not slot.is_inner}
    reads = {
        alias: [
            column.table
            for holder, parts in zip(slot.holders, slot.on, strict=True)
            for part in (parts if _manner(holder) else ())
            for column in part.find_all(exp.Column)
            if column.table in outer and column.table != alias
        ]
        for alias, slot in outer.items()
    }
    try:
        late = [outer[alias] for alias in graphlib.TopologicalSorter(reads).static_order()]
    except graphlib.CycleError:
        return None
    if first is None:
        return None
    early = [first, *(slot for slot in slots if slot.is_inner and slot is not first)]
    for side in (0, 1):
        inward = [slot for slot in slots if not _manner(slot.holders[side])]
        where[side][:0] = [part for slot in inward for part in slot.on[side]]
        for slot in inward:
            slot.on[side].clear()
    for place, slot in enumerate(late):
        _claim_conditions(slot, where, {other.alias for other in late[place + 1 :]})
    return early + late


def _claim_conditions(slot: _Slot, where: tuple[list[exp.Expr], list[exp.Expr]], later: set[str]) -> None:
    """A join that is inner on one side only takes, from that side's WHERE, what the other side has in its ON."""
    for side in (0, 1):
        if slot.holders[side] is None or _manner(slot.holders[side]):
            continue
        wanted, stays = ({key(part) for part in parts} for parts in (slot.on[1 - side], where[1 - side]))
        written = _on(slot.holders[side])
        for part in list(where[side]):
            is_own = slot.alias in link(part) or any(part is own for own in written)
            is_early = later.isdisjoint(column.table for column in part.find_all(exp.Column))
            if is_early and (key(part) in wanted or (is_own and key(part) not in stays)):
                where[side][:] = [other for other in where[side] if other is not part]
                slot.on[side].append(part)


def _as_written(slots: list[_Slot], old: exp.Select, new: exp.Select) -> list[_Slot] | None:
    kept = [id(slot.holders[1]) for slot in slots if slot.holders[1]]
    is_in_order = kept == [id(source.parent) for source in shape.sources(new)]
    return slots if is_in_order and (not slots or all(slots[0].holders)) else None


def _join(ledger: Ledger, slot: _Slot, is_listed: bool) -> Build:
    """`is_listed`: a comma may stand for a join with no condition."""
    old, new = slot.holders
    change = None
    if old is None or new is None or _manner(old) != _manner(new):
        change = ledger.add("join", old, new)
    if old is None or new is None:
        assert change is not None
        ledger.provides(change, old is None, slot.alias)
        parts = [fixed(part) for part in slot.on[old is None]]
    else:
        parts = merge_conjuncts(ledger, *slot.on)

    def build(on: Setting) -> exp.Expr | None:
        holder = new if change is not None and on[change] else old
        if holder is None:
            return None
        join = exp.Join(this=slot.source(on), on=conjunction(built(parts, on)))
        for name in shape.clauses(holder) - {"this", "on"} if _manner(holder) else ():
            value = holder.args[name]
            join.set(
                name, [item.copy() for item in value] if isinstance(value, list) else copy.deepcopy(value)
            )
        if not (join.args.get("on") or join.args.get("using") or join.method):
            if _manner(holder):
                join.set("on", exp.condition("1 = 1"))
            elif not is_listed:
                join.set("kind", "CROSS")
        return join

    return build


def _replaced(
    ledger: Ledger,
    old: exp.Select,
    new: exp.Select,
    slots: list[_Slot],
    where: tuple[list[exp.Expr], list[exp.Expr]],
) -> Fill:
    """All the joins as one change, where no order suits both sides."""
    changes = [ledger.add("join", a, b) for a, b in itertools.zip_longest(*map(_holders, (old, new)))]
    ledger.tie(changes)
    for slot in slots:
        if not all(slot.holders):
            ledger.provides(changes[0], slot.holders[0] is None, slot.alias)
    sources = {id(holder): slot.source for slot in slots for holder in slot.holders}
    filters = merge_conjuncts(ledger, *where)

    def fill(select: exp.Select, on: Setting) -> None:
        for holder in _holders(new if on[changes[0]] else old):
            made = holder.copy()
            made.set("this", sources[id(holder)](on))
            if isinstance(made, exp.From):
                select.set("from_", made)
            else:
                select.append("joins", made)
        select.set("where", (condition := conjunction(built(filters, on))) and exp.Where(this=condition))

    return fill


def _holders(select: exp.Select) -> list[exp.Expr]:
    return [source.parent for source in shape.sources(select) if source.parent]


def _tie_moved(ledger: Ledger, numbers: range) -> None:
    """A condition that moves between an outer join's ON and WHERE is one edit."""
    changes = {number: ledger.changes[number] for number in numbers}
    gone = {key(c.old): number for number, c in changes.items() if c.new is None and c.kind != "join"}
    for number, change in changes.items():
        if change.old is None and key(change.new) in gone:
            ledger.tie([gone[key(change.new)], number])

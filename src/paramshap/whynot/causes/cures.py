"""The ways in which a join can just miss, each as a change to its condition that can be tried."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from paramshap.sql.types import Kind
from paramshap.trace.block import Block, Condition, Link
from paramshap.trace.scope import bound_columns
from paramshap.trace.words import assigned, quoted


@dataclass(frozen=True, eq=False)
class Key:
    """An equality of a join, from the side of the rows that seek a partner."""

    condition: Condition
    seeking: exp.Expr
    sought: exp.Expr
    seeking_kind: Kind
    sought_kind: Kind


@dataclass(frozen=True)
class Cure:
    kind: str
    flaw: str = ""
    remedy: str = ""
    keys: Sequence[Key] = ()
    """Those whose sides it respells."""
    spelling: str = "{0}"
    respells: Callable[[Kind], bool] = lambda kind: kind.is_text
    dropped: Sequence[Condition] = ()

    def concerns(self, key: Key) -> bool:
        return key in self.keys or key.condition in self.dropped

    def applied(self, key: Key, write: Callable[[exp.Expr], str]) -> tuple[str, str]:
        def side(node: exp.Expr, kind: Kind) -> str:
            return (
                self.spelling.format(write(node)) if key in self.keys and self.respells(kind) else write(node)
            )

        return side(key.seeking, key.seeking_kind), side(key.sought, key.sought_kind)

    def message(
        self,
        block: Block,
        keys: Sequence[Key],
        own: Mapping[str, Any],
        partner: Sequence[Any],
        table: str,
        rows: int,
    ) -> str:
        """Follows the number of such rows. `own` and `partner` are the keys of one of them and of its near match."""
        if self.dropped:
            condition = block.name(self.dropped[0])
            read = {
                name: own[name]
                for name in map(block.shown, bound_columns(self.dropped[0].bound))
                if name in own
            }
            example = f": one has {assigned(read)}" if rows > 1 else f": it has {assigned(read)}"
            for key, theirs in zip(keys, partner, strict=True):
                if self.concerns(key) and theirs is not None:
                    example += (
                        f", where a near match has {quoted(theirs) if key.sought_kind.is_text else theirs}"
                    )
            return f"would have a partner in {table} but for {condition}{example * bool(read)}."
        pairs = [(key, theirs) for key, theirs in zip(keys, partner, strict=True) if key in self.keys]
        key, theirs = next((p for p in pairs if own.get(block.shown(p[0].seeking)) != p[1]), pairs[0])
        name = block.shown(key.seeking)
        mine = f"{name} is {quoted(own[name])}" if name in own else f"the row has {assigned(own)}"
        holder = f"{table} has" if isinstance(key.sought, exp.Column) else f"{block.shown(key.sought)} is"
        return (
            f"{'misses' if rows == 1 else 'miss'} only by {self.flaw}: {mine} where {holder} "
            f"{quoted(theirs) if key.sought_kind.is_text else theirs}. {self.remedy}, "
            f"{'it' if rows == 1 else f'these {rows:,}'} would match."
        )


def cures(block: Block, link: Link, keys: Sequence[Key]) -> Iterator[Cure]:
    """The mildest first."""
    dialect = block.dialect
    if texts := [key for key in keys if key.seeking_kind.is_text and key.sought_kind.is_text]:
        yield Cure("key-spaces", "spaces around the key", "With trim() on both sides", texts, "trim({0})")
        yield Cure("key-case", "letter case", "With lower(trim()) on both sides", texts, "lower(trim({0}))")
        unpadded = dialect.without_leading_zeros.format("NULLIF(trim({0}), '')")
        yield Cure(
            "key-zeros", "leading zeros", "Trimmed and without leading zeros on both sides", texts, unpadded
        )
    kinds = {key: (key.seeking_kind, key.sought_kind) for key in keys}
    if numbers := [
        k
        for k in keys
        if any(o.is_text for o in kinds[k]) and all(o.is_text or o.is_number for o in kinds[k])
    ]:
        yield Cure(
            "key-number",
            "how a number is written as text",
            "Compared as numbers",
            numbers,
            dialect.text_as_number,
        )
    timed = ("key-time", "the time of day", "Compared as dates")
    if days := [key for key in keys if set(kinds[key]) == {Kind.DATE, Kind.TIMESTAMP}]:
        yield Cure(*timed, days, "CAST({0} AS DATE)", lambda kind: kind.is_time)
    elif texts and dialect.dates_are_text:
        yield Cure(
            *timed, texts, "CASE WHEN {0} LIKE '____-__-__%' THEN coalesce(date({0}), {0}) ELSE {0} END"
        )
    # With no key left, dropping a condition would give every row a partner, and say nothing.
    for condition in link.conditions if keys else ():
        if not link.key(condition.bound):
            yield Cure("join-condition", dropped=[condition])
    for key in keys if len(keys) > 1 else ():
        yield Cure("key-column", dropped=[key.condition])

"""The players: the changes between the two versions, with those together that cannot be applied apart.

`Edits` also makes the mixtures. The mixture of a coalition is the old query with its edits applied.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.comparison.echoes import echoes
from paramshap.comparison.measure import Measure
from paramshap.comparison.merging import tidying
from paramshap.comparison.merging.ledger import Build, Change, Ledger, fixed, groups
from paramshap.comparison.merging.outputs import PINNED
from paramshap.comparison.merging.queries import WHOLE, merge_query
from paramshap.comparison.versions import Version
from paramshap.problem.values import Value
from paramshap.query import resolve, shape
from paramshap.query.template import generate


@dataclass(frozen=True)
class Player:
    changes: tuple[int, ...] = ()
    parameters: tuple[str, ...] = ()


@dataclass(frozen=True)
class Edits:
    old: Version
    new: Version
    players: list[Player]
    changes: Sequence[Change] = ()
    build: Build | None = None
    """None if only the two texts as given can be run."""
    columns: Sequence[str] = ()
    """The SQL by which a mixture's reader names the columns that the measure reads."""
    is_resolved: bool = False
    remark: str | None = None
    """Why the whole query is one edit, if it is."""

    @property
    def has_one_text(self) -> bool:
        return self.old.catalog.query is self.new.catalog.query

    def tree(self, on: Sequence[bool | None]) -> exp.Expr:
        """None leaves a player's filters open."""
        assert self.build is not None
        setting: list[bool | None] = [False] * len(self.changes)
        for player, state in zip(self.players, on, strict=True):
            for change in player.changes:
                setting[change] = state
        tree = self.build(setting)
        assert tree is not None
        return tree

    def values(self, on: Sequence[bool | None]) -> dict[str, Value]:
        before, after = self.old.catalog.values, self.new.catalog.values
        moved = [
            name
            for player, state in zip(self.players, on, strict=True)
            if state
            for name in player.parameters
        ]
        return {**after, **before, **{name: after[name] for name in moved}}

    def joined(self, *ties: Sequence[int]) -> "Edits":
        """With the players of each tie as one."""
        merged = [
            Player(
                tuple(change for member in group for change in self.players[member].changes),
                tuple(name for member in group for name in self.players[member].parameters),
            )
            for group in groups(len(self.players), ties)
        ]
        return dataclasses.replace(self, players=merged)


def as_one_edit(old: Version, new: Version, remark: str) -> Edits:
    return Edits(old, new, [Player()], remark=remark)


def find_edits(old: Version, new: Version, measure: Measure) -> Edits:
    before, after = old.catalog.values, new.catalog.values
    moved = [
        Player(parameters=(name,))
        for name in before
        if repr(after.get(name, before[name])) != repr(before[name])
    ]
    has_one_text = old.catalog.query is new.catalog.query
    for version in (old, new):
        if misread := version.catalog.query.misreading:
            if has_one_text:
                return Edits(old, new, moved)
            if old.sql.split() == new.sql.split():
                return Edits(old, new, [])
            return as_one_edit(old, new, f"The SQL parser may misread {misread} in {version.label}")
    edits = _merged(old, new, measure, moved, may_resolve=True)
    owner = {change: number for number, player in enumerate(edits.players) for change in player.changes}
    echoing = [(owner[a], owner[b]) for a, b in echoes(edits.changes) if owner[a] != owner[b]]
    if not echoing:
        return edits
    as_written = _merged(old, new, measure, moved, may_resolve=False)
    # With more players, the texts as written differ in ways that are no edits either.
    is_better = not as_written.remark and len(as_written.players) <= len(edits.players)
    return as_written if is_better else edits.joined(*echoing)


def _merged(old: Version, new: Version, measure: Measure, moved: list[Player], may_resolve: bool) -> Edits:
    trees, is_resolved = _trees(old, new, may_resolve)
    columns = [_pin(trees, place, number, old) for number, place in enumerate(measure.places)]
    if old.catalog.query is new.catalog.query:
        return Edits(old, new, moved, (), fixed(trees[0]), columns, is_resolved)
    ledger = Ledger(is_resolved, old.catalog.dialect.joins_left_to_right, merge_query)
    build = merge_query(ledger, *trees)
    if any(change.kind == WHOLE and change.old and not change.old.parent for change in ledger.changes):
        return as_one_edit(old, new, "The two queries have too little in common to be taken apart")
    ledger.tie_readers()
    _tie_repeats(ledger, old, new)
    _tie_plain_columns(ledger)
    players = [Player(tuple(group)) for group in groups(len(ledger.changes), ledger.ties)]
    return Edits(old, new, players + moved, ledger.changes, build, columns, is_resolved)


def _trees(old: Version, new: Version, may_resolve: bool) -> tuple[list[exp.Expr], bool]:
    """Both resolved, or else both as written."""
    catalogs = old.catalog, new.catalog
    is_resolved = may_resolve and all(catalog.tree is not catalog.query.tree for catalog in catalogs)
    trees = [(catalog.resolved if is_resolved else catalog.query.tree).copy() for catalog in catalogs]
    if is_resolved:
        sources = [source for select in trees[1].find_all(exp.Select) for source in shape.sources(select)]
        tidying.rename_sources(trees[1], sources, {s.alias: f"ps__s{n}" for n, s in enumerate(sources)})
    else:
        for tree in trees:
            resolve.normalize_names(tree, old.catalog.dialect)
    tidying.tidy(trees, is_resolved)
    return list(trees), is_resolved


def _pin(trees: Sequence[exp.Expr], places: tuple[int, int], number: int, old: Version) -> str:
    """Make the two outputs partners. Returns their name in a mixture."""
    outputs = []
    for tree, place in zip(trees, places, strict=True):
        listed = tidying.branches(tree)[0].expressions[: place + 1]
        if len(listed) > place and not any(output.is_star or output.find(exp.Columns) for output in listed):
            outputs.append(listed[place])
    name = old.outputs[places[0]].name
    if len(outputs) == len(trees):
        name = outputs[0].alias_or_name
        for output in outputs:
            output.meta[PINNED] = number
    return generate(exp.to_identifier(name, quoted=True), old.catalog.dialect)


def _tie_repeats(ledger: Ledger, old: Version, new: Version) -> None:
    """A CTE is spelt out at each of its uses, and an edit in it is still one edit."""
    seen: dict[object, int] = {}
    for number, change in enumerate(ledger.changes):
        words = old.spelling.words(change.old), new.spelling.words(change.new)
        if any(side and (side.span or side.within) for side in words):
            ledger.tie([seen.setdefault(words, number), number])
        # A use that does not read a column has lost it on the side where it is a plain one.
        for side in enumerate(words) if change.kind in ("column", "expression") else ():
            if side[1] and side[1].span:
                ledger.tie([seen.setdefault(side, number), number])


def _tie_plain_columns(ledger: Ledger) -> None:
    """The columns that one SELECT hands on or no longer does, where nothing else goes with them, are one edit."""
    alone: dict[int, list[int]] = {}
    for group in groups(len(ledger.changes), ledger.ties):
        outputs = [
            ledger.changes[n].old or ledger.changes[n].new
            for n in group
            if ledger.changes[n].kind == "column"
        ]
        if len(outputs) == len(group) and all(o and isinstance(o.unalias(), exp.Column) for o in outputs):
            assert outputs[-1] is not None
            alone.setdefault(id(outputs[-1].parent), []).append(group[0])
    for members in alone.values():
        ledger.tie(members)

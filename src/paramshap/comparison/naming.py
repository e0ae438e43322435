"""What each edit is called: the user's own words, as in `stars > 3 (was stars >= 2)`."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

from sqlglot import exp

from paramshap.comparison.edits import Edits, Player
from paramshap.comparison.merging.ledger import Change
from paramshap.comparison.merging.likeness import key
from paramshap.comparison.spelling import Words
from paramshap.problem.values import show
from paramshap.query.tokens import line_of
from paramshap.results import Edit
from paramshap.sql.literals import literal

Side = Words | None
_LEADING = ("join", "table", "branch", "grouping", "limit")


def named_edits(edits: Edits) -> list[Edit]:
    """One for each player, with no score yet. No two have one name."""
    found = [_edit(edits, player) for player in edits.players]
    counts, seen = Counter(edit.name for edit in found), Counter[str]()
    for place, edit in enumerate(found):
        if counts[edit.name] > 1:
            seen[edit.name] += 1
            found[place] = dataclasses.replace(edit, name=f"{edit.name} #{seen[edit.name]}")
    return found


def _edit(edits: Edits, player: Player) -> Edit:
    old, new = edits.old.catalog.query, edits.new.catalog.query
    if edits.remark:
        texts = [query.source.one_line(0, len(query.text)) for query in (old, new)]
        whole = [((0, len(query.text.rstrip())),) for query in (old, new)]
        return Edit(
            name="the whole query",
            kind="query",
            old=texts[0],
            new=texts[1],
            old_spans=whole[0],
            spans=whole[1],
        )
    changes = sorted(
        (edits.changes[number] for number in player.changes), key=lambda c: c.kind not in _LEADING
    )
    worded = [_worded(edits, change) for change in changes]
    parts = _without_repeats([part for part in worded if part[1] or part[2]])
    names = list(dict.fromkeys(_phrase(*part) for part in parts))
    if _is_moved(parts) and key(changes[0].old or changes[0].new) == key(changes[-1].old or changes[-1].new):
        moved = next(change.new for change in changes if change.new)
        clause = "ON" if isinstance(moved.find_ancestor(exp.Join, exp.Select), exp.Join) else "WHERE"
        names = [f"{_text(parts[0][2] or parts[1][2])} (moved to {clause})"]
    if changes and not parts:
        names = [_unwritten(changes)]
    before = [side for _, side, _ in parts if side]
    after = [side for _, _, side in parts if side]
    for name in player.parameters:
        values = edits.old.catalog.values[name], edits.new.catalog.values[name]
        names.append(f"{name} = {show(values[1])} (was {show(values[0])})")
        for query, value, side in zip((old, new), values, (before, after), strict=True):
            side += [Words(literal(value, query.dialect), span, None) for span in query.spans[name]]
    old_spans, spans = (tuple(words.span for words in side if words.span) for side in (before, after))
    return Edit(
        name="; ".join(names),
        kind=changes[0].kind if changes else "parameter",
        old=_sql(before),
        new=_sql(after),
        within=next((words.within for words in [*after, *before]), None),
        line=line_of(new.text, spans[0][0]) if spans else None,
        old_line=line_of(old.text, old_spans[0][0]) if old_spans else None,
        spans=spans,
        old_spans=old_spans,
        parts=tuple(names),
    )


def _worded(edits: Edits, change: Change) -> tuple[str, Side, Side]:
    # The conditions of a join that both sides have are edits of their own.
    with_on = not (change.old and change.new)
    return (
        change.kind,
        edits.old.spelling.words(change.old, with_on),
        edits.new.spelling.words(change.new, with_on),
    )


def _text(words: Side) -> str:
    return words.text if words else ""


def _sql(side: Sequence[Words]) -> str | None:
    return "; ".join(dict.fromkeys(words.text for words in side)) or None


def _phrase(kind: str, old: Side, new: Side) -> str:
    what = {"column": "column ", "branch": "branch "}.get(kind, "")
    if old and new:
        return f"{new.text} (was {old.text})"
    return f"{what}{_text(new)} (added)" if new else f"{what}{_text(old)} (removed)"


def _is_moved(parts: Sequence[tuple[str, Side, Side]]) -> bool:
    kinds, sides = {kind for kind, _, _ in parts}, [(bool(old), bool(new)) for _, old, new in parts]
    return kinds == {"filter"} and sorted(sides) == [(False, True), (True, False)]


def _without_repeats(parts: list[tuple[str, Side, Side]]) -> list[tuple[str, Side, Side]]:
    """A join's words already hold its condition, and a grouping's the keys that are output."""

    def holds(outer: Side, inner: Side, is_key: bool) -> bool:
        if inner is None or outer is None:
            return inner is None
        if is_key and inner.text in outer.text:
            return True
        return bool(
            inner.span and outer.span and outer.span[0] <= inner.span[0] and inner.span[1] <= outer.span[1]
        )

    unique = list(dict.fromkeys(parts))
    return [
        part
        for place, part in enumerate(unique)
        if not any(
            holds(other[1], part[1], other[0] == "grouping")
            and holds(other[2], part[2], other[0] == "grouping")
            for other in unique[:place]
        )
    ]


def _unwritten(changes: Sequence[Change]) -> str:
    """For what a star or a USING stands for."""
    names = []
    for word, nodes in (("added", [c.new for c in changes]), ("removed", [c.old for c in changes])):
        if columns := dict.fromkeys(
            column.name for node in nodes if node for column in node.find_all(exp.Column)
        ):
            what = "column" if changes[0].kind in ("column", "expression") else f"{changes[0].kind} on"
            names.append(
                f"{what}{'s' * (what == 'column' and len(columns) > 1)} {', '.join(columns)} ({word})"
            )
    return "; ".join(names) or f"another {changes[0].kind}"

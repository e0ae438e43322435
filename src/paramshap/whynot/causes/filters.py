"""Why a filter drops rows by surprise: one scan puts each failing row down to the first suspect that it shows."""

from collections.abc import Iterator, Sequence

from paramshap.errors import StatementError
from paramshap.results import Cause
from paramshap.whynot.causes import nulls, numbers, ranges, text
from paramshap.whynot.causes.suspect import Suspect
from paramshap.whynot.counts import Tally
from paramshap.whynot.filters import Player
from paramshap.whynot.rows import SourceRows


def filter_causes(rows: SourceRows, players: Sequence[Player], tally: Tally) -> list[Cause]:
    cases: list[tuple[Player, Suspect]] = []
    counts = []
    for player in rows.conditions:
        cleared = f"WHEN {rows.condition(player)} THEN 0"
        for suspect in _suspects(rows, player, tally):
            cases.append((players[player], suspect))
            counts.append(f"sum(CASE {cleared} WHEN {suspect.evidence} THEN 1 ELSE 0 END)")
            cleared += f" WHEN {suspect.evidence} THEN 0"
    try:
        found = rows.catalog.engine.rows(rows.select(counts))[0] if counts else ()
    except StatementError:
        return []
    return [
        Cause(
            kind=suspect.kind,
            filter=player.name,
            rows=int(count),
            message=f"{player.name} drops {count:,.0f} row{'s' * (count != 1)} {suspect.message}",
        )
        for (player, suspect), count in zip(cases, found, strict=True)
        if count and suspect.message
    ]


def _suspects(rows: SourceRows, player: int, tally: Tally) -> Iterator[Suspect]:
    condition, *other_uses = rows.conditions[player]
    if tally.failed[player] and not other_uses:
        for family in (numbers, text, ranges, nulls) if tally.null[player] else (numbers, text, ranges):
            yield from family.suspects(condition, rows)
    if tally.null[player]:
        why = f"{nulls.why_it_fails(condition)}. To keep them, use COALESCE or add an IS NULL test."
        yield Suspect("null", f"({rows.condition(player)}) IS NULL", f"on which it is NULL. {why}")

"""What stands beside the scores: each filter's rows, the single row's values, near thresholds, and causes."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError, StatementError
from paramshap.query import players, shape
from paramshap.query.places import Place
from paramshap.results import Cause
from paramshap.trace.block import Block
from paramshap.trace.trail import Flow, Site
from paramshap.whynot.causes.absence import absence
from paramshap.whynot.causes.effect import effect_on_answer
from paramshap.whynot.causes.filters import filter_causes
from paramshap.whynot.causes.steps import step_causes
from paramshap.whynot.counts import Tally
from paramshap.whynot.feeds import unfolded
from paramshap.whynot.filters import Player
from paramshap.whynot.nearest import Nearest, nearest_thresholds
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.scan import failures
from paramshap.whynot.scoring import Played, Scoring

_NO_THRESHOLD_HELPS = ("compared-as-text", "reversed-range")


@dataclass
class Details:
    """Filled in step by step, so that a timeout keeps what was found. A filter is known by its place."""

    tallies: dict[int, Tally] = field(default_factory=dict)
    """By game, where its own tally is of groups and the filters before the grouping are told by their rows."""
    values: dict[Place, dict[str, Any]] = field(default_factory=dict)
    nearest: dict[int, Nearest] = field(default_factory=dict)
    causes: list[Cause] = field(default_factory=list)
    _seen: set[Place] = field(default_factory=set)

    def gather(self, scoring: Scoring | None, flow: Flow, has_row: bool, is_present: bool) -> None:
        games = [played for played in scoring.games if played.verdict.trusts_rewrite] if scoring else []
        if scoring and not games:
            return
        explains = not (has_row and is_present)
        for number, played in enumerate(games):
            with contextlib.suppress(DeclinedError, StatementError):
                self._look_at_game(number, played, explains)
        if not explains:
            return
        named = {player.place: player.name for player in scoring.query.players} if scoring else {}
        for cause in step_causes(flow, has_row):
            self.causes.append(cause)
        losing = [site for site in _bearing(scoring, flow) if site.clause == "where" and site.step.lost]
        for block in dict.fromkeys(site.block for site in losing if site.place not in self._seen):
            with contextlib.suppress(DeclinedError, StatementError):
                assert block is not None
                self._look_at_block(
                    block,
                    [site for site in flow.trail.sites if site.block is block and site.clause == "where"],
                    named,
                )
        if scoring and (whole := scoring.whole) and not is_present:
            self._suggest(whole, flow)
        elif scoring and not scoring.query.has_size and flow.is_whole:
            self.causes += effect_on_answer(scoring.query, flow)

    def _suggest(self, whole: Played, flow: Flow) -> None:
        query, rows, tally = whole.feed.query, whole.game.listed, whole.counts.tally
        if not tally.source and not (tally.alone > 0).any():
            cause = absence(rows, query)
            if cause.kind in ("no-value", "empty-table"):
                self.causes = [cause]
            elif not self.causes and not (flow.ends and cause.kind == "no-source"):
                self.causes.append(cause)
            return
        misread = {cause.filter for cause in self.causes if cause.kind in _NO_THRESHOLD_HELPS}
        found = nearest_thresholds(query, rows, tally)
        self.nearest = {
            number: near for number, near in found.items() if query.players[number].name not in misread
        }

    def _look_at_game(self, number: int, played: Played, explains: bool) -> None:
        query, rows = played.feed.query, played.game.listed
        source = answers = played.counts.tally
        if rows is None or not (answers.source or answers.kept or (answers.alone > 0).any()):
            return
        if not query.has_size:
            source = failures(rows, len(query.players)).tally()
            early = np.isin(query.everyone, list(rows.conditions))
            parts = [
                np.where(early, getattr(source, n), getattr(answers, n)) for n in ("failed", "null", "alone")
            ]
            self.tallies[number] = Tally(answers.source, answers.kept, *parts)
        self._look_at(rows, query.players, source, explains)

    def _look_at_block(self, block: Block, sites: Sequence[Site], named: dict[Place, str]) -> None:
        """The filters of one SELECT, which a union, a window or an unexpanded view keeps out of the game's scan."""
        catalog, select = block.catalog, unfolded(block.query)
        assert isinstance(select, exp.Select)
        written = shape.conjuncts(block.query.args.get("where"))
        copies = {
            id(node): copy
            for node, copy in zip(written, shape.conjuncts(select.args.get("where")), strict=True)
        }
        filters = []
        for site in sites:
            if site.condition and site.place and site.place not in self._seen:
                filters.append(
                    Player(named.get(site.place, site.step.name), site.place, site.condition.written, "")
                )
                # An OR may hold the join, which must stay while the OR is tested.
                node = copies[id(site.condition.written)]
                held = [
                    part.copy()
                    for part in players.shared_conjuncts(node)
                    if len(set(part.find_all(exp.Column))) > 1
                ]
                players.mark(node, len(filters) - 1)
                select.where(*held, copy=False)
        select.where(*(test.copy() for test in block.wanted), copy=False)
        rows = SourceRows(
            catalog.with_query(catalog.query.with_tree(block.alone(select))), [f.node for f in filters]
        )
        if catalog.scan_seconds(sites[0].step.rows_in) <= limits.EXTRA_SECONDS:
            self._look_at(rows, filters, failures(rows, len(filters)).tally(), explains=True)

    def _look_at(self, rows: SourceRows, filters: Sequence[Player], source: Tally, explains: bool) -> None:
        self._seen |= {filters[number].place for number in rows.conditions}
        if explains:
            self.causes += filter_causes(rows, filters, source)
        if source.source == 1:
            self._read_values(rows, filters, source)

    def _read_values(self, rows: SourceRows, filters: Sequence[Player], source: Tally) -> None:
        sql = rows.catalog.sql
        read = [
            (filters[player].place, name, sql(meaning), f"CASE WHEN {sql(part)} THEN 1 ELSE 0 END")
            for player, parts in rows.conditions.items()
            if source.failed[player]
            for part in parts
            for name, meaning in rows.reads(part).items()
        ]
        outputs = list(dict.fromkeys(output for item in read for output in item[2:]))
        for row in rows.catalog.engine.rows(rows.select(outputs)) if outputs else ():
            found = dict(zip(outputs, row, strict=True))
            for place, name, value, passes in read:
                # A filter in a CTE that is used twice may fail in only one of the uses.
                if not found[passes]:
                    self.values.setdefault(place, {}).setdefault(name, found[value])


def _bearing(scoring: Scoring | None, flow: Flow) -> list[Site]:
    """The steps that bear on the question. What one does to rows unrelated to the row in question is no cause."""
    sites = [site for site in flow.trail.sites if not site.is_aside]
    tied = [site for site in sites if site.block and site.block.wanted]
    if not tied:
        return sites
    whole = scoring.whole if scoring else None
    blamed = zip(whole.feed.query.players, whole.counts.tally.alone, strict=True) if whole else ()
    decisive = {player.place for player, rows in blamed if rows > 0}
    return [site for site in sites if site in tied or site in flow.ends or site.place in decisive]

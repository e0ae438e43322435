"""What stands beside the scores: each filter's rows, the single row's values, near thresholds, and causes."""

import contextlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from paramshap.errors import DeclinedError, StatementError
from paramshap.results import Cause
from paramshap.whynot.causes.absence import absence
from paramshap.whynot.causes.filters import filter_causes
from paramshap.whynot.counts import Tally
from paramshap.whynot.filters import FilteredQuery
from paramshap.whynot.nearest import Nearest, nearest_thresholds
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.scan import failures


@dataclass
class Details:
    """Filled in step by step, so that a timeout keeps what was found."""

    tally: Tally
    values: dict[int, dict[str, Any]] = field(default_factory=dict)
    nearest: dict[int, Nearest] = field(default_factory=dict)
    causes: list[Cause] = field(default_factory=list)
    absence: Cause | None = None
    """Why there is no source row."""

    def gather(self, question: FilteredQuery, rows: SourceRows | None) -> None:
        answers = self.tally
        if not answers.source and not answers.kept:
            self.absence = absence(rows, question)
            if not (answers.alone > 0).any():
                return
        if answers.kept and not question.wanted and question.is_grouped:
            message = "To ask why so few rows go into the totals, run it with SELECT * and no grouping."
            self.causes.append(Cause(kind="grouped", message=message))
        with contextlib.suppress(DeclinedError, StatementError):
            if rows:
                self._look_at(rows, question)
        if not answers.kept:
            self.nearest = nearest_thresholds(question, rows, answers)

    def _look_at(self, rows: SourceRows, question: FilteredQuery) -> None:
        source, answers = self.tally, self.tally
        if not question.has_size:
            # The filters before the grouping are told by the rows that they see.
            source = failures(rows, len(question.players)).tally()
            early = np.isin(question.everyone, list(rows.conditions))
            parts = [
                np.where(early, getattr(source, n), getattr(answers, n)) for n in ("failed", "null", "alone")
            ]
            self.tally = Tally(answers.source, answers.kept, *parts)
        if not (answers.kept and question.wanted):
            self.causes += filter_causes(rows, question.players, source)
        if source.source == 1:
            self._read_values(rows, source)

    def _read_values(self, rows: SourceRows, source: Tally) -> None:
        sql = rows.catalog.sql
        read = [
            (player, name, sql(meaning), f"CASE WHEN {sql(part)} THEN 1 ELSE 0 END")
            for player, parts in rows.conditions.items()
            if source.failed[player]
            for part in parts
            for name, meaning in rows.reads(part).items()
        ]
        outputs = list(dict.fromkeys(output for item in read for output in item[2:]))
        for row in rows.catalog.engine.rows(rows.select(outputs)) if outputs else ():
            found = dict(zip(outputs, row, strict=True))
            for player, name, value, passes in read:
                # A filter in a CTE that is used twice may fail in only one of the uses.
                if not found[passes]:
                    self.values.setdefault(player, {}).setdefault(name, found[value])

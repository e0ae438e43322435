"""What `why_not` found."""

from dataclasses import dataclass, field
from typing import Any, Literal

from paramshap.results.scores import Result, Span
from paramshap.results.steps import Cause, SourceTable, Step


@dataclass(frozen=True, kw_only=True)
class Filter:
    name: str
    score: float
    error: float
    line: int
    spans: tuple[Span, ...]
    rows_failed: int | None
    """Source rows that fail it; for HAVING or LIMIT, output rows. None for a late filter whose step was not counted."""
    rows_null: int | None
    rows_alone: int | None
    """Source rows that fail it and no other filter. None if a huge join left no time to count them."""
    values: dict[str, Any] | None = None
    """If there is one source row and it fails: its values of what this filter reads."""
    nearest: str | None = None
    """The filter with the nearest threshold that admits the row, as SQL."""
    nearest_suffices: bool = False
    """Whether `nearest` brings the row back with no other change."""
    within: str | None = None
    """The CTE, subquery, view or model that holds it."""
    file: str | None = None


@dataclass(frozen=True, kw_only=True)
class Repair:
    drop: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class FilterScores(Result):
    _unlisted = ("filters",)

    filters: tuple[Filter, ...]
    utility: Literal["size", "binary"]
    status: Literal["missing", "present", "no-source"]
    row: dict[str, Any]
    source_rows: int | None
    """None if the scores were left out."""
    answer_rows: int
    """The source rows that pass every filter."""
    repairs: tuple[Repair, ...]
    repairs_complete: bool
    causes: tuple[Cause, ...]
    on_probability: dict[str, float] | None = None
    """For each filter, the chance that it is on while it is outside the coalition. None if that is never."""
    steps: tuple[Step, ...] = ()
    lost_at: tuple[int, ...] = ()
    """The places in `steps` where the last rows were lost, if none is left."""
    loses_most: int | None = None
    """With no `row`: the place in `steps` of the one that loses most."""
    sources: tuple[SourceTable, ...] = ()
    """Of a row that is present."""
    left_out: dict[str, str] = field(default_factory=dict)
    """What could not be counted or scored, and why."""

    @property
    def players(self) -> tuple[Filter, ...]:
        return self.filters

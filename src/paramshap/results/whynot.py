"""What `why_not` found."""

from dataclasses import dataclass
from typing import Any, Literal

from paramshap.results.scores import Result, Span


@dataclass(frozen=True, kw_only=True)
class Filter:
    name: str
    score: float
    error: float
    line: int
    spans: tuple[Span, ...]
    rows_failed: int
    """Source rows that fail it; for HAVING or LIMIT, output rows."""
    rows_null: int
    rows_alone: int | None
    """Source rows that fail it and no other filter. None if a huge join left no time to count them."""
    values: dict[str, Any] | None = None
    """If there is one source row and it fails: its values of what this filter reads."""
    nearest: str | None = None
    """The filter with the nearest threshold that admits the row, as SQL."""
    nearest_suffices: bool = False
    """Whether `nearest` brings the row back with no other change."""


@dataclass(frozen=True, kw_only=True)
class Repair:
    drop: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Cause:
    """Something in the data that explains the missing row."""

    kind: str
    message: str
    filter: str | None = None


@dataclass(frozen=True, kw_only=True)
class FilterScores(Result):
    _unlisted = ("filters",)

    filters: tuple[Filter, ...]
    utility: Literal["size", "binary"]
    status: Literal["missing", "present", "no-source"]
    row: dict[str, Any]
    source_rows: int
    answer_rows: int
    """The source rows that pass every filter."""
    repairs: tuple[Repair, ...]
    repairs_complete: bool
    causes: tuple[Cause, ...]
    on_probability: dict[str, float] | None = None
    """For each filter, the chance that it is on while it is outside the coalition. None if that is never."""

    @property
    def players(self) -> tuple[Filter, ...]:
        return self.filters

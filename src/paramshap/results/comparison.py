"""What `compare` found."""

from dataclasses import dataclass
from typing import Any, Literal

from paramshap.results.scores import Result, Span


@dataclass(frozen=True, kw_only=True)
class Edit:
    name: str
    kind: str
    """Such as 'filter', 'join', 'table', 'expression', 'grouping', 'distinct', 'limit' or 'parameter'."""
    old: str | None
    """Its SQL in the old query. None if it was added; `new` likewise."""
    new: str | None
    score: float = 0.0
    error: float = 0.0
    alone: float | None = None
    """What it does to the old query with no other edit. None beside estimates."""
    within: str | None = None
    """The CTE, the named subquery or the dbt model that holds it."""
    file: str | None = None
    """Of its model. The lines are then that file's."""
    line: int | None = None
    old_line: int | None = None
    spans: tuple[Span, ...] = ()
    old_spans: tuple[Span, ...] = ()
    parts: tuple[str, ...] = ()
    """Its changes. There are several if they cannot be applied apart."""


@dataclass(frozen=True, kw_only=True)
class Interplay:
    """Two edits that 'cancel', only act 'together', or 'overlap' in that either does all that both do."""

    names: tuple[str, str]
    kind: str
    together: float
    """What the two do to the old query."""


@dataclass(frozen=True, kw_only=True)
class Group:
    """One key of a report, with its totals. None where an answer lacks it."""

    key: dict[str, Any]
    old: float | None
    new: float | None


@dataclass(frozen=True, kw_only=True)
class Turnover:
    """What came and went between the two answers, going by the columns that they share."""

    unit: Literal["row", "group", "source row"]
    old: int
    new: int
    came: int
    went: int
    came_examples: tuple[dict[str, Any], ...] = ()
    went_examples: tuple[dict[str, Any], ...] = ()


@dataclass(frozen=True, kw_only=True)
class EditScores(Result):
    """`baseline` is the old result and `actual` the new one. `query` is the new text."""

    _unlisted = ("edits", "is_total", "counts_rows")

    edits: tuple[Edit, ...]
    old_query: str
    measure: str
    """A column's name, or 'rows'."""
    counts_rows: bool
    is_total: bool
    """Whether the column is added up over several rows."""
    row: dict[str, Any]
    remark: str | None = None
    interplay: tuple[Interplay, ...] = ()
    groups: tuple[Group, ...] = ()
    """Those of a report that moved most."""
    groups_moved: int | None = None
    rows: Turnover | None = None

    @property
    def players(self) -> tuple[Edit, ...]:
        return self.edits

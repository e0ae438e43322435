"""What `why_not` and `why` both find: the rows' way through the query, its causes, and a row's sources."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Step:
    """With a row in question, the counts are of the rows that could still become that row."""

    kind: str
    name: str
    within: str | None
    """The CTE, subquery, view or model that holds it."""
    line: int
    """Inside a view or a model, the line of its definition."""
    file: str | None = None
    rows_in: int
    rows_out: int
    lost: int = 0
    """The incoming rows that end here. Grouping loses none, and a join may both lose and repeat rows."""
    unmatched: int | None = None
    """Of a join: the incoming rows with no partner. `multiplied` are those with several."""
    multiplied: int | None = None
    clause: str | None = None
    """Of a filter: WHERE, HAVING or QUALIFY. Of a table: FROM, or JOIN if the next step joins it."""


@dataclass(frozen=True, kw_only=True)
class Cause:
    """Something in the data that explains why rows are missing, or are repeated."""

    kind: str
    message: str
    filter: str | None = None
    step: str | None = None
    """The name of the step that it explains."""
    rows: int | None = None
    """How many rows it is true of."""
    values: dict[str, Any] | None = None
    """The keys or the numbers that the message quotes."""


@dataclass(frozen=True, kw_only=True)
class SourceTable:
    """The rows of one table that feed the row in question."""

    table: str
    within: str | None
    rows: int
    sample: tuple[dict[str, Any], ...]
    """A few of them, those that the joins repeat most first."""
    times: tuple[int, ...]
    """How many joined rows each of those is in."""

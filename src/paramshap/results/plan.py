"""What `plan` found."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from paramshap.results.scores import plain


@dataclass(frozen=True, kw_only=True)
class Option:
    """One method as the planner saw it: its estimated seconds, or why it declined."""

    method: str
    seconds: float | None
    note: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    parameters: dict[str, str]
    """Each parameter's candidates in a few words."""
    combinations: int | None
    """None if a parameter is continuous."""
    similarity: str
    full: bool | None
    """None if the query is not a join with filters; `p_acyclic` likewise."""
    p_acyclic: bool | None
    theory: str
    method: str | None
    """None if no method that was allowed fits the budget."""
    seconds: float | None
    options: tuple[Option, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {field.name: plain(getattr(self, field.name)) for field in dataclasses.fields(self)}

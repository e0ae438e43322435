"""What `why` found."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from paramshap.results.scores import plain
from paramshap.results.steps import Cause, SourceTable, Step


@dataclass(frozen=True, kw_only=True)
class Provenance:
    query: str
    row: dict[str, Any]
    answer_rows: int
    """The rows of the answer that have the values of `row`."""
    steps: tuple[Step, ...]
    causes: tuple[Cause, ...]
    sources: tuple[SourceTable, ...]
    left_out: dict[str, str]
    """What could not be counted, and why."""
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        return {field.name: plain(getattr(self, field.name)) for field in dataclasses.fields(self)}

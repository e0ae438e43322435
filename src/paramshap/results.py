"""Results as frozen values. They hold numbers and text; `views` turns them into something to look at."""

import dataclasses
import datetime
import decimal
import math
from dataclasses import dataclass
from typing import Any, Literal

Span = tuple[int, int]
"""Start and end (exclusive) of a piece of the query's text."""


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How an estimate came about. With probability 1 − delta, every score lies within its error."""

    draws: int
    evaluations: int
    epsilon: float
    delta: float
    seed: int
    asymptotic: bool
    """The similarity has no known range, so the errors hold only in the limit of many draws."""
    stopped: Literal["epsilon", "time", "interrupt"]


@dataclass(frozen=True, kw_only=True)
class Parameter:
    name: str
    value: Any
    score: float
    error: float
    candidates: str
    """Its distribution in a few words, such as '1..12'."""
    inferred: str | None
    """How the distribution was chosen, if the user gave none."""
    spans: tuple[Span, ...]


@dataclass(frozen=True, kw_only=True)
class Interaction:
    """The Shapley interaction index of a pair: positive if they act jointly, negative if redundant."""

    names: tuple[str, str]
    score: float
    error: float
    """Its 95% margin."""
    exact: bool


@dataclass(frozen=True, kw_only=True)
class Curve:
    """The result at each value of one parameter. None stands for undefined."""

    name: str
    values: tuple[Any, ...]
    at_reference: tuple[float | None, ...]
    """With the other parameters at their reference values. Always exact."""
    averaged: tuple[float | None, ...]
    """With the other parameters averaged, given this one."""
    errors: tuple[float, ...]
    """The 95% margin of each averaged point."""
    exact: bool


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Parameter values that differ from the reference, and the result that they give."""

    changes: dict[str, Any]
    result: float


@dataclass(frozen=True, kw_only=True)
class Claim:
    """Where the reported result stands among the parameter choices. Shares are probabilities."""

    result: float
    below: float
    """The share of choices that give a lower result; `above` likewise. The rest tie."""
    above: float
    threshold: float
    """0 unless the user gave one, so that crossing it flips the sign."""
    crossing: float
    nearest: Choice | None
    """The crossing choice that changes the fewest parameters, and those the least."""
    bin_edges: tuple[float, ...]
    bin_shares: tuple[float, ...]
    exact: bool
    error: float
    """The 95% margin of each share."""


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Every combination's outcome, flat, with the last parameter changing fastest."""

    names: tuple[str, ...]
    values: tuple[tuple[Any, ...], ...]
    reference: tuple[int, ...]
    """The position of each parameter's reference value."""
    results: tuple[float | None, ...]
    similarities: tuple[float | None, ...]


@dataclass(frozen=True, kw_only=True)
class Result:
    """What the answers to both questions share. The scores sum to `actual` − `baseline`."""

    query: str
    baseline: float
    actual: float
    method: str
    sampling: Sampling | None = None
    checked: int = 0
    """At how many combinations the method's result was compared with a run of the user's own text."""
    warnings: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        return self.sampling is None

    @property
    def players(self) -> "tuple[Parameter | Filter, ...]":
        raise NotImplementedError

    @property
    def scores(self) -> dict[str, float]:
        """Each score by name, in the order of the query's text."""
        return {player.name: player.score for player in self.players}

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        rest = {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.name not in ("parameters", "filters", "grid")
        }
        return {
            key: plain(value) for key, value in {"scores": self.players, "exact": self.exact, **rest}.items()
        }


@dataclass(frozen=True, kw_only=True)
class ParameterScores(Result):
    parameters: tuple[Parameter, ...]
    similarity: str
    compared: str
    """The similarity in words, such as 'the overlap with the reference rows (Jaccard)'."""
    result: float
    """The reference result: the answer's number, or else how many rows it has."""
    result_name: str
    """What `result` is, such as 'rows' or 'avg_delay'."""
    result_kind: Literal["rows", "number", "presence"]
    """'presence': the question was about one `row`, and the result is 1 if it is in the answer."""
    row: dict[str, Any] | None = None
    interactions: tuple[Interaction, ...] | None = None
    curves: tuple[Curve, ...] | None = None
    claim: Claim | None = None
    grid: Grid | None = None
    left_out: dict[str, str] = dataclasses.field(default_factory=dict)
    """For 'interactions', 'curves', 'claim' or 'grid': why it was asked for and is not here."""

    @property
    def players(self) -> tuple[Parameter, ...]:
        return self.parameters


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


def plain(value: Any) -> Any:
    """A value as strict JSON holds it: no NaN, dates in ISO form."""
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, float | decimal.Decimal):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value)

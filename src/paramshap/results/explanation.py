"""What `explain` found."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from paramshap.results.scores import Result, Span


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
    tied_to: str | None = None
    """The parameter that it is one choice with, and that has the score of both."""
    spans: tuple[Span, ...]
    within: str | None = None
    """The dbt model that it first stands in. `file` and `line` are that model's."""
    file: str | None = None
    line: int | None = None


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
    """The outcome of every combination of some parameters, flat, with the last one changing fastest."""

    names: tuple[str, ...]
    values: tuple[tuple[Any, ...], ...]
    reference: tuple[int, ...]
    """The position of each parameter's reference value."""
    results: tuple[float | None, ...]
    similarities: tuple[float | None, ...]
    measures: tuple[tuple[float | None, ...], ...] = ()
    """The results of each of a report's measures."""


@dataclass(frozen=True, kw_only=True)
class MeasureScore:
    """A parameter's score for one measure of a report."""

    name: str
    score: float
    error: float


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One measure of a report as a single number, which its curves and its claim follow."""

    name: str
    result_name: str
    """Such as 'total revenue', or 'mean avg_delay' for one that is no count or sum."""
    result: float | None
    curves: tuple[Curve, ...] | None = None
    claim: Claim | None = None


@dataclass(frozen=True, kw_only=True)
class Variation:
    """A report's rows at several values of one parameter, with the others at the reference."""

    name: str
    values: tuple[Any, ...]
    keys: tuple[tuple[Any, ...], ...]
    amounts: tuple[tuple[tuple[float | None, ...], ...], ...]
    """[measure][key][value]. None where the answer has no such row."""


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """The first rows of the answer and, for a report, how the strongest parameters change them."""

    columns: tuple[str, ...]
    keys: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    variations: tuple[Variation, ...]


@dataclass(frozen=True, kw_only=True)
class Report:
    rows: int
    measures: tuple[Measure, ...]


@dataclass(frozen=True, kw_only=True)
class ParameterScores(Result):
    _unlisted = ("parameters", "grid", "excerpt", "asked")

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
    is_null: bool = False
    """The reference has no number, and `result` stands in for it."""
    measures: dict[str, tuple[MeasureScore, ...]] | None = None
    """For a report: each measure's own scores."""
    report: Report | None = None
    """Unless the question is about a row's presence, `result`, `curves` and `claim` are its first measure's."""
    excerpt: Excerpt | None = None
    interactions: tuple[Interaction, ...] | None = None
    curves: tuple[Curve, ...] | None = None
    claim: Claim | None = None
    grid: Grid | None = None
    asked: tuple[str, ...] = ("interactions", "curves", "claim")
    """The extras to show in text. Any other was computed for a plot or a page."""
    left_out: dict[str, str] = dataclasses.field(default_factory=dict)
    """For 'interactions', 'curves', 'claim', 'grid' or 'excerpt': why it was asked for and is not here."""

    @property
    def players(self) -> tuple[Parameter, ...]:
        return self.parameters

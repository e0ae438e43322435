"""The tables and lists that the report and the notebook share, as plain text."""

from dataclasses import dataclass

from paramshap.problem.values import show
from paramshap.results import FilterScores, ParameterScores, Result
from paramshap.views import labels, sentences
from paramshap.views.sentences import number

_MOST_PAIRS = 10


@dataclass(frozen=True)
class Table:
    headers: list[str]
    rows: list[list[str]]
    numeric: range
    """The columns that hold numbers."""


def scores(result: Result) -> Table:
    """A row for each player, in the order of the query's text."""
    title = "Score" if result.exact else "Estimated score"
    cells = [
        [labels.with_error(score, player.error, result.exact), sentences.percent(share)]
        for (player, score), share in zip(labels.scored(result), sentences.shares(result), strict=True)
    ]
    if isinstance(result, ParameterScores):
        rows = [
            [item.name, show(item.value), *rest] for item, rest in zip(result.parameters, cells, strict=True)
        ]
        return Table(["Parameter", "Value", title, "Share"], rows, range(2, 4))
    assert isinstance(result, FilterScores)
    rows = [
        [
            item.name,
            str(item.line),
            number(item.rows_failed),
            "?" if item.rows_alone is None else number(item.rows_alone),
            number(item.rows_null),
            *rest,
        ]
        for item, rest in zip(result.filters, cells, strict=True)
    ]
    return Table(["Filter", "Line", "Fails", "Alone", "By NULL", title, "Share"], rows, range(1, 7))


def distributions(result: ParameterScores) -> Table:
    rows = [
        [item.name, item.candidates, f"Inferred: {item.inferred}" if item.inferred else "Given"]
        for item in result.parameters
    ]
    return Table(["Parameter", "Candidates", "Source"], rows, range(0))


def interactions(result: ParameterScores) -> tuple[str, Table]:
    """The strongest pairs, and a sentence that says which those are."""
    pairs = result.interactions or ()
    rows = [
        [
            " × ".join(pair.names),
            labels.with_error(pair.score, pair.error, pair.exact),
            sentences.interaction_kind(pair, result),
        ]
        for pair in pairs[:_MOST_PAIRS]
    ]
    title = "Interaction" if all(pair.exact for pair in pairs) else "Estimate, 95% margin"
    caption = (
        "Interactions need two parameters that vary."
        if not pairs
        else f"The strongest {len(rows)} of {len(pairs):,} pairs of parameters."
        if len(rows) < len(pairs)
        else "Every pair of parameters, the strongest first."
    )
    return caption, Table(["Pair", title, "Reading"], rows, range(1, 2))


def findings(result: FilterScores) -> list[str]:
    """The row's values against the filters that it fails, and what in the data explains its absence."""
    against = [
        f"Against {item.name}: {found}." for item in result.filters if (found := sentences.evidence(item))
    ]
    return against + [cause.message for cause in result.causes]


def is_scored(result: Result) -> bool:
    """With no source row, every count and score is 0 and would only distract."""
    return bool(result.players) and not (isinstance(result, FilterScores) and result.status == "no-source")


def method(result: Result) -> list[str]:
    found = [sentences.compared(result), sentences.certainty(result), sentences.close_ranks(result)]
    return [sentence for sentence in found if sentence]

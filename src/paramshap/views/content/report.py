"""What is said of a report's measures: which parameter moves each, and its rows as the parameters change."""

import dataclasses
import decimal
from collections.abc import Iterator, Sequence

from paramshap.problem.values import show
from paramshap.results import Excerpt, MeasureScore, ParameterScores, Variation
from paramshap.trace.words import listed
from paramshap.views.blocks import Column, Table
from paramshap.views.sentences import number, short

MOST_MEASURES = 8
_MOST_VARIED = 3


def by_measure(result: ParameterScores) -> list[ParameterScores]:
    """The result once for each measure of a report, with that measure's number, curves and claim.

    Any other result stands for itself, and so does the presence of a row, which comes last.
    """
    each = [
        dataclasses.replace(
            result,
            result=float("nan") if measure.result is None else measure.result,
            result_name=measure.result_name,
            result_kind="number",
            curves=measure.curves,
            claim=measure.claim,
            report=None,
        )
        for measure in (result.report.measures[:MOST_MEASURES] if result.report else ())
    ]
    return (
        each
        if each and result.result_kind != "presence"
        else [*each, dataclasses.replace(result, report=None)]
    )


def has_own_scores(result: ParameterScores) -> bool:
    """Whether its measures' scores say more than its own."""
    if result.result_kind == "presence":
        return bool(result.measures and result.result)
    return len(result.measures or ()) > 1


def movers(result: ParameterScores) -> str:
    """Such as 'Taken singly, flights and miles move most with origin; avg_delay moves most with month.'"""
    moved: dict[str, list[str]] = {}
    for measure, scores in (result.measures or {}).items():
        if leaders := _leaders(scores, result.exact):
            moved.setdefault(listed(leaders), []).append(short(measure))
    if len(moved) == 1 and len(next(iter(moved.values()))) == len(result.measures or ()) > 1:
        return f" Its numbers all move most with {next(iter(moved))}." * (result.result_kind == "presence")
    clauses = [
        f"{listed(measures)} {'moves' if len(measures) == 1 else 'move'} most with {leaders}"
        for leaders, measures in moved.items()
    ]
    opening = "Of its numbers" if result.result_kind == "presence" else "Taken singly"
    return f" {opening}, {'; '.join(clauses[:4])}." if clauses else ""


def _leaders(scores: Sequence[MeasureScore], exact: bool) -> list[str]:
    """All that tie for the highest score. An estimate names only one that leads beyond the errors."""
    top = max(scores, key=lambda own: abs(own.score), default=None)
    if top is None or abs(top.score) <= top.error + 1e-12:
        return []
    tied = [
        short(own.name) for own in scores if abs(own.score) + own.error >= abs(top.score) - top.error - 1e-12
    ]
    return tied if exact or len(tied) == 1 else []


def excerpt_table(excerpt: Excerpt) -> Table:
    """Measures are rounded. Other numbers, such as ids and years, stand as they are."""
    columns = [
        Column(name, numeric=any(_is_number(row[at]) for row in excerpt.rows))
        for at, name in enumerate(excerpt.columns)
    ]
    cells = [
        [
            _amount(float(v)) if name not in excerpt.keys and _is_number(v) else short(show(v))
            for name, v in zip(excerpt.columns, row, strict=True)
        ]
        for row in excerpt.rows
    ]
    return Table(columns, cells)


def variations(result: ParameterScores, excerpt: Excerpt) -> list[tuple[str, list[Table]]]:
    return [(each.name, list(_variation_tables(result, excerpt, each))) for each in excerpt.variations]


def _variation_tables(result: ParameterScores, excerpt: Excerpt, variation: Variation) -> Iterator[Table]:
    reference = next(item.value for item in result.parameters if item.name == variation.name)
    values = [Column(show(v) + " (yours)" * (v == reference), numeric=True) for v in variation.values]
    by = f" by {', '.join(excerpt.keys)}" * bool(excerpt.keys)
    for measure, amounts in list(zip(result.measures or (), variation.amounts, strict=True))[:_MOST_VARIED]:
        yield Table(
            [Column(measure + by), *values],
            [
                [", ".join(map(show, key)) or "All rows", *("–" if a is None else _amount(a) for a in own)]
                for key, own in zip(variation.keys, amounts, strict=True)
            ],
        )


def _amount(value: float) -> str:
    """Without the zeros that would make a rounded 8.5 look exact to four digits."""
    text = number(value, 4)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool)

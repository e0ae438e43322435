"""The similarity for a query that names none, and the number that stands in where its result is undefined."""

import dataclasses
import math
from collections.abc import Sequence

from paramshap.binding.catalog import Catalog
from paramshap.problem.problem import Problem
from paramshap.problem.similarity import similarity
from paramshap.query import shape
from paramshap.similarities.similarity import Similarity
from paramshap.sql.types import Output, Role
from paramshap.summaries.reference import Reference

_WHY_NOT = "paramshap why-not, with the same query, tells which filter or join loses the rows."


def is_report(outputs: Sequence[Output]) -> bool:
    return any(output.role is Role.MEASURE for output in outputs)


def default_similarity(
    problem: Problem, catalog: Catalog, outputs: Sequence[Output], reference: Reference, warnings: list[str]
) -> tuple[Similarity, float | None]:
    """With its `if_empty`. Adds to the warnings."""
    is_one_row = shape.is_one_aggregate_row(catalog.query.head or catalog.tree) or catalog.folds(
        catalog.query.tree
    )
    if is_one_row and not (outputs[0].kind.is_text or outputs[0].kind.is_time):
        if problem.if_empty is not None or not lacks_number(reference, 0):
            return similarity("value"), problem.if_empty
        warnings.append(
            "The reference result is NULL or not a number, so such results count as 0 "
            f"(--if-empty X changes that). {_WHY_NOT}"
        )
        return similarity("value"), None if outputs[0].is_bare_sum and reference.size else 0.0
    name = "jaccard"
    if reference.is_empty:
        name = "count"
        warnings.append(f"The answer is empty, so the scores are in rows (--similarity count). {_WHY_NOT}")
    elif is_report(outputs) and problem.version > 1:
        name = "weighted-jaccard"
        if bins := [output.name for output in outputs if output.identifies and output.role is not Role.KEY]:
            warnings.append(
                f"The query groups by {bins[0]}, which derives from an aggregate and so is no key: rows are not "
                "matched by it. To compare whole rows, use --similarity jaccard."
            )
    elif is_report(outputs):
        warnings.append(
            "Jaccard compares whole rows, so any change in a total makes a different row. To compare the sizes of "
            'the totals, write version = 2 in the problem file, or similarity = "weighted-jaccard".'
        )
    return similarity(name), problem.if_empty


def of_one_row(
    chosen: Similarity, outputs: Sequence[Output], if_empty: float | None
) -> tuple[Similarity, float | None]:
    """For the number in one row of a report: by default its first measure. A missing row's count or sum is 0."""
    measures = [output.name for output in outputs if output.role is Role.MEASURE]
    if measures and not chosen.statistic.columns:
        statistic = dataclasses.replace(chosen.statistic, columns=(measures[0],))
        chosen = dataclasses.replace(chosen, statistic=statistic)
    output = outputs[chosen.on(outputs, None).statistic.positions[0]]
    return (
        chosen,
        0.0 if if_empty is None and output.role is Role.MEASURE and output.is_additive else if_empty,
    )


def lacks_number(reference: Reference, position: int) -> bool:
    """Whether a one-row answer is known to be missing, or to have no finite number at this position."""
    if not reference.is_in_reach:
        return False
    value = reference.rows[0][position] if reference.rows else None
    return value is None or (isinstance(value, float) and not math.isfinite(value))

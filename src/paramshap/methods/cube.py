"""Cube: from the signatures to the sizes or aggregates of all combinations at once."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from paramshap import limits
from paramshap.games.admission import Admission, Runs
from paramshap.games.axis import Axis, distinct_rows, support
from paramshap.games.cube import accumulate
from paramshap.games.grid import Box, cells
from paramshap.games.shapley import Floats
from paramshap.methods.enumerate import grid_seconds, listed, solve_grid
from paramshap.planning.offers import Offer, Progress
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.signatures.scan import Scan
from paramshap.summaries.signatures.table import Signatures


def cube(scan: Scan, similarity: Similarity, progress: Progress) -> Iterator[Offer]:
    seconds, whole = scan.seconds, listed(scan.axes)
    yield Offer(seconds, "one scan into signatures", probe_seconds=seconds)
    table = scan.table
    admitted = [table.admission(axis) for axis in whole]
    axes, admissions = shrunk(whole, admitted)

    at = functools.partial(statistics_at, table, whole, admitted)
    yield Offer(
        seconds + cube_seconds(table, axes) + grid_seconds(axes),
        f"one scan into {len(table):,} signatures, then running totals over {cells(axes):,.0f} cells",
        lambda: solve_grid(
            axes, lambda box: box_statistics(table, admissions, box), at, similarity, progress
        ),
    )


def cube_seconds(table: Signatures, axes: Sequence[Axis]) -> float:
    slabs = 1 + 1.5 * cells(axes) / limits.SLAB_CELLS
    totals = (len(table.columns) + len(table.derivations)) * cells(axes) * 1.5e-9
    return (totals + slabs * (len(table) * 1e-8 + len(table.derivations) * 1e-4)) * (len(axes) + 1)


def shrunk(axes: list[Axis], admissions: list[Admission]) -> tuple[list[Axis], list[Admission]]:
    """Merge the states that no row tells apart, and list only the equalities' combinations that have rows."""
    merged = [admitted.merged() for admitted in admissions]
    axes = [axis.merged(labels) for axis, (_, labels) in zip(axes, merged, strict=True)]
    admissions = [admitted for admitted, _ in merged]
    pinned = {
        i: admitted
        for i, admitted in enumerate(admissions)
        if isinstance(admitted, Runs) and admitted.is_pinned
    }
    if len(pinned) < 2:
        return axes, admissions
    alive = np.logical_and.reduce([admitted.any() for admitted in pinned.values()])
    picks = np.stack([admitted.low[alive] for admitted in pinned.values()], axis=1)
    first, places = distinct_rows(picks)
    equalities = [axes[index] for index in pinned]
    if 4 * len(first) >= cells(equalities):
        return axes, admissions
    low = np.zeros(len(alive), dtype=np.int64)
    low[alive] = places
    rest = [index for index in range(len(axes)) if index not in pinned]
    return (
        [support(equalities, picks[first]), *(axes[index] for index in rest)],
        [Runs(low, low + alive, len(first) + 1), *(admissions[index] for index in rest)],
    )


def statistics_at(
    table: Signatures, axes: Sequence[Axis], admissions: Sequence[Admission], points: Floats
) -> Floats:
    boxes = [tuple(slice(axis.find(point), axis.find(point) + 1) for axis in axes) for point in points]
    return np.array([np.ravel(box_statistics(table, admissions, box)) for box in boxes]).T


def box_statistics(table: Signatures, admissions: Sequence[Admission], box: Box) -> tuple[Floats, Floats]:
    inside = [admitted.within(part) for admitted, part in zip(admissions, box, strict=True)]
    totals = accumulate(inside, table.columns)
    for shared in table.derivations:
        (rows,) = accumulate(
            [admitted.rows(shared.signatures) for admitted in inside], [("sum", shared.counts)]
        )
        np.minimum(rows, shared.cap, out=rows)
        for total, outputs in zip(totals, (shared.in_size, shared.in_overlap), strict=False):
            if outputs:
                total += outputs * rows
    return table.statistics(totals)

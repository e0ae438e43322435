"""Cube: from the signatures to the sizes or aggregates of all combinations at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from paramshap import limits
from paramshap.games.admission import Admission, Runs
from paramshap.games.axis import Axis, distinct_rows, support
from paramshap.games.cube import accumulate
from paramshap.games.grid import Box
from paramshap.games.shapley import Floats
from paramshap.methods.grid import cells, check_players, check_support, contract_seconds, solve_grid
from paramshap.methods.product import filter_axes
from paramshap.methods.signatures import Signatures, scan_offer, signatures
from paramshap.methods.task import Offer, Task


def cube(task: Task) -> Iterator[Offer]:
    scan = scan_offer(task)
    axes = filter_axes(task)
    check_players(task)
    yield scan
    table = signatures(task)
    axes, admissions = _shrunk(axes, [table.admission(axis) for axis in axes])
    yield Offer(
        scan.seconds + cube_seconds(table, axes) + contract_seconds(task, cells(axes)),
        f"one scan into {len(table):,} signatures, then running totals over {cells(axes):,.0f} cells",
        lambda: solve_grid(task, axes, lambda box: measure_box(table, admissions, box)),
    )


def cube_seconds(table: Signatures, axes: Sequence[Axis]) -> float:
    slabs = 1 + 1.5 * cells(axes) / limits.SLAB_CELLS
    totals = (len(table.columns) + len(table.tangles)) * cells(axes) * 1.5e-9
    return (totals + slabs * (len(table) * 1e-8 + len(table.tangles) * 1e-4)) * (len(axes) + 1)


def _shrunk(axes: list[Axis], admissions: list[Admission]) -> tuple[list[Axis], list[Admission]]:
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
    first, listed = distinct_rows(picks)
    equalities = [axes[index] for index in pinned]
    if 4 * len(first) >= cells(equalities):
        return axes, admissions
    check_support(equalities, len(first))
    low = np.zeros(len(alive), dtype=np.int64)
    low[alive] = listed
    rest = [index for index in range(len(axes)) if index not in pinned]
    return (
        [support(equalities, picks[first]), *(axes[index] for index in rest)],
        [Runs(low, low + alive, len(first) + 1), *(admissions[index] for index in rest)],
    )


def measure_box(table: Signatures, admissions: Sequence[Admission], box: Box) -> tuple[Floats, Floats]:
    inside = [admitted.within(part) for admitted, part in zip(admissions, box, strict=True)]
    totals = accumulate(inside, table.columns)
    for tangle in table.tangles:
        (rows,) = accumulate(
            [admitted.rows(tangle.signatures) for admitted in inside], [("sum", tangle.counts)]
        )
        np.minimum(rows, tangle.cap, out=rows)
        for total, outputs in zip(totals, (tangle.in_size, tangle.in_overlap), strict=True):
            if outputs:
                total += outputs * rows
    return table.measures(totals)

"""Envelope: all combinations in batches, each a join of the envelope with a table of combinations."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.axis import Axis, distinct_rows, support
from paramshap.games.grid import cells
from paramshap.methods.enumerate import grid_seconds, listed, offer_of, solve_grid
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.problem.space import Space
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.evaluators.envelope import Envelope
from paramshap.summaries.signatures.scan import Scan

_WORTH_MERGING = 1000


def on_envelope(
    scan: Scan,
    space: Space,
    envelope_of: Callable[[bool], Envelope],
    similarity: Similarity,
    progress: Progress,
) -> Iterator[Offer]:
    axes = listed(space.axes())
    # Setting it up takes longer than a small cube does.
    yield Offer(2 * scan.counting_seconds + 0.03, "a scan, then batches")
    envelope = envelope_of(True)
    pinned = [axis for player in envelope.pinned for axis in axes if axis.players == (player,)]
    free = [axis for axis in axes if axis.players[0] not in envelope.pinned]
    spent = 0.0
    if cells(free) > _WORTH_MERGING or envelope.seconds(cells(free)) > limits.AUTO_SECONDS:
        # A scan tells how large the envelope is, and which candidates are the same to all rows.
        spent = scan.counting_seconds
        yield Offer(
            spent + envelope.seconds(min(cells(free), 100)), "a scan, then batches", probe_seconds=spent
        )
        table = scan.row_counts
        envelope.rows = float(table.columns[0][1].sum())
        groups = [table.filters.players(formula) for formula in table.filters.moving]
        for index, axis in enumerate(free):
            own = set(axis.players)
            if own.isdisjoint(envelope.late) and all(group <= own or not group & own for group in groups):
                free[index] = axis.merged(table.admission(axis).merged()[1])
    if not pinned:
        yield offer_of(envelope, free, similarity, progress, spent, may_overrun=True)
        return

    def solve() -> Solution:
        if cells(free) > limits.FETCHED_ROWS:
            raise OverBudgetError(f"{cells(free):,.0f} combinations are too many to run")
        shape = [len(axis) for axis in free]
        points = np.zeros((math.prod(shape), len(space.names)), dtype=np.int64)
        for axis, picks in zip(free, np.indices(shape).reshape(len(shape), len(points)), strict=True):
            points[:, list(axis.players)] = axis.states[picks]
        cases, measured, empty = envelope.sweep(points)
        first, places = distinct_rows(cases[:, 1:])
        if len(first) * len(points) > limits.MATRIX_CELLS:
            raise OverBudgetError(f"{len(first) * len(points):,} combinations may have rows")
        grid = np.tile(empty, (len(first) + 1, 1, 1))
        grid[places, cases[:, 0]] = measured
        found = np.moveaxis(grid.reshape(-1, *shape, 2), -1, 0)
        both: list[Axis] = [support(pinned, cases[first, 1:]), *free]
        return solve_grid(both, lambda box: found[:, *box], envelope_of(False), similarity, progress)

    by = ", ".join(space.names[player] for player in envelope.pinned)
    note = f"{cells(free):,.0f} combinations {envelope.how}, grouped by {by}"
    yield Offer(spent + envelope.seconds(cells(free)) + grid_seconds(free), note, solve, may_overrun=True)

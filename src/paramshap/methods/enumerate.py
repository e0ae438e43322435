"""Enumerate: the similarity of every combination, by whichever evaluator applies."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.axis import Axis, distinct_rows, support
from paramshap.games.grid import Box
from paramshap.games.shapley import Floats
from paramshap.methods.bitsets import Bitsets
from paramshap.methods.envelope import Envelope
from paramshap.methods.evaluator import Evaluator
from paramshap.methods.grid import (
    box_points,
    cells,
    check_players,
    check_support,
    contract_seconds,
    solve_grid,
)
from paramshap.methods.runs import Runs, best_runs, run_seconds
from paramshap.methods.signatures import row_counts, scan_offer, scan_seconds
from paramshap.methods.task import Offer, Solution, Task

_WORTH_MERGING = 1000


def by_definition(task: Task) -> Iterator[Offer]:
    axes = _axes(task)
    yield _first_guess(task, axes)
    yield _offer(task, axes, Runs(task))


def by_runs(task: Task) -> Iterator[Offer]:
    axes = _axes(task)
    yield _first_guess(task, axes)
    yield _offer(task, axes, best_runs(task))


def on_signatures(task: Task) -> Iterator[Offer]:
    scan, axes = scan_offer(task), _axes(task)
    yield Offer(scan.seconds + cells(axes) * 5e-7, scan.note, probe_seconds=scan.seconds)
    yield _offer(task, axes, Bitsets(task), scan.seconds)


def on_envelope(task: Task) -> Iterator[Offer]:
    axes = _axes(task)
    # Setting it up takes longer than a small cube does.
    yield Offer(2 * scan_seconds(task) + 0.03, "a scan, then batches")
    envelope = Envelope(task, pin=True)
    pinned = [axis for player in envelope.pinned for axis in axes if axis.players == (player,)]
    free = [axis for axis in axes if axis.players[0] not in envelope.pinned]
    spent = 0.0
    if cells(free) > _WORTH_MERGING or envelope.seconds(cells(free)) > limits.AUTO_SECONDS:
        # A scan tells how large the envelope is, and which candidates are the same to all rows.
        spent = scan_seconds(task)
        yield Offer(
            spent + envelope.seconds(min(cells(free), 100)), "a scan, then batches", probe_seconds=spent
        )
        table = row_counts(task)
        envelope.rows = float(table.columns[0][1].sum())
        groups = [table.filters.players(formula) for formula in table.filters.moving]
        for index, axis in enumerate(free):
            own = set(axis.players)
            if own.isdisjoint(envelope.late) and all(group <= own or not group & own for group in groups):
                free[index] = axis.merged(table.admission(axis).merged()[1])
    grouped = (
        f", grouped by {', '.join(task.space.names[player] for player in envelope.pinned)}" if pinned else ""
    )
    yield Offer(
        spent + envelope.seconds(cells(free)) + contract_seconds(task, cells(free)),
        f"{cells(free):,.0f} combinations {envelope.how}{grouped}",
        lambda: _solve_pinned(task, envelope, pinned, free) if pinned else _solve(task, free, envelope),
    )


def _axes(task: Task) -> list[Axis]:
    axes = task.space.axes()
    check_players(task)
    return axes


def _first_guess(task: Task, axes: Sequence[Axis]) -> Offer:
    note = f"{cells(axes):,.0f} combinations {Runs.how}"
    return Offer(cells(axes) * run_seconds(task), note, probe_seconds=task.scan_seconds)


def _offer(task: Task, axes: list[Axis], evaluator: Evaluator, spent: float = 0.0) -> Offer:
    seconds = spent + evaluator.seconds(cells(axes)) + contract_seconds(task, cells(axes))
    return Offer(
        seconds, f"{cells(axes):,.0f} combinations {evaluator.how}", lambda: _solve(task, axes, evaluator)
    )


def _solve(task: Task, axes: list[Axis], evaluator: Evaluator) -> Solution:
    def measure(box: Box) -> tuple[Floats, Floats]:
        points, shape = box_points(axes, box)
        sizes, measures = evaluator.measure(points)
        return sizes.reshape(shape), measures.reshape(shape)

    if cells(axes) <= limits.SLAB_CELLS:
        # The reference is among these, and would otherwise cost a statement of its own.
        measure(tuple(slice(0, len(axis)) for axis in axes))
    return solve_grid(task, axes, measure, evaluator)


def _solve_pinned(task: Task, envelope: Envelope, pinned: list[Axis], free: list[Axis]) -> Solution:
    if cells(free) > limits.FETCHED_ROWS:
        raise OverBudgetError(f"{cells(free):,.0f} combinations are too many to run")
    shape = [len(axis) for axis in free]
    points = np.zeros((math.prod(shape), len(task.space.names)), dtype=np.int64)
    for axis, picks in zip(free, np.indices(shape).reshape(len(shape), len(points)), strict=True):
        points[:, list(axis.players)] = axis.states[picks]
    cases, measured, empty = envelope.sweep(points)
    first, listed = distinct_rows(cases[:, 1:])
    check_support(pinned, len(first))
    if len(first) * len(points) > limits.MATRIX_CELLS:
        raise OverBudgetError(f"{len(first) * len(points):,} combinations may have rows")
    grid = np.tile(empty, (len(first) + 1, 1, 1))
    grid[listed, cases[:, 0]] = measured
    sizes, measures = np.moveaxis(grid.reshape(-1, *shape, 2), -1, 0)
    return solve_grid(
        task, [support(pinned, cases[first, 1:]), *free], lambda box: (sizes[box], measures[box])
    )

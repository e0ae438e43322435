"""Envelope: every combination, thousands to a statement, on a summary of each block of the query.

`summaries/blocks/` writes the statement. Where equalities make too many combinations, only those that have rows
are listed, and one more for all that have none: the parameters' *support* is polynomial in the data.
"""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterator

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.games.axis import ELSEWHERE, Axis
from paramshap.games.grid import cells
from paramshap.methods.cube import shrunk
from paramshap.methods.enumerate import listed, offer_of
from paramshap.planning.offers import Offer, Progress
from paramshap.problem.space import Space
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.evaluators.envelope import Envelope
from paramshap.summaries.signatures.scan import Scan


def on_envelope(
    scan: Scan,
    space: Space,
    envelope_of: Callable[[], Envelope],
    scan_seconds: float,
    similarity: Similarity,
    progress: Progress,
) -> Iterator[Offer]:
    axes, note = listed(space.axes()), "a summary of each block, then batches"
    if cells(axes) > limits.BATCH_POINTS and scan.applies:
        raise DeclinedError("the signatures of one scan tell the same, with far less work")
    # Writing its statement takes longer than a small cube does.
    yield Offer(3 * scan_seconds + 0.03, note)
    envelope, spent = envelope_of(), 0.0
    if cells(axes) > limits.BATCH_POINTS:
        with contextlib.suppress(DeclinedError):
            spent = scan.counting_seconds
            yield Offer(spent + envelope.seconds(1), note, probe_seconds=spent)
            axes = _told_apart(scan, axes)
    if envelope.is_worth_probing(cells(axes)):
        spent += envelope.seconds(envelope.probed_points)
        yield Offer(spent + envelope.seconds(1), note, probe_seconds=spent)
        envelope.probe()
    yield offer_of(envelope, axes, similarity, progress, spent, may_overrun=True)


def _told_apart(scan: Scan, axes: list[Axis]) -> list[Axis]:
    """With the candidates merged that are the same to every row, for the parameters that do nothing but filter."""
    table = scan.row_counts
    groups = [table.filters.players(formula) for formula in table.filters.moving]
    filtering = [
        axis
        for axis in axes
        if scan.late_players.isdisjoint(own := set(axis.players))
        if all(group <= own or not group & own for group in groups)
    ]
    fewer, _ = shrunk(filtering, [table.admission(axis) for axis in filtering])
    return [_with_an_example(axis, filtering) for axis in fewer] + [
        axis for axis in axes if not any(axis is f for f in filtering)
    ]


def _with_an_example(axis: Axis, parts: list[Axis]) -> Axis:
    """With one real combination that has no rows, in place of the state that stands for them all."""
    if axis.states[-1, 0] != ELSEWHERE:
        return axis
    listed_states = set(map(tuple, axis.states.tolist()))
    choices = [part.states.tolist() for part in parts if part.players[0] in axis.players]
    states = axis.states.copy()
    combinations = (tuple(itertools.chain(*picks)) for picks in itertools.product(*choices))
    states[-1] = next(state for state in combinations if state not in listed_states)
    return dataclasses.replace(axis, states=states)

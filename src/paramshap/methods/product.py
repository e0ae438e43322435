"""Product: a linear similarity is a sum over signatures, whatever the number of combinations."""

from collections.abc import Iterator

from paramshap.errors import DeclinedError
from paramshap.games.admission import Admission
from paramshap.games.axis import Axis
from paramshap.games.product import product_scores
from paramshap.games.shapley import Scores
from paramshap.methods.aggregates import recipe
from paramshap.methods.filters import query_filters
from paramshap.methods.signatures import Signatures, scan_offer, signatures
from paramshap.methods.task import Offer, Task, linear_solution, once

Forced = tuple[int, bool] | None


def product(task: Task) -> Iterator[Offer]:
    check_linear(task)
    scan = scan_offer(task)
    axes = filter_axes(task)
    yield scan
    table = signatures(task)
    if table.tangles:
        raise DeclinedError("some output rows come from several source rows that do not pass together")
    admissions = [table.admission(axis) for axis in axes]
    yield Offer(
        scan.seconds + product_seconds(table, axes),
        f"one scan into {len(table):,} signatures, then a sum over them",
        lambda: linear_solution(
            task, lambda forced: sum_games(task, table, with_forced(axes, forced), admissions)
        ),
    )


def check_linear(task: Task) -> None:
    if task.similarity.linear is None:
        raise DeclinedError(f"{task.similarity.name} is not a sum over rows")
    if task.similarity.reads == "value" and not recipe(task).is_linear:
        raise DeclinedError("the result is not a plain COUNT or SUM")


@once
def filter_axes(task: Task) -> list[Axis]:
    """Parameters that share a filter, or are correlated, are on one axis."""
    filters = query_filters(task)
    return task.space.axes(map(filters.players, filters.moving))


def with_forced(axes: list[Axis], forced: Forced) -> list[Axis]:
    return [axis.forced(*forced) for axis in axes] if forced else axes


def product_seconds(table: Signatures, axes: list[Axis]) -> float:
    players = sum(len(axis.players) for axis in axes)
    return len(table) * sum(len(axis.weights) + players + 20 for axis in axes) * 2e-9


def sum_games(
    task: Task, table: Signatures, axes: list[Axis], admissions: list[Admission]
) -> tuple[Scores | None, Scores | None]:
    """The games of the size and of the measure, as far as the similarity needs them. Tangles are left out."""
    assert task.similarity.linear is not None
    by_size, by_measure, _ = task.similarity.linear
    return (
        product_scores(axes, admissions, table.columns[0][1]) if by_size else None,
        product_scores(axes, admissions, table.columns[-1][1]) if by_measure else None,
    )

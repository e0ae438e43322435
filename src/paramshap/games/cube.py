"""An aggregate of the admitted rows, for every combination of a box at once.

Rows are scattered into a tensor by class, and each axis is then spread from classes to states: by a running
total for a threshold, not at all for an equality, and by a matrix otherwise. Nothing is ever subtracted, so
a huge value in one cell cannot spoil another, and an empty cell is exactly empty.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from paramshap import clock
from paramshap.games.admission import Admission, Runs
from paramshap.games.grid import apply_along
from paramshap.games.shapley import Bools, Floats, Ints

Total = Literal["sum", "min", "max"]
UFUNCS: dict[Total, tuple[np.ufunc, float]] = {
    "sum": (np.add, 0.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}
_SCATTER_CELLS = 8_000_000


@dataclass(frozen=True)
class _Spread:
    classes: Ints
    size: int
    how: Literal["same", "up", "down"] | Bools
    """A class's rows count for its own state, for all from there up or down, or where this table says."""


def accumulate(admissions: Sequence[Admission], columns: Sequence[tuple[Total, Floats]]) -> list[Floats]:
    """Each column's total over the rows that each combination admits."""
    shape = [admitted.states for admitted in admissions]
    keep = np.ones(len(columns[0][1]), dtype=bool)
    for admitted in admissions:
        keep &= admitted.any()
    if not keep.any():
        return [np.full(shape, UFUNCS[total][1]) for total, _ in columns]
    admissions = [admitted.rows(keep) for admitted in admissions]
    columns = [(total, values[keep]) for total, values in columns]
    spreads = [_spread(admitted) for admitted in admissions]
    sizes = [spread.size for spread in spreads]
    excess = [size / states for size, states in zip(sizes, shape, strict=True)]
    if math.prod(map(max, sizes, shape)) > _SCATTER_CELLS and max(excess) > 1:
        return _by_halves(admissions, columns, excess.index(max(excess)))
    cells = np.zeros(int(keep.sum()), dtype=np.int64)
    for spread in spreads:
        cells = cells * spread.size + spread.classes
    return [_total(total, values, cells, spreads) for total, values in columns]


def _by_halves(admissions: list[Admission], columns: list[tuple[Total, Floats]], axis: int) -> list[Floats]:
    """Fewer states tell fewer classes apart."""
    admitted, halves = admissions[axis], []
    for part in (slice(0, admitted.states // 2), slice(admitted.states // 2, admitted.states)):
        halves.append(
            accumulate([*admissions[:axis], admitted.within(part), *admissions[axis + 1 :]], columns)
        )
    return [np.concatenate(pair, axis=axis) for pair in zip(*halves, strict=True)]


def _spread(admitted: Admission) -> _Spread:
    if isinstance(admitted, Runs):
        if admitted.is_pinned:
            return _Spread(admitted.low, admitted.states, "same")
        if (admitted.high == admitted.states).all():
            return _Spread(admitted.low, admitted.states, "up")
        if not admitted.low.any():
            return _Spread(admitted.high - 1, admitted.states, "down")
    sets = admitted.as_sets()
    return _Spread(sets.classes, len(sets.table), sets.table)


def _total(total: Total, values: Floats, cells: Ints, spreads: list[_Spread]) -> Floats:
    ufunc, neutral = UFUNCS[total]
    sizes = [spread.size for spread in spreads]
    flat = np.full(math.prod(sizes), neutral)
    ufunc.at(flat, cells, values)
    tensor = flat.reshape(sizes)
    for axis, spread in clock.paced(enumerate(spreads)):
        if not isinstance(spread.how, str):
            tensor = _by_table(total, tensor, axis, spread.how)
        elif spread.how != "same":
            _run_along(ufunc, np.moveaxis(tensor, axis, 0)[:: 1 if spread.how == "up" else -1])
    return tensor


def _by_table(total: Total, tensor: Floats, axis: int, table: Bools) -> Floats:
    if total == "sum":
        return apply_along(table.T.astype(np.float64), tensor, axis)
    ufunc, neutral = UFUNCS[total]
    return np.stack(
        [ufunc.reduce(tensor.compress(used, axis), axis, initial=neutral) for used in clock.paced(table.T)],
        axis,
    )


def _run_along(ufunc: np.ufunc, view: Floats) -> None:
    # NumPy's accumulate is slow along a short axis; whole slices vectorise.
    if len(view) ** 2 > view.size:
        ufunc.accumulate(view, axis=0, out=view)
        return
    for index in range(1, len(view)):
        ufunc(view[index - 1 : index], view[index : index + 1], out=view[index : index + 1])

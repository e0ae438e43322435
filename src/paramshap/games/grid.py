"""From the similarity of every combination to the utility of every coalition.

Each axis is contracted with its weights. Undefined cells are conditioned away: ν = Σ w·F / Σ w, both sums
over the defined cells. The grid arrives in boxes, so that it never has to fit in memory.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from paramshap import clock
from paramshap.games.axis import Axis
from paramshap.games.shapley import Floats

Box = tuple[slice, ...]


def cells(axes: Sequence[Axis]) -> float:
    return math.prod(float(len(axis)) for axis in axes)


def box_points(axes: Sequence[Axis], box: Box) -> tuple[Floats, list[int]]:
    """The points of a box, [point, player], and its shape."""
    shape = [part.stop - part.start for part in box]
    points = np.empty((*shape, sum(len(axis.players) for axis in axes)))
    for index, (axis, part) in enumerate(zip(axes, box, strict=True)):
        along = [-1 if other == index else 1 for other in range(len(axes))]
        points[..., list(axis.players)] = axis.states[part].reshape(*along, len(axis.players))
    return points.reshape(math.prod(shape), points.shape[-1]), shape


def boxes(shape: Sequence[int], cells: int) -> Iterator[Box]:
    """Cut a grid into boxes of at most this many cells."""
    sides = list(shape)
    while math.prod(sides) > cells:
        longest = sides.index(max(sides))
        sides[longest] = (sides[longest] + 1) // 2
    cuts = [
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for side, length in zip(sides, shape, strict=True)
    ]
    return itertools.product(*cuts)


class Utilities:
    """The running sums of a grid's boxes."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._players = [player for axis in axes for player in axis.players]
        self._sums = np.zeros(1 << len(self._players))
        self._defined = np.zeros_like(self._sums)
        self._has_gaps = False

    def add(self, box: Box, similarities: Floats) -> None:
        weights = [axis.weights[:, part] for axis, part in zip(self._axes, box, strict=True)]
        defined = np.isfinite(similarities)
        if defined.all():
            self._defined += _contract(
                np.ones([1] * len(box)), [w.sum(axis=1, keepdims=True) for w in weights]
            )
        else:
            self._has_gaps = True
            self._defined += _contract(defined.astype(np.float64), weights)
            similarities = np.where(defined, similarities, 0.0)
        self._sums += _contract(similarities, weights)

    @property
    def undefined(self) -> float:
        """The probability of the cells that were left out."""
        left_out = 1 - float(self._defined[0])
        return left_out if self._has_gaps and left_out > 1e-12 else 0.0

    def table(self) -> Floats:
        """ν of every coalition; NaN for one that has no defined cell."""
        with np.errstate(invalid="ignore"):
            utilities = self._sums / self._defined if self._has_gaps else self._sums
        return utilities.reshape([2] * len(self._players)).transpose(np.argsort(self._players)).ravel()


def _contract(tensor: Floats, weights: Sequence[Floats]) -> Floats:
    # The axes that shrink most go first, which keeps every intermediate small.
    order = sorted(range(len(weights)), key=lambda axis: weights[axis].shape[0] / weights[axis].shape[1])
    for axis in order:
        tensor = apply_along(weights[axis], tensor, axis)
    return tensor.ravel()


def apply_along(matrix: Floats, tensor: Floats, axis: int) -> Floats:
    """Multiply one axis by a matrix [new, old], without moving any axis."""
    clock.check()
    before, after = tensor.shape[:axis], tensor.shape[axis + 1 :]
    if math.prod(after) == 1:
        product = tensor.reshape(-1, tensor.shape[axis]) @ matrix.T
    else:
        product = matrix @ tensor.reshape(math.prod(before), tensor.shape[axis], -1)
    return product.reshape(*before, len(matrix), *after)

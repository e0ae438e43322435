"""An evaluator gives the statistics of the answer at any points, and never does one twice."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paramshap import limits
from paramshap.games.shapley import Bools, Floats, Ints
from paramshap.problem.space import Space
from paramshap.similarities.statistics import Statistic


class Evaluator(ABC):
    how: str
    """For the plan: how a combination is evaluated."""

    def __init__(self, space: Space, statistic: Statistic) -> None:
        self.space, self.statistic = space, statistic
        self.count = 0
        """How many points it has worked out."""
        # One more than each domain, for the position ELSEWHERE.
        widths = [math.inf if domain is None else len(domain) + 1 for domain in space.domains]
        self._strides = np.cumprod([1, *widths])[:-1].astype(np.int64) if math.prod(widths) < 2**62 else None
        self._keys = self._keys_of(np.zeros((0, len(widths))))
        self._known = np.zeros((0, len(statistic.of_no_rows)))

    @abstractmethod
    def seconds(self, points: float) -> float:
        """An estimate of the time for this many new points."""

    @abstractmethod
    def _compute(self, points: Floats) -> Floats:
        """[point, statistic], for distinct points."""

    def bounds(self) -> tuple[float, float]:
        """A range that is known to hold every answer's size, or its number."""
        return -math.inf, math.inf

    def unknown(self, points: Floats) -> int:
        """How many of these points are still to be evaluated."""
        return int((~self._find(np.unique(self._keys_of(points)))[1]).sum())

    def _find(self, keys: NDArray[Any]) -> tuple[Ints, Bools]:
        places = np.searchsorted(self._keys, keys)
        is_known = places < len(self._keys)
        is_known[is_known] = self._keys[places[is_known]] == keys[is_known]
        return places, is_known

    def __call__(self, points: Floats) -> Floats:
        """[statistic, point]"""
        keys, first, inverse = np.unique(self._keys_of(points), return_index=True, return_inverse=True)
        places, is_known = self._find(keys)
        found = np.empty((len(keys), self._known.shape[1]))
        found[is_known] = self._known[places[is_known]]
        if not is_known.all():
            found[~is_known] = self._compute(points[first[~is_known]])
            self.count += int((~is_known).sum())
            if (len(self._keys) + len(keys)) * (
                self._keys.itemsize + 8 * found.shape[1]
            ) < 4 * limits.MATRIX_CELLS:
                self._keys = np.insert(self._keys, places[~is_known], keys[~is_known])
                self._known = np.insert(self._known, places[~is_known], found[~is_known], axis=0)
        return found[inverse].T

    def _keys_of(self, points: Floats) -> NDArray[Any]:
        if self._strides is not None:
            return np.asarray((points.astype(np.int64) + 1) @ self._strides)
        return np.ascontiguousarray(points).view(np.dtype((np.void, 8 * points.shape[1]))).ravel()

"""What people do without paramshap: loop over the combinations, or hand the query to shap or shapiq.

Each gets a memoised callback that runs the quickest SQL we could write for the similarity.
"""

import functools
import itertools
from collections.abc import Callable

import numpy as np
import shap
import shapiq

from benchmarks.data import Connection
from benchmarks.workloads import Workload
from paramshap.games.shapley import Floats

BACKGROUND_ROWS = 100


class Model:
    """The similarity as a function of rows of positions. The reference is each parameter's last position."""

    def __init__(self, workload: Workload, connection: Connection) -> None:
        assert workload.measure
        self.sizes = [len(candidates) for candidates in workload.vary.values()]
        self._domains = {
            name: [*candidates, workload.params[name]] for name, candidates in workload.vary.items()
        }
        self.reference = np.array([d.index(d[-1]) for d in self._domains.values()], dtype=np.float64)
        measure = functools.partial(workload.measure, workload, connection)
        self.at: Callable[[tuple[int, ...]], float] = functools.cache(
            lambda point: measure({n: d[p] for (n, d), p in zip(self._domains.items(), point, strict=True)})
        )

    def __call__(self, points: Floats) -> Floats:
        return np.array(
            [self.at(tuple(point)) for point in np.atleast_2d(points).round().astype(int).tolist()]
        )

    def background(self) -> Floats:
        """Every combination if there are few, which makes the peers exact. Else a sample of them."""
        if np.prod(self.sizes, dtype=float) <= 2 * BACKGROUND_ROWS:
            return np.array(list(itertools.product(*map(range, self.sizes))), dtype=np.float64)
        return (
            np.random.default_rng(0)
            .integers(self.sizes, size=(BACKGROUND_ROWS, len(self.sizes)))
            .astype(float)
        )


def by_shap(model: Callable[[Floats], Floats], background: Floats, reference: Floats) -> Floats:
    masker = shap.maskers.Independent(background, max_samples=len(background))
    return np.asarray(shap.explainers.Exact(model, masker)(reference[None], silent=True).values[0])


def by_shapiq(model: Callable[[Floats], Floats], background: Floats, reference: Floats) -> Floats:
    players = len(reference)
    imputer = shapiq.MarginalImputer(
        model, background, x=reference, sample_size=len(background), random_state=0
    )
    values = shapiq.ExactComputer(game=imputer, n_players=players)("SV", 1)
    return np.array([values[(player,)] for player in range(players)])


def warm_up() -> None:
    """shap compiles its inner loops on first use, which is not counted against it."""
    for peer in (by_shap, by_shapiq):
        peer(lambda points: points.sum(axis=1), np.eye(3), np.ones(3) * 2)

"""A similarity: the statistic that it needs of an answer, and a formula over that.

A *payoff* is a similarity whose reference is known. It turns the statistics of answers, [statistic, …], into
the numbers that the game averages.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from paramshap.errors import InputError
from paramshap.games.shapley import Floats
from paramshap.similarities.statistics import Statistic, Value
from paramshap.sql.types import Output

Statistics = Sequence[Floats] | Floats


@dataclass(frozen=True)
class Similarity:
    name: str
    words: str
    statistic: Statistic
    formula: Callable[[Floats, Floats, float], Floats]
    """Of the size A, the statistic M, and the reference's R: its size if M counts rows, and else its own M."""
    linear: tuple[float, float, float] | None = None
    """Its coefficients of A, M and R, if it is linear."""
    spread: Callable[[float, float], float] = lambda size, width: width
    """The width of a range that holds all of its values, from the reference's size and such a width for A or M."""
    if_empty: float | None = None
    """Stands in for an undefined M."""

    def on(self, outputs: Sequence[Output], if_empty: float | None) -> Self:
        """For a query with these outputs."""
        statistic = self.statistic.on(outputs, f"The similarity {self.name}")
        return dataclasses.replace(self, statistic=statistic, if_empty=if_empty)

    def against(self, reference: Sequence[float] | Floats) -> "Payoff":
        payoff = Payoff(self, np.array(reference, dtype=np.float64).reshape(-1, 1))
        if np.isnan(payoff.actual):
            raise InputError(
                f"The similarity {self.name} is undefined at the reference values: the answer is empty, NULL "
                "or not finite. Give a number to stand in for it with --if-empty X, or use --similarity count."
            )
        return payoff


@dataclass(frozen=True)
class Payoff:
    similarity: Similarity
    reference: Floats
    """[statistic, 1]"""

    def __call__(self, statistics: Statistics) -> Floats:
        similarity, sizes = self.similarity, statistics[0]
        if similarity.statistic.counts_rows:
            return similarity.formula(sizes, statistics[1], self.reference[0].item())
        if isinstance(similarity.statistic, Value) and (sizes > 1).any():
            raise InputError(
                f"The similarity {similarity.name} needs a one-row answer, but the query gives up to "
                f"{sizes.max():,.0f} rows. Aggregate them, or choose a similarity of rows such as jaccard."
            )
        with np.errstate(over="ignore"):
            payoffs = similarity.formula(sizes, self._filled(statistics), self._filled(self.reference).item())
        if np.isinf(payoffs).any():
            raise InputError(f"The similarity {similarity.name} overflows. Use min-diff, or larger units.")
        return payoffs

    def parts(self, statistics: Statistics) -> Floats:
        """[part, …]: the payoffs that are scored on their own too, which are those of a report's measures."""
        return np.zeros((0, *np.shape(statistics[0])))

    def results(self, statistics: Statistics) -> Floats:
        """The number that each answer gives, or else its size."""
        return self._filled(statistics) if self.similarity.statistic.is_number else statistics[0]

    @property
    def result(self) -> float:
        return float(self.results(self.reference)[0])

    @property
    def actual(self) -> float:
        return float(self(self.reference)[0])

    def spread(self, low: float, high: float) -> float:
        """Given bounds on every answer's size, or on its number. It may be infinite."""
        if self.similarity.statistic.is_number and (stand_in := self.similarity.if_empty) is not None:
            low, high = min(low, stand_in), max(high, stand_in)
        return self.similarity.spread(self.reference[0].item(), high - low)

    def _filled(self, statistics: Statistics) -> Floats:
        stand_in = np.nan if self.similarity.if_empty is None else self.similarity.if_empty
        return np.where(np.isfinite(statistics[1]), statistics[1], stand_in)

"""The running sums of random walks, and the scores and errors that follow from them.

The errors come from an empirical Bernstein bound that holds at all sample sizes at once, so any rule for
stopping is allowed. For gains X within c of a guess m made beforehand, and any fixed λ in (0, 1),

    |mean − score| ≤ c · (log(2/α) + (−log(1 − λ) − λ) · Σ ((X − m)/c)²) / (λ n)

with probability 1 − α. α is shared out over the games, the players, a grid of λ, and two guesses: the mean so
far, and 0, which halves c and suits the small scores of many players.
"""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paramshap.games.shapley import Bools, Floats

_BETS = (0.9 * 0.6 ** np.arange(16))[:, None, None]


@dataclass(frozen=True)
class Walks:
    """One batch. The first game is the main one, and any others are its parts."""

    gains: Floats
    """[game, walk, player]. Only those of the `wanted` players count."""
    wanted: Bools
    starts: Floats
    """[game, walk]: the outcomes with nobody held."""
    outcomes: Floats
    """All that were worked out of the main game."""
    undefined: int
    """How many walks started on an undefined point."""


@dataclass(frozen=True)
class Tally:
    """Replaced whole after each batch, so that an interrupt never finds it half updated."""

    actuals: Floats
    starts: Floats
    counts: Floats
    """How many gains each player has."""
    gains: Floats
    """[game, player], as the next two."""
    squares: Floats
    deviations: Floats
    """The squares of each gain's distance from the mean of the batches before it."""
    low: float
    high: float
    walks: int = 0
    points: int = 0
    undefined: int = 0

    @classmethod
    def empty(cls, actuals: Sequence[float], players: int) -> "Tally":
        zeros, first = np.zeros((len(actuals), players)), actuals[0]
        return cls(np.array(actuals), np.zeros(len(actuals)), zeros[0], zeros, zeros, zeros, first, first)

    def plus(self, batch: Walks) -> "Tally":
        walks, guesses = batch.gains.shape[1], self.gains / np.maximum(self.counts, 1)
        return Tally(
            self.actuals,
            self.starts + batch.starts.sum(axis=1),
            self.counts + walks * batch.wanted,
            self.gains + batch.gains.sum(axis=1) * batch.wanted,
            self.squares + (batch.gains**2).sum(axis=1) * batch.wanted,
            self.deviations + ((batch.gains - guesses[:, None]) ** 2).sum(axis=1) * batch.wanted,
            min(self.low, float(batch.outcomes.min())),
            max(self.high, float(batch.outcomes.max())),
            self.walks + walks,
            self.points + len(batch.outcomes),
            self.undefined + batch.undefined,
        )

    def scores(self, spread: float | None, epsilon: float, delta: float) -> tuple[Floats, Floats]:
        """The scores and their errors, each [game, player]. `spread` is as in a game."""
        means = self.gains / np.maximum(self.counts, 1)
        if self.walks < (2 if spread is None else 1):
            return means, np.full_like(means, math.inf if spread is None else spread)
        errors = self._asymptotic(delta) if spread is None else self._bounded(spread, epsilon, delta)
        if (self.counts == self.walks).all():
            return means, errors
        # With steps skipped, the means do not add up to the rise from the starts. The least certain make up for it.
        doubts = self.deviations[0] / self.counts**2
        shares = doubts / doubts.sum() if doubts.any() else np.full(len(doubts), 1 / len(doubts))
        shifts = np.outer(self.actuals - self.starts / self.walks - means.sum(axis=1), shares)
        return means + shifts, errors + abs(shifts)

    def _asymptotic(self, delta: float) -> Floats:
        # The second term allows for a rare gain that one player has not met yet. If nothing has varied
        # at all, the reference's own size is the only scale there is.
        seen = self.high - self.low or abs(float(self.actuals[0])) or 1.0
        alpha = delta / (4 * self.gains.size)
        normal = -statistics.NormalDist().inv_cdf(alpha) * np.sqrt(self.deviations)
        return np.asarray((normal + seen * math.log(1 / alpha)) / self.counts)

    def _bounded(self, spread: float, epsilon: float, delta: float) -> Floats:
        if spread == 0:
            return np.zeros_like(self.gains)
        # Half of delta is for Bernstein's bound, and half for Hoeffding's at its one fixed count.
        risk = math.log(8 * self.gains.size * len(_BETS) / delta)
        errors = spread + abs(self.gains) / self.counts
        for reach, squares in ((2 * spread, self.deviations), (spread, self.squares)):
            penalty = (-np.log1p(-_BETS) - _BETS) * squares / reach**2
            errors = np.minimum(errors, (reach * (risk + penalty) / (_BETS * self.counts)).min(axis=0))
        enough = 2 * spread**2 * math.log(4 * self.gains.size / delta) / epsilon**2
        return np.where(self.counts >= enough, np.minimum(errors, epsilon), errors)

"""Estimates with a guarantee: random walks from a drawn point to the reference.

A walk draws an order of the players and holds them one by one. Each step's gain is an unbiased estimate of
that player's score. All points of a walk are exact conditional draws from the same uniforms, so with
independent parameters a step changes one value only.

The errors come from an empirical Bernstein bound that holds at all sample sizes at once, so any rule for
stopping is allowed. For gains X within c of a guess m made beforehand, and any fixed λ in (0, 1),

    |mean − score| ≤ c · (log(2/α) + (−log(1 − λ) − λ) · Σ ((X − m)/c)²) / (λ n)

with probability 1 − α. α is shared out over the players and a grid of λ.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, TimeUpError
from paramshap.games.shapley import Bools, Floats, Scores

_BETS = 0.9 * 0.6 ** np.arange(16)
_PILOT_WALKS = 100
_BATCH_CELLS = 2_000_000


@dataclass(frozen=True)
class Game:
    players: int
    actual: float
    utility: Callable[[Bools, Floats], Floats]
    """One outcome for each coalition and row of uniforms. Its mean is ν; NaN is undefined."""
    spread: float | None
    """The width of a range that is known to hold every outcome."""
    evaluations: Callable[[], int] | None = None
    """How many points have been worked out, if `utility` remembers some."""


@dataclass(frozen=True)
class Estimate:
    scores: Scores
    errors: Floats
    walks: int
    evaluations: int
    epsilon: float
    asymptotic: bool
    undefined: float
    stopped: Literal["epsilon", "time", "interrupt"]


@dataclass(frozen=True)
class _Tally:
    """Replaced whole after each batch, so that an interrupt never finds it half updated."""

    walks: int
    gains: Floats
    squares: Floats
    """Of each gain's distance from the mean of the batches before it."""
    low: float
    high: float
    undefined: int

    def plus(self, gains: Floats, outcomes: Floats, undefined: int) -> "_Tally":
        return _Tally(
            self.walks + len(gains),
            self.gains + gains.sum(axis=0),
            self.squares + ((gains - self.gains / max(self.walks, 1)) ** 2).sum(axis=0),
            min(self.low, float(outcomes.min())),
            max(self.high, float(outcomes.max())),
            self.undefined + undefined,
        )


def estimate(
    game: Game, epsilon: float | None, delta: float, seed: int, report: Callable[[int, float], None]
) -> Estimate:
    """Walk until every error is at most epsilon, or the game raises TimeUpError or KeyboardInterrupt.

    `report` hears the walks so far, and roughly what share of the work they are.
    """
    random = np.random.default_rng(seed)
    tally = _Tally(0, np.zeros(game.players), np.zeros(game.players), game.actual, game.actual, 0)
    stopped: Literal["epsilon", "time", "interrupt"] = "epsilon"
    try:
        while True:
            # Batches are a small share of the whole, since a stop loses the one under way.
            walks = min(1 + tally.walks // 6, max(1, _BATCH_CELLS // game.players**2))
            tally = tally.plus(*walk(game, walks, random))
            if tally.walks < _PILOT_WALKS:
                report(tally.walks, 0.0)
                continue
            epsilon = epsilon or _default_epsilon(game, tally)
            worst = float(_errors(game, tally, epsilon, delta).max())
            if worst <= epsilon:
                break
            report(tally.walks, (epsilon / worst) ** 2)
    except (TimeUpError, KeyboardInterrupt) as stop:
        if tally.walks < (1 if game.spread is not None else 2):
            raise
        stopped = "time" if isinstance(stop, TimeUpError) else "interrupt"
    epsilon = epsilon or _default_epsilon(game, tally)
    means = tally.gains / tally.walks
    return Estimate(
        Scores(means, game.actual - float(means.sum()), game.actual),
        _errors(game, tally, epsilon, delta),
        tally.walks,
        game.evaluations() if game.evaluations else tally.walks * game.players,
        epsilon,
        game.spread is None,
        tally.undefined / tally.walks,
        stopped,
    )


def walk(game: Game, walks: int, random: np.random.Generator) -> tuple[Floats, Floats, int]:
    """Each walk's gain by player, all outcomes, and how many walks started on an undefined point."""
    steps = np.arange(game.players)
    places = random.permuted(np.tile(steps, (walks, 1)), axis=1)
    held = (places[:, None, :] < steps[:, None]).reshape(-1, game.players)
    outcomes = game.utility(held, random.random((walks, game.players)).repeat(game.players, axis=0))
    undefined = int(np.isnan(outcomes[:: game.players]).sum())
    outcomes = redraw(game, held, outcomes, random).reshape(walks, -1)
    gains = np.diff(outcomes, axis=1, append=game.actual)
    return np.take_along_axis(gains, places, axis=1), outcomes, undefined


def pair_gains(game: Game, draws: int, random: np.random.Generator) -> Floats:
    """[draw, pair]: unbiased estimates of the interactions, from a coalition with one or two players switched."""
    first, second = np.triu_indices(game.players, 1)
    single = np.eye(game.players, dtype=bool)
    switches = np.vstack([np.zeros(game.players, dtype=bool), single, single[first] | single[second]])
    inside = random.random((draws, game.players)) < random.random((draws, 1))
    held = (inside[:, None] ^ switches).reshape(-1, game.players)
    outcomes = game.utility(held, random.random((draws, game.players)).repeat(len(switches), axis=0))
    base, singles, pairs = np.split(
        redraw(game, held, outcomes, random).reshape(draws, -1), [1, 1 + game.players], 1
    )
    signs = np.where(inside[:, first] == inside[:, second], 1, -1)
    return np.asarray(signs * (base - singles[:, first] - singles[:, second] + pairs))


def redraw(game: Game, held: Bools, outcomes: Floats, random: np.random.Generator) -> Floats:
    """Replace undefined outcomes by rejection, which conditions each coalition on being defined."""
    for _ in range(limits.REDRAWS):
        gaps = np.flatnonzero(np.isnan(outcomes))
        if not len(gaps):
            return outcomes
        outcomes[gaps] = game.utility(held[gaps], random.random((len(gaps), game.players)))
    raise InputError(
        "The result is undefined for nearly all candidates, so there is nothing to average. "
        "Give a number to stand in for it with --if-empty X, or choose other candidates."
    )


def _default_epsilon(game: Game, tally: _Tally) -> float:
    return 0.01 * (tally.high - tally.low or game.spread or abs(game.actual) or 1.0)


def _errors(game: Game, tally: _Tally, epsilon: float, delta: float) -> Floats:
    spread, walks = game.spread, tally.walks
    if spread is None:
        # The second term allows for a rare gain that one player has not met yet. If nothing has varied
        # at all, the reference's own size is the only scale there is.
        seen = tally.high - tally.low or abs(game.actual) or 1.0
        alpha = delta / (4 * game.players)
        normal = -statistics.NormalDist().inv_cdf(alpha) * np.sqrt(tally.squares) / walks
        return normal + seen * math.log(1 / alpha) / walks
    if spread == 0:
        return np.zeros(game.players)
    # Half of delta is for Bernstein's bound, and half for Hoeffding's at its one fixed count.
    reach = 2 * spread
    risk = math.log(4 * game.players * len(_BETS) / delta)
    penalty = (-np.log1p(-_BETS) - _BETS)[:, None] * tally.squares / reach**2
    errors = (reach * (risk + penalty) / (_BETS[:, None] * walks)).min(axis=0)
    if walks >= reach**2 * math.log(4 * game.players / delta) / (2 * epsilon**2):
        errors = np.minimum(errors, epsilon)
    return np.asarray(np.minimum(errors, spread + abs(tally.gains) / walks))

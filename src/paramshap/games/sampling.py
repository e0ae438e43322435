"""Estimates with a guarantee: random walks from a drawn point to the reference.

A walk draws an order of the players and holds them one by one. Each step's gain is an unbiased estimate of
that player's score. All points of a walk are exact conditional draws from the same uniforms, so with
independent parameters a step changes one value only.

The errors of `games/tally.py` allow any rule for stopping. So the steps of a player whose error is small enough
are skipped, and the draws go where the variance is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, TimeUpError
from paramshap.games.shapley import Bools, Floats, Scores
from paramshap.games.tally import Tally, Walks

_PILOT_WALKS = 100
_BATCH_CELLS = 2_000_000
_LEADERS = 3

Stop = Literal["epsilon", "ranked", "time", "interrupt"]


@dataclass(frozen=True)
class Game:
    players: int
    actual: float
    utility: Callable[[Bools, Floats], Floats]
    """One outcome for each coalition and row of uniforms. Its mean is ν; NaN is undefined.

    With parts it is [1 + part, coalition], and never undefined.
    """
    spread: float | None
    """The width of a range that is known to hold every outcome."""
    evaluations: Callable[[], int] | None = None
    """How many points have been worked out, if `utility` remembers some."""
    parts: tuple[float, ...] = ()
    """The actual values of more games, which are scored on the same walks."""
    least_points: int = 1
    """Fewer points in one call of `utility` would be hardly any quicker."""


@dataclass(frozen=True)
class Estimate:
    scores: Scores
    errors: Floats
    walks: int
    evaluations: int
    epsilon: float
    asymptotic: bool
    undefined: float
    stopped: Stop
    parts: tuple[Scores, ...]
    part_errors: Floats
    """[part, player]"""


def estimate(
    game: Game,
    epsilon: float | None,
    delta: float,
    seed: int,
    report: Callable[[int, float], None],
    until_ranked: bool = False,
) -> Estimate:
    """Walk until every error is at most epsilon, or the game raises TimeUpError or KeyboardInterrupt.

    With `until_ranked`, it is enough that the order of the leaders is settled. `report` hears the walks so far, and
    roughly what share of the work they are.
    """
    random, tally = np.random.default_rng(seed), Tally.empty([game.actual, *game.parts], game.players)
    wanted = np.ones(game.players, dtype=bool)
    stopped: Stop
    try:
        while True:
            # Batches are a small share of the whole, since a stop loses the one under way.
            walks = max(1 + tally.walks // 6, game.least_points // min(game.players, 2 * int(wanted.sum())))
            walks = min(walks, max(1, _BATCH_CELLS // game.players**2))
            tally = tally.plus(walk(game, walks, wanted, random))
            if tally.walks < _PILOT_WALKS:
                report(tally.walks, 0.0)
                continue
            epsilon = epsilon or _default_epsilon(game, tally)
            scores, errors = tally.scores(game.spread, epsilon, delta)
            sizes, worst = abs(scores[0]), errors.max(axis=0)
            # Players that an error of a tenth of the top score cannot part are as good as tied.
            enough = max(epsilon, sizes.max() / 10 if until_ranked else 0.0)
            wanted = worst > enough
            if not wanted.any() or (until_ranked and _is_ranked(sizes, errors[0])):
                stopped = "epsilon" if worst.max() <= epsilon else "ranked"
                break
            report(tally.walks, float(enough / worst.max()) ** 2)
    except (TimeUpError, KeyboardInterrupt) as stop:
        if isinstance(stop, KeyboardInterrupt) and not tally.walks:
            raise
        stopped = "time" if isinstance(stop, TimeUpError) else "interrupt"
    epsilon = epsilon or _default_epsilon(game, tally)
    scores, errors = tally.scores(game.spread, epsilon, delta)
    whole, *parts = (
        Scores(values, actual - float(values.sum()), actual)
        for values, actual in zip(scores, tally.actuals.tolist(), strict=True)
    )
    return Estimate(
        scores=whole,
        errors=errors[0],
        walks=tally.walks,
        evaluations=game.evaluations() if game.evaluations else tally.points,
        epsilon=epsilon,
        asymptotic=game.spread is None,
        undefined=tally.undefined / max(tally.walks, 1),
        stopped=stopped,
        parts=tuple(parts),
        part_errors=errors[1:],
    )


def walk(game: Game, walks: int, wanted: Bools, random: np.random.Generator) -> Walks:
    """Only the starts, and the steps of the wanted players, are worked out."""
    steps = np.arange(game.players)
    places = random.permuted(np.tile(steps, (walks, 1)), axis=1)
    is_needed = np.zeros((walks, game.players + 1), dtype=bool)
    is_needed[:, 0] = True
    for end in (0, 1):
        np.put_along_axis(is_needed, places[:, wanted] + end, True, axis=1)
    own_walk, step = np.nonzero(is_needed[:, :-1])
    held = places[own_walk] < step[:, None]
    found = game.utility(held, random.random((walks, game.players))[own_walk])
    undefined = int(np.isnan(found[..., step == 0]).sum())
    found = found if game.parts else redraw(game, held, found, random)[None]
    outcomes = np.tile(np.array([game.actual, *game.parts])[:, None, None], (1, walks, game.players + 1))
    outcomes[:, own_walk, step] = found
    gains = np.take_along_axis(np.diff(outcomes), places[None], axis=2)
    return Walks(gains, wanted, outcomes[:, :, 0], found[0], undefined)


def pair_gains(game: Game, draws: int, random: np.random.Generator) -> Floats:
    """[draw, pair]: unbiased estimates of the interactions, from a coalition with one or two players switched."""
    first, second = np.triu_indices(game.players, 1)
    single = np.eye(game.players, dtype=bool)
    switches = np.vstack([np.zeros(game.players, dtype=bool), single, single[first] | single[second]])
    inside = random.random((draws, game.players)) < random.random((draws, 1))
    held = (inside[:, None] ^ switches).reshape(-1, game.players)
    outcomes = game.utility(held, random.random((draws, game.players)).repeat(len(switches), axis=0))
    outcomes = outcomes[0] if game.parts else outcomes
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


def _default_epsilon(game: Game, tally: Tally) -> float:
    return 0.01 * (tally.high - tally.low or game.spread or abs(game.actual) or 1.0)


def _is_ranked(sizes: Floats, errors: Floats) -> bool:
    """Whether each leader lies above all that follow it, and the first is known to a quarter of its size."""
    order = np.argsort(-sizes)
    low, high = (sizes - errors)[order], (sizes + errors)[order]
    is_apart = all(low[place] > high[place + 1 :].max() for place in range(min(_LEADERS, len(order) - 1)))
    return is_apart and bool(errors[order[0]] <= sizes[order[0]] / 4)

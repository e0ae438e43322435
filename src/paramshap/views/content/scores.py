"""What the questions with scores say alike: the ranking, how far it can be trusted, and the score's columns."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from paramshap.results import Player, Result
from paramshap.trace.words import listed
from paramshap.views.blocks import Column, Table
from paramshap.views.content.base import Content
from paramshap.views.sentences import number, percent, short, with_error

_METHODS = {
    "product": "one scan",
    "cube": "one scan",
    "signatures": "one scan",
    "scan": "one scan",
    "lineage": "one scan and the outputs' lineage",
    "join-tree": "passes over the join tree",
    "envelope": "batches of combinations",
    "enumerate": "running the query for every combination",
}


class ScoresContent(Content):
    kind: str
    """What a player is called."""
    ends: tuple[str, str]
    """What a waterfall calls the baseline and the actual value."""
    more_draws = "Allow more time with --timeout."
    ways: Mapping[str, str] = _METHODS
    """Each exact method in a few words."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.scores = shown_scores(result)
        total = sum(map(abs, self.scores)) or 1
        self.shares = [abs(score) / total for score in self.scores]

    @abstractmethod
    def quantity(self) -> str:
        """The unit of the scores, short enough for an axis."""

    @abstractmethod
    def compared(self) -> str:
        """What the scores are scores of."""

    def figure(self, value: float) -> str:
        """With enough digits to tell the baseline from the actual value."""
        step = abs(self.result.actual - self.result.baseline)
        return number(value, 4 + min(8, int(math.log10(max(1, abs(value) / step / 10)))) if step else 4)

    def label(self, player: Player) -> str:
        return player.name

    def weight(self, score: float) -> float:
        """How much a score counts toward a place in the headline."""
        return abs(score)

    def scored(self) -> list[tuple[Player, float]]:
        """Each player with its score as it is shown, in the order of the query's text."""
        return list(zip(self.result.players, self.scores, strict=True))

    def by_size(self) -> list[tuple[Player, float]]:
        return sorted(self.scored(), key=lambda pair: -abs(pair[1]))

    def with_scores(self, columns: Sequence[Column], rows: Sequence[Sequence[str]]) -> Table:
        """A table with a row for each player, to which the scores are added."""
        exact = self.result.exact
        return Table(
            [*columns, Column("Score", numeric=True), Column("Share", numeric=True, droppable=True)],
            [
                [*row, with_error(score, player.error, exact), f"{share:.0%}"]
                for row, (player, score), share in zip(rows, self.scored(), self.shares, strict=True)
            ],
            self.scores,
        )

    def score_records(self) -> list[dict[str, Any]]:
        return [
            {"score": player.score, "error": player.error, "share": share}
            for player, share in zip(self.result.players, self.shares, strict=True)
        ]

    def reading(self) -> list[str]:
        """What the scores mean and how sure they are, in plain words."""
        found = [self.compared(), certainty(self.result), close_ranks(self.result)]
        return [sentence for sentence in found if sentence]

    @abstractmethod
    def game(self) -> str:
        """Whose Shapley values the scores are."""

    def method(self) -> list[str]:
        result = self.result
        if not result.players:
            return []
        if result.sampling:
            how = f"The scores were sampled, with the seed {result.sampling.seed}."
        else:
            how = f"The scores are exact, by {self.ways[result.method]} (method: {result.method})."
        return [f"A score is a Shapley value. {self.game()}", how]

    def unranked(self) -> str | None:
        """What stands in the headline in place of a winner, if an estimate is too coarse to name one."""
        ranked, sampling = self._ranked(), self.result.sampling
        if sampling is None or not ranked:
            return None
        top = ranked[0][0]
        is_close = max(player.error for player, _ in ranked) <= abs(top.score) / 10
        if abs(top.score) > top.error and (len(_contenders(ranked)) == 1 or is_close):
            return None
        if sampling.stopped in ("epsilon", "ranked"):
            return f"The errors are too wide to rank these {self.kind}s. Ask for smaller ones with --epsilon."
        return f"Too few draws to rank these {self.kind}s. {self.more_draws}"

    def leaders(self, only: str, most: str) -> str | None:
        """The highest scores, after the words that suit one player or several."""
        result, ranked = self.result, self._ranked()
        if len(ranked) < 2:
            return f"{only if result.exact else most} {short(ranked[0][0].name)}" if ranked else None
        tied, share = _contenders(ranked), percent(ranked[0][1])
        is_sharp = (
            sum(player.error for player, _ in ranked) <= sum(abs(player.score) for player, _ in ranked) / 4
        )
        part = f"{'' if result.exact else 'about '}{share} of the total"
        if len(tied) > 1:
            return f"{most} {listed(tied)} ({f'{part} each' if result.exact else 'too close to tell apart'})"
        second, less = ranked[1]
        is_clear = result.exact or (len(_contenders(ranked[1:])) == 1 and abs(second.score) > second.error)
        then = f", then {short(second.name)}" + f" ({percent(less)})" * is_sharp
        return f"{most} {tied[0]}" + f" ({part})" * is_sharp + then * is_clear

    def _ranked(self) -> list[tuple[Player, float]]:
        """The players that may matter, with their shares, the largest first."""
        counted = [
            (player, share)
            for (player, score), share in zip(self.scored(), self.shares, strict=True)
            if player.error + self.weight(score) > 0
        ]
        return sorted(counted, key=lambda pair: -pair[1])


def shown_scores(result: Result) -> list[float]:
    """The scores, with rounding noise as 0."""
    scores = [player.score for player in result.players]
    noise = 1e-12 * max(abs(result.baseline), abs(result.actual), *map(abs, scores))
    return [score if abs(score) > noise else 0.0 for score in scores]


def certainty(result: Result) -> str:
    sampling = result.sampling
    if sampling is None:
        return "The scores are exact."
    if not sampling.draws:
        return "There was no time for a draw, so nothing is known of the scores."
    ranked = ", enough to rank the leaders (--epsilon asks for more)" * (sampling.stopped == "ranked")
    return (
        f"The scores are estimates from {sampling.draws:,} draws{ranked}. With probability "
        f"{'roughly ' * sampling.asymptotic}{100 * (1 - sampling.delta):.6g}%, all lie within their errors."
    )


def close_ranks(result: Result) -> str | None:
    """Which neighbours in the ranking an estimate cannot tell apart."""
    if result.sampling and not result.sampling.draws:
        return None
    players: list[Player] = [player for player in result.players if player.error or player.score]
    ranked = sorted(players, key=lambda player: -abs(player.score))
    pairs = [
        f"{first.name} and {second.name}"
        for first, second in itertools.pairwise(ranked)
        if not result.exact and abs(first.score) - abs(second.score) <= first.error + second.error
    ]
    more = f"; and {len(pairs) - 3} more pairs" if len(pairs) > 3 else ""
    return f"These ranks cannot be told apart: {'; '.join(pairs[:3])}{more}." if pairs else None


def _contenders(ranked: Sequence[tuple[Player, float]]) -> list[str]:
    """The first, and those that cannot be told apart from it."""
    top, share = ranked[0]
    return [
        short(player.name)
        for player, own in ranked
        if own > share - 1e-9 or abs(player.score) + player.error >= abs(top.score) - top.error
    ]

"""How long the work under way will still take, from the pace of its progress."""

import math

_TELLING_SECONDS = 1.0


class TimeLeft:
    def __init__(self) -> None:
        self._starts: dict[str, tuple[float, float]] = {}
        """The time and the share at which each stage was first heard of. Stages nest, as batches do in sampling."""

    def __call__(self, doing: str, share: float, now: float) -> str:
        """Words to follow `doing`, or none while the pace is unknown."""
        stage = doing.partition(" (")[0]
        if stage not in self._starts or share <= self._starts[stage][1]:
            self._starts[stage] = now, share
        since, first = self._starts[stage]
        if now - since < _TELLING_SECONDS or share >= 1:
            return ""
        seconds = math.ceil((now - since) * (1 - share) / (share - first))
        return f", about {seconds} s left" if seconds < 120 else f", about {round(seconds / 60):,} min left"

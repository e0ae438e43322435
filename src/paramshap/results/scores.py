"""What the results of all questions share: players with scores, and their form as JSON."""

import dataclasses
import datetime
import decimal
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol

Span = tuple[int, int]
"""Start and end (exclusive) of a piece of the query's text."""


class Player(Protocol):
    """A parameter, a filter or an edit, with its score."""

    @property
    def name(self) -> str: ...
    @property
    def score(self) -> float: ...
    @property
    def error(self) -> float: ...
    @property
    def spans(self) -> tuple[Span, ...]: ...


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How an estimate came about. With probability 1 − delta, every score lies within its error."""

    draws: int
    evaluations: int
    epsilon: float
    delta: float
    seed: int
    asymptotic: bool
    """The similarity has no known range, so the errors hold only in the limit of many draws."""
    stopped: Literal["epsilon", "ranked", "time", "interrupt"]
    """'ranked': the order of the leaders was settled before the errors came down to epsilon."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The scores of one game. They sum to `actual` − `baseline`."""

    _unlisted: ClassVar[tuple[str, ...]] = ()
    """The fields that have no key of their own in the JSON."""

    query: str
    baseline: float
    actual: float
    method: str
    sampling: Sampling | None = None
    checked: int = 0
    """At how many combinations the method's result was compared with a run of the user's own text."""
    warnings: tuple[str, ...] = ()

    @property
    def exact(self) -> bool:
        return self.sampling is None

    @property
    def players(self) -> Sequence[Player]:
        raise NotImplementedError

    @property
    def scores(self) -> dict[str, float]:
        """Each score by name, in the order of the query's text."""
        return {player.name: player.score for player in self.players}

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON values."""
        rest = {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.name not in self._unlisted
        }
        return {
            key: plain(value) for key, value in {"scores": self.players, "exact": self.exact, **rest}.items()
        }


def plain(value: Any) -> Any:
    """A value as strict JSON holds it: no NaN, dates in ISO form."""
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, float | decimal.Decimal):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value)

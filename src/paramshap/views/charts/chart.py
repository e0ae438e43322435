"""What every kind of plot provides, so that one piece of code can put any of them on a figure."""

from collections.abc import Sequence

from paramshap.errors import InputError
from paramshap.results import FilterScores, ParameterScores, Result
from paramshap.views.charts.panel import Panel
from paramshap.views.content.extras import left_out


class Chart:
    title: str
    """The finding in a sentence."""
    instead: str | None = None
    """Why there is nothing to draw. It is shown in place of the plot."""
    panels = 1
    has_legend = False

    def heights(self, columns: int) -> list[float]:
        """The inches that each panel needs, if it is so many characters wide."""
        raise NotImplementedError

    def draw(self, panels: Sequence[Panel]) -> None:
        raise NotImplementedError


def checked(result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"Cannot plot a {type(result).__name__}. Pass what explain or why_not returned.")
    return result


def with_extra(result: object, extra: str) -> tuple[ParameterScores, str | None]:
    """A result of `explain` that was asked for 'curves' or 'claim', and the reason if that was left out."""
    checked(result)
    if not isinstance(result, ParameterScores):
        kind = "why-not" if isinstance(result, FilterScores) else "compare"
        raise InputError(f"A {kind} result has no {extra} plot. Use bar or waterfall.")
    reason = left_out(result).get(extra)
    if getattr(result, extra) is None and reason is None:
        raise InputError(f"This result has no {extra}. Call explain with {extra}=True.")
    return result, reason

"""The scores as bars, and as a waterfall from the baseline to the actual value."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from paramshap.errors import InputError
from paramshap.results import Result
from paramshap.views.charts.chart import Chart, checked
from paramshap.views.charts.panel import Panel, number_ticks, short
from paramshap.views.content import scores_of
from paramshap.views.content.scores import ScoresContent
from paramshap.views.palette import BLUE, GREY, ORANGE

_LABEL_SHARE = 0.42
_LINE_INCHES = 0.15
_AXIS_INCHES = 0.95
_MOST_LINES = 3
_THICKNESS = 0.64


@dataclass(frozen=True)
class _Term:
    label: str
    score: float
    error: float
    figure: str
    colour: str


def _terms(content: ScoresContent, most: int) -> list[_Term]:
    if not isinstance(most, int) or most < 2:
        raise InputError(f"most is {most!r}. Give a whole number of at least 2.")
    terms = [
        _Term(
            content.label(player),
            score,
            player.error,
            short(score) + ("" if content.result.exact else f" ± {short(player.error, 2)}"),
            ORANGE if score < 0 else BLUE,
        )
        for player, score in content.by_size()
    ]
    if len(terms) <= most:
        return terms
    rest = terms[most - 1 :]
    score = sum(term.score for term in rest)
    # The sum gets no error bar: the only bound at hand, the sum of the errors, would dwarf every bar.
    figure = short(score) + ("" if content.result.exact else " (estimate)")
    return [
        *terms[: most - 1],
        _Term(f"{len(rest)} other {content.kind}s", score, 0.0, figure, GREY),
    ]


class _Rows(Chart):
    """Names on the left and numbers on the right, outside the axes, where no bar can run into them."""

    def __init__(self, result: Result, most: int) -> None:
        self.result = checked(result)
        self.content = scores_of(result)
        self.terms = _terms(self.content, most)
        self.title = self.content.headline()
        self.names = [term.label for term in self.terms]
        self.figures = [term.figure for term in self.terms]
        if not self.terms:
            self.instead = f"The query has no {self.content.kind} to score."
        elif result.sampling and result.sampling.draws < 2:
            self.instead = "There are too few draws to show."
        elif not any(term.score or term.error for term in self.terms):
            self.instead = f"Every {'' if result.exact else 'estimated '}score is 0."

    def heights(self, columns: int) -> list[float]:
        longest = max(map(len, self.names)) / (_LABEL_SHARE * columns)
        lines = 1 if longest <= 1 else 2 if longest <= 1.7 or len(self.names) > 12 else _MOST_LINES
        return [_AXIS_INCHES + len(self.names) * _LINE_INCHES * (lines + 0.85)]

    def _frame(self, panel: Panel, axis_name: str, extent: Sequence[float]) -> None:
        ax, count = panel.ax, len(self.names)
        lines = max(1, min(_MOST_LINES, int((panel.height - _AXIS_INCHES) / count / _LINE_INCHES - 0.5)))
        names = [panel.fit(name, _LABEL_SHARE * panel.columns, lines) for name in self.names]
        ax.set_yticks(range(count), names, **panel.style(*names))
        ax.set_ylim(count - 0.4, -0.6)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.grid(axis="x", color=GREY, alpha=0.2, linewidth=0.6)
        for row, figure in enumerate(self.figures):
            ax.annotate(
                figure,
                (1, row),
                (6, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                va="center",
                **panel.style(),
            )
        margin = 0.04 * (max(extent) - min(extent))
        ax.set_xlim(min(extent) - margin, max(extent) + margin)
        left = max(len(line) for name in names for line in name.split("\n"))
        right = max(map(len, self.figures))
        number_ticks(ax.xaxis, extent, panel.columns - left - right)
        if sampling := self.result.sampling:
            axis_name += f". Estimates, with {100 * (1 - sampling.delta):.6g}% error bounds"
        panel.name_x(axis_name, panel.columns - abs(left - right) - 4)

    def _bars(self, panel: Panel, first_row: int, starts: Sequence[float]) -> None:
        panel.ax.barh(
            range(first_row, first_row + len(self.terms)),
            [term.score for term in self.terms],
            _THICKNESS,
            starts,
            color=[term.colour for term in self.terms],
            alpha=1 if self.result.exact else 0.7,
        )


class Bar(_Rows):
    def __init__(self, result: Result, most: int = 20) -> None:
        super().__init__(result, most)
        # The headline speaks of shares. An estimate needs the room for its error.
        if result.exact and (total := sum(map(abs, self.content.scores))):
            self.figures = [
                term.figure + f" ({abs(term.score) / total:.0%})" * bool(term.score and term.colour != GREY)
                for term in self.terms
            ]

    def draw(self, panels: Sequence[Panel]) -> None:
        (panel,) = panels
        scores, errors = [term.score for term in self.terms], [term.error or math.nan for term in self.terms]
        self._bars(panel, 0, [0.0] * len(scores))
        if not self.result.exact:
            panel.ax.errorbar(
                scores, range(len(scores)), xerr=errors, fmt="none", ecolor="black", elinewidth=1, capsize=2.5
            )
        panel.ax.axvline(0, color=GREY, linewidth=0.8)
        ends = [term.score + side * term.error for term in self.terms for side in (-1, 1)]
        self._frame(panel, f"Score ({self.content.quantity()})", [0, *ends])


class Waterfall(_Rows):
    def __init__(self, result: Result, most: int = 10) -> None:
        super().__init__(result, most)
        first, last = self.content.ends
        self.names = [first, *self.names, last]
        steps = ["+" * (term.score > 0) + term.figure for term in self.terms]
        # The ends need more digits where the steps are small beside them.
        step = max((abs(term.score) for term in self.terms), default=0)
        digits = 3 + int(math.log10(max(1, abs(result.actual) / step))) if step else 3
        baseline = ("" if result.exact else "≈ ") + short(result.baseline, digits)
        self.figures = [baseline, *steps, short(result.actual, digits)]

    def draw(self, panels: Sequence[Panel]) -> None:
        (panel,) = panels
        result, last = self.result, len(self.terms) + 1
        levels = list(itertools.accumulate((term.score for term in self.terms), initial=result.baseline))
        self._bars(panel, 1, levels[:-1])
        reach = _THICKNESS / 2
        tops = [0, *(row - reach for row in range(1, last))]
        bottoms = [*(row + reach for row in range(1, last)), last]
        panel.ax.vlines(levels, tops, bottoms, color=GREY, linewidth=0.8)
        panel.ax.plot([result.baseline, result.actual], [0, last], "D", color="black", markersize=6)
        # Estimates of 0 leave one level, which is no range for an axis.
        error = max(term.error for term in self.terms) * (max(levels) == min(levels))
        self._frame(panel, self.content.quantity(), [*levels, result.actual - error, result.actual + error])
        for index in (0, last):
            # Without the fonts borrowed for the other labels, which may have no bold.
            panel.ax.get_yticklabels()[index].set(fontweight="bold", **panel.style())

"""The steps as a funnel: a bar for the rows that each gives out, and beside it those that it loses."""

import math
from collections.abc import Sequence

from paramshap.errors import InputError
from paramshap.results import FilterScores, Provenance
from paramshap.views.charts.chart import Chart
from paramshap.views.charts.panel import Panel, number_ticks
from paramshap.views.content import content_of
from paramshap.views.content.steps import funnel_steps, label
from paramshap.views.palette import BLUE, GREY, ORANGE
from paramshap.views.sentences import number

_LABEL_SHARE = 0.45
_LINE_INCHES = 0.17
_AXIS_INCHES = 0.8
_THICKNESS = 0.64


class Funnel(Chart):
    def __init__(self, result: object, most: int = 25) -> None:
        if not isinstance(result, FilterScores | Provenance):
            raise InputError(
                f"A {type(result).__name__} has no steps to plot. Pass what why_not or why returned."
            )
        if not isinstance(most, int) or most < 2:
            raise InputError(f"most is {most!r}. Give a whole number of at least 2.")
        steps = funnel_steps(result.steps)
        change = [max(step.lost, step.rows_out - step.rows_in) for step in steps]
        ranked = sorted(range(len(steps)), key=lambda at: (at not in (0, len(steps) - 1), -change[at]))
        self.steps = [steps[at] for at in sorted(ranked[:most])]
        self._names = [f"{step.within}: " * bool(step.within) + label(step) for step in self.steps]
        self.title = content_of(result).headline()
        self._left_off = len(steps) - len(self.steps)
        if not steps:
            self.instead = "The steps could not be counted."

    def heights(self, columns: int) -> list[float]:
        return [_AXIS_INCHES + _LINE_INCHES * (self._lines(columns) + 0.25) * len(self.steps)]

    def _lines(self, columns: float) -> int:
        """For each step's name."""
        longest = max(map(len, self._names), default=0)
        return min(4, max(2, math.ceil(1.2 * longest / (_LABEL_SHARE * columns))))

    def draw(self, panels: Sequence[Panel]) -> None:
        (panel,) = panels
        ax, steps, places = panel.ax, self.steps, range(len(self.steps))
        kept, lost = [float(step.rows_out) for step in steps], [float(step.lost) for step in steps]
        ax.barh(places, kept, _THICKNESS, color=[GREY if step.kind == "table" else BLUE for step in steps])
        ax.barh(places, lost, _THICKNESS, left=kept, color=ORANGE)
        room = int((panel.height - _AXIS_INCHES) / len(steps) / _LINE_INCHES)
        names = [panel.fit(name, _LABEL_SHARE * panel.columns, min(4, max(2, room))) for name in self._names]
        ax.set_yticks(places, names, **panel.style(*names))
        ax.set_ylim(len(steps) - 0.5, -0.5)
        ax.tick_params(axis="y", length=0)
        figures = [number(step.rows_out) + f"\n−{number(step.lost)}" * bool(step.lost) for step in steps]
        right = ax.secondary_yaxis("right")
        right.set_yticks(places, figures, **panel.style(*figures))
        right.tick_params(length=0)
        right.spines["right"].set_visible(False)
        widest = max(1.0, *map(sum, zip(kept, lost, strict=True)))
        ax.set_xlim(0, 1.02 * widest)
        number_ticks(ax.xaxis, [0, widest], (1 - _LABEL_SHARE) * panel.columns - 12, whole=True)
        more = f"; {self._left_off} smaller steps are not shown" * bool(self._left_off)
        panel.name_x(
            f"Rows after each step{' (orange: lost)' * any(lost)}{more}",
            (1 - _LABEL_SHARE) * panel.columns - 10,
        )

"""The steps as a funnel: a bar for the rows that each gives out, and beside it those that it loses."""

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
_ROW_INCHES = 0.38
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
        self.title = content_of(result).headline()
        self._left_off = len(steps) - len(self.steps)
        if not steps:
            self.instead = "The steps could not be counted."

    def heights(self, columns: int) -> list[float]:
        return [_AXIS_INCHES + _ROW_INCHES * len(self.steps)]

    def draw(self, panels: Sequence[Panel]) -> None:
        (panel,) = panels
        ax, steps, places = panel.ax, self.steps, range(len(self.steps))
        kept, lost = [float(step.rows_out) for step in steps], [float(step.lost) for step in steps]
        ax.barh(places, kept, _THICKNESS, color=[GREY if step.kind == "table" else BLUE for step in steps])
        ax.barh(places, lost, _THICKNESS, left=kept, color=ORANGE)
        names = [
            panel.fit(f"{step.within}: " * bool(step.within) + label(step), _LABEL_SHARE * panel.columns, 2)
            for step in steps
        ]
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
            f"Rows after each step{', and in orange those lost' * any(lost)}{more}",
            (1 - _LABEL_SHARE) * panel.columns - 10,
        )

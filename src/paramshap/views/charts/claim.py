"""The cherry-picking check: a histogram of the results of all choices, with the reported one marked."""

from collections.abc import Sequence

import numpy as np

from paramshap.results import Result
from paramshap.views import sentences
from paramshap.views.charts.chart import Chart, with_extra
from paramshap.views.charts.panel import Panel, number_ticks
from paramshap.views.content.extras import claim_sentences
from paramshap.views.content.report import by_measure
from paramshap.views.palette import BLUE, GREY, ORANGE


class Histogram(Chart):
    has_legend = True

    def __init__(self, result: Result) -> None:
        self.result, self.instead = with_extra(result, "claim")
        self.result = next((own for own in by_measure(self.result) if own.claim), self.result)
        claim = self.result.claim
        self.title = claim_sentences(claim)[0] if claim else "Cherry-picking check"

    def heights(self, columns: int) -> list[float]:
        return [2.9]

    def draw(self, panels: Sequence[Panel]) -> None:
        (panel,) = panels
        ax, claim = panel.ax, self.result.claim
        assert claim
        edges = np.array(claim.bin_edges)
        ax.bar((edges[:-1] + edges[1:]) / 2, claim.bin_shares, 0.92 * np.diff(edges), color=BLUE)
        ax.margins(y=0.25)  # room for a legend
        ax.axvline(claim.result, color="black", label=f"Reported: {sentences.number(claim.result, 4)}")
        marks = [edges[0], edges[-1], claim.result]
        # A threshold that nothing crosses may be far away, and would squeeze the bars.
        if claim.crossing:
            marks.append(claim.threshold)
            share = f"{'' if claim.exact else 'about '}{sentences.percent(claim.crossing)}"
            crossed = f"Threshold: {sentences.number(claim.threshold, 4)} ({share} cross it)"
            ax.axvline(claim.threshold, color=ORANGE, linestyle="--", label=crossed)
        margin = 0.04 * (max(marks) - min(marks))
        ax.set_xlim(min(marks) - margin, max(marks) + margin)
        whole = self.result.result_kind != "number"
        number_ticks(ax.xaxis, marks, panel.columns - 10, whole=whole)
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        ax.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
        ax.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.6)
        is_presence = self.result.result_kind == "presence"
        panel.name_x(
            "1 if the row is in the answer" if is_presence else self.result.result_name, panel.columns - 10
        )
        panel.name_y("Share of choices" if claim.exact else "Share of choices (estimated)")

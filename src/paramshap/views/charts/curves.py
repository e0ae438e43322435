"""What-if curves: a panel for each parameter, all on one scale so that their slopes compare."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

import matplotlib.dates
import numpy as np

from paramshap.errors import InputError, suggestion
from paramshap.problem.values import is_number, is_ordered, show
from paramshap.results import Curve, Result
from paramshap.views.charts.chart import Chart, with_extra
from paramshap.views.charts.panel import Panel, number_ticks
from paramshap.views.content import scores_of
from paramshap.views.content.extras import outcome
from paramshap.views.content.report import by_measure
from paramshap.views.palette import BLUE, GREY, ORANGE

_MOST = 12
_MARGIN_COLUMNS = 10
_TURNED_COLUMNS = 14
_BOLD_SHARE = 0.8
_WIDEST_GAP = 0.7


class Curves(Chart):
    has_legend = True

    def __init__(
        self, result: Result, names: str | Sequence[str] | None = None, room: int | None = None
    ) -> None:
        """`room` is the number of axes that the caller has."""
        self.result, self.instead = with_extra(result, "curves")
        self.result = next((own for own in by_measure(self.result) if own.curves), self.result)
        self.title = f"What if: {outcome(self.result)} at each value tried"
        if self.instead:
            return
        self.curves = self._chosen(names, room)
        self.panels, total = len(self.curves), len(self.result.curves or ())
        if names is None and self.panels < total:
            self.title += f" (the {self.panels} strongest of {total} parameters)"

    def _chosen(self, names: str | Sequence[str] | None, room: int | None) -> list[Curve]:
        known = {curve.name: curve for curve in self.result.curves or ()}
        if names is None:
            strongest = [
                player.name for player, _ in scores_of(self.result).by_size() if player.name in known
            ]
            return [known[name] for name in strongest[: room or _MOST]]
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            if name not in known:
                hint = suggestion(str(name), known) or f" These vary: {', '.join(known)}."
                raise InputError(f"No curve for {name}.{hint}")
        if not names:
            raise InputError("names is empty. Name a parameter, or leave names out.")
        if room is not None and len(names) > room:
            raise InputError(f"{len(names)} curves do not fit on {room} axes. Give axes for each name.")
        return [known[name] for name in names]

    def heights(self, columns: int) -> list[float]:
        return [2.3 if _to_scale(curve) or _fit_upright(curve, columns) else 3.0 for curve in self.curves]

    def draw(self, panels: Sequence[Panel]) -> None:
        heights = np.concatenate([line for curve in self.curves for line in _lines(curve)])
        low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
        margin = 0.08 * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
        references = {parameter.name: parameter.value for parameter in self.result.parameters}
        for panel, curve in zip(panels, self.curves, strict=True):
            self._draw_one(panel, curve, references[curve.name])
            panel.ax.set_ylim(low - margin, high + margin)
            panel.ax.grid(axis="y", color=GREY, alpha=0.2, linewidth=0.6)
            number_ticks(panel.ax.yaxis, [0, 1], 30)
            panel.name_y(outcome(self.result))

    def _draw_one(self, panel: Panel, curve: Curve, reference: Any) -> None:
        ax, joined, to_scale = panel.ax, _has_order(curve), _to_scale(curve)
        places, mark = (_scale if to_scale else _categories)(panel, curve, reference)
        order = np.argsort(places)
        x, (alone, averaged, low, high) = np.array(places)[order], _lines(curve)[:, order]
        size = 3 if len(x) > 15 else 4 if joined else 6
        ax.plot(x, alone, "o-" if joined else "o", color=BLUE, markersize=size, label="Others unchanged")
        ax.plot(
            x,
            averaged,
            "s--" if joined else "s",
            color=ORANGE,
            markersize=size,
            markerfacecolor="none",
            linewidth=1.2,
            label="Others averaged" + ("" if curve.exact else " (estimate, 95% margin)"),
        )
        if not curve.exact and joined:
            ax.fill_between(x, low, high, color=ORANGE, alpha=0.2, linewidth=0)
        elif not curve.exact:
            ax.vlines(x, low, high, color=ORANGE, linewidth=1)
        ax.axvline(mark, color=GREY, linestyle=":", linewidth=1)
        ax.plot(
            mark, self.result.result, "o", color="black", fillstyle="none", markersize=11, label="Your value"
        )
        columns = panel.columns - _MARGIN_COLUMNS
        name = panel.fit(curve.name, _BOLD_SHARE * columns, 2)
        notes = ["gaps are undefined"] * bool(np.isnan(alone).any() or np.isnan(averaged).any())
        notes += ["not every value is labelled"] * (not to_scale and len(ax.get_xticks()) < len(x))
        notes += ["not to scale"] * (joined and not to_scale)
        # A font that is borrowed for rare characters may have no bold.
        ax.set_title(
            name, loc="left", fontweight="bold" if curve.name.isascii() else None, **panel.style(name)
        )
        panel.name_x("; ".join(notes), columns)


def _lines(curve: Curve) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The two curves and the ends of the margin, with NaN for what cannot be drawn."""
    alone, averaged, errors = np.array([curve.at_reference, curve.averaged, curve.errors], dtype=float)
    lines = np.array([alone, averaged, averaged - errors, averaged + errors])
    return np.where(np.isfinite(lines), lines, np.nan)


def _has_order(curve: Curve) -> bool:
    return len(curve.values) > 1 and is_ordered(curve.values)


def _to_scale(curve: Curve) -> bool:
    """Candidates such as 0, 10, 20 and 1000 are spaced evenly, or all but one would crowd in a corner."""
    if not _has_order(curve) or not is_number(curve.values[0]):
        return _has_order(curve)
    places = np.sort(np.array(curve.values, dtype=float))
    if not np.isfinite(places).all():
        return False
    return len(places) < 3 or bool(np.diff(places).max() <= _WIDEST_GAP * np.ptp(places))


def _scale(panel: Panel, curve: Curve, reference: Any) -> tuple[list[float], float]:
    axis, columns = panel.ax.xaxis, panel.columns - _MARGIN_COLUMNS
    if isinstance(curve.values[0], datetime.date):
        dates: Any = matplotlib.dates  # which has no type annotations
        # The ticks show the wall-clock time that the user wrote.
        moments = [
            v.replace(tzinfo=None) if isinstance(v, datetime.datetime) else v
            for v in (*curve.values, reference)
        ]
        *places, mark = dates.date2num(moments).tolist()
        locator = dates.AutoDateLocator(minticks=2, maxticks=max(5, columns // 6))
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axis.get_offset_text().set_fontsize(panel.style()["fontsize"])
        return places, mark
    places = [float(value) for value in curve.values]
    whole = all(place.is_integer() for place in places)
    number_ticks(axis, places, columns, whole=whole, is_measure=False)
    return places, float(reference)


def _fit_upright(curve: Curve, columns: int) -> bool:
    longest = max(len(show(value)) for value in curve.values)
    return len(curve.values) * (longest + 1.5) <= columns - _MARGIN_COLUMNS


def _categories(panel: Panel, curve: Curve, reference: Any) -> tuple[list[float], float]:
    values = sorted(curve.values) if _has_order(curve) else list(curve.values)
    count, mark = len(values), values.index(reference)
    upright = _fit_upright(curve, panel.columns)
    step = 1 if upright else math.ceil(2.2 * count / max(panel.columns - _MARGIN_COLUMNS, 1))
    ticks = range(mark % step, count, step)
    columns = panel.columns if upright else _TURNED_COLUMNS
    names = [panel.fit(show(values[tick]) or "''", columns, 1) for tick in ticks]
    turn: dict[str, Any] = {} if upright else {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    panel.ax.set_xticks(ticks, names, **panel.style(*names), **turn)
    panel.ax.set_xlim(-0.6, count - 0.4)
    return [values.index(value) for value in curve.values], mark

"""Putting a chart on the caller's axes, on a pyplot figure, or into a file's bytes."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paramshap.errors import InputError
from paramshap.views.charts.chart import Chart
from paramshap.views.charts.claim import Histogram
from paramshap.views.charts.curves import Curves
from paramshap.views.charts.funnel import Funnel
from paramshap.views.charts.panel import COLUMNS_PER_INCH, FONT_SIZE, Panel
from paramshap.views.charts.scores import Bar, Waterfall

_WIDTH = 7.0
_PANEL_WIDTH = 3.4
_MESSAGE_HEIGHT = 1.2
_PAD = 0.08
# The share of a grid's cell that matplotlib gives to new axes.
_AXES_SHARE = 0.78


def flat_axes(ax: Axes | Iterable[Axes]) -> list[Axes]:
    axes = list(np.ravel(np.array(list(ax), dtype=object))) if isinstance(ax, Iterable) else [ax]
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise InputError("ax must be matplotlib axes, such as the second result of pyplot.subplots().")
    return axes


def on_axes(chart: Chart, axes: list[Axes]) -> list[Axes]:
    used = axes[: chart.panels]
    _draw(chart, [Panel(ax, _room(ax)) for ax in used])
    if chart.has_legend and not chart.instead:
        used[0].legend(fontsize=FONT_SIZE - 1)
    return used


def on_pyplot(chart: Chart) -> list[Axes]:
    from matplotlib import pyplot

    return _compose(chart, pyplot.figure(), _WIDTH)


def plot_file(result: Any, kind: str, file_format: str) -> bytes:
    chart = {"bar": Bar, "waterfall": Waterfall, "curves": Curves, "claim": Histogram, "funnel": Funnel}[
        kind
    ](result)
    with _house_style():
        figure = Figure()
        _compose(chart, figure, _WIDTH, any_glyph=file_format == "svg")
        return _saved(figure, file_format)


def page_pictures(chart: Chart, width: float) -> list[bytes]:
    """An SVG for each panel, so that a page can reflow them. The page gives the title, and any shared legend."""
    with _house_style():
        sizes = [(width, height) for height in chart.heights(int(width * COLUMNS_PER_INCH))]
        figures = [Figure(size, layout="constrained") for size in sizes]
        chart.draw(
            [
                Panel(figure.subplots(), size, any_glyph=True)
                for figure, size in zip(figures, sizes, strict=True)
            ]
        )
        if isinstance(chart, Histogram):
            _legend(figures[0], 1)
        return [_saved(figure, "svg") for figure in figures]


def _room(ax: Axes) -> tuple[float, float]:
    dots = ax.figure.dpi * _AXES_SHARE
    return ax.bbox.width / dots, ax.bbox.height / dots


def _draw(chart: Chart, panels: list[Panel]) -> None:
    if chart.instead:
        panels[0].say(chart.instead)
    else:
        chart.draw(panels)


def _compose(chart: Chart, figure: Figure, width: float, any_glyph: bool = False) -> list[Axes]:
    across = 1 if chart.panels == 1 else 2 if chart.panels in (2, 4) else 3
    down = math.ceil(chart.panels / across)
    width = max(width, across * _PANEL_WIDTH)
    height = _MESSAGE_HEIGHT if chart.instead else max(chart.heights(int(width / across * COLUMNS_PER_INCH)))
    figure.set_layout_engine("constrained", w_pad=_PAD, h_pad=_PAD)
    panels = [
        Panel(figure.add_subplot(down, across, index + 1), (width / across, height), any_glyph)
        for index in range(chart.panels)
    ]
    _draw(chart, panels)
    title = panels[0].fit(chart.title, width * COLUMNS_PER_INCH * 0.9, 3)
    style = panels[0].style(title) | {"fontsize": FONT_SIZE + 1.5}
    figure.suptitle(title, x=_PAD / width, ha="left", **style)
    has_legend = chart.has_legend and not chart.instead
    if has_legend:
        _legend(figure, 3)
    figure.set_size_inches(width, down * height + 0.2 * (1 + len(title.split("\n"))) + 0.3 * has_legend)
    return [panel.ax for panel in panels]


def _legend(figure: Figure, across: int) -> None:
    handles, names = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=across, frameon=False, fontsize=FONT_SIZE)


@contextlib.contextmanager
def _house_style() -> Iterator[None]:
    """The same result gives the same file, whatever the caller's matplotlibrc says, apart from its fonts."""
    fonts = {key: value for key, value in matplotlib.rcParams.items() if key.startswith("font.")}
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {**fonts, "svg.fonttype": "none", "svg.hashsalt": "paramshap", "pdf.fonttype": 42}
        )
        # An SVG keeps its text as text, for which the viewer may have a font.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _saved(figure: Figure, file_format: str) -> bytes:
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    figure.savefig(content, format=file_format, dpi=150, metadata=undated)
    return content.getvalue()

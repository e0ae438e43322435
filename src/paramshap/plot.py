"""Plots of results, through matplotlib (the extra `plot`).

Each function draws on the axes that it is given and touches nothing else. Given none, it opens a pyplot
figure, which a notebook displays and `pyplot.show()` shows.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from paramshap.errors import import_extra
from paramshap.results import FilterScores, ParameterScores, Provenance, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from paramshap.views.charts.chart import Chart

__all__ = ["bar", "claim", "curves", "funnel", "waterfall"]


def bar(result: Result, ax: "Axes | None" = None, *, most: int = 20) -> "Axes":
    """The scores by size, with error bars if they are estimates. The last of `most` bars sums the rest."""
    _need_matplotlib()
    from paramshap.views.charts.scores import Bar

    return _draw(Bar(result, most), ax)[0]


def waterfall(result: Result, ax: "Axes | None" = None, *, most: int = 10) -> "Axes":
    """The scores as steps from `baseline` to `actual`. The last of `most` steps sums the rest."""
    _need_matplotlib()
    from paramshap.views.charts.scores import Waterfall

    return _draw(Waterfall(result, most), ax)[0]


def curves(
    result: ParameterScores,
    ax: "Axes | Iterable[Axes] | None" = None,
    *,
    names: str | Sequence[str] | None = None,
) -> "list[Axes]":
    """The result at each candidate, one parameter to each of the axes. Needs `explain(curves=True)`.

    Without `names`, the strongest parameters are drawn: as many as there are axes, or 12 on a new figure.
    """
    _need_matplotlib()
    from paramshap.views.charts.curves import Curves
    from paramshap.views.charts.figures import flat_axes

    axes = None if ax is None else flat_axes(ax)
    return _draw(Curves(result, names, None if axes is None else len(axes)), axes)


def claim(result: ParameterScores, ax: "Axes | None" = None) -> "Axes":
    """Where the reported result stands among the results of all choices. Needs `explain(claim=True)`."""
    _need_matplotlib()
    from paramshap.views.charts.claim import Histogram

    return _draw(Histogram(result), ax)[0]


def funnel(result: FilterScores | Provenance, ax: "Axes | None" = None, *, most: int = 25) -> "Axes":
    """The rows after each step of `why_not` or `why`, and those lost there. The `most` steps that change most."""
    _need_matplotlib()
    from paramshap.views.charts.funnel import Funnel

    return _draw(Funnel(result, most), ax)[0]


def _need_matplotlib() -> None:
    import_extra("matplotlib", "plot", "A plot")


def _draw(chart: "Chart", ax: "Axes | Iterable[Axes] | None") -> "list[Axes]":
    from paramshap.views.charts import figures

    return figures.on_pyplot(chart) if ax is None else figures.on_axes(chart, figures.flat_axes(ax))

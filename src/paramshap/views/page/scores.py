"""What scores.html needs, for any question with scores."""

import base64
from typing import Any

from paramshap.results import Result
from paramshap.views.charts.chart import Chart
from paramshap.views.charts.figures import page_pictures
from paramshap.views.charts.scores import Bar, Waterfall
from paramshap.views.page.shading import shaded_lines

# In inches, and narrow enough that a phone shows the labels at nearly their full size.
_WIDTH = 4.3


def scores_parts(result: Result) -> dict[str, Any]:
    bar = Bar(result)
    return {
        "is_scored": bool(result.players),
        "lines": shaded_lines(result),
        "no_plot": bar.instead,
        "bar": pictures(bar),
        "waterfall": pictures(Waterfall(result)),
    }


def pictures(chart: Chart, width: float = _WIDTH) -> list[str]:
    """As images, in which a browser runs nothing, and whose styles and ids stay apart from the page's."""
    drawn = [] if chart.instead else page_pictures(chart, width)
    return [f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}" for picture in drawn]

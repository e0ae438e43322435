"""Charts as images, in which a browser runs nothing, and whose styles and ids stay apart from the page's."""

import base64
from dataclasses import dataclass

from paramshap.views.charts.chart import Chart
from paramshap.views.charts.figures import page_pictures

# In inches. A phone shows the labels of a narrow picture at nearly their full size.
_NARROW = 4.0
_WIDE = 7.0


@dataclass(frozen=True)
class Picture:
    """The page's one picture, drawn for a phone and for a wider screen, or why there is none."""

    narrow: str = ""
    wide: str = ""
    instead: str | None = None


def picture(chart: Chart) -> Picture:
    if chart.instead:
        return Picture(instead=chart.instead)
    return Picture(images(chart, _NARROW)[0], images(chart, _WIDE)[0])


def images(chart: Chart, width: float = _NARROW) -> list[str]:
    """The address of each panel's image."""
    drawn = [] if chart.instead else page_pictures(chart, width)
    return [f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for svg in drawn]

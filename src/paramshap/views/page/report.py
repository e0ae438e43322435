"""The report's page. Its policy allows its own style, script and pictures, and no request of any kind."""

import base64
import hashlib
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from paramshap.results import FilterScores, ParameterScores, Result
from paramshap.views import labels, sentences, tables
from paramshap.views.charts.chart import Chart
from paramshap.views.charts.claim import Histogram
from paramshap.views.charts.curves import Curves
from paramshap.views.charts.figures import page_pictures
from paramshap.views.charts.scores import Bar, Waterfall
from paramshap.views.page.controls import controls
from paramshap.views.page.shading import shaded_lines

# In inches, and narrow enough that a phone shows the labels at nearly their full size.
_WIDTH = 4.3
_CURVE_WIDTH = 3.2


def report_html(result: Result) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    style, script = _asset("report.css"), _asset("controls.js")
    policy = (
        f"default-src 'none'; img-src data:; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "base-uri 'none'; form-action 'none'"
    )
    bar = Bar(result)
    page = {
        "result": result,
        "policy": policy,
        "style": Markup(style),
        "script": Markup(script),
        "conclusion": sentences.conclusion(result),
        "kind": labels.player_kind(result),
        "is_scored": tables.is_scored(result),
        "lines": shaded_lines(result),
        "has_negative": any(score < 0 for score in sentences.shown_scores(result)),
        "scores": tables.scores(result),
        "no_plot": bar.instead,
        "bar": _pictures(bar, _WIDTH),
        "waterfall": _pictures(Waterfall(result), _WIDTH),
        "method": tables.method(result),
    }
    if isinstance(result, ParameterScores):
        page |= _explanation(result)
    else:
        assert isinstance(result, FilterScores)
        page |= {"findings": tables.findings(result), "repairs": sentences.repair_sentences(result, 20)}
    return environment.from_string(_asset("report.html")).render(page, number=sentences.number)


def _explanation(result: ParameterScores) -> dict[str, Any]:
    curves = Curves(result) if result.curves else None
    return {
        "left_out": sentences.left_out(result),
        "distributions": tables.distributions(result),
        "controls": result.grid and controls(result, result.grid),
        "outcome": labels.outcome(result),
        "quantity": labels.quantity(result),
        "curves": curves,
        "curve_pictures": curves and _pictures(curves, _CURVE_WIDTH),
        "claim": result.claim and sentences.claim_sentences(result.claim),
        "histogram": result.claim and _pictures(Histogram(result), _WIDTH),
        "interactions": result.interactions is not None and tables.interactions(result),
    }


def _pictures(chart: Chart, width: float) -> list[str]:
    """As images, in which a browser runs nothing, and whose styles and ids stay apart from the page's."""
    drawn = [] if chart.instead else page_pictures(chart, width)
    return [f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}" for picture in drawn]


def _shown(value: object) -> object:
    return sentences.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"

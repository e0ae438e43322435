"""What explanation.html needs."""

import math
from typing import Any

from paramshap.results import ParameterScores
from paramshap.views.blocks import Column, Table
from paramshap.views.charts.claim import Histogram
from paramshap.views.charts.curves import Curves
from paramshap.views.charts.scores import Bar
from paramshap.views.content.explanation import ExplanationContent
from paramshap.views.content.extras import claim_sentences, interactions, left_out, outcome, swing
from paramshap.views.content.report import MOST_MEASURES, by_measure, excerpt_table, variations
from paramshap.views.page.controls import controls, readouts, without_control
from paramshap.views.page.pictures import images, picture
from paramshap.views.page.shading import shaded_lines
from paramshap.views.sentences import number, rows, short

_CURVE_WIDTH = 3.2
_MOST_DRAWN = 3
_MOST_SWINGS = 3


def parts(result: ParameterScores) -> dict[str, Any]:
    # Each picture takes a while to draw.
    followed, excerpt = by_measure(result)[:_MOST_DRAWN], result.excerpt
    curves = [Curves(own, room=12 // len(followed)) for own in followed if own.curves]
    return {
        "figures": _figures(result),
        "excerpt": excerpt and excerpt.rows and (_caption(result, len(excerpt.rows)), excerpt_table(excerpt)),
        "picture": picture(Bar(result, most=10)),
        "strongest": _strongest(ExplanationContent(result)),
        "swings": _swings(result),
        "controls": result.grid and controls(result, result.grid),
        "readouts": readouts(result),
        "without_control": result.grid and without_control(result, result.grid),
        "lines": shaded_lines(result),
        "variations": excerpt and variations(result, excerpt),
        "curves": [(chart, outcome(chart.result), images(chart, _CURVE_WIDTH)) for chart in curves],
        "claims": [
            (outcome(own), claim_sentences(own.claim), images(Histogram(own)))
            for own in followed
            if own.claim
        ],
        "interactions": result.interactions is not None and interactions(result),
        "distributions": _distributions(result),
        "left_out": left_out(result),
    }


def _figures(result: ParameterScores) -> list[tuple[str, str]]:
    """The result, where its rows do not show it."""
    if result.result_kind == "presence":
        return [("Row in the answer", "yes" if result.result else "no")]
    if result.excerpt and result.excerpt.rows:
        return []
    return [
        (own.result_name, "NULL" if own.is_null or math.isnan(own.result) else number(own.result, 4))
        for own in by_measure(result)
    ]


def _caption(result: ParameterScores, shown: int) -> str:
    size = result.report.rows if result.report else result.result
    return f"The result: {f'the first {shown} of ' * (shown < size)}{rows(size)}"


def _strongest(content: ExplanationContent) -> str:
    ranked = [content.label(player) for player, score in content.by_size() if score]
    return short(ranked[0]) if ranked and not content.unranked() else ""


def _swings(result: ParameterScores) -> list[str]:
    """For the strongest parameters: the row's presence if they change that, else the measure that each moves most."""
    followed, found = by_measure(result), []
    measures = list(zip((result.measures or {}).values(), followed, strict=False))[:MOST_MEASURES]
    for player, _ in ExplanationContent(result).by_size():
        sized = [(abs(s.score), own) for scores, own in measures for s in scores if s.name == player.name]
        ranked = [own for _, own in sorted(sized, key=lambda pair: -pair[0])]
        if result.result_kind == "presence" or not ranked:
            ranked.insert(0, followed[-1])
        each = (
            swing(own, curve) for own in ranked for curve in own.curves or () if curve.name == player.name
        )
        found.append(next(filter(None, each), ""))
    return list(filter(None, found))[:_MOST_SWINGS]


def _distributions(result: ParameterScores) -> Table:
    lines = [
        [item.name, item.candidates, f"Inferred: {item.inferred}" if item.inferred else "Given"]
        for item in result.parameters
        if not item.tied_to
    ]
    return Table([Column("Parameter"), Column("Values tried"), Column("Source")], lines)

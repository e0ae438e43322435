"""What explanation.html needs."""

from typing import Any

from paramshap.results import ParameterScores
from paramshap.views.blocks import Column, Table
from paramshap.views.charts.claim import Histogram
from paramshap.views.charts.curves import Curves
from paramshap.views.content.explanation import (
    ExplanationContent,
    claim_sentences,
    interactions,
    left_out,
    outcome,
)
from paramshap.views.content.report import by_measure, excerpt_blocks
from paramshap.views.page.controls import controls, further_measures
from paramshap.views.page.scores import pictures, scores_parts

_CURVE_WIDTH = 3.2
_MOST_DRAWN = 3


def parts(result: ParameterScores) -> dict[str, Any]:
    # Each picture takes a while to draw.
    followed = by_measure(result)[:_MOST_DRAWN]
    curves = [Curves(own, room=12 // len(followed)) for own in followed if own.curves]
    return scores_parts(result) | {
        "left_out": left_out(result),
        "distributions": _distributions(result),
        "excerpt": result.excerpt and list(excerpt_blocks(result, result.excerpt)),
        "controls": result.grid and controls(result, result.grid),
        "measures": further_measures(result),
        "outcome": outcome(result),
        "quantity": ExplanationContent(result).quantity(),
        "curves": [(chart, outcome(chart.result), pictures(chart, _CURVE_WIDTH)) for chart in curves],
        "claims": [
            (outcome(own), claim_sentences(own.claim), pictures(Histogram(own)))
            for own in followed
            if own.claim
        ],
        "interactions": result.interactions is not None and interactions(result),
    }


def _distributions(result: ParameterScores) -> Table:
    rows = [
        [item.name, item.candidates, f"Inferred: {item.inferred}" if item.inferred else "Given"]
        for item in result.parameters
        if not item.tied_to
    ]
    return Table([Column("Parameter"), Column("Candidates"), Column("Source")], rows)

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
from paramshap.views.page.controls import controls
from paramshap.views.page.scores import pictures, scores_parts

_CURVE_WIDTH = 3.2


def parts(result: ParameterScores) -> dict[str, Any]:
    curves = Curves(result) if result.curves else None
    return scores_parts(result) | {
        "left_out": left_out(result),
        "distributions": _distributions(result),
        "controls": result.grid and controls(result, result.grid),
        "outcome": outcome(result),
        "quantity": ExplanationContent(result).quantity(),
        "curves": curves,
        "curve_pictures": curves and pictures(curves, _CURVE_WIDTH),
        "claim": result.claim and claim_sentences(result.claim),
        "histogram": result.claim and pictures(Histogram(result)),
        "interactions": result.interactions is not None and interactions(result),
    }


def _distributions(result: ParameterScores) -> Table:
    rows = [
        [item.name, item.candidates, f"Inferred: {item.inferred}" if item.inferred else "Given"]
        for item in result.parameters
    ]
    return Table([Column("Parameter"), Column("Candidates"), Column("Source")], rows)

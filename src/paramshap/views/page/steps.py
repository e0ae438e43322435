"""What steps.html needs."""

from typing import Any

from paramshap.results import FilterScores, Provenance
from paramshap.views.charts.funnel import Funnel
from paramshap.views.content.steps import funnel, left_out_sentences, source_sections
from paramshap.views.page.scores import pictures

_WIDTH = 7.0


def steps_parts(result: FilterScores | Provenance) -> dict[str, Any]:
    return {
        "funnel": funnel(result.steps, bool(result.row)),
        "funnel_picture": pictures(Funnel(result), _WIDTH),
        "sources": list(source_sections(result.sources)),
        "left_out": left_out_sentences(result.left_out),
    }

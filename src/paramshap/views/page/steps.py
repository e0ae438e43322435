"""What why.html and whynot.html need."""

from typing import Any

from paramshap.problem.values import is_number
from paramshap.results import FilterScores, Provenance
from paramshap.views.charts.funnel import Funnel
from paramshap.views.charts.scores import Bar
from paramshap.views.content.repairs import findings, loosening, repair_sentences
from paramshap.views.content.steps import funnel, left_out_sentences, source_sections
from paramshap.views.content.whynot import WhyNotContent
from paramshap.views.page.pictures import picture
from paramshap.views.page.shading import plain_lines, shaded_lines
from paramshap.views.sentences import number

_MOST_REPAIRS = 20


def why_parts(result: Provenance) -> dict[str, Any]:
    return _shared(result) | {
        "figures": [
            ("Such rows in the answer" if result.row else "Rows in the answer", number(result.answer_rows)),
            *_feeding(result),
        ],
        "findings": [cause.message for cause in result.causes[1:]],
        "picture": picture(Funnel(result)),
        "lines": plain_lines(result.query),
    }


def whynot_parts(result: FilterScores) -> dict[str, Any]:
    is_scored = WhyNotContent(result).is_scored()
    # A funnel shows only the first of several filters that stop one row.
    shares_blame = is_scored and bool(result.row) and sum(item.score > 0 for item in result.filters) > 1
    shows_scores = shares_blame or (is_scored and not result.steps)
    figures = _feeding(result)
    if is_scored and result.source_rows:
        figures = [
            ("Source rows: with every filter off", number(result.source_rows)),
            ("Those that pass the filters", number(result.answer_rows)),
        ]
    return _shared(result) | {
        "figures": figures,
        "findings": findings(result),
        "shows_scores": shows_scores,
        "picture": picture(Bar(result, most=10) if shows_scores else Funnel(result)),
        "repairs": repair_sentences(result, _MOST_REPAIRS) + loosening(result),
        "is_scored": is_scored,
        "lines": shaded_lines(result),
    }


def _shared(result: FilterScores | Provenance) -> dict[str, Any]:
    return {
        "funnel": funnel(result.steps, bool(result.row)),
        "sources": list(source_sections(result.sources)),
        "left_out": left_out_sentences(result.left_out),
        "shows_scores": False,
        "repairs": [],
    }


def _feeding(result: FilterScores | Provenance) -> list[tuple[str, str]]:
    """An inflated total beside what it would be, or else the rows that feed the row."""
    values = (result.causes[0].values or {}) if result.causes else {}
    if all(is_number(values.get(key)) for key in ("total", "counted_once")):
        names = {"total": "The total", "counted_once": "With each row counted once"}
        return [(name, number(float(values[key]), 4)) for key, name in names.items()]
    return [(f"From rows of {source.table}", number(source.rows)) for source in result.sources if source.rows]

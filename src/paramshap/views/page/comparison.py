"""What comparison.html needs."""

from typing import Any

from paramshap.results import EditScores
from paramshap.views.charts.scores import Waterfall
from paramshap.views.content.comparison import ComparisonContent, signed
from paramshap.views.page.pictures import picture
from paramshap.views.page.shading import shaded_lines, shaded_text


def parts(result: EditScores) -> dict[str, Any]:
    content, change = ComparisonContent(result), result.actual - result.baseline
    percent = f" ({change / result.baseline:+.1%})" if change and result.baseline > 0 else ""
    return {
        "figures": [
            (f"Old {result.measure}", content.figure(result.baseline)),
            (f"New {result.measure}", content.figure(result.actual)),
            ("Change", signed(change) + percent if content.has_moved() else "none"),
        ],
        "picture": picture(Waterfall(result)),
        "old_lines": shaded_text(result, result.old_query, [edit.old_spans for edit in result.edits]),
        "lines": shaded_lines(result),
    }

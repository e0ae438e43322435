"""What comparison.html needs."""

from typing import Any

from paramshap.results import EditScores
from paramshap.views.page.scores import scores_parts
from paramshap.views.page.shading import shaded_text


def parts(result: EditScores) -> dict[str, Any]:
    old_lines = shaded_text(result, result.old_query, [edit.old_spans for edit in result.edits])
    return scores_parts(result) | {"old_lines": old_lines}

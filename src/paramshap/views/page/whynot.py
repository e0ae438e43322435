"""What whynot.html needs."""

from typing import Any

from paramshap.results import FilterScores
from paramshap.views.content.whynot import WhyNotContent, findings, repair_sentences
from paramshap.views.page.scores import scores_parts
from paramshap.views.page.steps import steps_parts


def parts(result: FilterScores) -> dict[str, Any]:
    return (
        scores_parts(result)
        | steps_parts(result)
        | {
            "is_scored": WhyNotContent(result).is_scored(),
            "findings": findings(result),
            "repairs": repair_sentences(result, 20),
        }
    )

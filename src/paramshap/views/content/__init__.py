"""What each question's result says, whatever the medium: one module for each question."""

from paramshap.results import EditScores, FilterScores, ParameterScores, Plan, Provenance, Result
from paramshap.views.blocks import Block, Bullets, Headline
from paramshap.views.content.base import Content
from paramshap.views.content.comparison import ComparisonContent
from paramshap.views.content.explanation import ExplanationContent
from paramshap.views.content.plan import PlanContent
from paramshap.views.content.scores import ScoresContent
from paramshap.views.content.why import WhyContent
from paramshap.views.content.whynot import WhyNotContent


def content_of(result: object) -> Content:
    match result:
        case ParameterScores():
            return ExplanationContent(result)
        case FilterScores():
            return WhyNotContent(result)
        case Provenance():
            return WhyContent(result)
        case EditScores():
            return ComparisonContent(result)
        case Plan():
            return PlanContent(result)
    raise TypeError(f"{type(result).__name__} is no result")


def whole(result: object) -> list[Block]:
    """All that a result says, for a medium that has no other place for warnings."""
    content = content_of(result)
    warnings = [f"Warning: {warning}" for warning in getattr(result, "warnings", ())]
    return [Headline(content.headline()), *content.body(), Bullets(warnings)]


def scores_of(result: Result) -> ScoresContent:
    content = content_of(result)
    assert isinstance(content, ScoresContent)
    return content

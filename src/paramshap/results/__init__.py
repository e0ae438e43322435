"""Results as frozen values, one file for each question. `views` turns them into something to look at."""

from paramshap.results.comparison import Edit, EditScores, Group, Interplay, Turnover
from paramshap.results.explanation import (
    Choice,
    Claim,
    Curve,
    Excerpt,
    Grid,
    Interaction,
    Measure,
    MeasureScore,
    Parameter,
    ParameterScores,
    Report,
    Variation,
)
from paramshap.results.plan import Option, Plan
from paramshap.results.scores import Player, Result, Sampling, Span, plain
from paramshap.results.steps import Cause, SourceTable, Step
from paramshap.results.why import Provenance
from paramshap.results.whynot import Filter, FilterScores, Repair

__all__ = [
    "Cause",
    "Choice",
    "Claim",
    "Curve",
    "Edit",
    "EditScores",
    "Excerpt",
    "Filter",
    "FilterScores",
    "Grid",
    "Group",
    "Interaction",
    "Interplay",
    "Measure",
    "MeasureScore",
    "Option",
    "Parameter",
    "ParameterScores",
    "Plan",
    "Player",
    "Provenance",
    "Repair",
    "Report",
    "Result",
    "Sampling",
    "SourceTable",
    "Span",
    "Step",
    "Turnover",
    "Variation",
    "plain",
]

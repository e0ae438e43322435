"""Results as frozen values, one file for each question. `views` turns them into something to look at."""

from paramshap.results.explanation import Choice, Claim, Curve, Grid, Interaction, Parameter, ParameterScores
from paramshap.results.plan import Option, Plan
from paramshap.results.scores import Player, Result, Sampling, Span, plain
from paramshap.results.whynot import Cause, Filter, FilterScores, Repair

__all__ = [
    "Cause",
    "Choice",
    "Claim",
    "Curve",
    "Filter",
    "FilterScores",
    "Grid",
    "Interaction",
    "Option",
    "Parameter",
    "ParameterScores",
    "Plan",
    "Player",
    "Repair",
    "Result",
    "Sampling",
    "Span",
    "plain",
]

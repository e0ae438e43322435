"""Which parameters does a SQL result depend on, and which filters removed a row?"""

from paramshap import plot
from paramshap.answers import Explanation, Plan, WhyNot
from paramshap.api import explain, plan, why_not
from paramshap.errors import DatabaseError, Error, InputError, LimitError

__version__ = "0.1.0"
__all__ = [
    "DatabaseError",
    "Error",
    "Explanation",
    "InputError",
    "LimitError",
    "Plan",
    "WhyNot",
    "explain",
    "plan",
    "plot",
    "why_not",
]

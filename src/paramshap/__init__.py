"""Which parameters does a SQL result depend on, and which filters removed a row?"""

import importlib
from typing import TYPE_CHECKING, Any

from paramshap.errors import DatabaseError, Error, InputError, LimitError

if TYPE_CHECKING:
    from paramshap import plot
    from paramshap.answers import Comparison, Explanation, Plan, Why, WhyNot
    from paramshap.api import Session, compare, connect, explain, plan, why, why_not

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "DatabaseError",
    "Error",
    "Explanation",
    "InputError",
    "LimitError",
    "Plan",
    "Session",
    "Why",
    "WhyNot",
    "compare",
    "connect",
    "explain",
    "plan",
    "plot",
    "why",
    "why_not",
]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The rest loads on first use, so that `paramshap --help` imports no database."""
        if name not in __all__:
            raise AttributeError(f"module 'paramshap' has no attribute {name!r}")
        if name == "plot":
            return importlib.import_module("paramshap.plot")
        return getattr(importlib.import_module("paramshap.api"), name)

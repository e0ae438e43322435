"""The results as callers get them: the frozen values, with ways to show and export themselves."""

import dataclasses
from typing import Any, Self

import numpy as np

from paramshap.errors import InputError
from paramshap.results import EditScores, FilterScores, ParameterScores, Provenance, Result
from paramshap.results import Plan as PlanValue
from paramshap.views import terminal
from paramshap.views.content import content_of
from paramshap.views.markdown import as_markdown
from paramshap.views.notebook import notebook_html


class _Shown:
    @classmethod
    def _of(cls, value: Any) -> Self:
        return cls(**{field.name: getattr(value, field.name) for field in dataclasses.fields(value)})

    def __str__(self) -> str:
        return terminal.as_text(self)

    def __repr__(self) -> str:
        """What Python's and IPython's prompts show. `to_dict` has the fields."""
        return str(self)

    def to_markdown(self) -> str:
        """What `--format markdown` prints."""
        return as_markdown(self)

    def _repr_html_(self) -> str:
        return notebook_html(self)


class _Exported(_Shown, Result):
    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each score."""
        return _library("pandas").DataFrame(content_of(self).records())

    def to_shap(self) -> Any:
        """A shap.Explanation, for shap's own plots."""
        values = [getattr(player, "value", None) for player in self.players]
        data = np.empty(len(values), dtype=object)
        data[:] = [value if isinstance(value, int | float) else str(value) for value in values]
        return _library("shap").Explanation(
            values=np.array(list(self.scores.values())),
            base_values=self.baseline,
            data=data if isinstance(self, ParameterScores) else None,
            feature_names=list(self.scores),
        )


class Explanation(_Exported, ParameterScores):
    """What `explain` returns."""


class WhyNot(_Exported, FilterScores):
    """What `why_not` returns."""


class Why(_Shown, Provenance):
    """What `why` returns."""

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each step."""
        return _library("pandas").DataFrame(content_of(self).records())


class Comparison(_Exported, EditScores):
    """What `compare` returns."""


class Plan(_Shown, PlanValue):
    """What `plan` returns."""


def _library(name: str) -> Any:
    try:
        return __import__(name)
    except ImportError as error:
        raise InputError(f"This needs the package {name}. Install it with: pip install {name}") from error

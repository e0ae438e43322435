"""With `dbt`, a query is the name of a model. Without it, `Models` changes nothing."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from paramshap.dbt import findings
from paramshap.dbt.findings import Traced
from paramshap.dbt.lineage import Lineage
from paramshap.dbt.staleness import staleness
from paramshap.errors import InputError
from paramshap.problem.problem import Problem
from paramshap.problem.secrets import Secrets
from paramshap.query.places import Origins
from paramshap.results import EditScores, ParameterScores
from paramshap.trace.route import Route


class Models:
    """The models of one question: the one that it is about, and for `compare` then the new one."""

    def __init__(self, options: Mapping[str, Any], folder: Path, secrets: Secrets) -> None:
        self.options = options
        """With what the project implies."""
        self._project = None
        self._lineages: list[Lineage] = []
        if "dbt" in options:
            from paramshap.dbt.project import Project  # YAML and Jinja are slow to import.

            self._project = project = Project(options["dbt"], folder, secrets, options["data"] is not None)
            data = options["data"] if project.data is None else project.data
            self.options = {"dialect": project.dialect, **options, "data": data, "expand": True}
        elif "state" in options:
            raise InputError("--state is an older state of a dbt project. Name the project with --dbt DIR.")

    def __bool__(self) -> bool:
        return self._project is not None

    def query(self, model: object, state: object = None) -> str:
        """The SQL of the model and of all that it is made from."""
        assert self._project is not None
        self._lineages.append(self._project.lineage(model, state))
        return self._lineages[-1].text

    @property
    def origins(self) -> Origins | None:
        return self._lineages[0].origin if self._lineages else None

    @property
    def notes(self) -> list[str]:
        notes = [note for lineage in self._lineages for note in findings.stored_notes(lineage)]
        changes = findings.unscored_changes(*self._lineages) if self._lineages[1:] else ()
        return list(dict.fromkeys([*notes, *changes]))

    def told(self, result: Traced, problem: Problem, route: Route) -> Traced:
        """With the steps as the models have them, and first of all causes that the stored table is stale."""
        if not self:
            return result
        result = findings.with_stored_left_out(result, self._lineages[0])
        causes = (*staleness(self._lineages[0], problem, route), *result.causes)
        return findings.with_plain_steps(dataclasses.replace(result, causes=causes), self._lineages[0])

    def with_parameters_located(self, result: ParameterScores) -> ParameterScores:
        return findings.with_parameters_located(result, self._lineages[0]) if self else result

    def with_edits_located(self, result: EditScores) -> EditScores:
        return findings.with_edits_located(result, self._lineages[0], self._lineages[-1]) if self else result

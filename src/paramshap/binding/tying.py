"""Which parameters are one player: equal constants that are one choice, and those that a problem file ties."""

from collections.abc import Mapping

from paramshap.errors import InputError
from paramshap.problem.problem import Problem
from paramshap.problem.values import Value


def _named(problem: Problem) -> set[str]:
    correlated = [name for joint in problem.joint for name in joint.names or ()]
    return {*problem.params, *problem.vary, *problem.only, *problem.hold, *problem.network, *correlated}


def tied_constants(found: Mapping[str, str], problem: Problem) -> dict[str, str]:
    """An option that names any constant of a tie undoes that tie."""
    # A log that lists no names may have a column for any of them.
    if any(joint.names is None for joint in problem.joint):
        return {}
    named = _named(problem)
    undone = {first for name, first in found.items() if name in named or first in named}
    return {name: first for name, first in found.items() if first not in undone}


def tied_by_file(problem: Problem) -> dict[str, str]:
    """The file gives the first of each tie its value and candidates, so only naming another undoes it."""
    named = _named(problem)
    undone = {first for name, first in problem.tied.items() if name in named}
    return {name: first for name, first in problem.tied.items() if first not in undone}


def values_by_tie(problem: Problem, given: Mapping[str, Value]) -> dict[str, Value]:
    for name, first in problem.tied.items():
        if first in problem.tied:
            raise InputError(f"{name} is tied to {first}, which is tied itself. Tie both to one parameter.")
    return {name: given[first] for name, first in problem.tied.items() if first in given}

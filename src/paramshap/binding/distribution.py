"""The distribution Γ of all parameters: what the user gave, typed, with the rest inferred or held."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.infer import infer
from paramshap.binding.infer.guess import Guess
from paramshap.binding.infer.thinning import is_flat, thinned
from paramshap.binding.intervals import as_intervals
from paramshap.binding.logs import read_log
from paramshap.binding.statement import Statement, check_names
from paramshap.binding.typer import Typer
from paramshap.errors import InputError, suggestion
from paramshap.problem.distributions import Continuous, Distribution, Finite, Joint, Log
from paramshap.problem.network import Node, chow_liu
from paramshap.problem.problem import Problem
from paramshap.problem.space import Space, build_space, connected
from paramshap.problem.values import Typed, Value, guess, is_number, show
from paramshap.query.constants import unscored
from paramshap.query.query import Query


@dataclass
class ParameterDistribution:
    reference: dict[str, Value]
    written: Query
    """The query with all names, also those that are `tied` to an earlier one, and so are no players."""
    tied: dict[str, str]
    independent: dict[str, Distribution] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)
    network: dict[str, Node] = field(default_factory=dict)
    inferred: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    typers: dict[str, Typer] = field(default_factory=dict)
    guesses: dict[str, Guess] = field(default_factory=dict)
    """The inferred candidates, before any thinning."""

    def thinned(self, most: float) -> "ParameterDistribution":
        """With so few inferred candidates that they make at most so many combinations, as far as that can be."""
        kept = thinned(self.guesses, most)
        return dataclasses.replace(
            self,
            independent=self.independent
            | {name: Finite(tuple(guess.values)) for name, guess in kept.items()},
            inferred=self.inferred | {name: guess.how for name, guess in kept.items()},
        )

    def candidates(self, name: str) -> Sequence[Value]:
        """Of a continuous parameter, two values between which nearly all of it lies."""
        if isinstance(given := self.independent.get(name), Continuous):
            return list(given.quantile(np.array([0.001, 0.999])).tolist())
        if given:
            return given.values
        if name in self.network:
            return self.network[name].values
        joint = next(joint for joint in self.joints if name in joint.names)
        return tuple(dict.fromkeys(row[joint.names.index(name)] for row in joint.rows))

    def describe(self, name: str) -> str:
        if name in self.tied:
            return f"tied to {self.tied[name]}"
        if name in self.independent:
            given = self.independent[name]
            return "held" if given == Finite((self.reference[name],)) else given.describe()
        if name in self.network:
            node = self.network[name]
            return (
                f"{Finite(node.values).describe()} (network{''.join(f', given {p}' for p in node.parents)})"
            )
        joint = next(joint for joint in self.joints if name in joint.names)
        return f"{Finite(tuple(self.candidates(name))).describe()} ({'smoothed ' * joint.smooth}joint table)"


def distribution_of(problem: Problem, statement: Statement) -> ParameterDistribution:
    names = statement.catalog.query.names
    if not names:
        raise InputError(
            "The query has no parameters, and no constant that a filter compares with. "
            "Mark each value to score, as in price <= :price."
        )
    joints = [read_log(j, names, problem.read) if isinstance(j, Log) else j for j in problem.joint]
    distribution = ParameterDistribution(dict(statement.catalog.values), statement.written, statement.tied)
    distribution.typers = statement.typers
    _check(problem, joints, statement.written.names, distribution)
    if statement.constants and (left := unscored(statement.catalog.query)):
        distribution.warnings.append(
            f"The constants in these filters are not scored: {'; '.join(left):.300}. "
            "To score one, write a placeholder such as :name for each value that should vary."
        )
    held = set(problem.hold) | (set(names) - set(problem.only) if problem.only else set())

    def typed(name: str, values: tuple[Value, ...]) -> tuple[Value, ...]:
        if name not in names:
            return tuple(guess(value) if isinstance(value, Typed) else value for value in values)
        distribution.reference[name], *rest = statement.typers[name].all(
            [statement.given[name], *values], name in statement.constants
        )
        return tuple(rest)

    for joint in joints:
        columns = [
            typed(name, column)
            for name, column in zip(joint.names, zip(*joint.rows, strict=True), strict=True)
        ]
        distribution.joints.append(dataclasses.replace(joint, rows=tuple(zip(*columns, strict=True))))
    for name, node in problem.network.items():
        distribution.network[name] = dataclasses.replace(node, values=typed(name, node.values))
        if len(set(distribution.network[name].values)) < len(node.values):
            raise InputError(f"The network node {name} lists one value in two spellings. Keep one.")
    correlated = {name for joint in joints for name in joint.names} | problem.network.keys()
    if held & correlated:
        raise InputError(
            f"{min(held & correlated)} is correlated, so it cannot be held. Take it out of its table first."
        )
    for name, given in problem.vary.items():
        if isinstance(given, Finite):
            distribution.independent[name] = Finite(typed(name, given.values), given.weights)
        elif is_number(distribution.reference[name]):
            distribution.independent[name] = given
        else:
            raise InputError(
                f"{name} is continuous, so its reference must be a number, not {show(distribution.reference[name])}. "
                "Give it a list or a range of candidates."
            )
    catalog = statement.catalog.with_values(distribution.reference)
    _ = catalog.outputs  # A broken query should fail here, and not inside a guess.
    for name in (name for name in names if name not in correlated):
        if name in held:
            distribution.independent[name] = Finite((distribution.reference[name],))
        elif name in statement.structural and name not in (*distribution.independent, *problem.only):
            distribution.independent[name] = Finite((distribution.reference[name],))
            distribution.inferred[name] = f"held, since it {statement.structural[name]}"
    _infer(
        distribution,
        [n for n in names if n not in (*correlated, *distribution.independent)],
        statement,
        catalog,
    )
    return distribution if is_flat(catalog.query.tree) else distribution.thinned(limits.INFERRED_COMBINATIONS)


def _infer(
    distribution: ParameterDistribution, names: list[str], statement: Statement, catalog: Catalog
) -> None:
    given = {name: distribution.candidates(name) for name in distribution.reference if name not in names}
    distribution.guesses = guesses = infer({name: statement.uses[name] for name in names}, given, catalog)
    for name in names:
        reference, guessed = distribution.reference[name], guesses.get(name)
        distribution.independent[name] = Finite(tuple(guessed.values) if guessed else (reference,))
        distribution.inferred[name] = (
            guessed.how if guessed else "held, since nothing sensible can be inferred"
        )
        if not guessed:
            distribution.warnings.append(
                f"No candidates could be inferred for {name}, so it is held at "
                f"{show(reference)} and scores 0. Give some with --vary {name}=a,b,c."
            )


def _check(
    problem: Problem, joints: list[Joint], names: list[str], distribution: ParameterDistribution
) -> None:
    in_joints = [name for joint in joints for name in joint.names]
    for option, given in (
        ("--vary", problem.vary),
        ("--only", problem.only),
        ("--hold", problem.hold),
        ("joint", in_joints),
    ):
        check_names(option, given, names)
    for name, count in Counter([*problem.vary, *in_joints, *problem.network]).items():
        if count > 1:
            raise InputError(
                f"{name} has two distributions. Keep it in just one of vary, a joint table and the network."
            )
    unplaced = [name for name in names if name not in (*problem.vary, *in_joints, *problem.network)]
    for part in connected((name, *node.parents) for name, node in problem.network.items()):
        hidden = sorted(part - set(names))
        # A node that resembles a parameter with no distribution is more likely misspelt than hidden.
        check_names(
            "The network", [n for n in hidden if suggestion(n, unplaced) or len(hidden) == len(part)], names
        )
        if hidden:
            distribution.warnings.append(
                f"The network nodes {', '.join(hidden)} are not parameters, and are summed out."
            )


def space_of(distribution: ParameterDistribution, catalog: Catalog) -> Space:
    varying = [
        name
        for name in distribution.reference
        if distribution.independent.get(name) != Finite((distribution.reference[name],))
    ]
    independent = dict(distribution.independent)
    for name, given in distribution.independent.items():
        if isinstance(given, Continuous):
            independent[name] = as_intervals(name, given, catalog, varying) or given
    network = dict(distribution.network)
    for joint in distribution.joints:
        network |= chow_liu(joint, distribution.reference) if joint.smooth else {}
    tables = [joint for joint in distribution.joints if not joint.smooth]
    binned = {name for name, given in distribution.independent.items() if given is not independent[name]}
    return dataclasses.replace(
        build_space(catalog.values, independent, tables, network), binned=frozenset(binned)
    )

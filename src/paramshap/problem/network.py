"""Bayesian networks: their nodes, their checks, and the Chow–Liu tree of a table."""

import graphlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, LimitError, suggestion
from paramshap.games.shapley import Floats
from paramshap.problem.distributions import Joint, checked_weights
from paramshap.problem.values import Value, show

TableRow = tuple[tuple[Value, ...], object]
"""The parents' values, and the node's weights given them."""


@dataclass(frozen=True)
class Node:
    values: tuple[Value, ...]
    parents: tuple[str, ...]
    table: Floats
    """[*parents, value]; the last axis sums to 1."""


def network(
    nodes: Mapping[str, tuple[Sequence[Value], Sequence[str], Sequence[TableRow]]],
) -> dict[str, Node]:
    """A checked network from each node's values, parents and table rows."""
    for name, (values, parents, _) in nodes.items():
        if not values or len(set(values)) < len(values):
            raise InputError(f"The network node {name} needs a list of values, each of them once.")
        if len(set(parents)) < len(parents):
            raise InputError(f"The network node {name} lists a parent twice. List each once.")
        for parent in parents:
            if parent not in nodes:
                raise InputError(
                    f"The network node {name} has the parent {parent}, which is not a node. "
                    f"Add [network.{parent}].{suggestion(parent, nodes)}"
                )
    try:
        graphlib.TopologicalSorter({name: node[1] for name, node in nodes.items()}).prepare()
    except graphlib.CycleError as error:
        raise InputError(
            f"The network has a cycle: {' → '.join(error.args[1])}. Remove one of these edges."
        ) from None
    return {
        name: Node(
            tuple(values), tuple(parents), _table(name, len(values), {p: nodes[p][0] for p in parents}, rows)
        )
        for name, (values, parents, rows) in nodes.items()
    }


def _table(name: str, width: int, parents: dict[str, Sequence[Value]], rows: Sequence[TableRow]) -> Floats:
    def where(given: Sequence[Value]) -> str:
        return ", ".join(f"{parent} = {show(value)}" for parent, value in zip(parents, given, strict=True))

    weights = {}
    for number, (given, row) in enumerate(rows, 1):
        if len(given) != len(parents) or any(
            v not in known for v, known in zip(given, parents.values(), strict=True)
        ):
            raise InputError(
                f"Table row {number} of the network node {name} is given {show(given)}. "
                f"Give one listed value for each of its parents: {', '.join(parents) or 'it has none'}."
            )
        if given in weights:
            raise InputError(f"The network node {name} has two table rows for {where(given)}. Keep one.")
        weights[given] = checked_weights(
            f"the network node {name}{f' given {where(given)}' * bool(given)}", row, width
        )
    ordered = []
    for given in itertools.product(*parents.values()):
        if given not in weights:
            raise InputError(
                f"The network node {name} has no table row for {where(given) or 'itself'}. Add one."
            )
        ordered.append(weights[given])
    table = np.array(ordered).reshape(*map(len, parents.values()), width)
    return np.asarray(table / table.sum(axis=-1, keepdims=True))


def chow_liu(joint: Joint, reference: Mapping[str, Value]) -> dict[str, Node]:
    """The tree of greatest mutual information, over the table's values and the reference.

    Each table gets one more observation, spread evenly, so that no combination is impossible.
    """
    columns = list(zip(*joint.rows, strict=True))
    domains = [
        tuple(dict.fromkeys([*column, reference[n]])) for n, column in zip(joint.names, columns, strict=True)
    ]
    widest = sorted(zip(map(len, domains), joint.names, strict=True))[-2:]
    if math.prod(size for size, _ in widest) > limits.NETWORK_TABLE_CELLS:
        raise LimitError(
            f"{' and '.join(name for _, name in widest)} have too many distinct values in the log to smooth. "
            "Round them, or leave one out of names."
        )
    places = [{value: place for place, value in enumerate(domain)} for domain in domains]
    codes = [
        np.array([place[value] for value in column]) for place, column in zip(places, columns, strict=True)
    ]
    # Weights that are not counts are taken as one observation a row, on average.
    weights = np.array(joint.weights) * max(1.0, len(joint.rows) / sum(joint.weights))

    def counts(*members: int) -> Floats:
        table = np.zeros([len(domains[member]) for member in members])
        np.add.at(table, tuple(codes[member] for member in members), weights)
        return table

    def smoothed(*members: int) -> Floats:
        table = counts(*members) + 1 / len(domains[members[-1]])
        return np.asarray(table / table.sum(axis=-1, keepdims=True))

    nodes = {joint.names[0]: Node(domains[0], (), smoothed(0))}
    best = {child: (_information(counts(0, child)), 0) for child in range(1, len(domains))}
    while best:
        child = max(best, key=lambda member: best[member][0])
        parent = best.pop(child)[1]
        nodes[joint.names[child]] = Node(domains[child], (joint.names[parent],), smoothed(parent, child))
        best = {other: max(edge, (_information(counts(child, other)), child)) for other, edge in best.items()}
    return nodes


def _information(counts: Floats) -> float:
    joint = counts / counts.sum()
    apart = joint.sum(axis=1, keepdims=True) * joint.sum(axis=0)
    return float(joint[joint > 0] @ np.log(joint[joint > 0] / apart[joint > 0]))

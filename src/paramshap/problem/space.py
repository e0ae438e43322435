"""The space of combinations: the parameters that vary, their values, and their distribution."""

import functools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from paramshap import limits
from paramshap.errors import InputError, LimitError, OverBudgetError
from paramshap.games.axis import Axis, cross
from paramshap.games.elimination import Bayes
from paramshap.games.factors import Factor, Independent, Real, Table
from paramshap.games.shapley import Bools, Floats
from paramshap.problem.distributions import Continuous, Distribution, Finite, Joint
from paramshap.problem.network import Node
from paramshap.problem.values import Value, is_ordered, show

T = TypeVar("T")


@dataclass(frozen=True)
class Space:
    names: tuple[str, ...]
    """The players. A parameter whose one candidate is its reference is not among them."""
    domains: tuple[tuple[Value, ...] | None, ...]
    """Each player's values with its reference, sorted where they have an order. None if continuous."""
    reference: Floats
    factors: tuple[Factor, ...]
    reference_values: Mapping[str, Value]
    """Of all parameters."""
    binned: frozenset[str] = frozenset()
    """Continuous parameters, whose values each stand for an interval between two values of the data."""

    @property
    def size(self) -> float:
        return math.prod(float(factor.size) for factor in self.factors)

    def domain(self, player: int) -> tuple[Value, ...]:
        domain = self.domains[player]
        if domain is None:
            raise OverBudgetError(f"{self.names[player]} is continuous, and not just compared with data")
        return domain

    def value(self, player: int, coordinate: float) -> Value:
        domain = self.domains[player]
        if domain is not None:
            return domain[int(coordinate)]
        at_reference = coordinate == self.reference[player]
        return self.reference_values[self.names[player]] if at_reference else float(coordinate)

    def values(self, players: Iterable[int], point: Iterable[float]) -> dict[str, Value]:
        """A value for every parameter: these players' from the point, the others' from the reference."""
        moved = {
            self.names[p]: self.value(p, coordinate) for p, coordinate in zip(players, point, strict=True)
        }
        return {**self.reference_values, **moved}

    def axes(self, together: Iterable[Iterable[int]] = ()) -> list[Axis]:
        """Independent axes, such that each set of players in `together` lies on one of them."""
        return [
            self.axis(block) for block in connected([*(factor.players for factor in self.factors), *together])
        ]

    def axis(self, players: Collection[int]) -> Axis:
        """One axis for these players and all that are correlated with them."""
        factors = [factor for factor in self.factors if any(player in players for player in factor.players)]
        members = [player for factor in factors for player in factor.players]
        for player in members:
            self.domain(player)
        states = math.prod(float(factor.size) for factor in factors)
        if len(members) > 16 or states * 2.0 ** len(members) > limits.MATRIX_CELLS:
            raise OverBudgetError(
                f"{len(members)} parameters, with {states:.3g} combinations, are correlated or share a filter"
            )
        return cross([factor.axis(self.reference[list(factor.players)]) for factor in factors])

    def draw(self, held: Bools, uniforms: Floats, reference: Floats | None = None) -> Floats:
        """Points that agree with the reference, or with the given point, where `held` says."""
        reference = self.reference if reference is None else reference
        points = np.empty(held.shape)
        for factor in self.factors:
            own = list(factor.players)
            points[:, own] = factor.draw(held[:, own], reference[own], uniforms[:, own])
        return points

    @functools.cached_property
    def independent(self) -> dict[int, Floats]:
        """The probabilities of each independent finite player."""
        return {f.players[0]: f.chances for f in self.factors if isinstance(f, Independent)}


def connected(sets: Iterable[Iterable[T]]) -> list[set[T]]:
    """The unions of the sets that overlap."""
    parts: list[set[T]] = []
    for members in map(set, sets):
        touching = [part for part in parts if part & members]
        parts = [part for part in parts if not part & members] + [members.union(*touching)] * bool(members)
    return parts


def build_space(
    reference: Mapping[str, Value],
    independent: Mapping[str, Distribution],
    joints: Sequence[Joint],
    network: Mapping[str, Node],
) -> Space:
    domains: dict[str, tuple[Value, ...] | None] = {}
    for name, given in independent.items():
        if isinstance(given, Continuous):
            domains[name] = None
            continue
        likely = [value for value, weight in zip(given.values, _weights(given), strict=True) if weight]
        if len(domain := _domain(name, likely, reference[name])) > 1:
            domains[name] = domain
    for joint in joints:
        for name, column in zip(joint.names, zip(*joint.rows, strict=True), strict=True):
            domains[name] = _domain(name, column, reference[name])
    for name, node in network.items():
        if name in reference:
            if reference[name] not in node.values:
                raise InputError(
                    f"The reference {name} = {show(reference[name])} has probability 0: the network node {name} "
                    "does not list it. Add it to the node's values, or choose another reference."
                )
            domains[name] = _domain(name, node.values, reference[name])
    names = tuple(name for name in reference if name in domains)
    places = {name: {value: place for place, value in enumerate(domains[name] or ())} for name in names}
    point = np.array([places[name].get(reference[name], reference[name]) for name in names], dtype=np.float64)
    factors: list[Factor] = [
        _independent(names.index(name), given, places[name])
        for name, given in independent.items()
        if name in domains
    ]
    factors += [_table(joint, names, places, reference) for joint in joints]
    for part in connected((name, *node.parents) for name, node in network.items()):
        factors.append(
            _bayes({name: network[name] for name in network if name in part}, names, places, point)
        )
    factors.sort(key=lambda factor: factor.players)
    return Space(names, tuple(domains[name] for name in names), point, tuple(factors), reference)


def _weights(given: Finite) -> Sequence[float]:
    return given.weights or [1.0] * len(given.values)


def _domain(name: str, values: Sequence[Value], reference: Value) -> tuple[Value, ...]:
    if len({isinstance(value, bool) for value in (reference, *values) if value is not None}) > 1:
        raise InputError(f"The values of {name} mix true or false with other kinds. Give them all one type.")
    distinct = list(dict.fromkeys([reference, *values]))
    if is_ordered(distinct):
        return tuple(sorted(distinct))
    listed = tuple(reference if value == reference else value for value in dict.fromkeys(values))
    return listed if len(listed) == len(distinct) else (*listed, reference)


def _independent(player: int, given: Distribution, places: Mapping[Value, int]) -> Factor:
    if isinstance(given, Continuous):
        return Real((player,), given.quantile)
    chances = np.bincount([places.get(value, 0) for value in given.values], _weights(given), len(places))
    return Independent((player,), chances / chances.sum())


def _table(
    joint: Joint,
    names: tuple[str, ...],
    places: Mapping[str, Mapping[Value, int]],
    reference: Mapping[str, Value],
) -> Table:
    totals: dict[tuple[Value, ...], float] = {}
    for row, weight in zip(joint.rows, joint.weights, strict=True):
        if weight:
            totals[row] = totals.get(row, 0.0) + weight
    if tuple(reference[name] for name in joint.names) not in totals:
        raise InputError(
            f"The reference {', '.join(f'{name} = {show(reference[name])}' for name in joint.names)} has "
            "probability 0 in its joint table. Add that row, or set smooth = true."
        )
    states = [[places[name][value] for name, value in zip(joint.names, row, strict=True)] for row in totals]
    chances = np.array(list(totals.values()))
    return Table(tuple(map(names.index, joint.names)), np.array(states), chances / chances.sum())


def _bayes(
    nodes: Mapping[str, Node],
    names: tuple[str, ...],
    places: Mapping[str, Mapping[Value, int]],
    point: Floats,
) -> Bayes:
    seen = [name for name in names if name in nodes]
    order = [*seen, *(name for name in nodes if name not in seen)]

    def in_domain_order(name: str) -> list[int]:
        return [nodes[name].values.index(value) for value in places.get(name, nodes[name].values)]

    bayes = Bayes(
        tuple(map(names.index, seen)),
        tuple(tuple(map(order.index, nodes[name].parents)) for name in order),
        tuple(
            nodes[name].table[np.ix_(*map(in_domain_order, (*nodes[name].parents, name)))] for name in order
        ),
    )
    node, clique = max(bayes.cliques, key=lambda entry: bayes.cells(entry[1]))
    if bayes.cells(clique) > limits.NETWORK_TABLE_CELLS:
        raise LimitError(
            f"The network is too wide for exact conditioning: at the node {order[node]} it needs a table of "
            f"{bayes.cells(clique):,.0f} cells over {', '.join(order[member] for member in clique)}, and the limit "
            f"is {limits.NETWORK_TABLE_CELLS:,}. Remove edges among these nodes, or give them fewer values."
        )
    reference, held = point[list(bayes.players)], np.arange(len(seen))
    if not bayes.is_possible(held >= 0, reference):
        culprit = next(
            name for last, name in enumerate(seen) if not bayes.is_possible(held <= last, reference)
        )
        raise InputError(
            f"The reference has probability 0 in the network: the node {culprit} cannot take its reference value "
            "together with the others'. Give that case a weight above 0, or choose another reference."
        )
    return bayes

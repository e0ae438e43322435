"""Exact conditional draws from a Bayesian network, by variable elimination.

Summing the nodes out one by one leaves each with a table over itself and later nodes. Read backwards,
these tables are the conditionals to draw from. The evidence differs from draw to draw, so every table
has a leading axis of coalitions. On a polytree no table is larger than the network's own.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from paramshap import clock
from paramshap.games.axis import Axis, conditioned, distinct_rows
from paramshap.games.shapley import Bools, Floats, Ints

_CHUNK_CELLS = 4_000_000

Potential = tuple[tuple[int, ...], Floats]
"""Nodes in rising order, and a table [coalition, *nodes]."""


@dataclass(frozen=True)
class Bayes:
    """A network whose first nodes are the players. Any later nodes are hidden, and summed out."""

    players: tuple[int, ...]
    parents: tuple[tuple[int, ...], ...]
    tables: tuple[Floats, ...]
    """For each node: [*parents, node]."""

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(table.shape[-1] for table in self.tables)

    @property
    def size(self) -> float:
        return math.prod(map(float, self.shape))

    @functools.cached_property
    def cliques(self) -> list[tuple[int, tuple[int, ...]]]:
        """The nodes in the order of elimination (fewest new edges first), each with its table's nodes."""
        near: dict[int, set[int]] = {node: set() for node in range(len(self.tables))}
        for node, parents in enumerate(self.parents):
            for member in (node, *parents):
                near[member] |= {node, *parents}

        def cost(node: int) -> tuple[int, float]:
            fill = sum(b not in near[a] for a, b in itertools.combinations(near[node], 2))
            return fill, self.cells(tuple(near[node]))

        cliques = []
        while near:
            node = min(near, key=cost)
            clique = near.pop(node)
            for member in clique - {node}:
                near[member] = (near[member] | clique) - {node}
            cliques.append((node, tuple(sorted(clique))))
        return cliques

    def cells(self, nodes: Sequence[int]) -> float:
        return math.prod(float(self.shape[node]) for node in nodes)

    def axis(self, reference: Floats) -> Axis:
        joint = self._multiply(self._priors(), tuple(range(len(self.tables))))[0]
        joint = joint.sum(axis=tuple(range(len(self.players), joint.ndim)))
        states = np.argwhere(joint > 0)
        return conditioned(self.players, states, joint[tuple(states.T)], reference.astype(np.int64))

    def is_possible(self, held: Bools, reference: Floats) -> bool:
        """Whether the reference values of one coalition have a probability above 0."""
        return all(table.any() for table in self._eliminate(held[None], reference))

    def draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Floats:
        step = max(1, int(_CHUNK_CELLS // sum(self.cells(clique) for _, clique in self.cliques)))
        # Hidden nodes need uniforms of their own.
        seed = np.frombuffer(uniforms[:4].tobytes(), dtype=np.uint32)
        hidden = np.random.default_rng(seed).random((len(held), len(self.tables) - len(self.players)))
        uniforms = np.hstack([uniforms, hidden])
        chunks = [
            self._draw(held[start : start + step], reference, uniforms[start : start + step])
            for start in range(0, len(held), step)
        ]
        return np.vstack(chunks)[:, : len(self.players)].astype(np.float64)

    def _draw(self, held: Bools, reference: Floats, uniforms: Floats) -> Ints:
        first, coalition = distinct_rows(held.astype(np.int64))
        tables = self._eliminate(held[first], reference)
        drawn = np.zeros(uniforms.shape, dtype=np.int64)
        for (node, clique), table in zip(self.cliques[::-1], tables[::-1], strict=True):
            given = [drawn[:, other] for other in clique if other != node]
            rows = coalition if len(table) > 1 else np.zeros_like(coalition)
            total = np.moveaxis(table, 1 + clique.index(node), -1)[(rows, *given)].cumsum(axis=1)
            drawn[:, node] = (total / total[:, -1:] <= uniforms[:, node, None]).sum(axis=1)
        return drawn

    def _eliminate(self, held: Bools, reference: Floats) -> list[Floats]:
        potentials = self._priors()
        for node in range(len(self.players)):
            allowed = ~held[:, node, None] | (np.arange(self.shape[node]) == reference[node])
            potentials.append(((node,), allowed.astype(np.float64)))
        tables = []
        for node, clique in clock.paced(self.cliques):
            table = self._multiply([potential for potential in potentials if node in potential[0]], clique)
            potentials = [potential for potential in potentials if node not in potential[0]]
            potentials.append((tuple(n for n in clique if n != node), table.sum(axis=1 + clique.index(node))))
            tables.append(table)
        return tables

    def _priors(self) -> list[Potential]:
        families = [(*parents, node) for node, parents in enumerate(self.parents)]
        return [
            (tuple(sorted(family)), table.transpose(np.argsort(family))[None])
            for family, table in zip(families, self.tables, strict=True)
        ]

    def _multiply(self, potentials: list[Potential], clique: tuple[int, ...]) -> Floats:
        """Their product up to a scale, which is reset at each step so that long chains do not underflow."""
        product = np.ones((1, *(self.shape[node] for node in clique)))
        for nodes, table in potentials:
            product = product * table.reshape(-1, *(self.shape[n] if n in nodes else 1 for n in clique))
            product /= np.maximum(product.max(axis=tuple(range(1, product.ndim)), keepdims=True), 1e-300)
        return product

"""Evaluating points on the signatures: a point admits the AND of a few bit sets, and popcount sums them."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paramshap.errors import DeclinedError
from paramshap.games.cube import UFUNCS
from paramshap.games.shapley import Bools, Floats, Ints
from paramshap.problem.space import Space
from paramshap.query.formula import Atom, Formula
from paramshap.similarities.statistics import Statistic
from paramshap.summaries.evaluators.evaluator import Evaluator
from paramshap.summaries.signatures.filters import evaluate
from paramshap.summaries.signatures.scan import Scan

Words = NDArray[np.uint64]
_TABLE_WORDS = 2_000_000
_TABLE_STATES = 512
_CHUNK_WORDS = 60_000


class Bitsets(Evaluator):
    how = "on the signatures of one scan"

    def __init__(
        self, scan: Scan, space: Space, statistic: Statistic, check_time: Callable[[], None]
    ) -> None:
        super().__init__(space, statistic)
        self._scan, self._check_time = scan, check_time
        self._table = table = scan.table
        self._players = range(len(space.names))
        # With the heavy signatures first, the high bits of the counts fit in a few words.
        order = np.argsort(-table.columns[0][1], kind="stable")
        self._codes = {atom: codes[order] for atom, codes in table.codes.items()}
        self._columns = [(total, values[order]) for total, values in table.columns]
        self._words = (len(table) + 63) // 64
        self._atoms: dict[Atom, tuple[Ints, Words]] = {}
        """For atoms with few keys: these, and the signatures that each admits."""
        self._counts_only = table.recipe is None and not table.derivations
        self._groups = self._grouped(table.filters.moving)
        if table.derivations:
            self._members = np.argsort(order)[
                np.concatenate([shared.signatures for shared in table.derivations])
            ]
            self._counts = np.concatenate([shared.counts for shared in table.derivations])
            self._starts = np.cumsum([0, *(len(shared.counts) for shared in table.derivations[:-1])])
            self._caps = np.array([shared.cap for shared in table.derivations])
            self._outputs = np.array([(shared.in_size, shared.in_overlap) for shared in table.derivations])
        self._row_work = len(table) * len(table.columns) + sum(
            len(shared.counts) for shared in table.derivations
        )

    def seconds(self, points: float) -> float:
        gathers = sum(1 if tabulated else 4 * len(moving) for moving, _, tabulated in self._groups)
        return points * (
            5e-7 + self._words * (gathers + 4) * 1e-9 + (not self._counts_only) * self._row_work * 2e-9
        )

    def bounds(self) -> tuple[float, float]:
        try:
            return self._table.bounds(self._scan.axes)
        except DeclinedError:
            return self._table.bounds([])

    def _grouped(self, moving: Sequence[Formula]) -> list[tuple[list[Formula], list[int], bool]]:
        """Formulas in groups that are small enough to tabulate, each with its players."""
        most = min(_TABLE_STATES, _TABLE_WORDS // max(self._words, 1))
        groups: list[tuple[list[Formula], list[int], bool]] = []
        for formula in moving:
            own = self._table.filters.players(formula)
            if groups and math.prod(self._shape(together := sorted(own.union(groups[-1][1])))) <= most:
                groups[-1] = [*groups[-1][0], formula], together, True
            else:
                groups.append(([formula], sorted(own), math.prod(self._shape(sorted(own))) <= most))
        return groups

    def _shape(self, players: list[int]) -> list[int]:
        return [len(self.space.domain(player)) for player in players]

    def _bits(self, moving: list[Formula], players: Sequence[int], states: Ints) -> Words:
        def leaf(atom: Atom) -> Words:
            coding = self._table.filters.codings[atom]
            wanted = coding.keys_at(players, states)
            if atom in self._atoms:
                keys, bits = self._atoms[atom]
            else:
                is_small = coding.keys.size * self._words <= _TABLE_WORDS / len(self._codes) * 8
                keys = np.unique(coding.keys if is_small else wanted)
                bits = _packed(coding.admits(self._codes[atom], keys).T)
                if is_small:
                    self._atoms[atom] = keys, bits
            return bits[np.searchsorted(keys, wanted)]

        return evaluate(moving, leaf)

    @functools.cached_property
    def _tabulated(self) -> list[Words | None]:
        return [
            self._bits(moving, players, np.indices(self._shape(players)).reshape(len(players), -1).T)
            if small
            else None
            for moving, players, small in self._groups
        ]

    @functools.cached_property
    def _planes(self) -> list[list[Words]]:
        """For each column, and each bit of its counts: the signatures that have it set."""
        planes = []
        for _, values in self._columns:
            counts = values.astype(np.int64)
            masks = [
                _packed((counts >> bit & 1).astype(bool)[None])[0]
                for bit in range(int(counts.max(initial=0)).bit_length())
            ]
            planes.append([np.trim_zeros(mask, "b") for mask in masks])
        return planes

    def _compute(self, points: Floats) -> Floats:
        states = points.astype(np.int64)
        places = [
            np.ravel_multi_index(tuple(states[:, players].T), self._shape(players)) if small else None
            for _, players, small in self._groups
        ]
        step = (
            max(8, _CHUNK_WORDS // max(self._words, 1))
            if self._counts_only
            else 1 + 2_000_000 // (self._row_work + 1)
        )
        totals = np.empty((len(self._columns), len(points)))
        for start in range(0, len(points), step):
            self._check_time()
            part = slice(start, start + step)
            bits = np.full((len(states[part]), self._words), ~np.uint64(0))
            for (moving, _, _), table, place in zip(self._groups, self._tabulated, places, strict=True):
                bits &= (
                    self._bits(moving, self._players, states[part])
                    if table is None or place is None
                    else table[place[part]]
                )
            totals[:, part] = self._count(bits) if self._counts_only else self._totals(bits)
        return np.stack(self._table.statistics(list(totals)), axis=1)

    def _count(self, bits: Words) -> Floats:
        totals = np.zeros((len(self._planes), len(bits)))
        for total, planes in zip(totals, self._planes, strict=True):
            for bit, mask in enumerate(planes):
                total += np.bitwise_count(bits[:, : len(mask)] & mask).sum(axis=1, dtype=np.uint32) * 2.0**bit
        return totals

    def _sparse_totals(self, bits: Words) -> Floats:
        points, words = np.nonzero(bits)
        found = np.flatnonzero(np.unpackbits(bits[points, words].view(np.uint8), bitorder="little"))
        points, admitted = points[found // 64], words[found // 64] * 64 + found % 64
        totals = np.empty((len(self._columns), len(bits)))
        for row, (total, values) in zip(totals, self._columns, strict=True):
            ufunc, row[:] = UFUNCS[total]
            ufunc.at(row, points, values[admitted])
        return totals

    def _totals(self, bits: Words) -> Any:
        # With no group, nothing has cleared the bits past the last signature.
        if self._groups and not self._table.derivations and np.bitwise_count(bits).sum() < 4 * bits.size:
            return self._sparse_totals(bits)
        admitted = np.unpackbits(bits.view(np.uint8), axis=1, count=len(self._table), bitorder="little").view(
            bool
        )
        totals = np.array(
            [
                admitted @ values
                if total == "sum"
                else UFUNCS[total][0].reduce(
                    np.where(admitted, values, UFUNCS[total][1]), axis=1, initial=UFUNCS[total][1]
                )
                for total, values in self._columns
            ]
        )
        if self._table.derivations:
            rows = np.add.reduceat(admitted[:, self._members] * self._counts, self._starts, axis=1)
            totals += (np.minimum(rows, self._caps) @ self._outputs).T[: len(totals)]
        return totals


def _packed(flags: Bools) -> Words:
    packed = np.packbits(flags, axis=1, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)

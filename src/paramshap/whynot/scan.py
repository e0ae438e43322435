"""Why-not in one scan: the source rows grouped by the set of filters that they fail.

The source rows are those that would give the missing row if every filter were off. `failures` groups them, and
`by_scan` scores the groups:

- `size`, the paper's quantitative game: a row that fails k filters gives 1/k to each (`_size_scores`).
- `binary`, its qualitative game: the row is there if some failure set has no filter that is on, so only the
  minimal failure sets matter. They are also the repairs. This is #P-hard, so it has a budget (`_binary_scores`).

`chances` has, for each filter, the probability that it is on outside a coalition: 0 for the Shapley value.
"""

import functools
from dataclasses import dataclass

import numpy as np

from paramshap import limits
from paramshap.errors import OverBudgetError
from paramshap.games.admission import Runs
from paramshap.games.axis import Axis
from paramshap.games.dnf import Compiler, terms_of
from paramshap.games.product import product_scores
from paramshap.games.shapley import Bools, Floats, Scores
from paramshap.planning.coalitions import scores_from_table
from paramshap.sql.steps import Steps, grouped
from paramshap.whynot.counts import Counts, Repairs, Tally
from paramshap.whynot.rows import SourceRows

_PER_WORD = 15


@dataclass(frozen=True)
class Failures:
    fails: Bools
    """[pattern, player]"""
    nulls: Bools
    counts: Floats

    @functools.cached_property
    def sizes(self) -> Floats:
        return np.asarray(self.fails.sum(axis=1), dtype=np.float64)

    def weigh(self, flags: Bools, weights: Floats) -> Floats:
        """For each player, the total weight of the patterns that have its flag."""
        return np.array([weights[column].sum() for column in flags.T], dtype=np.float64)

    def tally(self) -> Tally:
        return Tally(
            source=float(self.counts.sum()),
            kept=float(self.counts[self.sizes == 0].sum()),
            failed=self.weigh(self.fails, self.counts),
            null=self.weigh(self.nulls, self.counts),
            alone=self.weigh(self.fails, self.counts * (self.sizes == 1)),
        )

    def minimal(self, most: float) -> tuple[Bools, Bools]:
        """Up to so many minimal sets, smallest first; and the sets that none of those lies inside."""
        packed = np.packbits(self.fails, axis=1)
        words = np.ascontiguousarray(
            np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8 or 8 * (not packed.size))))
        ).view(np.uint64)
        left = np.lexsort((*(~packed).T[::-1], self.sizes))
        words, found, work = words[left], list[int](), 0.0
        while len(left) and len(found) < most and work < limits.REPAIR_WORK:
            found.append(left[0])
            keep = ((words & words[0]) != words[0]).any(axis=1)
            work += 10 * words.size + 20_000
            left, words = left[keep], words[keep]
        return self.fails[found], self.fails[left]


def failures(rows: SourceRows, players: int) -> Failures:
    """A player that is not among the rows' conditions fails nothing."""
    engine, present = rows.catalog.engine, sorted(rows.conditions)
    words = [present[start : start + _PER_WORD] for start in range(0, len(present), _PER_WORD)] or [[]]
    sql = Steps(engine.dialect)
    coded = sql.add("failures", _coded(rows, words))
    patterns = grouped((f"ps__failed_{index}" for index in range(len(words))), ["count(*)"], coded)
    most = min(limits.FETCHED_ROWS, 8 * limits.MATRIX_CELLS // (players + 1))
    *codes, counts = engine.numbers(sql.then(f"{patterns} LIMIT {most}"), len(words) + 1)
    if len(counts) == most:
        raise OverBudgetError(f"the rows fail over {most:,} different sets of filters")
    states = np.zeros((len(counts), players), dtype=np.int8, order="F")
    whole = [code.astype(np.int32) for code in codes]
    for index, player in enumerate(present):
        states[:, player] = whole[index // _PER_WORD] >> 2 * (index % _PER_WORD) & 3
    return Failures(states > 0, states == 2, counts)


def _coded(rows: SourceRows, words: list[list[int]]) -> str:
    """A SELECT of a number for each word of players, with a digit each: 0 passes, 1 fails, 2 is NULL.

    Before a join, each table works out its own digits, so that the join carries small numbers and no text.
    """
    flat, sql = rows.flat, rows.catalog.sql
    early: dict[str, list[str]] = {alias: [] for alias in flat.sources}
    is_early = len(early) > 1 and rows.is_whole_join and rows.catalog.dialect.is_vectorised
    outputs = []
    for index, word in enumerate(words):
        by_table: dict[str, list[str]] = {"": ["0"]}
        for place, player in enumerate(word):
            read = {alias for part in rows.conditions[player] for alias in flat.tables(part)}
            fails = f"CAST(NOT ({rows.condition(player)}) AS {rows.catalog.dialect.integer})"
            digit = f"{4**place} * COALESCE({fails}, 2)"
            by_table.setdefault(read.pop() if is_early and len(read) == 1 else "", []).append(digit)
        terms = by_table.pop("")
        for number, (alias, digits) in enumerate(by_table.items()):
            terms.append(f"ps__digits_{index}_{number}")
            early[alias].append(f"{' + '.join(digits)} AS {terms[-1]}")
        outputs.append(f"{' + '.join(terms)} AS ps__failed_{index}")
    tables = [
        f"(SELECT {', '.join(['*', *early[alias]])} FROM {sql(source)}) {sql(source.args['alias'].this)}"
        for alias, source in flat.sources.items()
    ]
    return rows.select(outputs, tables=", ".join(tables) * is_early)


def by_scan(rows: SourceRows, utility: str, chances: Floats, budget: float) -> Counts:
    found = failures(rows, len(chances))
    tally = found.tally()

    @functools.cache
    def deciding() -> Bools:
        return found.fails if utility == "size" else np.vstack(found.minimal(np.inf))

    def kept(on: Bools) -> Floats:
        sets = deciding().astype(np.float32)
        weights = found.counts if utility == "size" else np.ones(len(sets))
        parts = np.array_split(on.astype(np.float32), 1 + len(on) * len(sets) // 5_000_000)
        return np.concatenate([(part @ sets.T == 0) @ weights for part in parts])

    def scores() -> Scores:
        if utility == "size":
            return _size_scores(found, tally, chances)
        return _binary_scores(deciding(), chances, rows, budget)

    def repairs() -> Repairs:
        sets, rest = found.minimal(limits.REPAIRS)
        return Repairs([tuple(np.flatnonzero(row).tolist()) for row in sets if row.any()], not len(rest))

    return Counts(tally, kept, len(found.counts) * 1e-9, repairs, scores, are_exact=utility == "size")


def _switches(chances: Floats) -> list[Axis]:
    """Each filter as an axis with the states off and on."""
    states = np.array([[0], [1]])
    return [
        Axis((player,), states, np.array([[1 - chance, chance], [0, 1]]))
        for player, chance in enumerate(chances)
    ]


def _size_scores(found: Failures, tally: Tally, chances: Floats) -> Scores:
    if not chances.any():
        return Scores(
            found.weigh(found.fails, found.counts / np.maximum(found.sizes, 1)),
            0.0,
            tally.source - tally.kept,
        )
    admissions = [
        Runs(np.zeros(len(fails), dtype=np.int64), 2 - fails.astype(np.int64), 2) for fails in found.fails.T
    ]
    return (
        Scores.constant(len(chances), tally.source)
        + product_scores(_switches(chances), admissions, found.counts) * -1
    )


def _binary_scores(sets: Bools, chances: Floats, rows: SourceRows, budget: float) -> Scores:
    involved = np.flatnonzero(sets.any(axis=0))
    sets, values = sets[:, involved], np.zeros(len(chances))
    if len(involved) <= limits.GRID_PLAYERS:
        present = np.zeros(1 << len(involved), dtype=bool)
        present[~sets @ (1 << np.arange(len(involved))[::-1])] = True
        for player in range(len(involved)):
            halves = present.reshape(1 << player, 2, -1)
            halves[:, 0] |= halves[:, 1]
        found = scores_from_table((~present).astype(np.float64), chances[involved])
    else:
        compiler = Compiler(_switches(chances[involved]), budget, rows.catalog.engine.check_time)
        terms = terms_of(np.stack([np.zeros_like(sets), sets], axis=2).reshape(len(sets), -1))
        found = Scores.constant(len(involved), 1.0) + compiler.scores(terms) * -1
    values[involved] = found.values
    return Scores(values, found.baseline, found.actual)

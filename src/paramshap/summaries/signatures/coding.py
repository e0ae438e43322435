"""Codes: a few small integers a row that say which candidates pass one atom of a filter.

The engine computes the codes from the user's own predicate. Each combination of the atom's parameters has a
key, and whether it admits a row follows from the key and the codes alone, in NumPy or in SQL.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from paramshap.games.admission import Runs
from paramshap.games.shapley import Bools, Floats, Ints
from paramshap.sql.steps import Steps, named

NEVER = 1 << 30
"""The key of a NULL bound, which admits nothing."""
WORD_BITS = 30
_RUNGS = 12


@dataclass(eq=False, kw_only=True)
class Coding(ABC):
    players: tuple[int, ...]
    keys: Ints
    """Indexed by the players' positions in their domains."""
    inputs: dict[str, str]
    """Expressions over the source rows, by name."""
    columns: dict[str, str]
    """The codes, as expressions over the inputs."""
    codes: float
    """How many different codes there can be."""
    work: float
    """Comparisons for each row."""
    envelope: str = "1 = 1"
    """Holds for every source row that some candidate admits."""
    joins: list[str] = field(default_factory=list)

    def keys_at(self, players: Sequence[int], states: Ints) -> Ints:
        """The key of each state, [state, player]."""
        keys = self.keys[tuple(states[:, players.index(player)] for player in self.players)]
        return np.broadcast_to(keys, len(states))

    def decode(self, columns: list[Floats]) -> Ints:
        """The codes, [row, column], from the fetched columns."""
        return np.stack(columns, axis=1).astype(np.int64)

    @abstractmethod
    def admits(self, codes: Ints, keys: Ints) -> Bools:
        """[row, key]"""

    @abstractmethod
    def test(self, keys: Sequence[str]) -> str:
        """The same in SQL, given SQL for each of `key_columns`."""

    def test_key(self, key: int) -> str:
        return self.test([str(column[0]) for column in self.key_columns(np.array([key]))])

    def key_columns(self, keys: Ints) -> list[Ints]:
        return [keys]

    def runs(self, codes: Ints, keys: Ints) -> Runs | None:
        """The admitting states of each row, if they are neighbours."""
        return None


@dataclass(eq=False, kw_only=True)
class Cuts(Coding):
    """A threshold. The bounds are ranked from the loosest, and the code counts those that the row passes."""

    def admits(self, codes: Ints, keys: Ints) -> Bools:
        return keys < codes

    def test(self, keys: Sequence[str]) -> str:
        return f"{keys[0]} < {next(iter(self.columns))}"

    def runs(self, codes: Ints, keys: Ints) -> Runs | None:
        steps, states = np.diff(keys), len(keys)
        if (steps >= 0).all():
            return Runs(np.zeros(len(codes), dtype=np.int64), np.searchsorted(keys, codes[:, 0]), states)
        if (steps <= 0).all():
            return Runs(
                states - np.searchsorted(keys[::-1], codes[:, 0]), np.full(len(codes), states), states
            )
        return None


@dataclass(eq=False, kw_only=True)
class ManyCuts(Cuts):
    """Too many bounds to spell out. The operand itself comes back, and whether it passes the reference.

    It is used only where doubles compare as the engine would: with whole numbers, or with bounds that were
    put between the data values. The reference may be neither, so the engine decides that one.
    """

    bounds: Floats
    """Rising, and without the reference."""
    operator: str

    def decode(self, columns: list[Floats]) -> Ints:
        operand, passes_reference = columns
        below = np.searchsorted(self.bounds, operand, "right" if self.operator in ("<", ">=") else "left")
        passed = len(self.bounds) - below if self.operator[0] == "<" else below
        # NULL passes nothing. A NaN in the data was made infinite, which is where the engines sort it.
        return (np.where(np.isnan(operand), 0, passed) + passes_reference).astype(np.int64)[:, None]


@dataclass(eq=False, kw_only=True)
class Match(Coding):
    """An equality or its negation. The code is the key that the row equals; −1 for none, and −2 for NULL."""

    negated: bool

    def admits(self, codes: Ints, keys: Ints) -> Bools:
        return np.asarray(
            (keys != codes) & (codes != -2) & (keys != NEVER) if self.negated else keys == codes
        )

    def test(self, keys: Sequence[str]) -> str:
        code = next(iter(self.columns))
        return (
            f"{keys[0]} NOT IN ({code}, {NEVER}) AND {code} <> -2" if self.negated else f"{keys[0]} = {code}"
        )

    def runs(self, codes: Ints, keys: Ints) -> Runs | None:
        states = np.flatnonzero(keys != NEVER)
        if self.negated or len(np.unique(keys[states])) < len(states):
            return None
        # The two last entries serve the negative codes.
        state_of = np.full(int(self.codes) + 2, -1)
        state_of[keys[states]] = states
        low = state_of[codes[:, 0]]
        return Runs(low.clip(0), low + 1, len(keys))


@dataclass(eq=False, kw_only=True)
class Bits(Coding):
    """Any other atom: a bit for each combination of its parameters."""

    def admits(self, codes: Ints, keys: Ints) -> Bools:
        return (codes[:, keys // WORD_BITS] >> keys % WORD_BITS & 1).astype(bool)

    def test(self, keys: Sequence[str]) -> str:
        return " + ".join(f"({code} & {key})" for code, key in zip(self.columns, keys, strict=True)) + " > 0"

    def key_columns(self, keys: Ints) -> list[Ints]:
        return [(keys // WORD_BITS == word) << keys % WORD_BITS for word in range(len(self.columns))]


def with_codes(sql: Steps, rows: str, codings: Iterable[Coding], kept: Iterable[str], join: str = "") -> str:
    """From a step that has the codings' inputs, one with their codes and the columns that are kept."""
    columns, joins = dict[str, str](), [join] * bool(join)
    for coding in codings:
        columns |= coding.columns
        joins += coding.joins
    columns |= {name: name for name in kept}
    return sql.add("coded", " ".join([f"SELECT {named(columns)} FROM {rows} ps__row", *joins]))


def ladder(tests: Sequence[str], outcomes: Sequence[str]) -> str:
    """outcomes[k] for a row that passes the first k tests and no more. A long one is a binary search."""
    if len(tests) <= _RUNGS:
        branches = [f"WHEN {test} THEN {outcome}" for test, outcome in zip(tests, outcomes[1:], strict=True)]
        return f"CASE {' '.join(reversed(branches))} ELSE {outcomes[0]} END" if tests else outcomes[0]
    middle = len(tests) // 2
    upper, lower = (
        ladder(tests[middle + 1 :], outcomes[middle + 1 :]),
        ladder(tests[:middle], outcomes[: middle + 1]),
    )
    return f"CASE WHEN {tests[middle]} THEN {upper} ELSE {lower} END"

"""The game of the edits: ν(J) is the result of the old query with the edits J.

`enumerate` runs the mixture of each coalition, and `scan` lets the edits to filters share a run. The check holds
the empty and the full coalition against the two texts as given.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from paramshap import limits
from paramshap.comparison.differences import own_total
from paramshap.comparison.edits import Edits
from paramshap.comparison.measure import Measure
from paramshap.comparison.scan.shared import SharedScan
from paramshap.comparison.scan.sums import closed_form
from paramshap.errors import DeclinedError, StatementError
from paramshap.games.shapley import Bools, Floats, Scores
from paramshap.once import once
from paramshap.planning.check import Witness
from paramshap.planning.coalitions import Coalitions, check_listable, witness
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.planning.question import Question, Sampled
from paramshap.query import shape


class UnmixableError(Exception):
    """The mixture of this coalition does not run. With None, a mixture is not the text that it stands for."""

    def __init__(self, on: tuple[bool, ...] | None) -> None:
        self.on = on


class EditGame:
    def __init__(
        self,
        edits: Edits,
        measure: Measure,
        totals: tuple[float, float],
        seconds: float,
        seed: int,
        progress: Progress,
    ) -> None:
        """`totals` are the results of the two texts as given, and `seconds` what one run takes."""
        self._edits, self._measure, self._totals, self._seed = edits, measure, totals, seed
        self._seconds, self._progress, self._count = seconds, progress, len(edits.players)
        self._runs: dict[tuple[bool, ...], float] = {}
        self.results: Callable[[Bools], Floats] = self._by_runs
        """ν by the method that the planner took last."""
        self.scan: SharedScan | None = None

    def question(self) -> Question:
        return Question(
            players=self._count,
            size=f"{self._count} edits",
            cure="compare in smaller steps",
            scan_seconds=self._seconds,
            methods={"scan": self._scan, "enumerate": self._enumerate},
            definition=self._enumerate,
            samplers=lambda _: self._samplers(),
            own_sampler=self._sampled_runs,
            witness=self._witness,
        )

    def run(self, on: Sequence[bool]) -> float:
        """Raises UnmixableError."""
        coalition, edits = tuple(map(bool, on)), self._edits
        if (edits.has_one_text or edits.build is None) and len(set(coalition)) < 2:
            return self._totals[any(coalition)]
        if coalition not in self._runs:
            catalog, values = edits.old.catalog, edits.values(coalition)
            try:
                if edits.has_one_text:
                    self._runs[coalition] = own_total(edits.old, 0, self._measure, catalog.query.sql(values))
                else:
                    rows = f"({catalog.sql(edits.tree(coalition), values)}) AS ps__answer"
                    ((total,),) = catalog.engine.rows(self._measure.total(rows, edits.columns))
                    self._runs[coalition] = float(total or 0)
            except StatementError:
                raise UnmixableError(coalition if len(set(coalition)) > 1 else None) from None
        return self._runs[coalition]

    def _by_runs(self, on: Bools) -> Floats:
        return np.array([self.run(row) for row in on.tolist()], dtype=np.float64)

    def _coalitions(self, results: Callable[[Bools], Floats], seconds: float) -> Coalitions:
        def utilities(on: Bools) -> Floats:
            self.results = results
            return results(on)

        return Coalitions(utilities, lambda on: utilities(on)[None], seconds, np.zeros(self._count))

    def _check_ends(self) -> None:
        scale = max(map(abs, self._totals))
        for side, total in enumerate(self._totals):
            if not math.isclose(self.run([bool(side)] * self._count), total, abs_tol=1e-9 * scale):
                raise UnmixableError(None)

    def _enumerate(self) -> Iterator[Offer]:
        self.scan = None
        game = self._coalitions(self._by_runs, self._seconds)
        offer = game.offer(self._progress)

        def solve() -> Solution:
            assert offer.solve is not None
            self._check_ends()
            self.scan = None
            return dataclasses.replace(offer.solve(), result=max(map(abs, self._totals)))

        yield dataclasses.replace(offer, solve=solve)

    @once
    def _shared(self) -> SharedScan:
        return SharedScan(self._edits, self._measure)

    def _scan(self) -> Iterator[Offer]:
        scan = self._shared
        others = self._count - len(scan.shared)
        check_listable(others if scan.is_sum else self._count)
        rest = (
            0 if scan.is_sum else 2 ** len(scan.shared) * min(limits.SUMMARY_RUN_SECONDS, self._seconds / 4)
        )
        seconds = 2**others * (1.25 * self._seconds + rest)
        game = self._coalitions(scan.results, seconds / 2**self._count)

        def solve() -> Solution:
            self.scan = scan
            if not scan.is_sum:
                listed = game.offer(self._progress).solve
                assert listed is not None
                return listed()
            scores, states = Scores.constant(self._count, 0.0), scan.states()
            for done, state in enumerate(states):
                self._progress("Scanning the data", done / len(states))
                scores += closed_form(state, scan.sums(state))
            return Solution(scores, max(map(abs, self._totals)), game.at)

        yield Offer(
            seconds,
            f"{2**others:,} scans, one for each set of the edits that are no filters",
            solve,
            may_overrun=True,
        )

    def _samplers(self) -> Iterator[Sampled]:
        self.scan = None
        with contextlib.suppress(DeclinedError, StatementError):
            if self._shared.is_sum:
                others = self._count - len(self._shared.shared)
                yield self._coalitions(self._shared.results, self._seconds * others / self._count).sampled()
        yield self._sampled_runs()

    def _sampled_runs(self) -> Sampled:
        self._check_ends()
        return self._coalitions(self._by_runs, self._seconds).sampled()

    def _witness(self) -> Witness:
        def run(on: Bools) -> Floats:
            is_end = on.all() or not on.any()
            return np.array([self._totals[bool(on.any())] if is_end else self.run(on.tolist())])

        trees = [version.catalog.query.tree for version in (self._edits.old, self._edits.new)]
        is_direct = self.results == self._by_runs or all(map(shape.is_ordinary, trees))
        ends = np.array([[True] * self._count, [False] * self._count], dtype=bool)
        names = [f"edit {number}" for number in range(1, self._count + 1)]
        return witness(names, run, ends, None if is_direct else self._seed)

    def inseparable(self, failing: Sequence[bool]) -> list[int]:
        """From a coalition whose mixture does not run: a few edits that only run together."""

        def runs(on: Sequence[bool]) -> bool:
            with contextlib.suppress(UnmixableError):
                self.run(on)
                return True
            return False

        needy, enough = list(failing), [True] * self._count
        for player in range(self._count):
            fewer = [on and other != player for other, on in enumerate(needy)]
            if needy[player] and any(fewer) and not runs(fewer):
                needy = fewer
        for player in range(self._count):
            fewer = [on and other != player for other, on in enumerate(enough)]
            if not needy[player] and runs(fewer):
                enough = fewer
        return [player for player, on in enumerate(enough) if on]

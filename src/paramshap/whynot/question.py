"""The game of the filters, and the three ways to count the rows that a coalition of them keeps.

The *source rows* are the paper's Q_∅[t]: the rows that would give the missing row if every filter were off.
Under `size`, the quantitative game, ν(J) is the number of them that the filters J remove. Under `binary`, the
qualitative game, it is 1 if they leave none. A filter outside J is off, unless `chances` gives it a probability
of being on, which is the paper's binary SHAP score.

The theorems are in the ways of counting: `scan.py` counts all coalitions in one scan, `tree.py` counts on a join
that is too large to list, and `definition.py` runs the query for each. Each gives `Counts`. This file only offers
them to the planner, with their costs. Where one has no closed form, `_coalitions` turns its counts into ν.
"""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, Error, OverBudgetError, StatementError, TimeUpError
from paramshap.games.shapley import Bools, Floats
from paramshap.once import once
from paramshap.planning.check import Witness
from paramshap.planning.coalitions import Coalitions, check_listable, witness
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.planning.planner import exact_budget
from paramshap.planning.question import Question, Sampled
from paramshap.problem.problem import Problem
from paramshap.query import shape
from paramshap.whynot.counts import Counts
from paramshap.whynot.definition import by_definition
from paramshap.whynot.filters import FilteredQuery
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.scan import by_scan
from paramshap.whynot.tree import Tree, by_tree


class FilterGame:
    def __init__(
        self, problem: Problem, query: FilteredQuery, utility: str, chances: Floats, progress: Progress
    ) -> None:
        self._problem, self._query, self._progress = problem, query, progress
        self._utility, self._chances = utility, chances
        self._scan_seconds = query.written.scan_seconds(query.written.rows(query.written.query.tree))
        self.budget = exact_budget(problem, self._scan_seconds)
        self._rows, self._seconds = None, 0.0
        with contextlib.suppress(DeclinedError, StatementError):
            self._rows = SourceRows(query.ungrouped, [player.node for player in query.players])
            self._seconds = query.written.scan_seconds(self._rows.estimate() * (1 + len(chances) / 4))
        self.listed = self._rows if self._seconds <= self.budget else None
        """The source rows, if they are one flat join that is small enough to scan."""
        self.counts: Counts | None = None
        """The way of counting that the planner took last."""

    def question(self) -> Question:
        query = self._query
        methods = {"scan": self._scan, "join-tree": self._join_tree, "enumerate": self._enumerate}
        # A tree that may misread the text must not stand in for it.
        is_misread = query.written.query.misreading and query.has_own_text
        return Question(
            players=len(query.players),
            size=f"{len(query.players)} filters",
            cure="narrow the question with --row, or leave out --joins",
            scan_seconds=self._scan_seconds,
            methods={"enumerate": self._definition} if is_misread else methods,
            definition=self._definition,
            samplers=lambda _: iter([self._sampled(self._own)]) if is_misread else self._samplers(),
            own_sampler=lambda: self._sampled(self._own),
            witness=self._witness,
            sampling_share=limits.SAMPLING_SHARE,
        )

    def _source_rows(self) -> SourceRows:
        if self._rows is None or not self._query.has_size:
            raise DeclinedError("a filter is under a GROUP BY, a window, a UNION or an outer join")
        return self._rows

    def _scan(self) -> Iterator[Offer]:
        self._source_rows()
        yield Offer(self._seconds, "one scan of the source rows", probe_seconds=self._seconds)
        yield self._offer(self._scanned, self._seconds)

    @once
    def _scanned(self) -> Counts:
        self._progress("Scanning the data", 0.0)
        patience = min(self.budget, self._problem.timeout or limits.LINEAGE_SECONDS)
        return by_scan(self._source_rows(), self._utility, self._chances, patience)

    def _join_tree(self) -> Iterator[Offer]:
        seconds = self._tree.seconds()
        if self._utility == "binary":
            check_listable(len(self._chances))
        # A scan finds the causes too, so the tree has to be much quicker. Under `binary` it never is.
        handicap = max(1.0, 3 * seconds) + self._seconds * (self._utility == "binary")
        yield Offer(handicap, "passes over the join tree", probe_seconds=seconds)
        yield self._offer(self._counted_on_tree, seconds)

    @once
    def _tree(self) -> Tree:
        return Tree(self._source_rows())

    @once
    def _counted_on_tree(self) -> Counts:
        return by_tree(self._tree, self._source_rows(), self._utility, self._chances, self.budget)

    def _enumerate(self) -> Iterator[Offer]:
        check_listable(len(self._chances))
        # It comes last, since it tells least.
        yield Offer(float("inf"), "a run for each set of filters")
        yield self._offer(self._by_runs, 0.0)

    def _definition(self) -> Iterator[Offer]:
        check_listable(len(self._chances))
        yield self._offer(self._own, 0.0)

    @once
    def _by_runs(self) -> Counts:
        return self._running(own_text=False)

    @once
    def _own(self) -> Counts:
        if self.counts and (not self._query.has_own_text or self._seconds > self.budget):
            raise Error(
                "A shortcut disagreed with a run of your own text, which cannot be run for each set of filters, "
                "so the scores are withheld. This is a bug: please report it."
            )
        return self._running(self._query.has_own_text)

    def _running(self, own_text: bool) -> Counts:
        if self._seconds > limits.TRIAL_SCANS * self.budget:
            raise OverBudgetError(
                f"with its filters off, the query has too many rows to go through (about {self._seconds:.2g} s)"
            )
        return by_definition(self._query, self.budget, own_text)

    def _samplers(self) -> Iterator[Sampled]:
        with contextlib.suppress(DeclinedError, StatementError):
            if self.listed:
                yield self._sampled(self._scanned)
        with contextlib.suppress(DeclinedError, StatementError):
            if self._tree.seconds() <= self.budget:
                yield self._sampled(self._counted_on_tree)
        yield self._sampled(self._by_runs)

    def _coalitions(self, counts: Counts) -> Coalitions:
        source, is_size = counts.tally.source, self._utility == "size"

        def utilities(on: Bools) -> Floats:
            return source - counts.kept(on) if is_size else (counts.kept(on) == 0).astype(np.float64)

        def statistics(on: Bools) -> Floats:
            rows = np.array([counts.tally.kept if row.all() else counts.kept(row[None])[0] for row in on])
            return np.ma.stack([np.ma.array(rows, mask=~(on.all(axis=1) | counts.are_exact)), np.sign(rows)])

        return Coalitions(
            utilities,
            statistics,
            counts.seconds,
            self._chances,
            source - counts.tally.kept if is_size else 1.0,
        )

    def _offer(self, counts: Counts, spent: float) -> Offer:
        game, scores = self._coalitions(counts), counts.scores
        if scores:
            offer = Offer(0.0, "a closed form", lambda: Solution(scores(), counts.tally.source, game.at))
        else:
            offer = game.offer(self._progress)

        def solve() -> Solution:
            assert offer.solve is not None
            self.counts = counts
            return offer.solve()

        return dataclasses.replace(offer, seconds=spent + offer.seconds, solve=solve)

    def _sampled(self, counts: Counts) -> Sampled:
        self.counts = counts
        return self._coalitions(counts).sampled()

    def _witness(self) -> Witness | None:
        query, tree = self._query, self._query.written.query.tree
        assert self.counts is not None
        if shape.is_random(tree) or query.written.scan_seconds(self.counts.tally.kept) > self.budget / 4:
            return None
        is_vast = self._rows is not None and not self.listed

        def run(on: Bools) -> Floats:
            # One filter may guard another, so that the text does not run without it.
            with (
                contextlib.suppress(StatementError, TimeUpError),
                query.written.engine.time_limit(self.budget / 4 if is_vast else None),
            ):
                if (rows := query.own_count(np.flatnonzero(on).tolist())) is not None:
                    return np.array([rows, bool(rows)], dtype=np.float64)
            return np.ma.array(np.zeros(2), mask=True)

        names, seed = [player.name for player in query.players], self._problem.seed
        everyone = np.ones((1, len(names)), dtype=bool)
        return witness(names, run, everyone, None if is_vast or shape.is_ordinary(tree) else seed)

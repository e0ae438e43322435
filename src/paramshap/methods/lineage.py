"""Lineage: under DISTINCT an output is present if any of its signatures passes, which is a DNF.

The sizes of the answer and of its overlap are sums of such presences. If the query has only one possible
output, as a Boolean query does, every similarity of sizes is an affine function of its presence.
"""

import functools
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.dnf import Compiler, terms_of
from paramshap.games.product import product_scores
from paramshap.games.shapley import Scores
from paramshap.methods.product import Forced, filter_axes, product_seconds, sum_games, with_forced
from paramshap.methods.signatures import scan_offer, signatures
from paramshap.methods.task import Offer, Solution, Task, judge, linear_solution


def lineage(task: Task) -> Iterator[Offer]:
    if task.similarity.reads not in ("size", "overlap"):
        raise DeclinedError("the similarity is not one of sizes")
    if task.similarity.linear is None and not task.catalog.flat.is_distinct:
        raise DeclinedError(f"{task.similarity.name} is not a sum over rows, and the query is not Boolean")
    scan = scan_offer(task)
    axes = filter_axes(task)
    yield scan
    table = signatures(task)
    outputs = table.columns[0][1].sum() + sum(tangle.in_size for tangle in table.tangles)
    if task.similarity.linear is None and outputs > 1:
        raise DeclinedError(f"{task.similarity.name} is not a sum over rows, and the query is not Boolean")
    if task.similarity.linear is not None and not table.tangles:
        raise DeclinedError("no output has several derivations, so Product does the same")
    if any(tangle.cap > 1 for tangle in table.tangles):
        raise DeclinedError("an output counts several times, and some of its source rows may fail")
    terms = sum(len(tangle.signatures) for tangle in table.tangles)
    if terms * sum(map(len, axes)) > 4 * limits.MATRIX_CELLS:
        raise OverBudgetError(f"the formulas have {terms:,} terms over {sum(map(len, axes)):,} candidates")
    admissions = [table.admission(axis) for axis in axes]

    @functools.cache
    def term_of() -> dict[int, int]:
        used = np.unique(np.concatenate([tangle.signatures for tangle in table.tangles]))
        sets = [admitted.rows(used).as_sets() for admitted in admissions]
        return dict(zip(used.tolist(), terms_of(~np.hstack([s.table[s.classes] for s in sets])), strict=True))

    def presences(
        forced: Forced, size: Scores | None, overlap: Scores | None
    ) -> tuple[Scores | None, Scores | None]:
        seconds = task.problem.timeout / 2 if task.problem.timeout else limits.LINEAGE_SECONDS + 2 * work
        compiler = Compiler(with_forced(axes, forced), seconds, task.catalog.engine.check_time)
        for done, tangle in enumerate(table.tangles):
            task.report("Compiling the lineage", done / len(table.tangles))
            if (size and tangle.in_size) or (overlap and tangle.in_overlap):
                present = compiler.scores(map(term_of().__getitem__, tangle.signatures.tolist()))
                size = size and size + present * tangle.in_size
                overlap = overlap and overlap + present * tangle.in_overlap
        return size, overlap

    def play(forced: Forced) -> tuple[Scores | None, Scores | None]:
        return presences(forced, *sum_games(task, table, with_forced(axes, forced), admissions))

    def presence(forced: Forced) -> Scores:
        simple = product_scores(with_forced(axes, forced), admissions, table.columns[0][1])
        return presences(forced, simple, None)[0] or simple

    def solve_boolean() -> Solution:
        present = presence(None)
        reference = float(round(present.actual))
        verdict = judge(task, reference, reference)
        absent, found = verdict.similarities(np.array([0.0, 1.0]), np.array([0.0, reference]))
        scores = present * (found - absent) + Scores.constant(len(present.values), absent)
        return Solution(scores, reference, replay=lambda *forced: presence(forced).values * (found - absent))

    work = len(table.tangles) * 3e-4 * len(axes) + terms * 4e-6 * len(axes)
    yield Offer(
        scan.seconds + product_seconds(table, axes) + work,
        f"one scan, then {len(table.tangles):,} formulas with {terms:,} terms to compile, under a budget",
        solve_boolean if task.similarity.linear is None else lambda: linear_solution(task, play),
    )

"""Lineage: under DISTINCT an output is present if any of its signatures passes, which is a DNF.

The sizes of the answer and of its overlap are sums of such presences. If the query has only one possible
output, as a Boolean query does, every similarity of sizes is an affine function of its presence.
"""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, OverBudgetError
from paramshap.games.axis import Reweigh
from paramshap.games.dnf import Compiler, terms_of
from paramshap.games.shapley import Floats, Scores
from paramshap.methods.cube import statistics_at
from paramshap.methods.product import Games, linear_solution, product_seconds, sum_games
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.signatures.scan import Scan


def lineage(
    scan: Scan, similarity: Similarity, reference: Floats, timeout: float | None, progress: Progress
) -> Iterator[Offer]:
    not_boolean = DeclinedError(f"{similarity.name} is not a sum over rows, and the query is not Boolean")
    if not similarity.statistic.counts_rows:
        raise DeclinedError("the similarity is not one of sizes")
    if similarity.linear is None and not scan.is_distinct:
        raise not_boolean
    seconds, axes = scan.seconds, scan.axes
    yield Offer(seconds, "one scan into signatures", probe_seconds=seconds)
    table = scan.table
    formulas = table.derivations
    if similarity.linear is None and table.columns[0][1].sum() + sum(dnf.in_size for dnf in formulas) > 1:
        raise not_boolean
    if similarity.linear is not None and not formulas:
        raise DeclinedError("no output has several derivations, so Product does the same")
    if any(dnf.cap > 1 for dnf in formulas):
        raise DeclinedError("an output counts several times, and some of its source rows may fail")
    terms = sum(len(dnf.signatures) for dnf in formulas)
    if terms * sum(map(len, axes)) > 4 * limits.MATRIX_CELLS:
        raise OverBudgetError(f"the formulas have {terms:,} terms over {sum(map(len, axes)):,} candidates")
    admissions = [table.admission(axis) for axis in axes]
    work = (len(formulas) * 3e-4 + terms * 4e-6) * len(axes)

    @functools.cache
    def term_of() -> dict[int, int]:
        used = np.unique(np.concatenate([dnf.signatures for dnf in formulas]))
        sets = [admitted.rows(used).as_sets() for admitted in admissions]
        return dict(zip(used.tolist(), terms_of(~np.hstack([s.table[s.classes] for s in sets])), strict=True))

    def play(reweigh: Reweigh) -> Games:
        weighed, patience = (
            list(map(reweigh, axes)),
            timeout / 2 if timeout else limits.LINEAGE_SECONDS + 2 * work,
        )
        size, overlap = sum_games(similarity, table, weighed, [(1, admissions)])
        tick = functools.partial(progress, "Compiling the lineage", 0.0)
        compiler = Compiler(weighed, patience, lambda: tick())
        for done, dnf in enumerate(formulas):
            tick = functools.partial(progress, "Compiling the lineage", done / len(formulas))
            if (size and dnf.in_size) or (overlap and dnf.in_overlap):
                present = compiler.scores(map(term_of().__getitem__, dnf.signatures.tolist()))
                size = size and size + present * dnf.in_size
                overlap = overlap and overlap + present * dnf.in_overlap
        return size, overlap

    def at(points: Floats) -> Floats:
        return statistics_at(table, axes, admissions, points)

    def solve() -> Solution:
        if similarity.linear is not None:
            return dataclasses.replace(linear_solution(similarity, play, reference), at=at)
        presence = linear_solution(dataclasses.replace(similarity, linear=(1, 0, 0)), play, reference)
        size, replay = float(round(presence.result)), presence.replay
        assert replay is not None
        absent, found = similarity.against([size, size])(np.array([[0.0, 1.0], [0.0, size]]))
        scores = presence.scores * (found - absent) + Scores.constant(len(reference), absent)
        return Solution(scores, size, at, replay=lambda *forced: replay(*forced) * (found - absent))

    note = f"one scan, then {len(formulas):,} formulas with {terms:,} terms to compile, under a budget"
    yield Offer(seconds + product_seconds(table, axes) + work, note, solve)

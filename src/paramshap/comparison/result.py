"""One comparison from start to end: read both versions, find the edits, score them, and say what else moved."""

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from paramshap import limits
from paramshap.comparison.differences import Differences, differences
from paramshap.comparison.edits import Edits, as_one_edit, find_edits
from paramshap.comparison.measure import Measure, measure_of
from paramshap.comparison.naming import named_edits
from paramshap.comparison.question import EditGame, UnmixableError
from paramshap.comparison.versions import read_versions
from paramshap.engines.base import Engine
from paramshap.errors import InputError, TimeUpError
from paramshap.planning.offers import Progress
from paramshap.planning.planner import Planner, Verdict, exact_budget
from paramshap.problem.problem import Problem
from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.results import Edit, EditScores, Interplay, Turnover

_UNFAITHFUL = "Taken apart and put together again, the queries do not give the results of their own texts"


def comparison(
    problem: Problem,
    new_text: str | None,
    to: Mapping[str, Value],
    measured: str | None,
    engine: Engine,
    progress: Progress,
) -> EditScores:
    """`problem` has the old text. With no new one, `to` has other values for its parameters or constants."""
    old, new = read_versions(problem, new_text, to, engine)
    measure = measure_of(old, new, measured, problem.row)
    progress("Running both queries", 0.0)
    started = time.monotonic()
    found = differences(old, new, measure, exact_budget(problem, 0.0))
    seconds = (time.monotonic() - started) / (4 if found.rows else 2) + limits.MIXTURE_SECONDS
    for version, total in zip((old, new), found.totals, strict=True):
        if not math.isfinite(total):
            raise InputError(
                f"In {version.label}, the total of {measure.name} is {total}. "
                "Filter out the rows that make it so, or give --measure rows."
            )
    edits = find_edits(old, new, measure)
    if not edits.players and _differ(found):
        edits = as_one_edit(old, new, "The two queries read alike, and yet their answers differ")
    edits, game, verdict = _solve(edits, measure, found, seconds, problem, progress)
    solution, named = verdict.solution, named_edits(edits)
    errors = solution.estimate.errors if solution.estimate else np.zeros(len(named))
    named = [
        dataclasses.replace(edit, score=float(score), error=float(error))
        for edit, score, error in zip(named, solution.scores.values, errors, strict=True)
    ]
    interplay: list[Interplay] = []
    with contextlib.suppress(TimeUpError, UnmixableError):
        if solution.estimate is None and named:
            alone = game.results(np.eye(len(named), dtype=bool)) - solution.scores.baseline
            noise = limits.FLOAT_TOLERANCE * max(*map(abs, found.totals), abs(alone).max())
            named = [
                dataclasses.replace(e, alone=float(a * (abs(a) > noise)))
                for e, a in zip(named, alone, strict=True)
            ]
            interplay = list(_interplay(named, game, solution.scores.baseline, noise))
    warnings = [*engine.warnings, *old.catalog.query.warnings, *new.catalog.query.warnings, *measure.warnings]
    if problem.row and found.rows and not (found.rows.old or found.rows.new):
        warnings.append("Neither answer has a row with the values of --row. why-not tells what removes it.")
    return EditScores(
        query=new.catalog.query.text,
        old_query=old.catalog.query.text,
        edits=tuple(sorted(named, key=lambda edit: (not edit.spans, edit.spans or edit.old_spans))),
        measure=measure.name,
        is_total=measure.column is not None and not shape.is_one_aggregate_row(new.catalog.query.tree),
        counts_rows=measure.column is None,
        row=dict(problem.row),
        baseline=found.totals[0],
        actual=found.totals[1],
        method=verdict.method,
        sampling=verdict.sampling,
        checked=verdict.checked,
        remark=edits.remark and f"{edits.remark}, so the whole query is one edit.",
        interplay=tuple(interplay),
        groups=found.groups,
        groups_moved=found.groups_moved,
        rows=found.rows or _source_rows(game, len(named)),
        warnings=tuple(dict.fromkeys([*warnings, *found.warnings, *map(_reworded, verdict.warnings)])),
    )


def _reworded(warning: str) -> str:
    return warning.replace("The similarity has", "The result has")


def _differ(found: Differences) -> bool:
    has_turnover = found.rows is not None and bool(found.rows.came or found.rows.went)
    return has_turnover or not math.isclose(*found.totals)


def _solve(
    edits: Edits, measure: Measure, found: Differences, seconds: float, problem: Problem, progress: Progress
) -> tuple[Edits, EditGame, Verdict]:
    """Where the engine rejects a mixture, the edits that it tore apart become one, and the game starts again."""
    while True:
        game = EditGame(edits, measure, found.totals, seconds, problem.seed, progress)
        try:
            return edits, game, Planner(game.question(), problem, edits.old.catalog.engine, progress).solve()
        except UnmixableError as error:
            together = game.inseparable(error.on) if error.on else []
            edits = (
                edits.joined(together)
                if len(together) > 1
                else as_one_edit(edits.old, edits.new, _UNFAITHFUL)
            )


def _interplay(edits: Sequence[Edit], game: EditGame, baseline: float, noise: float) -> Iterator[Interplay]:
    """The pairs that, applied to the old query, do something else than each does alone."""
    pairs = list(itertools.combinations(range(len(edits)), 2))
    on = np.array([[player in pair for player in range(len(edits))] for pair in pairs], dtype=bool)
    for pair, both in zip(pairs, game.results(on) - baseline if pairs else (), strict=True):
        first, second = (edits[player] for player in pair)
        sizes = [abs(first.alone or 0.0), abs(second.alone or 0.0)]
        if max(sizes) == 0 and abs(both) > noise:
            kind = "together"
        elif max(sizes) and abs(both) <= max(noise, limits.CANCELLING * min(sizes)):
            kind = "cancel"
        elif min(sizes) and all(abs(both - (edit.alone or 0.0)) <= noise for edit in (first, second)):
            kind = "overlap"
        else:
            continue
        yield Interplay(
            names=(first.name, second.name), kind=kind, together=float(both * (abs(both) > noise))
        )


def _source_rows(game: EditGame, players: int) -> Turnover | None:
    """The rows behind one number, if a single scan has seen those of both queries."""
    scan = game.scan
    if scan is None or not scan.is_sum or len(scan.shared) < players:
        return None
    sums = scan.sums(scan.states()[0])
    before, after = sums.kept(np.array([[False] * players, [True] * players]))
    old, new, came, went = (
        int(sums.rows[rows].sum()) for rows in (before, after, after & ~before, before & ~after)
    )
    return Turnover(unit="source row", old=old, new=new, came=came, went=went)

"""Answering a why-not question: choose how to play the game, then gather what explains the scores."""

import contextlib
import math
from collections.abc import Mapping

import numpy as np

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.errors import (
    DeclinedError,
    Error,
    InputError,
    LimitError,
    OverBudgetError,
    StatementError,
    TimeUpError,
    suggestion,
)
from paramshap.games.axis import distinct_rows
from paramshap.games.sampling import Estimate, Game
from paramshap.games.shapley import Bools, Floats, Scores
from paramshap.methods.checks import check_sum, sampling_of
from paramshap.methods.sample import run_sampler
from paramshap.methods.task import Progress
from paramshap.problem.distributions import real
from paramshap.problem.problem import Problem
from paramshap.results import Filter, FilterScores, Repair
from paramshap.whynot.check import check
from paramshap.whynot.definition import by_definition
from paramshap.whynot.details import Details
from paramshap.whynot.question import Question, ask
from paramshap.whynot.rows import SourceRows
from paramshap.whynot.scan import by_scan
from paramshap.whynot.tally import Play, Repairs
from paramshap.whynot.tree import Tree, by_tree


def blame(problem: Problem, catalog: Catalog, on_probability: object, progress: Progress) -> FilterScores:
    question, engine = ask(problem, catalog), catalog.engine
    utility = problem.utility or ("size" if question.has_size else "binary")
    if utility == "size" and not question.has_size:
        raise InputError(
            "The query groups, ranks or limits its rows, or has filters that can add rows, so counting the "
            "removed source rows has no meaning. Use --utility binary."
        )
    chances = _chances(question, on_probability)
    default = limits.AUTO_SECONDS if problem.method in ("auto", "sample") else limits.EXACT_SECONDS
    budget = (
        problem.timeout / 2
        if problem.timeout
        else max(default, 100 * catalog.scan_seconds(catalog.rows(catalog.query.tree)))
    )
    warnings = [*engine.warnings, *catalog.query.warnings]
    play, rows = _play(problem, question, utility, chances, budget, progress)
    checked, agrees = check(question, play, problem.seed, budget)
    if not agrees:
        doubt = f"The method {play.method} disagreed with a run of your own text"
        if not question.has_own_text or (play.method == "join-tree" and rows is None):
            raise Error(
                f"{doubt}, which cannot be run for each set of filters, so the scores are withheld. "
                "This is a bug: please report it."
            )
        warnings.append(
            f"{doubt}, so the scores come from running that text for each set of filters, with no causes or "
            "thresholds. This is a bug: please report it."
        )
    if not agrees or (catalog.query.misreading and question.has_own_text):
        play = by_definition(question, utility, chances, budget, progress, own_text=True)
    elif catalog.query.misreading:
        warnings.append(
            f"The SQL parser may misread {catalog.query.misreading}, and why-not runs the query as the parser "
            "read it. Check that with --show-sql, or add parentheses."
        )
    tally, details = play.tally, Details(play.tally)
    # Sampling may use up all the time there is, so it comes last.
    try:
        if agrees:
            details.gather(question, rows)
    except TimeUpError:
        warnings.append("The time ran out before the causes and the nearest thresholds were found.")
    scores, estimate = _scores(problem, question, play, utility, chances, progress, warnings)
    check_sum(scores, play.method)
    repairs = Repairs([], False)
    with contextlib.suppress(TimeUpError):
        repairs = play.repairs()
    # Where filters can add rows, some of them together may give a row that none and all of them lack.
    has_source = bool(tally.source or repairs.sets)
    filters = [
        Filter(
            name=player.name,
            score=float(scores.values[number]) + 0.0,
            error=float(estimate.errors[number]) if estimate else 0.0,
            line=player.line,
            spans=(player.span,) if player.span else (),
            rows_failed=round(details.tally.failed[number]),
            rows_null=round(details.tally.null[number]),
            rows_alone=None
            if math.isnan(details.tally.alone[number])
            else round(details.tally.alone[number]),
            values=details.values.get(number),
            nearest=nearest.sql if (nearest := details.nearest.get(number)) else None,
            nearest_suffices=bool(nearest and nearest.suffices),
        )
        for number, player in enumerate(question.players)
    ]
    return FilterScores(
        query=catalog.query.text,
        baseline=scores.baseline,
        actual=scores.actual,
        method="sample" if estimate else play.method,
        sampling=sampling_of(estimate, problem, estimate.walks * len(filters) if estimate else 0, warnings),
        checked=checked,
        warnings=tuple(dict.fromkeys(warnings)),
        filters=tuple(filters),
        utility=utility,
        status="present" if tally.kept else "missing" if has_source else "no-source",
        row={column.name: column.value for column in question.wanted},
        source_rows=round(tally.source),
        answer_rows=round(tally.kept),
        repairs=tuple(
            Repair(drop=tuple(question.players[number].name for number in drop)) for drop in repairs.sets
        ),
        repairs_complete=repairs.is_complete,
        causes=(details.absence,) if details.absence and not has_source else tuple(details.causes),
        on_probability=dict(zip((f.name for f in filters), chances.tolist(), strict=True))
        if chances.any()
        else None,
    )


def _chances(question: Question, given: object) -> Floats:
    names = [player.name for player in question.players]
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, 0.0 if given is None else given)
    for name, chance in by_name.items():
        if name not in names:
            raise InputError(
                f"on_probability names {name}, which is not a filter.{suggestion(str(name), names)}"
            )
        if not 0 <= real("on_probability", chance) <= 1:
            raise InputError("on_probability must be between 0 and 1.")
    return np.array([real("on_probability", by_name.get(name, 0.0)) for name in names])


def _play(
    problem: Problem, question: Question, utility: str, chances: Floats, budget: float, progress: Progress
) -> tuple[Play, SourceRows | None]:
    """The way to play, and the source rows if they are few enough to scan."""
    rows, seconds = None, 0.0
    with contextlib.suppress(DeclinedError, StatementError):
        rows = SourceRows(question.ungrouped, [player.node for player in question.players])
        seconds = rows.catalog.scan_seconds(rows.estimate() * (1 + len(chances) / 4))
    listed = rows if seconds <= budget else None
    progress("Scanning the data", 0.0)
    if rows and question.has_size and problem.method != "enumerate":
        tree = None
        with contextlib.suppress(DeclinedError):
            tree = Tree(rows)
        if listed and (utility == "binary" or tree is None or seconds <= max(1.0, 3 * tree.seconds())):
            with contextlib.suppress(DeclinedError, StatementError):
                return by_scan(
                    rows, utility, chances, min(budget, problem.timeout or limits.LINEAGE_SECONDS)
                ), rows
        if tree and tree.seconds() <= budget:
            with contextlib.suppress(DeclinedError, StatementError):
                return by_tree(tree, rows, utility, chances, budget, progress), listed
    if seconds > 10 * budget:
        raise LimitError(
            f"With its filters off, the query has too many rows to go through (about {seconds:.2g} s). "
            "Narrow it with --row, leave out --joins, or give a longer --timeout."
        )
    return by_definition(question, utility, chances, budget, progress), listed


def _scores(
    problem: Problem,
    question: Question,
    play: Play,
    utility: str,
    chances: Floats,
    progress: Progress,
    warnings: list[str],
) -> tuple[Scores, Estimate | None]:
    if problem.method != "sample" or not question.players:
        try:
            return play.scores(), None
        except OverBudgetError as reason:
            if problem.method != "auto":
                raise LimitError(
                    f"Exact scores are over budget: {reason}. Use --method sample, or a --timeout."
                ) from None
            warnings.append(f"Exact scores are over budget ({reason}), so these are estimates.")

    def worth(kept: Floats) -> Floats:
        return play.tally.source - kept if utility == "size" else (kept == 0).astype(np.float64)

    def outcomes(held: Bools, uniforms: Floats) -> Floats:
        on = held | (uniforms < chances)
        first, same = distinct_rows(on.astype(np.int64))
        return worth(play.kept(on[first]))[same]

    actual = float(worth(np.array(play.tally.kept)))
    game = Game(len(chances), actual, outcomes, actual if utility == "size" else 1.0)
    estimate = run_sampler(
        game, problem, question.asked.engine, play.coalition_seconds * len(chances), progress
    )
    return estimate.scores, estimate

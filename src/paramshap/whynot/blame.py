"""Answering a why-not question: score the filters, count the steps, and gather what explains both."""

import contextlib
import math
from collections.abc import Iterator
from typing import Literal

from paramshap import limits
from paramshap.errors import LimitError, TimeUpError
from paramshap.planning.offers import Progress
from paramshap.problem.problem import Problem
from paramshap.results import Filter, FilterScores, Repair
from paramshap.trace.route import Route, without_steps
from paramshap.trace.trail import Flow
from paramshap.trace.why import Origins, origins_of
from paramshap.whynot.counts import Repairs
from paramshap.whynot.details import Details
from paramshap.whynot.filters import FilteredQuery, filtered_query
from paramshap.whynot.scoring import Scoring, score


def blame(problem: Problem, route: Route, on_probability: object, progress: Progress) -> FilterScores:
    catalog, left_out, scoring = route.catalog, {}, None
    own = filtered_query(problem, catalog, route.written)
    try:
        # The steps must have their turn, however long the scores would take.
        with catalog.engine.time_limit(
            problem.timeout * limits.SCORES_SHARE if problem.timeout and problem.method == "auto" else None
        ):
            scoring = _scored(problem, route, own, on_probability, progress)
    except LimitError as error:
        if problem.method != "auto":
            raise
        left_out["scores"] = "the time ran out" if isinstance(error, TimeUpError) else _reason(error)
    whole = scoring.whole if scoring else None
    answer_rows = round(whole.counts.tally.kept) if whole else route.answer_rows
    flow = _followed(route, scoring, answer_rows)
    details, warnings = Details(), [*catalog.engine.warnings, *catalog.query.warnings, *_warnings(scoring)]
    repairs = Repairs([], not whole and bool(answer_rows))
    with contextlib.suppress(TimeUpError):
        repairs = whole.counts.repairs() if whole else repairs
    try:
        with route.in_time(limits.CAUSES_SHARE):
            details.gather(scoring, flow, bool(problem.row), bool(answer_rows))
    except TimeUpError:
        left_out["causes"] = "the time ran out before all causes and nearest thresholds were found"
    origins = origins_of(route, flow) if problem.row and answer_rows else Origins()
    games = scoring.games if scoring else []
    source_rows = round(sum(played.counts.tally.source for played in games)) if games else None
    filters = tuple(_filters(scoring, details, flow)) if scoring else ()
    # Where filters can add rows, some of them together may give a row that none and all of them lack.
    status: Literal["present", "missing", "no-source"] = (
        "present" if answer_rows else "no-source" if source_rows == 0 and not repairs.sets else "missing"
    )
    sampled = [played.verdict for played in games if played.verdict.sampling]
    worst = flow.trail.worst()
    is_nowhere = any(cause.kind == "no-value" for cause in details.causes)
    return FilterScores(
        query=catalog.query.text,
        baseline=sum(played.verdict.solution.scores.baseline for played in games),
        actual=sum(played.verdict.solution.scores.actual for played in games),
        method=(sampled or [played.verdict for played in games])[0].method if games else "none",
        sampling=sampled[0].sampling if sampled else None,
        checked=min((played.verdict.checked for played in games), default=0),
        warnings=tuple(dict.fromkeys(warnings)),
        filters=filters,
        utility="binary" if (scoring.utility if scoring else problem.utility) == "binary" else "size",
        status=status,
        row=route.row,
        source_rows=source_rows,
        answer_rows=round(sum(played.counts.tally.kept for played in games)) if games else answer_rows,
        repairs=tuple(Repair(drop=tuple(filters[number].name for number in drop)) for drop in repairs.sets),
        repairs_complete=repairs.is_complete,
        causes=(*details.causes, *origins.causes),
        on_probability=dict(zip((f.name for f in filters), scoring.chances.tolist(), strict=True))
        if scoring and scoring.chances.any()
        else None,
        steps=flow.trail.steps,
        lost_at=() if is_nowhere else tuple(map(flow.trail.sites.index, flow.ends)),
        loses_most=flow.trail.sites.index(worst) if worst and not problem.row else None,
        sources=tuple(origins.sources),
        left_out=left_out | flow.trail.left_out | origins.left_out,
    )


def _scored(
    problem: Problem,
    route: Route,
    own: FilteredQuery,
    on_probability: object,
    progress: Progress,
) -> Scoring:
    """The views' filters are players on request, and whenever the query's own have nothing to say."""
    scoring = None
    if own.players and not problem.expand:
        scoring = score(problem, own, route, on_probability, progress)
        whole = scoring.whole
        if not whole or whole.counts.tally.kept or whole.counts.tally.source or whole.counts.repairs().sets:
            return scoring
    query = filtered_query(problem, route.catalog, route.expanded.tree) if route.expanded.names else own
    # With no filter in them, the views still tell whether a missing value is in no table or is lost on its way.
    may_tell = query is not own and problem.row and (query.has_size or problem.utility != "size")
    if len(query.players) == len(own.players) and not (may_tell and not route.answer_rows):
        return scoring or score(problem, own, route, on_probability, progress)
    return score(problem, query, route, on_probability, progress)


def _followed(route: Route, scoring: Scoring | None, answer_rows: int) -> Flow:
    if scoring and not all(played.verdict.trusts_rewrite for played in scoring.games):
        return without_steps("the query's parts, run apart, do not give what its text gives")
    # Source rows are counted before DISTINCT, and the steps go on from there.
    is_comparable = not (scoring and scoring.whole and scoring.query.unmerged)
    try:
        with route.in_time(limits.STEPS_SHARE):
            return route.follow(
                scoring.kept_without if scoring else None, answer_rows if is_comparable else None
            )
    except TimeUpError:
        return without_steps("the time ran out")


def _warnings(scoring: Scoring | None) -> Iterator[str]:
    if scoring is None:
        return
    for played in scoring.games:
        yield from played.verdict.warnings
    if (misreading := scoring.query.written.query.misreading) and not scoring.query.has_own_text:
        yield (
            f"The SQL parser may misread {misreading}, and why-not runs the query as the parser "
            "read it. Check that with --show-sql, or add parentheses."
        )


def _filters(scoring: Scoring, details: Details, flow: Flow) -> Iterator[Filter]:
    for number, player in enumerate(scoring.query.players):
        score = error = failed = null = alone = 0.0
        playing = [
            (at, game, game.feed.numbers.index(number))
            for at, game in enumerate(scoring.games)
            if number in game.feed.numbers
        ]
        for at, played, own in playing:
            solution, tally = played.verdict.solution, details.tallies.get(at, played.counts.tally)
            score += float(solution.scores.values[own])
            error += float(solution.estimate.errors[own]) if solution.estimate else 0.0
            failed, null, alone = failed + tally.failed[own], null + tally.null[own], alone + tally.alone[own]
        if not playing:
            # It acts after the rows were folded, so its step tells what it removes.
            sites = [
                site for site in flow.trail.sites if site.place == player.place and site.step.kind != "join"
            ]
            failed = sum(site.step.lost for site in sites) if sites else math.nan
            null, alone = (
                sum(site.nulls for site in sites) if sites else math.nan,
                math.nan if failed else 0.0,
            )
        place, nearest = player.place, details.nearest.get(number)
        yield Filter(
            name=player.name,
            score=score + 0.0,
            error=error,
            line=place.line,
            spans=(place.span,) if place.span else (),
            rows_failed=_count(failed),
            rows_null=_count(null),
            rows_alone=_count(alone),
            values=details.values.get(place),
            nearest=nearest.sql if nearest else None,
            nearest_suffices=bool(nearest and nearest.suffices),
            within=place.within,
            file=place.file,
        )


def _reason(error: LimitError) -> str:
    """Without its advice, which is for a question that got no answer."""
    return str(error).removeprefix("The scores cannot be sampled: ").split(". ")[0].rstrip(".")


def _count(rows: float) -> int | None:
    return None if math.isnan(rows) else round(rows)

"""What is said of a report beyond its scores: each measure by itself, and its rows as the parameters change."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from paramshap import limits
from paramshap.errors import DeclinedError, InputError, LimitError, OverBudgetError
from paramshap.explanation.claim import claim
from paramshap.explanation.curves import curves, places_of
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.whatif import WhatIf
from paramshap.planning.offers import Solution
from paramshap.query.template import readable
from paramshap.results import Claim, Excerpt, Measure, MeasureScore, Report, Variation
from paramshap.similarities.rows import comparable
from paramshap.similarities.weighted import Measures, WeightedJaccard

T = TypeVar("T")
_ROWS = 12
_FIRST_ROWS = 5
_NEW_ROWS = 6
_VALUES = 7
_PARAMETERS = 8


def output_name(game: ParameterGame, column: int) -> str:
    """The engine's own name for an expression would hold the reference values."""
    query, outputs = game.query.catalog.query, game.query.catalog.outputs
    written = query.tree.selects[column] if len(query.tree.selects) == len(outputs) else None
    return (
        outputs[column].name
        if written is None or written.output_name
        else readable(written, query.written_in)
    )


def measure_names(game: ParameterGame) -> list[str]:
    """Where two have one name, each has its column's number too."""
    positions = game.similarity.statistic.positions
    names = [output_name(game, position) for position in positions]
    return [
        name + f" ({at + 1})" * (names.count(name) > 1) for name, at in zip(names, positions, strict=True)
    ]


def measure_scores(game: ParameterGame, solution: Solution) -> dict[str, tuple[MeasureScore, ...]]:
    players, found = game.space.names, {}
    for index, (measure, part) in enumerate(zip(measure_names(game), solution.parts, strict=True)):
        errors = solution.estimate.part_errors[index] if solution.estimate else np.zeros(len(players))
        own = dict(zip(players, zip(part.values.tolist(), errors.tolist(), strict=True), strict=True))
        found[measure] = tuple(
            MeasureScore(name=name, score=score + 0.0, error=error)
            for name in game.distribution.written.spans
            for score, error in [own.get(name, (0.0, 0.0))]
        )
    return found


def report_of(what_if: WhatIf, has_curves: bool, threshold: float | None) -> Report:
    """A threshold asks for the claims, and is that of the first measure."""
    reference = what_if.solution.reference
    assert reference is not None
    game, similarity, size = what_if.game, what_if.game.similarity, int(reference[0, 0])
    assert isinstance(similarity, WeightedJaccard)

    def extra(make: Callable[[WhatIf], T], index: int) -> T | None:
        with contextlib.suppress(DeclinedError, LimitError, InputError):
            return make(what_if.following(index))
        return None

    def claim_of(index: int) -> Claim | None:
        return extra(lambda own: claim(own, 0.0 if index else threshold or 0.0), index)

    measures = []
    for index, (name, at) in enumerate(zip(measure_names(game), similarity.statistic.positions, strict=True)):
        result = dataclasses.replace(similarity, follows=index).against(reference).result
        summed = "total " if similarity.statistic.outputs[at].is_additive else "mean "
        is_plain = (game.row and size <= 1) or name.lower().startswith(summed.strip())
        measures.append(
            Measure(
                name=name,
                result_name=name if is_plain else summed + name,
                result=None if math.isnan(result) else result,
                curves=extra(curves, index) if has_curves else None,
                claim=None if threshold is None else claim_of(index),
            )
        )
    return Report(rows=size, measures=tuple(measures))


def first_rows(what_if: WhatIf) -> Excerpt:
    """Of an answer that is no report."""
    game = what_if.game
    if not game.reference.is_in_reach:
        raise OverBudgetError("one run of the query would take too long")
    names = tuple(output_name(game, at) for at in range(len(game.query.catalog.outputs)))
    return Excerpt(columns=names, keys=names, rows=tuple(game.reference.first(_FIRST_ROWS)), variations=())


def excerpt(what_if: WhatIf) -> Excerpt:
    """From runs of the user's own text, as many as the budget allows."""
    game, space = what_if.game, what_if.space
    statistic, reference = game.similarity.statistic, game.reference
    assert isinstance(statistic, Measures)
    if reference.size > limits.EMBEDDED_CELLS:
        raise OverBudgetError(f"the report has over {limits.EMBEDDED_CELLS:,} rows")
    runs = int(what_if.budget / game.plain_runs.seconds(1))
    strongest = np.argsort(-abs(what_if.solution.scores.values), kind="stable")[: min(_PARAMETERS, runs // 2)]
    most = min(_VALUES, 1 + runs // max(1, len(strongest)))
    names = [output_name(game, at) for at in range(len(statistic.outputs))]
    return Excerpt(
        columns=tuple(names),
        keys=tuple(names[at] for at in statistic.keys),
        rows=tuple(reference.rows[:_ROWS]),
        variations=tuple(
            _variation(game, statistic, player, places_of(space, player, most - 1).tolist())
            for player in strongest.tolist()
        ),
    )


def _variation(game: ParameterGame, statistic: Measures, player: int, places: Sequence[float]) -> Variation:
    space = game.space
    is_moved = np.arange(len(space.names)) == player
    answers = [game.plain_runs.rows_at(np.where(is_moved, place, space.reference)) for place in places]
    totals = [statistic.by_key(rows) for rows in answers]
    known = statistic.by_key(game.reference.rows)
    # The reference's first rows, then the first that other values bring in.
    own, new = (
        {comparable(key): key for key in (tuple(row[at] for at in statistic.keys) for row in rows)}
        for rows in (game.reference.rows[:_ROWS], [row for rows in answers for row in rows[:_ROWS]])
    )
    keys = own | dict([pair for pair in new.items() if pair[0] not in known][:_NEW_ROWS])
    return Variation(
        name=space.names[player],
        values=tuple(space.value(player, place) for place in places),
        keys=tuple(keys.values()),
        amounts=tuple(
            tuple(
                tuple(float(total[key][measure]) if key in total else None for total in totals)
                for key in keys
            )
            for measure in range(len(statistic.positions))
        ),
    )

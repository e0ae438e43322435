"""From a problem to its game: the query that is scored, and the similarity that compares its answers."""

from collections.abc import Callable, Mapping, Sequence

from paramshap.binding.catalog import Catalog
from paramshap.binding.distribution import ParameterDistribution, space_of
from paramshap.binding.outputs import outputs_of
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import DeclinedError, InputError
from paramshap.explanation.defaults import default_similarity, is_report, of_one_row
from paramshap.explanation.question import ParameterGame
from paramshap.explanation.thinning import affordable
from paramshap.planning.offers import Progress
from paramshap.problem.problem import Problem
from paramshap.problem.similarity import similarity
from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.query.target import row_marker
from paramshap.query.template import parameters
from paramshap.similarities import statistics
from paramshap.similarities.weighted import Measures, presence_with_measures
from paramshap.sql.literals import literal
from paramshap.sql.steps import Steps, all_of
from paramshap.sql.types import Output
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.reference import Reference


def prepare(
    problem: Problem, catalog: Catalog, distribution: ParameterDistribution, progress: Progress
) -> ParameterGame:
    catalog = catalog.with_values(distribution.reference)
    warnings = [*catalog.engine.warnings, *distribution.warnings, *catalog.query.warnings]
    asked, wanted, text, chosen = catalog, list[Wanted](), None, problem.similarity
    outputs = outputs_of(catalog, through_views=chosen is not None and isinstance(chosen.statistic, Measures))
    if problem.row:
        if chosen and not isinstance(chosen.statistic, Measures | statistics.Value):
            raise InputError(
                f"--row scores one row, so it takes no similarity of rows such as {chosen.name}. Drop one, or "
                "score that row's numbers with --similarity weighted-jaccard or value:COLUMN."
            )
        chosen = chosen or (presence_with_measures() if _has_moving_measures(catalog, outputs) else None)
        asked, wanted = row_query(catalog, problem.row, distinct=not chosen, whole=bool(chosen))
        outputs = outputs if chosen else outputs_of(asked)
    if all(column.position < len(catalog.outputs) for column in wanted):
        text = _asking_for(catalog, wanted, asked.values, bool(chosen)) if wanted else catalog.query.sql
    query = BoundQuery(asked, space_of(distribution, asked), text or asked.query.sql, progress)
    reference, if_empty = Reference(query), problem.if_empty
    if wanted and chosen and chosen.statistic.is_number:
        chosen, if_empty = of_one_row(chosen, outputs, if_empty)
    elif not (wanted or chosen):
        chosen, if_empty = default_similarity(problem, catalog, outputs, reference, warnings)
    chosen = (chosen or similarity("count")).on(outputs, if_empty)
    if chosen.statistic.inexact:
        warnings.append(
            "The compared rows hold sums of floating-point numbers, whose last digits can differ between runs. "
            "Such numbers count as equal within a tolerance: where they agree to 11 digits."
        )
    row = {column.name: column.value for column in wanted}
    game = ParameterGame(problem, distribution, query, reference, chosen, row, has_own_text=text is not None)
    game.warnings += warnings
    return affordable(game)


def _asking_for(
    catalog: Catalog, wanted: Sequence[Wanted], stored: Mapping[str, Value], whole: bool
) -> Callable[[Mapping[str, Value]], str]:
    """The user's own text, inside a query that gives a 1 if the wanted row is there, or that `whole` row."""
    names = [f"ps__output_{position + 1}" for position in range(len(catalog.outputs))]
    values = {
        column.position: literal(stored[row_marker(column.position)], catalog.dialect) for column in wanted
    }
    tests = [f"{names[at]} {'IS' if value == 'NULL' else '='} {value}" for at, value in values.items()]

    def text(values: Mapping[str, Value]) -> str:
        sql = Steps(catalog.dialect)
        answer = sql.add("whole_answer", catalog.query.sql(values), names)
        return sql.then(
            f"SELECT {'*' if whole else 'DISTINCT 1 AS found'} FROM {answer} WHERE {all_of(tests)}"
        )

    return text


def _has_moving_measures(catalog: Catalog, outputs: Sequence[Output]) -> bool:
    """False where the parameters only pick among fixed rows."""
    if not is_report(outputs):
        return False
    try:
        flat = catalog.flat
    except DeclinedError:
        return True
    return not shape.is_plain(flat.select) or any(map(parameters, flat.sources.values()))

"""From a problem to its game: the query that is scored, and the similarity that compares its answers."""

from collections.abc import Callable, Mapping, Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.binding.distribution import ParameterDistribution, space_of
from paramshap.binding.outputs import outputs_of
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import InputError
from paramshap.explanation.question import ParameterGame
from paramshap.planning.offers import Progress
from paramshap.problem.problem import Problem
from paramshap.problem.similarity import similarity
from paramshap.problem.values import Value
from paramshap.query import shape
from paramshap.query.target import row_marker
from paramshap.sql.literals import literal
from paramshap.sql.steps import Steps, all_of
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.reference import Reference


def prepare(
    problem: Problem, catalog: Catalog, distribution: ParameterDistribution, progress: Progress
) -> ParameterGame:
    catalog = catalog.with_values(distribution.reference)
    warnings = [*catalog.engine.warnings, *distribution.warnings, *catalog.query.warnings]
    asked, wanted, text = catalog, list[Wanted](), None
    if problem.row:
        if problem.similarity:
            raise InputError(
                "--row scores whether that row is in the answer, so it takes no similarity. Drop one."
            )
        asked, wanted = row_query(catalog, problem.row, distinct=True)
    if all(column.position < len(catalog.outputs) for column in wanted):
        text = _asking_for(catalog, wanted, asked.values) if wanted else catalog.query.sql
    query = BoundQuery(asked, space_of(distribution, asked), text or asked.query.sql, progress)
    reference = Reference(query)
    chosen = problem.similarity or similarity("count" if wanted else _default(catalog, reference, warnings))
    chosen = chosen.on(outputs_of(asked), problem.if_empty)
    if chosen.statistic.inexact:
        warnings.append(
            "The compared rows hold sums of floating-point numbers, whose last digits can differ between runs. "
            "Such numbers count as equal within a tolerance: where they agree to 11 digits."
        )
    row = {column.name: column.value for column in wanted}
    game = ParameterGame(problem, distribution, query, reference, chosen, row, has_own_text=text is not None)
    game.warnings += warnings
    return game


def _asking_for(
    catalog: Catalog, wanted: Sequence[Wanted], stored: Mapping[str, Value]
) -> Callable[[Mapping[str, Value]], str]:
    """The user's own text, inside a query that has one row if its answer has the wanted one."""
    names = [f"ps__output_{position + 1}" for position in range(len(catalog.outputs))]
    values = {
        column.position: literal(stored[row_marker(column.position)], catalog.dialect) for column in wanted
    }
    tests = [f"{names[at]} {'IS' if value == 'NULL' else '='} {value}" for at, value in values.items()]

    def text(values: Mapping[str, Value]) -> str:
        sql = Steps(catalog.dialect)
        whole = sql.add("whole_answer", catalog.query.sql(values), names)
        return sql.then(f"SELECT DISTINCT 1 AS found FROM {whole} WHERE {all_of(tests)}")

    return text


def _default(catalog: Catalog, reference: Reference, warnings: list[str]) -> str:
    if shape.is_one_aggregate_row(catalog.query.head or catalog.tree) or catalog.folds(catalog.query.tree):
        first = catalog.outputs[0].kind
        if not (first.is_text or first.is_time):
            return "value"
    if reference.is_empty:
        warnings.append("The reference answer is empty, so the similarity is count: the scores are in rows.")
        return "count"
    if isinstance(tree := catalog.query.tree, exp.Select) and any(
        shape.is_aggregate(node) for output in tree.expressions for node in shape.own_nodes(output)
    ):
        warnings.append(
            "Jaccard compares whole rows, so any change in a total makes a different row. To score which groups "
            "appear, select only their keys. To score a total, select that one number."
        )
    return "jaccard"

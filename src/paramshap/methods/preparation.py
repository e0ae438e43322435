"""From a problem to a task: the query that is scored, and the similarity that compares its answers."""

from sqlglot import exp

from paramshap.binding.gamma import Gamma, space_of
from paramshap.binding.row import row_query
from paramshap.binding.statement import Statement
from paramshap.errors import InputError, StatementError
from paramshap.methods.remainder import sums_doubles
from paramshap.methods.task import Progress, Task
from paramshap.problem.problem import Problem
from paramshap.problem.similarity import similarity
from paramshap.query import shape
from paramshap.query.target import find_output, unknown_output


def make_task(problem: Problem, statement: Statement, gamma: Gamma, progress: Progress) -> Task:
    catalog = statement.catalog
    warnings = [*catalog.engine.warnings, *gamma.warnings, *catalog.query.warnings]
    row = {}
    if problem.row:
        if problem.similarity:
            raise InputError(
                "--row scores whether that row is in the answer, so it takes no similarity. Drop one."
            )
        catalog, wanted = row_query(catalog, problem.row, distinct=True)
        row = {column.name: column.value for column in wanted}
    space = space_of(gamma, catalog)
    chosen = problem.similarity or similarity(
        "count" if problem.row else _default_similarity(statement, warnings)
    )
    names = [column.name for column in catalog.outputs]
    columns = []
    for name in chosen.columns:
        if (position := find_output(name, names)) is None:
            raise unknown_output(f"The similarity {chosen.name}", name, names)
        columns.append(position)
    task = Task(
        problem,
        catalog,
        space,
        chosen,
        tuple(columns or [0] * (chosen.reads == "value")),
        progress,
        row,
        warnings,
    )
    if chosen.reads == "overlap" and sums_doubles(task):
        task.warn(
            "The compared rows hold sums of floating-point numbers, whose last digits can differ between runs. "
            "Round them in the query, or select only the keys."
        )
    return task


def _default_similarity(statement: Statement, warnings: list[str]) -> str:
    catalog = statement.catalog
    if shape.is_one_aggregate_row(catalog.tree) or catalog.folds(catalog.query.tree):
        first = catalog.outputs[0].kind
        if not (first.is_text or first.is_time):
            return "value"
    try:
        is_empty = not catalog.engine.rows(
            f"SELECT 1 FROM ({catalog.query.sql(catalog.values)}\n) ps__answer LIMIT 1"
        )
    except StatementError as error:
        raise InputError(f"The query fails with the reference values. {error}") from None
    if is_empty:
        warnings.append("The reference answer is empty, so the similarity is count: the scores are in rows.")
    elif isinstance(tree := catalog.query.tree, exp.Select) and any(
        shape.is_aggregate(node) for output in tree.expressions for node in shape.own_nodes(output)
    ):
        warnings.append(
            "Jaccard compares whole rows, so any change in a total makes a different row. To score which groups "
            "appear, select only their keys. To score a total, select that one number."
        )
    return "count" if is_empty else "jaccard"

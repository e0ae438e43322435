"""Counting what a SELECT does after its WHERE: grouping, HAVING, QUALIFY, unnesting, DISTINCT and LIMIT.

The SELECT is cut off after a clause, and each row is given the stage at which that clause's conditions stop it.
"""

from collections.abc import Sequence

from sqlglot import exp

from paramshap.query import shape
from paramshap.sql.steps import Steps, all_of
from paramshap.trace.block import Block, Condition
from paramshap.trace.context import Context
from paramshap.trace.joined import stage
from paramshap.trace.wants import Want, by_position

_CLAUSES = ("having", "qualify", "distinct", "order", "limit", "offset")


def until(context: Context, clause: str) -> exp.Expr:
    """The query without this clause and those that act after it."""
    body = context.body()
    for later in _CLAUSES[_CLAUSES.index(clause) :]:
        if later != "distinct" or isinstance(body, exp.Select):
            body.set(later, None)
    return body


def unnests(select: exp.Expr) -> list[exp.Expr]:
    """The calls among its outputs that give a row for each item of a list."""
    calls = (exp.Explode, exp.Unnest, exp.Inline, exp.ExplodingGenerateSeries)
    return [
        node for output in select.expressions for node in shape.own_nodes(output) if isinstance(node, calls)
    ]


def before(block: Block, clause: str, extras: Sequence[str], sql: Steps) -> str:
    """Add a step for the rows that reach a HAVING, QUALIFY or DISTINCT: outputs c0, c1, … and then x0, x1, …."""
    body = until(block, clause)
    for call in unnests(body) if clause != "distinct" else ():
        call.replace(exp.null())
    if block.is_grouped and not shape.is_grouped(body):  # type: ignore[arg-type]
        extras = [*extras, "count(*)"]
    for index, extra in enumerate(extras):
        body.append("expressions", exp.alias_(exp.Var(this=extra), f"ps__extra_{index}"))
    return sql.add(
        "reaching", block.sql(body), [*block.positions, *(f"x{index}" for index in range(len(extras)))]
    )


def where(context: Context, wants: Sequence[Want]) -> str:
    return all_of([context.sql(test) for test in by_position(wants)])


def count_stages(block: Block, clause: str, conditions: Sequence[Condition]) -> dict[int, int]:
    sql = Steps(block.dialect)
    rows = before(block, clause, [stage([block.sql(condition.bound) for condition in conditions])], sql)
    select = f"SELECT x0, count(*) FROM {rows} WHERE {where(block, block.early_wants)} GROUP BY x0"
    return {at: int(count) for at, count in block.rows(sql.then(select))}


def count_rows(context: Context, body: exp.Expr, wants: Sequence[Want]) -> int:
    """`body` has the outputs of the context's query."""
    sql = Steps(context.dialect)
    rows = sql.add("rows", context.sql(body), context.positions)
    return int(context.rows(sql.then(f"SELECT count(*) FROM {rows} WHERE {where(context, wants)}"))[0][0])


def count_empty(block: Block, calls: Sequence[exp.Expr]) -> int | None:
    """The rows for which an UNNEST among the outputs gives nothing, if it opens one list of each joined row."""
    call = calls[0]
    if len(calls) > 1 or type(call) is not exp.Explode or not block.links or shape.clauses(call) != {"this"}:
        return None
    if block.is_grouped or block.query.args.get("qualify"):
        return None
    is_empty = f"COALESCE({block.sql(exp.ArraySize(this=block.bind(call.this)))}, 0) <= 0"
    return int(
        block.rows(
            f"SELECT count(*) FROM {block.tables()} WHERE {all_of([*block.tests(filters=None), is_empty])}"
        )[0][0]
    )


def after_limit(context: Context, rows: int, wants: Sequence[Want]) -> int:
    """`rows` reach the LIMIT, of those that are wanted."""
    limit, offset = map(context.query.args.get, ("limit", "offset"))
    is_plain = isinstance(limit, exp.Limit) and shape.clauses(limit) == {"expression"} and not offset
    if limit and is_plain and not wants and (most := context.sql(limit.expression)).isdecimal():
        return min(rows, int(most))
    return count_rows(context, context.body(), wants)

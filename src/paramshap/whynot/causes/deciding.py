"""The value that decided: what a HAVING saw, and the cut-off that a subquery gave."""

from collections.abc import Sequence
from typing import Any

from sqlglot import exp

from paramshap.problem.values import is_number
from paramshap.query import shape
from paramshap.results import Cause
from paramshap.sql.steps import Steps, all_of, named
from paramshap.trace import late
from paramshap.trace.block import Block
from paramshap.trace.joined import stage
from paramshap.trace.scope import source_of
from paramshap.trace.trail import Site
from paramshap.trace.words import assigned, counted, listed, quoted


def deciding_values(site: Site) -> list[Cause]:
    """For a filter that compares something computed, which no table shows."""
    block, condition, step = site.block, site.condition, site.step
    assert block is not None and condition is not None
    operands = _operands(condition.bound)
    if not operands or (site.clause == "where" and not any(_is_computed(block, part) for part in operands)):
        return []
    ranges = _ranges(site, block, operands)
    names = ["the subquery" if isinstance(part, exp.Subquery) else block.shown(part) for part in operands]
    constants = [float(node.name) for node in condition.bound.find_all(exp.Literal) if node.is_number]
    numbers = {float(end) for found in ranges for end in found[:2] if is_number(end)} | {*constants}

    def told(value: Any) -> str:
        """With all its digits, if it would otherwise look like another number in the comparison."""
        twins = [number for number in numbers if isinstance(value, float) and quoted(number) == quoted(value)]
        return repr(value) if twins[1:] else quoted(value)

    parts = [
        (f"{name} is {told(low)}" if low == high else f"{name} runs from {told(low)} to {told(high)}")
        + f" (or is NULL, for {nulls:,})" * bool(nulls and low is not None)
        for name, (low, high, nulls) in zip(names, ranges, strict=True)
    ]
    dropped = counted(step.lost, "group" if site.clause == "having" else "row")
    return [
        Cause(
            kind="cut-off" if condition.bound.find(exp.Query) else "deciding-value",
            step=step.name,
            rows=step.lost,
            values={
                name: low if low == high else [low, high]
                for name, (low, high, _) in zip(names, ranges, strict=True)
            },
            message=f"{step.name} drops {dropped}, for which {listed(parts)}.",
        )
    ]


def other_values(site: Site) -> list[Cause]:
    """Where rows reach the end of a SELECT, and its totals or ranks are not those asked for: what they are."""
    block = site.block
    assert block is not None
    sql, positions = (
        Steps(block.dialect),
        [want.position for want in block.wants if want not in block.early_wants],
    )
    rows = sql.add("rows", block.sql(block.body()), block.positions)
    outputs = ", ".join(f"c{position}" for position in positions)
    select = f"SELECT {outputs} FROM {rows} WHERE {late.where(block, block.early_wants)} ORDER BY {outputs} LIMIT 1"
    if not block.early_wants and site.step.rows_in > 1:
        return []
    values = dict(
        zip((block.outputs[p].name for p in positions), block.rows(sql.then(select))[0], strict=True)
    )
    which = (
        "The row that comes nearest has" if site.step.rows_in == 1 else "A row that agrees in the rest has"
    )
    return [
        Cause(kind="other-value", step=site.step.name, values=values, message=f"{which} {assigned(values)}.")
    ]


def _operands(condition: exp.Expr) -> list[exp.Expr]:
    if isinstance(condition, shape.COMPARISONS) and not condition.find(exp.Any, exp.All, exp.Tuple):
        parts = [
            part.unnest() if isinstance(part, exp.Paren) else part for part in condition.iter_expressions()
        ]
        return [part for part in parts if part.find(exp.Column, exp.AggFunc, exp.Window, exp.Query)]
    calls = [node for node in shape.own_nodes(condition) if shape.is_aggregate(node)]
    return list(dict.fromkeys(call.parent if isinstance(call.parent, exp.Filter) else call for call in calls))


def _is_computed(block: Block, operand: exp.Expr) -> bool:
    """Whether it is a subquery, or reads one that groups its rows."""
    numbers = [source_of(column) for column in operand.find_all(exp.Column)]
    bodies = [block.sources[number].body for number in numbers if number is not None]
    return bool(operand.find(exp.Query)) or any(
        isinstance(b, exp.Select) and shape.is_grouped(b) for b in bodies
    )


def _ranges(site: Site, block: Block, operands: Sequence[exp.Expr]) -> list[tuple[Any, Any, int]]:
    """The least and the greatest of each, and how often it is NULL, on the rows that the filter drops."""
    sql = Steps(block.dialect)
    conditions = block.filters if site.clause == "where" else block.conditions(site.clause)
    extras = [
        stage([block.sql(condition.bound) for condition in conditions[: site.at + 1]]),
        *map(block.sql, operands),
    ]
    dropped = f"x0 IN ({2 * site.at}, {2 * site.at + 1})"
    if site.clause == "where":
        outputs = named({f"x{index}": extra for index, extra in enumerate(extras)})
        rows = sql.add(
            "reaching", f"SELECT {outputs} FROM {block.tables()} WHERE {all_of(block.tests(filters=site.at))}"
        )
    else:
        rows = late.before(block, site.clause, extras, sql)
        dropped += f" AND {late.where(block, block.early_wants)}"
    ends = ", ".join(
        f"min(x{index}), max(x{index}), count(*) - count(x{index})" for index in range(1, len(extras))
    )
    (found,) = block.rows(sql.then(f"SELECT {ends} FROM {rows} WHERE {dropped}"))
    return list(zip(found[::3], found[1::3], found[2::3], strict=True))

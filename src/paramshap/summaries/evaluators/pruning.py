"""Top-k: dropping from the envelope what no combination can rank within its LIMIT.

Rows that every combination admits are *sure*. They give each group (or each row, if there are no groups) a
worst sort key, and all of its rows give it a best one. If k groups have a worst key that is better than a
group's best, that group is never in an answer. The bounds are doubles, so they get a margin for rounding.
"""

from collections.abc import Mapping

from sqlglot import exp

from paramshap.query import shape
from paramshap.query.formula import Atom
from paramshap.sql.steps import Steps, all_of
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.evaluators.clauses import Remainder
from paramshap.summaries.signatures.coding import Cuts
from paramshap.summaries.signatures.filters import Filters


def contenders(
    sql: Steps,
    task: BoundQuery,
    remainder: Remainder,
    filters: Filters,
    pinned: Mapping[int, Atom],
    rows: str,
) -> str:
    """From a SELECT of the envelope with its inputs: some CTEs, and a SELECT of the rows that matter."""
    sure, value = _sure(filters, pinned), _sort_value(task, remainder)
    if sure is None or value is None:
        return rows
    engine, group = sql.dialect, remainder.select.args.get("group")
    pins = [f"ps__k{player}" for player in pinned]
    keys = [*pins, *(f"ps__b{index}" for index in range(len(group.expressions) if group else 0))]
    grouping = "".join(
        f", {task.catalog.sql(node)} AS ps__b{i}" for i, node in enumerate(group.expressions if group else ())
    )
    signed = f"{'' if remainder.order[0].args.get('desc') else '-'}({engine.as_double.format(f'({value})')})"
    valued = f"SELECT r.*, {signed} AS ps__v, CASE WHEN {sure} THEN 1 ELSE 0 END AS ps__sure{grouping} FROM {rows} r"
    sql.add("valued", valued, shared=True)
    if group:
        slack = "1e-6 * sum(abs(ps__v))"
        bounds = (
            f"SELECT {', '.join(keys)}, CASE WHEN count(ps__v) = count(*) THEN "
            f"sum(CASE WHEN ps__sure = 1 OR ps__v > 0 THEN ps__v ELSE 0 END) + {slack} END AS ps__best, "
            f"CASE WHEN count(ps__v) = count(*) AND max(ps__sure) = 1 THEN "
            f"sum(CASE WHEN ps__sure = 1 OR ps__v < 0 THEN ps__v ELSE 0 END) - {slack} END AS ps__worst "
            f"FROM ps__valued GROUP BY {', '.join(keys)}"
        )
    else:
        bounds = (
            "SELECT ps__valued.*, ps__v + 1e-6 * abs(ps__v) AS ps__best, "
            "CASE WHEN ps__sure = 1 THEN ps__v - 1e-6 * abs(ps__v) END AS ps__worst FROM ps__valued"
        )
    sql.add("bounds", bounds, shared=True)
    by_pin = f"PARTITION BY {', '.join(pins)} " if pins else ""
    places = (
        f"SELECT {''.join(f'{pin}, ' for pin in pins)}ps__worst, row_number() OVER ({by_pin}ORDER BY ps__worst DESC) "
        "AS ps__place FROM ps__bounds WHERE abs(ps__worst) < 1e300"
    )
    top = f"SELECT * FROM ({places}) ps__places WHERE ps__place <= {remainder.most_rows}"
    bar = f"SELECT * FROM ({top}) ps__top WHERE ps__place = {remainder.most_rows}"
    # A NULL or NaN key may sort anywhere, so such groups stay.
    alive = (
        f"SELECT b.* FROM ps__bounds b LEFT JOIN ({bar}) k ON {all_of([f'b.{pin} = k.{pin}' for pin in pins])} "
        "WHERE CASE WHEN b.ps__best < k.ps__worst AND abs(b.ps__best) < 1e300 THEN 0 ELSE 1 END = 1"
    )
    if not group:
        return sql.add("alive", alive)
    same = all_of(
        [("{0} = {1}" if key in pins else engine.same).format(f"r.{key}", f"a.{key}") for key in keys]
    )
    sql.add("alive", alive, shared=True)
    return sql.add("contenders", f"SELECT r.* FROM ps__valued r JOIN ps__alive a ON {same}")


def _sure(filters: Filters, pinned: Mapping[int, Atom]) -> str | None:
    tests = []
    for formula in filters.moving:
        coding = filters.codings[formula] if isinstance(formula, Atom) else None
        if isinstance(coding, Cuts) and coding.sure:
            tests.append(coding.sure)
        elif formula not in pinned.values():
            return None
    return all_of(tests)


def _sort_value(task: BoundQuery, remainder: Remainder) -> str | None:
    """Each row's part of the first sort key, which is a number, or a plain SUM or COUNT(*) of a group."""
    select, group = remainder.select, remainder.select.args.get("group")
    if (
        not remainder.most_rows
        or shape.clauses(select) & {"having", "qualify", "distinct"}
        or select.find(exp.Window)
    ):
        return None
    key = remainder.order[0].this.unnest()
    if task.varies(key) or (group and (task.varies(group) or not group.expressions)):
        return None
    if group and isinstance(key, exp.Count) and isinstance(key.this, exp.Star):
        return "1"
    if group and not (isinstance(key, exp.Sum) and not isinstance(key.this, exp.Distinct | exp.Order)):
        return None
    value = key.this if group else key
    return task.catalog.sql(remainder.over_envelope(value)) if task.catalog.kind(value).is_number else None

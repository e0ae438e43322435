"""A SELECT that groups, cut in two: a summary of its rows by key and mask, and the rest, which reads that.

SELECT city, avg(price) … GROUP BY city
summary:  SELECT city, mask, sum(price) AS s, count(price) AS n … GROUP BY city, mask
rest:     SELECT city, sum(s) / sum(n) FROM summary WHERE (mask & bits) = 0 GROUP BY city
"""

from collections.abc import Callable, Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.comparison.merging.likeness import key
from paramshap.comparison.scan.streams import MASK, defer
from paramshap.query import shape
from paramshap.query.template import generate
from paramshap.sql.dialect import Dialect
from paramshap.sql.steps import Steps, grouped
from paramshap.sql.types import Kind

BITS = "ps__bits__"
"""In the rest, it stands for the bits of one coalition."""
_ROW_CLAUSES = ("from_", "joins", "where")
_LATE_CLAUSES = ("having", "qualify", "order", "distinct")
_KNOWN_CLAUSES = {"expressions", "group", "limit", "offset", *_ROW_CLAUSES, *_LATE_CLAUSES}


def unfold(select: exp.Expr, amount: str, keys: list[str]) -> None:
    """If the total of the output `amount` is a sum over its rows, make it give those rows, with the outputs `keys`."""
    if not isinstance(select, exp.Select) or shape.clauses(select) - {"expressions", "group", *_ROW_CLAUSES}:
        return
    outputs = {output.alias_or_name: output.unalias().unnest() for output in select.expressions}
    call, group = outputs[amount], select.args.get("group")
    function = shape.unfiltered(call)
    if isinstance(call, exp.Coalesce) and call.expressions == [exp.Literal.number(0)]:
        call, function = call.this, shape.unfiltered(call.this)
    if not isinstance(function, exp.Sum | exp.Count) or not _can_merge(function) or _is_distinct(function):
        return
    if not _has_plain_keys(select) or shape.has_unknown_outputs(select):
        return
    if any(key(outputs[name]) not in map(key, group.expressions if group else ()) for name in keys):
        return
    value = _argument(call)
    if isinstance(function, exp.Count):
        value = exp.Case(
            ifs=[exp.If(this=exp.Paren(this=value).is_(exp.null()), true=exp.Literal.number(0))],
            default=exp.Literal.number(1),
        )
    kept = {**{name: outputs[name] for name in keys}, amount: value}
    select.set("expressions", [exp.alias_(node, name, quoted=True) for name, node in kept.items()])
    select.set("group", None)


def can_summarize(select: exp.Select, catalogs: Sequence[Catalog]) -> bool:
    """`catalogs` are those of the two versions."""
    dialect = catalogs[0].dialect
    if (
        shape.clauses(select) - _KNOWN_CLAUSES
        or shape.has_unknown_outputs(select)
        or not _has_plain_keys(select)
    ):
        return False
    if not shape.is_grouped(select):
        distinct = select.args.get("distinct")
        if not distinct or distinct.args.get("on") or shape.has_window(select):
            return False
    calls = shape.aggregates(select)
    if not all(map(_can_merge, calls)) or (
        dialect.rounds_decimals and any(isinstance(c, exp.Avg) for c in calls)
    ):
        return False
    if any(isinstance(call, exp.Avg | exp.Min | exp.Max) for call in calls) and any(
        map(_has_odd_type, catalogs)
    ):
        return False
    # There, a sum of sums has a wider type than a sum, and divides in another way.
    widens = dialect.divides_integers and not dialect.types_values
    if widens and select.root().find(exp.Div) and any(isinstance(call, exp.Sum) for call in calls):
        return False
    trial = select.copy()
    _read_summary(trial, dialect, lambda _: exp.null(), lambda *_: exp.null())
    own = {source.alias for source in shape.sources(select)}
    return not any(column.table in own for part in _late_parts(trial) for column in part.find_all(exp.Column))


def _has_odd_type(catalog: Catalog) -> bool:
    """Whether it averages times, which have no sum, or takes an extreme by a collation that a summary loses."""
    tree = catalog.resolved
    averaged = [call.this for call in tree.find_all(exp.Avg) if isinstance(call.this, exp.Column)]
    extremes = tree.find_all(exp.Min, exp.Max) if catalog.dialect.forgets_collations else ()
    return any(catalog.kind(column).is_time for column in averaged) or any(
        call.find(exp.Collate) or Kind.COLLATED in map(catalog.kind, call.find_all(exp.Column))
        for call in extremes
    )


def summarize(select: exp.Select, sql: Steps, players: list[int]) -> None:
    """Add the summary to the steps, and turn the SELECT into the rest."""
    mask = defer(select, players)
    columns: dict[str, tuple[str, exp.Expr]] = {}
    keys: dict[str, None] = {MASK: None}
    totals: dict[str, str] = {}

    def column(node: exp.Expr) -> str:
        return columns.setdefault(key(node), (f"ps__v{len(columns)}", node.copy()))[0]

    def as_key(node: exp.Expr) -> exp.Expr:
        keys[name := column(node)] = None
        return exp.column(name)

    def as_total(function: str, node: exp.Expr) -> exp.Expr:
        name = column(node)
        totals[f"{name}_{function}"] = f"{function}({name})"
        return exp.column(f"{name}_{function}")

    _read_summary(select, sql.dialect, as_key, as_total)
    outputs = [exp.alias_(node, name) for name, node in [*columns.values(), (MASK, mask)]]
    rows = exp.Select(expressions=outputs, **{name: select.args.pop(name, None) for name in _ROW_CLAUSES})
    admitted = sql.add("admitted", generate(rows, sql.dialect))
    parts = [f"{total} AS {name}" for name, total in totals.items()]
    summary = sql.add("summary", grouped(keys, parts, admitted), shared=True)
    select.from_(summary, copy=False).where(f"({MASK} & {BITS}) = 0", copy=False)


def _read_summary(
    select: exp.Select,
    dialect: Dialect,
    as_key: Callable[[exp.Expr], exp.Expr],
    as_total: Callable[[str, exp.Expr], exp.Expr],
) -> None:
    group = select.args.get("group")
    listed = group.expressions if group else [] if shape.is_grouped(select) else select.expressions
    keys = {key(node.unalias()) for node in listed if node.find(exp.Column)}

    def rewritten(node: exp.Expr) -> exp.Expr | None:
        if key(node) in keys:
            return as_key(node)
        if not shape.is_aggregate(function := shape.unfiltered(node)):
            return None
        value = _argument(node)
        if _is_distinct(function):
            return type(function)(this=exp.Distinct(expressions=[as_key(value)]))
        if isinstance(function, exp.Sum | exp.Min | exp.Max):
            return type(function)(this=as_total(function.key, value))
        count = exp.Sum(this=as_total("count", value))
        if isinstance(function, exp.Count):
            whole = exp.Coalesce(this=count, expressions=[exp.Literal.number(0)])
            # There the sum is whole, and a CAST would change how it compares with text.
            return whole if dialect.types_values else exp.cast(whole, "BIGINT")
        total = exp.Mul(this=exp.Sum(this=as_total("sum", value)), expression=exp.Literal.number("1.0"))
        return exp.Paren(
            this=exp.Div(
                this=total, expression=exp.Nullif(this=count, expression=exp.Literal.number(0)), typed=True
            )
        )

    pending = _late_parts(select)
    while pending:
        node = pending.pop()
        if (made := rewritten(node)) is not None:
            node.replace(made)
        elif not isinstance(node, exp.Query):
            pending += node.iter_expressions()


def _late_parts(select: exp.Select) -> list[exp.Expr]:
    return [*select.expressions, *filter(None, map(select.args.get, ("group", *_LATE_CLAUSES)))]


def _has_plain_keys(select: exp.Select) -> bool:
    group = select.args.get("group")
    return not group or (
        shape.clauses(group) == {"expressions"}
        and not group.find(exp.Rollup, exp.Cube, exp.GroupingSets, exp.Tuple)
    )


def _is_distinct(function: exp.Expr) -> bool:
    return isinstance(function.this, exp.Distinct)


def _can_merge(function: exp.Expr) -> bool:
    if not isinstance(function, exp.Sum | exp.Count | exp.Avg | exp.Min | exp.Max) or function.expressions:
        return False
    argument = function.this
    if isinstance(argument, exp.Distinct):
        return len(argument.expressions) == 1
    return not isinstance(argument, exp.Order) and not (isinstance(argument, exp.Column) and argument.is_star)


def _argument(call: exp.Expr) -> exp.Expr:
    """What the aggregate sees of a row: NULL where its FILTER leaves the row out."""
    value = shape.unfiltered(call).this
    value = value.expressions[0] if isinstance(value, exp.Distinct) else value
    value = exp.Literal.number(1) if value is None or isinstance(value, exp.Star) else value.copy()
    if isinstance(call, exp.Filter):
        return exp.Case(ifs=[exp.If(this=call.expression.this.copy(), true=value)])
    made: exp.Expr = value
    return made

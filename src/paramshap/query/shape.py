"""Plain questions about a SELECT: its conjuncts, whether it groups, whether it is repeatable."""

from collections.abc import Iterator

from sqlglot import exp

SET_RETURNING = (exp.UDTF, exp.Explode, exp.GenerateSeries, exp.Inline, exp.Columns)
RANKS = (exp.RowNumber, exp.Rank, exp.DenseRank)
COMPARISONS = (exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between)
"""Each fails where an operand is NULL."""
_RANDOM = {"random", "rand", "randn", "uuid", "gen_random_uuid", "uuidv4", "uuidv7", "randomblob", "shuffle"}
_USUAL_CALLS = {
    *("count", "sum", "avg", "min", "max", "rownumber", "rank", "denserank", "and", "or", "exists", "case", "if"),
    *("cast", "coalesce", "nullif", "round", "abs", "lower", "upper", "substring", "substr", "concat", "extract"),
    *("year", "month", "date_trunc", "datetrunc", "timestamptrunc"),
}  # fmt: skip
_CLOCK = {
    "now",
    "today",
    "curdate",
    "current_date",
    "current_timestamp",
    "clock_timestamp",
    "get_current_timestamp",
    "timeofday",
    "unixepoch",
    "unix_timestamp",
}
_CLOCK_NODES = (
    exp.CurrentDate,
    exp.CurrentTime,
    exp.CurrentTimestamp,
    exp.CurrentDatetime,
    exp.Localtimestamp,
)


def conjuncts(condition: exp.Expr | None) -> list[exp.Expr]:
    """The parts of a condition that must all hold, in the order of the text."""
    found, pending = [], [] if condition is None else [condition]
    while pending:
        node = pending.pop()
        if isinstance(node, exp.And):
            pending += [node.expression, node.this]
        elif isinstance(node, exp.Where | exp.Having | exp.Qualify) or (
            isinstance(node, exp.Paren) and not node.meta
        ):
            pending.append(node.this)
        elif node != exp.true():
            found.append(node)
    return found


def clauses(node: exp.Expr) -> set[str]:
    return {key for key, value in node.args.items() if value}


def own_nodes(node: exp.Expr) -> Iterator[exp.Expr]:
    """The node and its descendants, short of subqueries."""
    return node.walk(prune=lambda inner: inner is not node and isinstance(inner, exp.Query))


def unfiltered(node: exp.Expr) -> exp.Expr:
    """A call without its FILTER clause."""
    return node.this if isinstance(node, exp.Filter) else node


def is_aggregate(node: exp.Expr) -> bool:
    """Whether this very node folds rows into one. A window function does not."""
    if not isinstance(node, exp.AggFunc) or (isinstance(node, exp.Min | exp.Max) and node.expressions):
        return False
    while isinstance(node.parent, exp.Filter | exp.IgnoreNulls | exp.RespectNulls | exp.WithinGroup):
        node = node.parent
    return not (isinstance(node.parent, exp.Window) and node.arg_key == "this")


def aggregates(select: exp.Select) -> list[exp.Expr]:
    parts = [
        *select.expressions,
        *(select.args[key] for key in clauses(select) & {"having", "qualify", "order"}),
    ]
    return [
        node
        for part in parts
        if not isinstance(part, exp.Query)
        for node in own_nodes(part)
        if is_aggregate(node)
    ]


def is_grouped(select: exp.Select) -> bool:
    return bool(clauses(select) & {"group", "having"} or aggregates(select))


def has_window(select: exp.Select) -> bool:
    return any(isinstance(node, exp.Window) for node in own_nodes(select))


def mark_as_scalar(call: exp.Anonymous) -> None:
    call.meta["scalar"] = True


def is_unknown_call(node: exp.Expr) -> bool:
    return isinstance(node, exp.Anonymous) and "scalar" not in node.meta


def has_rare_calls(tree: exp.Expr) -> bool:
    """Whether it calls something that may be the user's own, and fold, rank or multiply rows.

    sqlglot also knows other engines' functions, and a user's safe_divide() may be an aggregate.
    """
    return any(
        is_unknown_call(call)
        or (
            (call.name if isinstance(call, exp.Anonymous) else call.key).lower() not in _USUAL_CALLS
            and not isinstance(call.find_ancestor(exp.Where, exp.Join, exp.Select), exp.Where | exp.Join)
        )
        for call in tree.find_all(exp.Func)
    )


def has_unknown_outputs(select: exp.Select) -> bool:
    """Whether an output calls a function that, for all that sqlglot knows, may fold or multiply rows."""
    order = select.args.get("order")
    return bool(order and order.find(*SET_RETURNING)) or any(
        is_unknown_call(node) or isinstance(node, SET_RETURNING)
        for output in select.expressions
        for node in output.walk(prune=lambda inner: is_aggregate(inner) or isinstance(inner, exp.Query))
    )


def is_plain(select: exp.Select) -> bool:
    """Whether each joined row that passes gives one output row, before any DISTINCT."""
    distinct = select.args.get("distinct")
    return not (
        clauses(select) - {"expressions", "from_", "joins", "where", "distinct", "order", "with_", "hint"}
        or (distinct and distinct.args.get("on"))
        or is_grouped(select)
        or has_window(select)
        or has_unknown_outputs(select)
    )


def is_one_aggregate_row(query: exp.Expr | None, visiting: tuple[int, ...] = ()) -> bool:
    """Whether it is an ungrouped aggregate, or only combines such."""
    if not isinstance(query, exp.Select) or query.args.get("group") or id(query) in visiting:
        return False
    if aggregates(query):
        return True
    named = {cte.alias.lower(): cte.this for cte in query.root().find_all(exp.CTE)}
    parts = [
        source.this if isinstance(source, exp.Subquery) else named.get(source.name.lower())
        for source in sources(query)
    ] or [subquery.this for output in query.expressions for subquery in output.find_all(exp.Subquery)]
    return bool(parts) and all(is_one_aggregate_row(part, (*visiting, id(query))) for part in parts)


def sources(select: exp.Select) -> list[exp.Expr]:
    clause = select.args.get("from_")
    return [clause.this, *(join.this for join in select.args.get("joins") or [])] if clause else []


def is_inner(join: exp.Join) -> bool:
    return not join.side and join.kind in ("", "INNER", "CROSS") and join.method in ("", "NATURAL")


def is_bare_sum(query: exp.Expr, position: int, width: int) -> bool:
    """Whether this output is a SUM and nothing more, perhaps handed up from a subquery."""
    if not isinstance(query, exp.Select) or len(query.expressions) != width:
        return False
    node = query.expressions[position].unalias()
    node = node.unnest() if isinstance(node, exp.Paren) else node
    for source in sources(query) if isinstance(node, exp.Column) else ():
        if (
            isinstance(source, exp.Subquery)
            and source.alias == node.text("table")
            and node.name in source.named_selects
        ):
            return is_bare_sum(source.this, source.named_selects.index(node.name), len(source.selects))
    return isinstance(unfiltered(node), exp.Sum)


def is_random(tree: exp.Expr) -> bool:
    return bool(tree.find(exp.Rand, exp.Randn, exp.Uuid, exp.TableSample) or _calls(tree) & _RANDOM)


def unrepeatable(tree: exp.Query) -> list[str]:
    """Warnings about what may change the answer from one run to the next."""
    warnings = []
    if is_random(tree):
        warnings.append(
            "The query draws random values, so its answer changes from run to run and the scores do too. "
            "Store the random values in a table."
        )
    asks_now = any(
        text.this.lower() == "now" and isinstance(text.parent, exp.Func)
        for text in tree.find_all(exp.Literal)
    )
    if tree.find(*_CLOCK_NODES) or _calls(tree) & _CLOCK or asks_now:
        warnings.append("The query reads the clock, so its answer may change between runs. Use a fixed date.")
    for limit in tree.find_all(exp.Limit, exp.Fetch):
        owner = limit.parent
        if owner and not (
            owner.args.get("order") or isinstance(owner.parent, exp.Exists) or is_one_aggregate_row(owner)
        ):
            warnings.append(
                "A LIMIT has no ORDER BY, so the database may pick other rows in each run. Add an order."
            )
            break
    return warnings


def _calls(tree: exp.Expr) -> set[str]:
    return {call.name.lower() for call in tree.find_all(exp.Anonymous)}


_ORDINARY = (
    *(exp.Select, exp.From, exp.Where, exp.Group, exp.Having, exp.Order, exp.Ordered, exp.Table, exp.TableAlias),
    *(exp.Identifier, exp.Column, exp.Star, exp.Alias, exp.Literal, exp.Var, exp.Boolean, exp.Null, exp.Interval),
    *(exp.Paren, exp.And, exp.Or, exp.Not, *COMPARISONS),
    *(exp.In, exp.Is, exp.DataType, exp.Count, exp.Sum, exp.Avg, exp.Min, exp.Max, exp.Neg, exp.Add, exp.Sub, exp.Mul),
)  # fmt: skip


def is_ordinary(tree: exp.Expr) -> bool:
    """Whether it has no more than scans, inner joins, comparisons, and the standard aggregates of sums and products."""
    return all(
        isinstance(node, _ORDINARY)
        or (isinstance(node, exp.Join) and is_inner(node))
        or (isinstance(node, exp.Cast) and node.this.is_string)
        for node in tree.walk()
    )

"""Whether filters can only remove source rows, which is when those rows can be counted and `size` has a meaning."""

from sqlglot import exp

from paramshap.query import players, shape


def has_players(query: exp.Expr) -> bool:
    """Whether its rows depend on any player, by any route."""
    found, seen = [query], set[int]()
    for node in found:
        for table in node.find_all(exp.Table):
            found += [body for body in players.feeders(table) if id(body) not in seen]
            seen.update(map(id, found))
    return any(players.marked(node) for node in found)


def only_removes(query: exp.Expr, is_top: bool = False) -> bool:
    return all(_passes_rows_on(part, is_top and part is query) for part in players.upstream(query))


def _passes_rows_on(query: exp.Expr, is_top: bool) -> bool:
    if not is_top and not has_players(query):
        return True
    if query.args.get("limit") or query.args.get("offset") or isinstance(query, exp.Except | exp.Intersect):
        return False
    if players.is_recursive_step(query) or query.args.get("pivots"):
        return False
    if not isinstance(query, exp.Select) and not all(map(shape.is_inner, query.args.get("joins") or [])):
        return False
    if isinstance(query, exp.Select):
        distinct, joins = query.args.get("distinct"), query.args.get("joins") or []
        if shape.is_grouped(query) or query.args.get("qualify") or (distinct and distinct.args.get("on")):
            return False
        parts = [part for key, part in query.args.items() if key in ("where", "order") and part]
        parts += [*query.expressions, *(join.args["on"] for join in joins if join.args.get("on"))]
        if any(has_players(inner) for part in parts for inner in part.find_all(exp.Query)):
            return False
        if shape.has_window(query) and not is_top:
            return False
        for index, join in enumerate(joins):
            earlier = [*shape.sources(query)[: index + 1], *joins[:index]]
            optional = (
                [] if shape.is_inner(join) else [join.this] if join.side == "LEFT" else [join.this, *earlier]
            )
            if any(map(has_players, optional)):
                return False
    return True


def keep_duplicates(tree: exp.Query) -> int:
    """Source rows are counted before DISTINCT. Returns how many were taken out."""
    merging = [
        query
        for query in players.upstream(tree)
        if isinstance(query, exp.Select | exp.Union) and query.args.get("distinct")
        if query is tree or has_players(query)
    ]
    for query in merging:
        query.set("distinct", False if isinstance(query, exp.Union) else None)
    return len(merging)


def is_ranked(query: exp.Select, position: int) -> bool:
    """Whether an output may come from a window function, which makes it depend on the other rows."""
    if query.is_star or any(output.find(*shape.SET_RETURNING) for output in query.selects):
        return True
    aliases = {
        output.alias.lower() for output in query.selects if not isinstance(output.unalias(), exp.Column)
    }
    return any(
        output.find(exp.Window)
        or any(column.name.lower() in aliases for column in output.find_all(exp.Column))
        for output in query.selects[position : position + 1]
    )

"""Passes that cut a resolved SELECT into stages, so that each does one thing.

    SELECT city, sum(price) / count(*) FROM hotels WHERE … GROUP BY city HAVING count(*) > 2

becomes a plain SELECT over one that only groups:

    SELECT key_1, total_2 / total_3 FROM (SELECT city, sum(price), count(*) … GROUP BY city) WHERE total_3 > 2

Each pass declines where it is not sure to keep the meaning.
"""

import itertools

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.template import marked_name

_WRAPPERS = (exp.Filter, exp.IgnoreNulls, exp.RespectNulls, exp.WithinGroup)
_SETS = "grouping sets"


def spell_out_windows(select: exp.Select) -> None:
    """Put the definitions of the WINDOW clause wherever they are named."""
    known: dict[str, exp.Expr] = {}
    definitions = select.args.pop("windows", None) or []
    for window in [*definitions, *(n for n in shape.own_nodes(select) if isinstance(n, exp.Window))]:
        if name := window.args.pop("alias", None):
            if name.name.lower() not in known:
                raise DeclinedError(f"the window {name.name} is not defined before its use")
            base = known[name.name.lower()].copy()
            for clause in shape.clauses(base) - shape.clauses(window):
                window.set(clause, base.args[clause])
        if isinstance(window.this, exp.Identifier):
            known[window.name.lower()] = window


def spell_out_aliases(select: exp.Select) -> None:
    """Put an output's expression wherever a later clause names it, or gives its position."""
    outputs = select.expressions
    names = [output.alias_or_name for output in outputs]
    order, group = (select.args.get(clause) for clause in ("order", "group"))
    keys = [
        *(key.this for key in (order.expressions if order else ())),
        *(group.expressions if group else ()),
    ]
    # Positions are found first, since a name may stand for a number, as in `1 AS priority`.
    positions = [key for key in keys if _is_position(key)]
    for column in [
        node for node in shape.own_nodes(select) if isinstance(node, exp.Column) and not node.table
    ]:
        meaning = outputs[names.index(column.name)].unalias() if names.count(column.name) == 1 else column
        if any(isinstance(node, exp.Column) and not node.table for node in shape.own_nodes(meaning)):
            raise DeclinedError(f"the name {column.name} is ambiguous")
        column.replace(
            meaning.copy() if isinstance(column.parent, exp.Ordered | exp.Group) else exp.paren(meaning)
        )
    for key in positions:
        if not (key.is_int and 0 < key.to_py() <= len(outputs)):
            raise DeclinedError("it sorts or groups by something that may be a position")
        key.replace(exp.paren(outputs[key.to_py() - 1].unalias()))
    if any(isinstance(key, exp.Var) and key.name.upper() == "ALL" for key in keys):
        raise DeclinedError("it sorts by ALL")


def _is_position(key: exp.Expr) -> bool:
    """Some engines also take (2) for one, and 2 COLLATE NOCASE. A parameter may be 2."""
    if isinstance(key, exp.Paren | exp.Collate):
        return _is_position(key.this)
    return key.is_int or marked_name(key) is not None


def select_from(query: exp.Query, alias: str) -> exp.Select:
    """A union that is sorted or cut, as a SELECT that does so."""
    inner = query.copy()
    outputs = [
        exp.alias_(exp.column(name, alias, quoted=True), name, quoted=True) for name in inner.named_selects
    ]
    clauses = {clause: inner.args.pop(clause, None) for clause in ("order", "limit", "offset")}
    if len(set(inner.named_selects)) < len(inner.selects):
        raise DeclinedError("a union has two columns of one name")
    return exp.Select(expressions=outputs, from_=exp.From(this=_aliased(inner, alias)), **clauses)


def group_apart(select: exp.Select, alias: str) -> exp.Select:
    """The same answer from a SELECT that does not group, over one whose outputs are its keys and aggregates."""
    keys, sets = _grouping(select)
    units = list(keys)

    def from_groups(node: exp.Expr) -> exp.Expr:
        call = node
        while isinstance(call, _WRAPPERS):
            call = call.this
        is_total = shape.is_aggregate(call) and call.parent_select is outer
        if not is_total and node not in keys:
            return node
        if node.find(exp.Collate) and node.find_ancestor(exp.Predicate):
            raise DeclinedError("a COLLATE decides how its groups are compared")
        units.extend([node] * (node not in units))
        return exp.column(f"ps__part_{units.index(node) + 1}", alias, quoted=True)

    outer = select.copy()
    inner = exp.Select(**{clause: outer.args.pop(clause, None) for clause in ("from_", "joins", "where")})
    outer.set("group", None)
    outer.transform(from_groups, copy=False)
    own = {source.alias for source in shape.sources(inner)}
    if loose := next((column for column in outer.find_all(exp.Column) if column.table in own), None):
        raise DeclinedError(f"{loose.name} is neither grouped nor aggregated")
    inner.set(
        "expressions", [exp.alias_(unit, f"ps__part_{n}", quoted=True) for n, unit in enumerate(units, 1)]
    )
    if group := select.args.get("group"):
        inner.set(
            "group", exp.Group(expressions=[key.copy() for key in keys]) if len(sets) == 1 else group.copy()
        )
    inner.meta[_SETS] = sets
    having = outer.args.pop("having", None)
    outer.set("where", having and exp.Where(this=having.this))
    outer.set("from_", exp.From(this=_aliased(inner, alias)))
    return outer


def grouping_sets(select: exp.Select) -> list[list[int]] | None:
    """Of a SELECT that `group_apart` made to do the grouping: the positions of the keys in each set."""
    return select.meta.get(_SETS)


def mark_top(outer: exp.Select, most: int) -> None:
    """Of what `group_apart` gave: tell the SELECT that groups, if only its groups with the highest totals matter."""
    first, inner = outer.args["order"].expressions[0], outer.args["from_"].this.this
    is_plain = not shape.clauses(outer) & {"where", "qualify", "distinct"} and not shape.has_window(outer)
    if is_plain and first.args.get("desc") and isinstance(first.this, exp.Column):
        # As part of the tree, it keeps the SELECT apart from its like under another LIMIT.
        inner.set("hint", exp.Hint(expressions=[inner.named_selects.index(first.this.name), most]))


def top_of(select: exp.Select) -> tuple[int, int] | None:
    """What `mark_top` told it: the position of the total, and how many groups matter."""
    hint = select.args.get("hint")
    return (hint.expressions[0], hint.expressions[1]) if hint else None


def _grouping(select: exp.Select) -> tuple[list[exp.Expr], list[list[int]]]:
    group = select.args.get("group") or exp.Group()
    if group.args.get("all") and not group.expressions:
        items = [
            output.unalias() for output in select.expressions if not output.find(exp.AggFunc, exp.Window)
        ]
    else:
        items = list(group.iter_expressions())
    sets = [[*itertools.chain(*parts)] for parts in itertools.product(*map(_sets, items))]
    # A constant splits no group, and would be read as a position.
    keys = [key for key in dict.fromkeys(itertools.chain(*sets)) if key.find(exp.Column)]
    if select.args.get("group") and (
        not keys or (len(sets) > 1 and len(keys) < len({*itertools.chain(*sets)}))
    ):
        raise DeclinedError("it groups by a constant")
    places = [sorted({keys.index(key) for key in members if key in keys}) for members in sets]
    is_distinct = group.args.get("all") is False
    return keys, [own for at, own in enumerate(places) if not (is_distinct and own in places[:at])]


def _sets(item: exp.Expr) -> list[list[exp.Expr]]:
    """The grouping sets that one item of GROUP BY stands for."""
    if not isinstance(item, exp.Rollup | exp.Cube | exp.GroupingSets):
        return [[key.unnest() for key in (item.expressions if isinstance(item, exp.Tuple) else [item])]]
    parts = [members for part in item.expressions for members in _sets(part)]
    if not 0 < len(parts) <= 8 or any(key.is_int for members in parts for key in members):
        raise DeclinedError("its grouping sets are too many, or are not spelt out")
    if isinstance(item, exp.Rollup):
        return [[*itertools.chain(*parts[:count])] for count in range(len(parts) + 1)]
    choices = itertools.product(*([[], members] for members in parts))
    return [[*itertools.chain(*choice)] for choice in choices] if isinstance(item, exp.Cube) else parts


def _aliased(query: exp.Query, alias: str) -> exp.Subquery:
    return exp.Subquery(this=query, alias=exp.TableAlias(this=exp.to_identifier(alias, quoted=True)))


def outer_columns(node: exp.Expr) -> list[exp.Column]:
    """The columns that it reads of sources outside of it."""
    inside = {"", *(source.alias for select in node.find_all(exp.Select) for source in shape.sources(select))}
    return [column for column in node.find_all(exp.Column) if column.table not in inside]


def fingerprint(query: exp.Expr) -> exp.Expr:
    """Equal for two copies of a CTE, which differ in their sources' aliases."""
    query = query.copy()
    sources = [source for select in query.find_all(exp.Select) for source in shape.sources(select)]
    numbers = {source.alias: f"t{number}" for number, source in enumerate(sources)}
    for column in query.find_all(exp.Column):
        if column.table in numbers:
            column.set("table", exp.to_identifier(numbers[column.table]))
    for source in sources:
        if source.alias:
            source.args["alias"].set("this", exp.to_identifier(numbers[source.alias]))
    return query

"""Evening out layers of subqueries that only one side has, as when a filter moves into a new CTE."""

from sqlglot import exp

from paramshap.comparison.merging.ledger import conjunction
from paramshap.comparison.merging.likeness import overlap
from paramshap.comparison.merging.outputs import PINNED
from paramshap.comparison.merging.tidying import bare, branches, drop_order, is_derived, keeps_left_rows
from paramshap.query import shape


def levelled(query: exp.Expr, other: exp.Expr) -> tuple[exp.Expr, exp.Expr]:
    """Where `query` reads what stands for `other`, it loses that layer, or `other` gets one. Both stay in place."""
    while isinstance(query, exp.Select) and depth(query) > depth(other):
        inner = [source for source in shape.sources(query) if is_derived(source)]
        if _only_hands_on(query):
            if isinstance(other, exp.Select) and _only_hands_on(other):
                break  # Both have this layer, so the extra one lies further down.
            query = _in_place_of(query, inner[0].this.pop())
            continue
        fits = [own_likeness(s.this, other) for s in inner if not is_soluble(s, query)]
        if max(fits, default=0) > own_likeness(query, other) and (layer := _layer_for(other)):
            _in_place_of(other, layer)
            layer.args["from_"].this.set("this", other)
            other = layer
        break
    return query, other


def depth(query: exp.Expr) -> int:
    selects = [branch for branch in branches(query) if isinstance(branch, exp.Select)]
    inner = [source for select in selects for source in shape.sources(select) if is_derived(source)]
    return 1 + max((depth(source.this) for source in inner), default=0)


def own_likeness(first: exp.Expr, second: exp.Expr) -> float:
    """How alike two queries are in their own clauses, whatever is in their subqueries."""
    words = (
        [
            (node.key, node.name if isinstance(node, exp.Column | exp.Table) else "")
            for node in [
                bare(query),
                *(node for branch in branches(query) for node in shape.own_nodes(branch)),
            ]
        ]
        for query in (first, second)
    )
    return overlap(*words)


def _layer_for(query: exp.Expr) -> exp.Select | None:
    """A SELECT that hands on all of its columns, with room for it."""
    assert isinstance(query, exp.Query)
    names, alias = query.named_selects, f"ps__layer{sum(1 for _ in query.walk())}_{query.depth}"
    if len(set(names)) < len(query.selects):
        return None
    outputs = [exp.alias_(exp.column(name, alias, quoted=True), name, quoted=True) for name in names]
    source = exp.Subquery(alias=exp.TableAlias(this=exp.to_identifier(alias, quoted=True)))
    return exp.Select(expressions=outputs, from_=exp.From(this=source))


def _in_place_of(query: exp.Expr, other: exp.Expr) -> exp.Expr:
    for output, heir in zip(*(branches(side)[0].expressions for side in (query, other)), strict=True):
        if PINNED in output.meta:
            heir.meta[PINNED] = output.meta.pop(PINNED)
    if query.parent is None:
        drop_order(other)
    query.replace(other)
    return other


def _only_hands_on(select: exp.Select) -> bool:
    """As in SELECT * FROM final."""
    if shape.clauses(select) != {"expressions", "from_"} or isinstance(select.parent, exp.SetOperation):
        return False
    (source,) = shape.sources(select)
    return (
        is_derived(source)
        and all(isinstance(output.unalias(), exp.Column) for output in select.expressions)
        and [output.unalias().name for output in select.expressions] == select.named_selects
        and select.named_selects == source.this.named_selects
    )


def is_soluble(source: exp.Expr, select: exp.Select) -> bool:
    """Whether a subquery only joins, filters and computes, and its filters may as well be those of `select`."""
    inner = source.this
    if not (is_derived(source) and isinstance(inner, exp.Select) and shape.is_plain(inner)):
        return False
    if not inner.args.get("from_") or shape.clauses(inner) & {"distinct", "order"} or shape.is_random(inner):
        return False
    joins, holder = [*(inner.args.get("joins") or []), *(select.args.get("joins") or [])], source.parent
    if any(output.find(exp.Select) for output in inner.expressions) or not all(map(keeps_left_rows, joins)):
        return False
    return isinstance(holder, exp.From) or (isinstance(holder, exp.Join) and shape.is_inner(holder))


def dissolve(source: exp.Expr, select: exp.Select) -> None:
    """Put a soluble subquery's tables and filters in its place."""
    inner, holder = source.this, source.parent
    assert holder is not None
    meanings = {output.alias_or_name: output.unalias() for output in inner.expressions}
    for column in list(select.find_all(exp.Column)):
        if column.table == source.alias:
            meaning = meanings[column.name].copy()
            if isinstance(meaning, exp.Column):
                meaning.meta.update(column.meta)
            column.replace(meaning if isinstance(meaning, exp.Column) else exp.Paren(this=meaning))
    filters = [*shape.conjuncts(inner.args.get("where")), *shape.conjuncts(holder.args.get("on"))]
    condition = conjunction([*filters, *shape.conjuncts(select.args.get("where"))])
    select.set("where", condition and exp.Where(this=condition))
    joins = list(select.args.get("joins") or [])
    place = next((place + 1 for place, join in enumerate(joins) if join is holder), 0)
    holder.set("on", None)
    holder.set("this", inner.args["from_"].this)
    select.set("joins", [*joins[:place], *(inner.args.get("joins") or []), *joins[place:]])

"""Which source of the new SELECT is which of the old one, whatever their aliases and their order."""

from sqlglot import exp

from paramshap.comparison.merging import layers, tidying
from paramshap.comparison.merging.conditions import conjuncts
from paramshap.comparison.merging.likeness import key, overlap, pair_off, resemblance, tables_in
from paramshap.query import shape
from paramshap.query.resolve import bare

Pair = tuple[exp.Expr, exp.Expr]


def matched_sources(old: exp.Select, new: exp.Select, is_resolved: bool) -> list[Pair]:
    """It may dissolve subqueries that only one side has. The new sources get the aliases of their partners."""
    while is_resolved and (_dissolve_extra(old, new) or _dissolve_extra(new, old)):
        pass
    before, after = shape.sources(old), shape.sources(new)
    uses = {id(s): _uses(s, select) for select in (old, new) for s in shape.sources(select)}

    def role(a: exp.Expr, b: exp.Expr) -> float:
        return overlap(uses[id(a)], uses[id(b)]) + 0.01 * (_written_alias(a) == _written_alias(b))

    def stands_in(a: exp.Expr, b: exp.Expr) -> float:
        read = _columns(a, old), _columns(b, new)
        both_first = isinstance(a.parent, exp.From) and isinstance(b.parent, exp.From)
        return role(a, b) + 1 if overlap(*read) >= 0.5 or (both_first and _may_swap(*read)) else 0

    pairs = pair_off(before, after, lambda a, b: (kin := _kinship(a, b)) and kin + role(a, b))
    pairs += pair_off(before, after, stands_in)
    names = {b.alias_or_name: a.alias_or_name for a, b in pairs}
    taken = {source.alias_or_name for source in shape.sources(old)}
    names |= {b.alias_or_name: f"ps__new_{b.alias_or_name}" for b in after if b.alias_or_name in taken}
    tidying.rename_sources(new, shape.sources(new), names)
    return pairs


def is_query(source: exp.Expr) -> bool:
    return isinstance(source, exp.Subquery) and isinstance(
        tidying.bare(source.this), exp.Select | exp.SetOperation
    )


def identity(source: exp.Expr) -> str:
    """What it reads, whatever it is called here."""
    rest = {name: value for name, value in source.args.items() if value and name != "alias"}
    return source.key + key([[name, rest[name]] for name in sorted(rest)] + source.alias_column_names)


def _kinship(old: exp.Expr, new: exp.Expr) -> float:
    if is_query(old) and is_query(new):
        shared = overlap(tables_in(old), tables_in(new))
        is_named_alike = _written_alias(old) == _written_alias(new)
        return shared + resemblance(old, new) if shared or is_named_alike else 0
    if isinstance(old, exp.Table) and isinstance(new, exp.Table):
        return 2 * (key(bare(old)) == key(bare(new)))
    return 2 * (identity(old) == identity(new))


def _may_swap(old: set[str], new: set[str]) -> bool:
    return bool(old & new) or old == new


def _written_alias(source: exp.Expr) -> str:
    return str(source.meta.get("alias", source.alias_or_name))


def _columns(source: exp.Expr, select: exp.Select) -> set[str]:
    return {c.name for c in select.find_all(exp.Column) if c.table in ("", source.alias_or_name)}


def _uses(source: exp.Expr, select: exp.Select) -> set[str]:
    """The conditions and outputs that read it, in words that no alias shows in."""
    own = source.alias_or_name
    tables = {other.alias_or_name: other.name for other in shape.sources(select)} | {own: "this"}
    joins = select.args.get("joins") or []
    conditions = [select.args.get("where"), *(join.args.get("on") for join in joins)]
    parts = [*(part for c in conditions for part in conjuncts(c)), *(o.unalias() for o in select.expressions)]
    found = set()
    for part in parts:
        if read := [column.name for column in part.find_all(exp.Column) if column.table == own]:
            found |= {key(part, tables, hollow=True), *(f"{part.key} {name}" for name in read)}
    return found


def _dissolve_extra(select: exp.Select, other: exp.Select) -> bool:
    """Dissolve one subquery whose tables the other side reads with fewer subqueries in between."""
    rivals = shape.sources(other)
    partners = pair_off(shape.sources(select), list(rivals), _kinship)
    for source in shape.sources(select):
        if not layers.is_soluble(source, select):
            continue
        partner = next((b for a, b in partners if a is source), None)
        if partner is None:
            free = [rival for rival in rivals if not any(rival is b for _, b in partners)]
            is_extra = any(tables_in(rival) & tables_in(source) for rival in free)
        else:
            inner = [_fit(each, partner) for each in shape.sources(source.this) if is_query(each)]
            is_extra = layers.depth(source.this) > layers.depth(partner.this) and max(
                inner, default=0
            ) > _fit(source, partner)
        if is_extra:
            layers.dissolve(source, select)
            return True
    return False


def _fit(source: exp.Expr, partner: exp.Expr) -> float:
    return (
        layers.own_likeness(source.this, partner.this)
        + (_written_alias(source) == _written_alias(partner)) / 2
    )

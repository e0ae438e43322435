"""Merging two queries: clause by clause for two SELECTs, and branch by branch for unions."""

import copy
from collections.abc import Callable

from sqlglot import exp

from paramshap.comparison.merging import layers, tidying
from paramshap.comparison.merging.conditions import conjuncts, merge_conjuncts
from paramshap.comparison.merging.joins import merge_rows
from paramshap.comparison.merging.ledger import Build, Ledger, Setting, built, conjunction, fixed
from paramshap.comparison.merging.likeness import key, own_columns, pair_off, resemblance, tables_in
from paramshap.comparison.merging.outputs import merge_outputs, unify_names
from paramshap.comparison.merging.sources import matched_sources
from paramshap.query import shape

WHOLE = "query"
"""The kind of a change that puts one query in the place of another."""
_CONDITIONS = {"having": exp.Having, "qualify": exp.Qualify}
_MERGED_APART = {"expressions", "from_", "joins", "where", "this", "expression", *_CONDITIONS}
_KINDS = {"group": "grouping", "offset": "limit"}
Fill = Callable[[exp.Expr, Setting], None]


def merge_query(ledger: Ledger, old: exp.Expr, new: exp.Expr) -> Build:
    old, new = tidying.bare(old), tidying.bare(new)
    if ledger.is_resolved:
        old, new = layers.levelled(old, new)
        new, old = layers.levelled(new, old)
    if isinstance(old, exp.Select) and isinstance(new, exp.Select):
        return _selects(ledger, old, new, new)
    if _can_unite(old, new, ledger.is_resolved):
        return _unions(ledger, old, new)
    return _whole(ledger, old, new, new)


def _whole(ledger: Ledger, old: exp.Expr, new: exp.Expr, named: exp.Expr | None) -> Build:
    if key(old) == key(new):
        return fixed(old)
    a, b = tidying.branches(old)[0], tidying.branches(new)[0]
    if named and isinstance(a, exp.Select) and isinstance(b, exp.Select) and not _is_by_name(old, new):
        unify_names(a, b, named, ledger.is_resolved)
    return ledger.choice(WHOLE, old, new)


def _selects(ledger: Ledger, old: exp.Select, new: exp.Select, named: exp.Expr | None) -> Build:
    """`named` is the query that takes its outputs' names from `new`, if they are still to be settled."""
    pairs = matched_sources(old, new, ledger.is_resolved)
    if not pairs and (shape.sources(old) or shape.sources(new)):
        return _whole(ledger, old, new, named)
    rows = merge_rows(ledger, old, new, pairs)
    if named:
        unify_names(old, new, named, ledger.is_resolved or old.parent is None)
    start = len(ledger.changes)
    outputs = merge_outputs(ledger, old, new)
    conditions = {
        name: merge_conjuncts(ledger, conjuncts(old.args.get(name)), conjuncts(new.args.get(name)))
        for name in _CONDITIONS
    }
    rest = _other_clauses(ledger, old, new, start)
    _tie_to_grouping(ledger, old, new, ledger.since(start))

    def build(on: Setting) -> exp.Expr:
        select = exp.Select(expressions=outputs(on))
        rows(select, on)
        for name, kind in _CONDITIONS.items():
            select.set(name, (condition := conjunction(built(conditions[name], on))) and kind(this=condition))
        rest(select, on)
        return select

    return build


def _other_clauses(ledger: Ledger, old: exp.Expr | None, new: exp.Expr | None, start: int) -> Fill:
    """GROUP BY, DISTINCT, ORDER BY, LIMIT and the rare ones: each is one change. `start` is the first output's."""
    sides = [side.args if side else {} for side in (old, new)]
    own = {"distinct", "by_name"} if isinstance(old or new, exp.SetOperation) else set()
    parts: dict[str, Callable[[Setting], object]] = {}
    changed: dict[str, int] = {}
    for name in sorted({name for side in sides for name in side if side[name]} - _MERGED_APART - own):
        a, b = (side.get(name) or None for side in sides)
        if name == "with_":
            parts[name] = _ctes(ledger, a, b)
            continue
        if key(a) != key(b):
            shown = (value[0] if isinstance(value, list) else value for value in (a, b))
            before, after = (node if isinstance(node, exp.Expr) else None for node in shown)
            changed[name] = ledger.add(_KINDS.get(name, name), before, after)
        parts[name] = _clause(changed.get(name), a, b)
    ledger.tie(changed[name] for name in ("limit", "offset") if name in changed)
    if not all(side.get("order") for side in sides) or not all(side.get("limit") for side in sides):
        # An order matters only for what cuts the rows off.
        is_first_of = any(
            isinstance(d := side.get("distinct"), exp.Expr) and d.args.get("on") for side in sides
        )
        ledger.tie(
            changed[n] for n in ("order", "limit", "offset", *["distinct"] * is_first_of) if n in changed
        )
    if "order" in changed:
        _tie_to_sorted_columns(ledger, changed["order"], ledger.since(start))

    def fill(query: exp.Expr, on: Setting) -> None:
        for name, part in parts.items():
            query.set(name, part(on))

    return fill


def _clause(change: int | None, old: object, new: object) -> Callable[[Setting], object]:
    return lambda on: copy.deepcopy(new if change is not None and on[change] else old)


def _tie_to_sorted_columns(ledger: Ledger, order: int, numbers: range) -> None:
    clause = ledger.changes[order]
    named = {
        name for side in (clause.old, clause.new) if side for table, name in own_columns(side) if not table
    }
    for number in numbers:
        change = ledger.changes[number]
        if change.kind == "column" and (output := change.old or change.new) and output.alias_or_name in named:
            ledger.tie([order, number])


def _tie_to_grouping(ledger: Ledger, old: exp.Select, new: exp.Select, numbers: range) -> None:
    """What reads a key that only one side groups by goes with the grouping."""
    changes = {n: c for n in numbers if (c := ledger.changes[n]).kind not in ("limit", "distinct")}
    owners = {n: (side := c.old or c.new) and side.parent_select for n, c in changes.items()}
    own = [number for number, owner in owners.items() if owner is old or owner is new or owner is None]
    if shape.is_grouped(old) != shape.is_grouped(new):
        ledger.tie(own)
        return
    groupings = [number for number in own if changes[number].kind == "grouping"]
    before, after = (
        set(map(key, g.expressions)) if (g := s.args.get("group")) else set() for s in (old, new)
    )
    for number in own if groupings else ():
        sides = ((changes[number].old, before - after), (changes[number].new, after - before))
        if any(key(part) in keys for node, keys in sides if node for part in _outside_aggregates(node)):
            ledger.tie([number, *groupings])


def _outside_aggregates(node: exp.Expr) -> list[exp.Expr]:
    return list(node.walk(prune=shape.is_aggregate))


def _ctes(ledger: Ledger, old: exp.With | None, new: exp.With | None) -> Build:
    """In trees as written. A CTE that only one side has is always there, since only reading it is an edit."""
    before, after = ({cte.alias: cte for cte in side.expressions} if side else {} for side in (old, new))
    names = list(before)
    for place, name in enumerate(after):
        if name not in before:
            names.insert(names.index(list(after)[place - 1]) + 1 if place else 0, name)
    parts = [_cte(ledger, before.get(name), after.get(name)) for name in names]
    is_recursive = any(side and side.args.get("recursive") for side in (old, new))
    return lambda on: exp.With(expressions=built(parts, on), recursive=is_recursive)


def _cte(ledger: Ledger, old: exp.CTE | None, new: exp.CTE | None) -> Build:
    if old is None or new is None:
        return fixed(old or new)
    if old.alias_column_names != new.alias_column_names:
        return ledger.choice(WHOLE, old, new)
    body = merge_query(ledger, old.this, new.this)
    return lambda on: exp.CTE(this=body(on), alias=old.args["alias"].copy())


def _operator(query: exp.Expr) -> tuple[type, bool]:
    return type(query), bool(query.args.get("distinct"))


def _operands(query: exp.Expr) -> list[exp.Expr]:
    """Of a chain of one set operator. A SELECT is a chain of one."""
    if not isinstance(query, exp.SetOperation):
        return [query]
    left = tidying.bare(query.this)
    goes_on = _operator(left) == _operator(query) and shape.clauses(left) <= {
        "this",
        "expression",
        "distinct",
        "by_name",
    }
    return [*(_operands(left) if goes_on else [left]), tidying.bare(query.expression)]


def _is_by_name(old: exp.Expr, new: exp.Expr) -> bool:
    """Then the names of the outputs say which column is which, and must stay."""
    return any(tidying.matchings(old) | tidying.matchings(new))


def _can_unite(old: exp.Expr, new: exp.Expr, is_resolved: bool) -> bool:
    selects = [branch for side in (old, new) for branch in tidying.branches(side)]
    if not all(isinstance(branch, exp.Select) for branch in selects):
        return False
    if len(tidying.matchings(old) | tidying.matchings(new)) > 1:
        return False
    if isinstance(old, exp.SetOperation) and isinstance(new, exp.SetOperation):
        return is_resolved or old.named_selects == new.named_selects
    return is_resolved and not any(shape.clauses(side) & {"order", "limit", "offset"} for side in (old, new))


def _unions(ledger: Ledger, old: exp.Expr, new: exp.Expr) -> Build:
    before, after, by_name = _operands(old), _operands(new), _is_by_name(old, new)
    places = {id(branch): place for place, branch in enumerate(before)}
    if all(isinstance(side, exp.Union | exp.Select) for side in (old, new)):
        pairs = pair_off(
            before, after, lambda a, b: 0.01 + resemblance(a, b) * bool(tables_in(a) & tables_in(b))
        )
    else:
        pairs = pair_off(before, after, lambda a, b: 1)
    start, parts = len(ledger.changes), dict[int, Build]()
    for a, b in pairs:
        named = new if ledger.is_resolved and not (parts or by_name) else None
        if isinstance(a, exp.Select) and isinstance(b, exp.Select):
            parts[places[id(a)]] = _selects(ledger, a, b, named)
        else:
            parts[places[id(a)]] = merge_query(ledger, a, b)
    # All branches must have the same columns, in the same order.
    assert isinstance(old, exp.Query) and isinstance(new, exp.Query)
    order = [*old.named_selects, *new.named_selects]
    for select in tidying.branches(new) if ledger.is_resolved and not by_name else ():
        select.set("expressions", sorted(select.expressions, key=lambda o: order.index(o.alias_or_name)))
    parts |= {places[id(a)]: ledger.choice("branch", a, None) for a in before}
    parts |= {len(places) + place: ledger.choice("branch", None, b) for place, b in enumerate(after)}
    if set(old.named_selects) != set(new.named_selects):
        ledger.tie(n for n in ledger.since(start) if ledger.changes[n].kind in ("column", "branch", WHOLE))
    chains = [side if isinstance(side, exp.SetOperation) else None for side in (old, new)]
    rest = _other_clauses(ledger, chains[0], chains[1], start)
    first, last = (chains[0] or new), (chains[1] or old)
    change = None if _operator(first) == _operator(last) else ledger.add("set operator", old, new)

    def build(on: Setting) -> exp.Expr:
        kind, is_distinct = _operator(last if change is not None and on[change] else first)
        query, *others = map(_as_operand, built((parts[place] for place in sorted(parts)), on))
        for other in others:
            query = kind(this=query, expression=other, distinct=is_distinct, by_name=by_name)
        if others:
            rest(query, on)
        return query

    return build


def _as_operand(query: exp.Expr) -> exp.Expr:
    needs_parentheses = isinstance(query, exp.SetOperation) or shape.clauses(query) & {
        "order",
        "limit",
        "with_",
    }
    return exp.Subquery(this=query) if needs_parentheses else query

"""A resolved query as one SELECT: sources, conjuncts on their rows, and whatever is done with those rows.

Plain subqueries in FROM are merged in, and the conditions of inner joins move to the conjuncts. Both keep
the answer unless a RIGHT or FULL join could bring a removed row back, so then neither is done.
"""

import functools
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.template import generate
from paramshap.sql.dialect import Dialect

_KNOWN = {
    "expressions",
    "from_",
    "joins",
    "where",
    "distinct",
    "group",
    "having",
    "qualify",
    "order",
    "limit",
    "hint",
}


@dataclass(frozen=True)
class Flat:
    select: exp.Select
    """Without its WHERE."""
    conjuncts: tuple[exp.Expr, ...]

    @functools.cached_property
    def sources(self) -> dict[str, exp.Expr]:
        return {source.alias: source for source in shape.sources(self.select)}

    @property
    def joins(self) -> list[exp.Join]:
        return self.select.args.get("joins") or []

    @property
    def outputs(self) -> list[exp.Expr]:
        return [output.unalias() for output in self.select.expressions]

    @property
    def is_distinct(self) -> bool:
        return bool(self.select.args.get("distinct"))

    @property
    def has_outer_joins(self) -> bool:
        return not all(map(shape.is_inner, self.joins))

    def columns(self, node: exp.Expr) -> list[exp.Column]:
        """The columns of this SELECT's sources that the node reads, each once."""
        return list(dict.fromkeys(c for c in node.find_all(exp.Column, bfs=False) if c.table in self.sources))

    def tables(self, node: exp.Expr) -> tuple[str, ...]:
        read = {column.table for column in node.find_all(exp.Column)}
        return tuple(alias for alias in self.sources if alias in read)

    def from_sql(self, dialect: Dialect) -> str:
        parts = [generate(source, dialect) for source in self.sources.values()]
        if not self.has_outer_joins:
            return ", ".join(parts)
        return " ".join([parts[0], *(generate(join, dialect) for join in self.joins)])


def flatten(resolved: exp.Query) -> Flat:
    if not isinstance(resolved, exp.Select):
        raise DeclinedError("the query is a UNION, INTERSECT or EXCEPT")
    if shape.is_random(resolved):
        raise DeclinedError("the query draws random values")
    if unknown := shape.clauses(resolved) - _KNOWN:
        raise DeclinedError(f"the query has the clause {min(unknown).upper()}")
    select = resolved.copy()
    found = _absorb(select, through_distinct=False)
    if not select.args.get("from_"):
        raise DeclinedError("the query has no FROM")
    if len(shape.sources(select)) > max(limits.MERGED_TABLES, len(shape.sources(resolved))):
        raise DeclinedError(f"merged into one SELECT, it joins over {limits.MERGED_TABLES} tables")
    return Flat(select, tuple(part for conjunct in found for part in _factored(conjunct)))


def _factored(conjunct: exp.Expr) -> list[exp.Expr]:
    """(a AND b) OR (a AND c) as a, and b OR c. That brings a join's condition out of the branches."""
    if not isinstance(conjunct, exp.Or):
        return [conjunct]
    branches = [shape.conjuncts(branch) for branch in conjunct.flatten(unnest=False)]
    common = [part for part in branches[0] if all(part in branch for branch in branches)]
    rests = [[part for part in branch if part not in common] for branch in branches]
    if not common or not all(rests):
        return common or [conjunct]
    return [*common, exp.or_(*(exp.and_(*rest) for rest in rests))]


def _absorb(select: exp.Select, through_distinct: bool) -> list[exp.Expr]:
    """Merge what can be merged into the SELECT, and take out its conjuncts."""
    found = shape.conjuncts(select.args.get("where"))
    select.set("where", None)
    if not select.args.get("from_") or not _keeps_its_left_rows(select):
        return found
    # Under a DISTINCT, duplicates further down make no difference.
    through_distinct |= bool(select.args.get("distinct")) and shape.is_plain(select)
    items: list[exp.Join] = []
    meanings: dict[tuple[str, str], exp.Expr] = {}
    for join in [exp.Join(this=select.args["from_"].this), *(select.args.get("joins") or [])]:
        if not shape.is_inner(join):
            items.append(join)
            continue
        found += shape.conjuncts(join.args.get("on"))
        inner = _mergeable(join.this, select, through_distinct)
        if inner is None:
            items.append(exp.Join(this=join.this, on=exp.true()))
            continue
        found += _absorb(inner, through_distinct)
        meanings |= {
            (join.this.alias, output.alias_or_name): output.unalias() for output in inner.expressions
        }
        items += [exp.Join(this=source, on=exp.true()) for source in shape.sources(inner)[:1]]
        items += inner.args.get("joins") or []
    if items and not shape.is_inner(items[0]):
        raise DeclinedError("an outer join starts from a row of constants")
    select.set("from_", exp.From(this=items[0].this) if items else None)
    select.set("joins", items[1:])
    holder = exp.Tuple(expressions=found)
    for column in [*select.find_all(exp.Column), *holder.find_all(exp.Column)] if meanings else ():
        if (meaning := meanings.get((column.table, column.name))) is not None:
            column.replace(
                meaning.copy() if isinstance(meaning, exp.Column | exp.Var) else exp.paren(meaning)
            )
    return list(holder.expressions)


def _keeps_its_left_rows(select: exp.Select) -> bool:
    return all(
        shape.is_inner(join) or (join.side == "LEFT" and join.kind in ("", "OUTER") and not join.method)
        for join in select.args.get("joins") or []
    )


def _mergeable(source: exp.Expr, outer: exp.Select, through_distinct: bool) -> exp.Select | None:
    inner = (
        source.this
        if isinstance(source, exp.Subquery) and shape.clauses(source) == {"this", "alias"}
        else None
    )
    if not isinstance(inner, exp.Select) or not shape.is_plain(inner) or not _keeps_its_left_rows(inner):
        return None
    # Written in a comparison, a COLLATE overrules the other side's. As a subquery's column it may not.
    if any(output.find(exp.Collate) for output in inner.expressions):
        return None
    if inner.args.get("distinct") and not through_distinct:
        return None
    # The outer query may lean on the inner order. And in GROUP BY or ORDER BY, a constant is a position.
    if inner.args.get("order") and not shape.is_plain(outer):
        return None
    has_constants = not all(output.find(exp.Column) for output in inner.expressions)
    if has_constants and any(
        column.table == source.alias
        for key in shape.clauses(outer) & {"group", "order"}
        for column in outer.args[key].find_all(exp.Column)
    ):
        return None
    return inner

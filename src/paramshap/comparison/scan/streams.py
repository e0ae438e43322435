"""Open filters, and the way of their rows up to the SELECT that first folds them.

On that way a filter can wait: its rows go on, with a mask of the conditions that they fail. Each open filter
has two bits, for its old and its new condition. A coalition keeps the rows with no bit of its own set.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
from sqlglot import exp

from paramshap.comparison.merging import tidying
from paramshap.comparison.merging.conditions import halves, is_range, link
from paramshap.comparison.merging.ledger import OPEN, conjunction, opened
from paramshap.games.shapley import Bools, Ints
from paramshap.query import shape
from paramshap.query.template import marked_name, marker, parameters

MASK = "ps__fails"
MOST_FILTERS = 31
"""Their bits fill a BIGINT."""


def new_value(name: str) -> str:
    """The name under which a parameter's new value is filled in, where the old one is too."""
    return f"{name} to"


def open_parameters(
    tree: exp.Expr, numbers: Mapping[str, int], splits: Callable[[exp.Between], bool]
) -> None:
    """Open each filter that reads just one of these parameters. Each end of a BETWEEN is a filter, if it `splits`."""
    for clause in list(tree.find_all(exp.Where)):
        if not isinstance(clause.parent, exp.Select) or not parameters(clause) & numbers.keys():
            continue
        parts = []
        for whole in shape.conjuncts(clause):
            pieces, is_shared = [whole], len(parameters(whole) & numbers.keys()) > 1
            if is_shared and isinstance(whole, exp.Between) and is_range(whole) and splits(whole):
                pieces = halves(whole)
            for part in pieces:
                read = parameters(part) & numbers.keys()
                is_simple = (
                    len(read) == 1 and not link(part) and not part.find(exp.Select) and OPEN not in part.meta
                )
                parts.append(_opened_on(part, min(read), numbers) if is_simple else part)
        clause.set("this", conjunction(parts))


def _opened_on(condition: exp.Expr, name: str, numbers: Mapping[str, int]) -> exp.Expr:
    moved = exp.Var(this=marker(new_value(name)))
    return opened(
        numbers[name], condition, condition.transform(lambda n: moved.copy() if marked_name(n) == name else n)
    )


def open_filters(tree: exp.Expr) -> list[exp.Expr]:
    return [node for node in tree.find_all(exp.Tuple) if OPEN in node.meta]


def stream(select: exp.Select) -> list[exp.Expr]:
    """The open filters that can wait until this SELECT's rows are joined and filtered."""
    found = [part for part in shape.conjuncts(select.args.get("where")) if OPEN in part.meta]
    return found + [
        part for source in _kept_sources(select) for inner in _passing(source) for part in stream(inner)
    ]


def folds(query: exp.Expr) -> Iterator[exp.Select]:
    """Every SELECT whose rows reach this query through FROM, itself included."""
    for branch in tidying.branches(query):
        if isinstance(branch, exp.Select):
            yield branch
            for source in shape.sources(branch):
                yield from folds(source.this) if isinstance(source, exp.Subquery) else ()


def _kept_sources(select: exp.Select) -> list[exp.Expr]:
    """Those for which losing a row means losing the joined rows that it is part of, and nothing else."""
    if not all(map(tidying.keeps_left_rows, select.args.get("joins") or [])):
        return []
    sources = [s for s in shape.sources(select) if isinstance(s, exp.Subquery) and not s.alias_column_names]
    return [s for s in sources if not isinstance(s.parent, exp.Join) or shape.is_inner(s.parent)]


def _passing(source: exp.Expr) -> list[exp.Select]:
    """Its SELECTs that give a row for each of theirs."""
    unions = list(_operators(source.this))
    if not all(isinstance(u, exp.Union) and shape.clauses(u) == {"this", "expression"} for u in unions):
        return []
    selects = [branch for branch in tidying.branches(source.this) if isinstance(branch, exp.Select)]
    if len(selects) <= len(unions):
        return []
    return [select for select in selects if shape.is_plain(select) and not select.args.get("distinct")]


def _operators(query: exp.Expr) -> Iterator[exp.Expr]:
    if isinstance(query := tidying.bare(query), exp.SetOperation):
        yield from (query, *_operators(query.this), *_operators(query.expression))


def defer(select: exp.Select, players: list[int]) -> exp.Expr:
    """Let the stream's rows through, and return their mask. `players` gets the player of each pair of bits."""
    terms: list[exp.Expr] = []
    conditions: list[exp.Expr] = []
    for part in shape.conjuncts(select.args.get("where")):
        if OPEN not in part.meta:
            conditions.append(part)
            continue
        for bit, side in enumerate(part.expressions, 2 * len(players)):
            if side != exp.true():
                test = exp.If(this=side.copy(), true=exp.Literal.number(0))
                terms.append(exp.Case(ifs=[test], default=exp.Literal.number(1 << bit)))
        players.append(part.meta[OPEN])
        if exp.true() not in part.expressions:
            conditions.append(exp.or_(*part.expressions))
    select.set("where", (condition := conjunction(conditions)) and exp.Where(this=condition))
    for source in _kept_sources(select):
        if waiting := [inner for inner in _passing(source) if stream(inner)]:
            for branch in tidying.branches(source.this):
                inner = next((inner for inner in waiting if inner is branch), None)
                own = defer(inner, players) if inner else exp.Literal.number(0)
                branch.append("expressions", exp.alias_(own, MASK, copy=False))
            terms.append(exp.column(MASK, source.args["alias"].this.copy()))
    mask: exp.Expr | None = exp.cast(exp.Literal.number(0), "BIGINT") if len(players) > 15 else None
    for term in terms:
        mask = term if mask is None else exp.Add(this=mask, expression=term)
    return mask or exp.Literal.number(0)


def own_bits(on: Bools, players: Sequence[int]) -> Ints:
    """For each coalition, the bits of the conditions that are in force."""
    bits = np.int64(1) << (2 * np.arange(len(players)) + on[:, players])
    return np.asarray(bits.sum(axis=1), dtype=np.int64)


def outside(tree: exp.Expr, waiting: Collection[exp.Expr]) -> set[int]:
    """The players with an open filter that is not among these."""
    known = set(map(id, waiting))
    return {part.meta[OPEN] for part in open_filters(tree) if id(part) not in known}

"""When two pieces of SQL say the same, how alike they are if not, and which to pair with which."""

import itertools
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import TypeVar

from sqlglot import exp

from paramshap.query import shape

T = TypeVar("T")
_MIRRORED: dict[type, str] = {exp.GT: "lt", exp.GTE: "lte"}
_UNORDERED = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.NullSafeNEQ, exp.Add, exp.Mul)


def key(node: object, tables: Mapping[str, str] | None = None, hollow: bool = False) -> str:
    """Equal for a > 1 and (1 < a), and whatever the order within an AND, an OR or a list after IN.

    `tables` gives other names for some aliases. Those that a subquery gives its own sources make no difference.
    With `hollow`, all subqueries look the same.
    """
    aliases = tables or {}

    def of(part: object) -> str:
        if isinstance(part, list):
            return f"[{', '.join(map(of, part))}]"
        if not isinstance(part, exp.Expr):
            return repr(part)
        if isinstance(part, exp.Paren):
            return of(part.this)
        if hollow and isinstance(part, exp.Query):
            return "query"
        if isinstance(part, exp.Select) and (
            own := [source.alias for source in shape.sources(part) if source.alias not in {"", *aliases}]
        ):
            return key(part, {**aliases, **{alias: f"#{n}" for n, alias in enumerate(own, len(aliases))}})
        if isinstance(part, exp.TableAlias) and part.name in aliases and not isinstance(part.parent, exp.CTE):
            return f"{aliases[part.name]}{of(part.columns)}"
        if isinstance(part, exp.Column):
            return f"{aliases.get(part.table, part.table)!r}.{part.name!r}"
        if isinstance(part, exp.Identifier):
            return repr(part.name)
        if isinstance(part, exp.Anonymous):
            return f"{part.name.lower()}{of(part.expressions)}"
        if isinstance(part, exp.Count) and isinstance(part.this, exp.Star | exp.Literal):
            return "count"
        if isinstance(part, exp.And | exp.Or):
            return f"{part.key}{sorted(map(of, part.flatten()))}"
        if type(part) in _MIRRORED:
            return f"{_MIRRORED[type(part)]}(expression={of(part.this)}, this={of(part.expression)})"
        if isinstance(part, _UNORDERED):
            return f"{part.key}({', '.join(sorted([of(part.this), of(part.expression)]))})"
        args = {name: of(value) for name, value in part.args.items() if value}
        if isinstance(part, exp.In | exp.Group):
            args["expressions"] = ", ".join(sorted(set(map(of, part.expressions))))
        return f"{part.key}({', '.join(f'{name}={args[name]}' for name in sorted(args))})"

    return of(node)


def subqueries(node: exp.Expr) -> list[exp.Query]:
    """Those that stand directly in an expression, without their parentheses."""
    found = node.walk(bfs=False, prune=lambda inner: isinstance(inner, exp.Select | exp.SetOperation))
    return [inner for inner in found if isinstance(inner, exp.Select | exp.SetOperation)]


def tables_in(node: exp.Expr) -> set[str]:
    return {table.name.lower() for table in node.find_all(exp.Table)}


def own_columns(node: exp.Expr) -> set[tuple[str, str]]:
    return {(part.table, part.name) for part in shape.own_nodes(node) if isinstance(part, exp.Column)}


def overlap(first: Collection[Hashable], second: Collection[Hashable]) -> float:
    return len(set(first) & set(second)) / (len({*first, *second}) or 1)


def resemblance(old: exp.Expr, new: exp.Expr) -> float:
    """From 0 to 1, by their names, constants and operators. Aliases of tables do not count."""

    def features(node: exp.Expr) -> list[tuple[str, str]]:
        parts = (part for part in node.walk() if not isinstance(part, exp.Identifier | exp.TableAlias))
        return [(p.key, p.name if isinstance(p, exp.Column | exp.Table | exp.Literal) else "") for p in parts]

    return overlap(features(old), features(new))


def pair_off(old: list[T], new: list[T], fit: Callable[[T, T], float]) -> list[tuple[T, T]]:
    """Takes pairs out of the two lists, the best fit first. A fit of 0 is no pair; ties keep their order."""
    fits = [(-fit(a, b), i, j) for (i, a), (j, b) in itertools.product(enumerate(old), enumerate(new))]
    partner: dict[int, int] = {}
    for misfit, i, j in sorted(fits):
        if misfit < 0 and i not in partner and j not in partner.values():
            partner[i] = j
    pairs = [(old[i], new[j]) for i, j in sorted(partner.items())]
    old[:], new[:] = _without(old, partner.keys()), _without(new, partner.values())
    return pairs


def _without(items: Sequence[T], positions: Collection[int]) -> list[T]:
    return [item for position, item in enumerate(items) if position not in positions]

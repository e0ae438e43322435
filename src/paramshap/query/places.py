"""Where each clause of a query stands, and what its author called it.

`labelled` notes a Place on every source, join, filter, grouping and LIMIT that the answer's rows pass. The notes
survive copying, resolving and inlining, so a rewritten tree can still be told in the user's words.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from sqlglot import exp

from paramshap.query import players, shape
from paramshap.query.query import Query
from paramshap.query.template import readable
from paramshap.query.tokens import line_of

_KEY = "place"


@dataclass(frozen=True)
class Place:
    name: str
    line: int
    span: tuple[int, int] | None = None
    """In the user's own query. None inside a view."""
    within: str | None = None
    """The CTE, subquery, view or model that holds it."""
    file: str | None = None
    """Of its model. The line is then that file's."""
    is_inlined: bool = False
    """Whether it comes from a view, whose text the line then refers to."""

    def __deepcopy__(self, _: object) -> Self:
        return self


@dataclass(frozen=True)
class Origin:
    """Where a line comes from, in a query that was put together from the files of several models."""

    model: str
    file: str
    line: int


Origins = Callable[[int], Origin]


def place_of(node: exp.Expr) -> Place | None:
    while isinstance(node, exp.Paren) and _KEY not in node.meta:
        node = node.this
    place: Place | None = node.meta.get(_KEY)
    return place


def labelled(query: Query, name: str | None = None, origins: Origins | None = None) -> exp.Query:
    """A copy of its tree with the places noted. `name` is that of the view that it defines."""
    tree = query.tree.copy()
    for select in list(tree.find_all(exp.Select)):
        _open_first_join(select)

    def note(node: exp.Expr, words: str, near: exp.Expr, span: tuple[int, int] | None = None) -> None:
        starts = [query.offset(part.meta["start"]) for part in near.walk() if "start" in part.meta]
        line = line_of(query.text, span[0] if span else min(starts, default=0))
        if origin := origins and origins(line):
            node.meta[_KEY] = Place(words, origin.line, span, origin.model, origin.file)
        else:
            node.meta[_KEY] = Place(
                words, line, None if name else span, _within(node, name), None, bool(name)
            )

    def note_filter(node: exp.Expr) -> None:
        span = players.locate(query, node)
        words = query.source.one_line(*span) if span else readable(node, query.written_in).strip()
        note(node, words, node.find_ancestor(exp.Join) or node, span)

    for part in players.upstream(tree):
        joins = part.args.get("joins") or []
        conditions = [
            *(join.args.get("on") for join in joins),
            *map(part.args.get, ("where", "having", "qualify")),
        ]
        for conjunct in (conjunct for condition in conditions for conjunct in shape.conjuncts(condition)):
            note_filter(conjunct)
        if isinstance(cut := part.args.get("limit") or part.args.get("offset"), players.CUTS):
            note_filter(cut)
        for join in joins:
            note(join, _join_words(query, join), join)
        for view in part.args.get("laterals") or []:
            note(view, readable(view, query.written_in).strip(), view)
        if isinstance(part, exp.SetOperation):
            note(part, part.key.upper() + " ALL" * (not part.args.get("distinct")), part.expression)
        elif isinstance(part, exp.Select):
            note(part, "SELECT", part.expressions[0] if part.expressions else part)
            if first := part.args.get("from_"):
                note(first, _source_words(query, first.this), first)
            for clause in filter(None, map(part.args.get, ("group", "distinct"))):
                near = clause if clause.find(exp.Column, exp.Literal) else part.expressions[0]
                note(clause, readable(clause, query.written_in).strip(), near)
    return tree


def _open_first_join(select: exp.Select) -> None:
    """FROM (a JOIN b) JOIN c is FROM a JOIN b JOIN c. Catalogs write views in that way."""
    while (clause := select.args.get("from_")) and isinstance(outer := clause.this, exp.Subquery):
        first = outer.this
        if shape.clauses(outer) != {"this"} or not isinstance(first, exp.Table | exp.Subquery):
            return
        select.set("joins", [*(first.args.get("joins") or []), *(select.args.get("joins") or [])])
        first.set("joins", None)
        clause.set("this", first)


def _within(node: exp.Expr, name: str | None) -> str | None:
    holder = node.find_ancestor(exp.CTE, exp.Subquery, exp.Lateral)
    while holder and not holder.alias:
        holder = holder.find_ancestor(exp.CTE, exp.Subquery, exp.Lateral)
    return name or (holder.alias if holder else None)


def _source_words(query: Query, source: exp.Expr) -> str:
    if isinstance(source, exp.Table) and isinstance(source.this, exp.Identifier):
        names = [*source.parts, *([source.args["alias"].this] if source.alias else [])]
        if all("start" in part.meta for part in names):
            return query.source.one_line(*query.span(names[0].meta["start"], names[-1].meta["end"] + 1))
    if source.find(exp.Select, exp.Values):
        return f"{'LATERAL ' * isinstance(source, exp.Lateral)}(…) {source.alias}".strip()
    return readable(source, query.written_in).strip()


def _join_words(query: Query, join: exp.Join) -> str:
    words = [join.method, join.side, join.kind, "JOIN", _source_words(query, join.this)]
    parts = shape.conjuncts(join.args.get("on"))
    if parts:
        named = [(part, part.meta[_KEY].name) for part in parts]
        is_bare = len(parts) == 1
        words += [
            "ON",
            " AND ".join(n if is_bare or not isinstance(p, exp.Or) else f"({n})" for p, n in named),
        ]
    if using := join.args.get("using"):
        words.append(f"USING ({', '.join(column.name for column in using)})")
    return " ".join(filter(None, words))

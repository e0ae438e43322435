"""The players of a why-not game: the filters on the way from the tables to the answer.

In a marked tree each player is a pair of parentheses, or a LIMIT, with its number in `meta`. The marks
survive copying, resolving and flattening.
"""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator, Mapping

from sqlglot import exp
from sqlglot.errors import SqlglotError
from sqlglot.tokenizer_core import Token

from paramshap.query import shape
from paramshap.query.passes import finish_parse
from paramshap.query.query import Query
from paramshap.query.resolve import cte_of

CUTS = (exp.Limit, exp.Fetch, exp.Offset)
_KEY = "player"
_CUT_WORDS = ("LIMIT", "OFFSET", "FETCH", "TOP")
_AFTER_A_CUT = ("UNION", "EXCEPT", "INTERSECT", "SEMICOLON")


def player_of(node: exp.Expr) -> int | None:
    return node.meta.get(_KEY) if isinstance(node, exp.Paren | exp.Limit | exp.Fetch | exp.Offset) else None


def marked(tree: exp.Expr) -> list[tuple[int, exp.Expr]]:
    found = tree.find_all(exp.Paren, exp.Limit, exp.Fetch, exp.Offset)
    return [(player, node) for node in found if (player := player_of(node)) is not None]


def mark(node: exp.Expr, player: int) -> None:
    if not isinstance(node, exp.Limit | exp.Fetch | exp.Offset):
        wrapper = exp.Paren()
        node.replace(wrapper)
        wrapper.set("this", node)
        node = wrapper
    node.meta[_KEY] = player


def renumber(tree: exp.Expr, numbers: Mapping[int, int]) -> None:
    """A filter that gets no new number is no longer a player."""
    for player, node in marked(tree):
        if player in numbers:
            node.meta[_KEY] = numbers[player]
        else:
            node.replace(node.this)


def feeders(query: exp.Expr) -> list[exp.Expr]:
    """The queries whose rows this one reads: its branches, its subqueries in FROM, and its CTEs."""
    if isinstance(query, exp.SetOperation):
        return [query.this, query.expression]
    # In parentheses, the joins hang on their first source.
    joined = [join.this for join in query.args.get("joins") or []]
    if isinstance(query, exp.Subquery | exp.Lateral):
        return [query.this, *joined]
    if isinstance(query, exp.Table):
        return [cte.this, *joined] if (cte := cte_of(query)) else joined
    return shape.sources(query) if isinstance(query, exp.Select) else []


def upstream(query: exp.Expr) -> list[exp.Expr]:
    """The query and all that feed it, each once."""
    found, seen = [query], {id(query)}
    for node in found:
        for feeder in feeders(node):
            if id(feeder) not in seen:
                seen.add(id(feeder))
                found.append(feeder)
    return found


def is_recursive_step(select: exp.Expr) -> bool:
    return any(select is other for feeder in feeders(select) for other in upstream(feeder))


def candidates(tree: exp.Query) -> Iterator[exp.Expr]:
    """The unmarked filters. Those of a recursive step are left alone, since they end the recursion."""
    for query in upstream(tree):
        if is_recursive_step(query):
            continue
        conditions = [join.args.get("on") for join in query.args.get("joins") or [] if shape.is_inner(join)]
        for condition in [*conditions, *map(query.args.get, ("where", "having", "qualify"))]:
            yield from (conjunct for conjunct in shape.conjuncts(condition) if player_of(conjunct) is None)
        cut = query.args.get("limit") or query.args.get("offset")
        # The `offset` of an UNNEST is its column of positions.
        if isinstance(cut, exp.Limit | exp.Fetch | exp.Offset) and player_of(cut) is None:
            yield cut


def always_true(node: exp.Expr) -> str:
    """SQL to stand for a filter that is off. A HAVING may need an aggregate, and a QUALIFY a window."""
    clause = node.find_ancestor(exp.Having, exp.Qualify, exp.Select)
    if isinstance(clause, exp.Qualify):
        return "count(*) OVER () > 0"
    return "count(*) >= 0" if isinstance(clause, exp.Having) else "1 = 1"


def needs_index(condition: exp.Expr) -> bool:
    """A full-text MATCH picks rows, and has no value that could be tested or negated."""
    return any(isinstance(node, exp.Match) for node in shape.own_nodes(condition))


@functools.cache
def _parsed(condition: str) -> exp.Expr:
    return exp.condition(condition)


def with_only(
    tree: exp.Query, on: Collection[int], change: Callable[[exp.Expr], exp.Expr] | None = None
) -> exp.Query:
    """A copy with the other players off. `change` rewrites each that stays on."""
    tree = tree.copy()
    for player, node in marked(tree):
        if player in on:
            node.replace(change(node) if change else node)
        elif isinstance(node, exp.Paren):
            node.replace(_parsed(always_true(node)).copy())
        elif owner := node.parent:
            owner.set("limit", None)
            owner.set("offset", None)
    return tree


def locate(query: Query, node: exp.Expr) -> tuple[int, int] | None:
    """Where a filter stands in the user's text.

    The parser only keeps the places of names and literals. From those, the span grows by whole tokens until
    it parses to the same filter.
    """
    is_cut = isinstance(node, exp.Limit | exp.Fetch | exp.Offset)
    offset = node.parent.args.get("offset") if is_cut and node.parent else None
    places = [part.meta for root in (node, offset or node) for part in root.walk() if "start" in part.meta]
    if not places:
        return None
    low, high = min(place["start"] for place in places), max(place["end"] for place in places)
    tokens, reader = query.marked_tokens, query.written_in.sqlglot
    first = next((index for index, token in enumerate(tokens) if token.end >= low), 0)
    last = max(index for index, token in enumerate(tokens) if token.start <= high)
    if is_cut:
        part = _cut_clause(tokens, first, last)
        return query.span(part[0].start, part[-1].end + 1)
    for growth in range(14):
        for start in range(first, max(0, first - growth) - 1, -1):
            part = tokens[start : last + growth - (first - start) + 1]
            depth = sum(map(_nesting, part))
            with contextlib.suppress(SqlglotError, IndexError):
                if not depth and (found := reader.parser().parse_into(exp.Condition, part, query.marked)[0]):
                    holder = exp.Paren(this=found)
                    finish_parse(holder, query.is_translated, query.written_in)
                    if holder.this == node:
                        return query.span(part[0].start, part[-1].end + 1)
    return None


def _nesting(token: Token) -> int:
    return {"L_PAREN": 1, "R_PAREN": -1}.get(token.token_type.name, 0)


def _cut_clause(tokens: list[Token], first: int, last: int) -> list[Token]:
    """A LIMIT and its OFFSET run from their keyword to the end of their query. TOP ends with its number."""
    start = next(
        (index for index in range(first, -1, -1) if tokens[index].token_type.name in _CUT_WORDS), first
    )
    is_top, depth = tokens[start].token_type.name == "TOP", 0
    for end in range(start, len(tokens)):
        is_over = end > last and (is_top or tokens[end].token_type.name in _AFTER_A_CUT)
        if not depth and (is_over or _nesting(tokens[end]) < 0):
            return tokens[start:end]
        depth += _nesting(tokens[end])
    return tokens[start:]


def shared_conjuncts(condition: exp.Expr) -> list[exp.Expr]:
    """What every branch of an OR demands: a, in (a AND b) OR (a AND c). In any other condition, nothing."""
    if not isinstance(condition, exp.Or):
        return []

    def meaning(part: exp.Expr) -> object:
        return frozenset([part.this, part.expression]) if isinstance(part, exp.EQ) else part

    first, *others = (shape.conjuncts(branch) for branch in condition.flatten())
    return [part for part in first if all(meaning(part) in map(meaning, other) for other in others)]

"""From a node of a rewritten tree back to the words that its author wrote, and where they stand."""

from dataclasses import dataclass

from sqlglot import exp
from sqlglot.tokenizer_core import Token

from paramshap.comparison.merging.conditions import PART_OF, halves
from paramshap.query import players
from paramshap.query.query import Query
from paramshap.query.template import readable
from paramshap.results import Span

_ORIGIN = "origin"
_UNMARKED = (exp.Paren, exp.And, exp.Identifier)
_JOIN_WORDS = {
    "LEFT",
    "RIGHT",
    "FULL",
    "INNER",
    "OUTER",
    "CROSS",
    "NATURAL",
    "SEMI",
    "ANTI",
    "ASOF",
    "POSITIONAL",
}
_SET_WORDS = {"UNION", "EXCEPT", "INTERSECT"}
_CLAUSE_WORDS = {
    "WHERE",
    "GROUP_BY",
    "HAVING",
    "QUALIFY",
    "WINDOW",
    "ORDER_BY",
    "LIMIT",
    "OFFSET",
    "FETCH",
    *_SET_WORDS,
}
_SOURCE_ENDS = {"JOIN", "COMMA", *_JOIN_WORDS, *_CLAUSE_WORDS}
# The words that open each kind of clause, and those before which it ends.
_BOUNDS: dict[type, tuple[set[str], set[str]]] = {
    exp.From: ({"FROM"}, _SOURCE_ENDS),
    exp.Join: ({"JOIN", "COMMA"}, _SOURCE_ENDS),
    exp.Group: ({"GROUP_BY"}, _CLAUSE_WORDS),
    exp.Order: ({"ORDER_BY"}, _CLAUSE_WORDS),
    exp.Select: ({"SELECT"}, _SET_WORDS),
}


@dataclass(frozen=True)
class Words:
    text: str
    span: Span | None
    within: str | None
    """The CTE or the named subquery that holds them."""


class Spelling:
    def __init__(self, query: Query) -> None:
        """Notes each node's number in the query's tree, where the notes outlast copying and resolving."""
        self._query = query
        self._spans: dict[tuple[int, bool], Span | None] = {}
        self._nodes = [node for node in query.tree.walk() if not isinstance(node, _UNMARKED)]
        for number, node in enumerate(self._nodes):
            node.meta[_ORIGIN] = number

    def words(self, node: exp.Expr | None, with_on: bool = True) -> Words | None:
        """None for what nobody wrote, such as a column of a star."""
        if node is None:
            return None
        node = unwrapped(node)
        number = origin(node)
        if number is None:
            return None
        written, query = self._nodes[number], self._query
        if (number, with_on) not in self._spans:
            self._spans[number, with_on] = self._span(written, with_on)
        span = self._spans[number, with_on]
        if PART_OF in node.meta and isinstance(written, exp.Between):
            text = readable(halves(written)[isinstance(node, exp.LTE)], query.written_in)
        else:
            text = query.source.one_line(*span) if span else readable(written, query.written_in)
        return Words(text.strip(), span, _within(written))

    def _span(self, node: exp.Expr, with_on: bool) -> Span | None:
        if isinstance(node, exp.Distinct) and node.parent and not node.args.get("on"):
            return self._keywords(node.parent.expressions[0], {"DISTINCT"})
        if isinstance(node, exp.SetOperation):
            return self._keywords(node.expression, _SET_WORDS)
        if type(node) not in _BOUNDS:
            return players.locate(self._query, node)
        openers, ends = _BOUNDS[type(node)]
        ends = ends if with_on or not isinstance(node, exp.Join) else ends | {"ON"}
        tokens = self._query.marked_tokens
        if (first := self._opener(node, openers)) is None:
            return None
        depth, last = 0, first
        for token, after in zip(tokens[first + 1 :], [*tokens[first + 2 :], None], strict=False):
            is_call = token.token_type.name in ("LEFT", "RIGHT") and after and _nesting(after) > 0
            if not depth and (_nesting(token) < 0 or (token.token_type.name in ends and not is_call)):
                break
            depth, last = depth + _nesting(token), last + 1
        while isinstance(node, exp.Join) and tokens[first - 1].token_type.name in _JOIN_WORDS:
            first -= 1
        first += tokens[first].token_type.name == "COMMA"
        return self._query.span(tokens[first].start, tokens[last].end + 1)

    def _keywords(self, before: exp.Expr, words: set[str]) -> Span | None:
        if (first := self._opener(before, words)) is None:
            return None
        tokens = self._query.marked_tokens
        last = first + (tokens[first + 1].token_type.name == "ALL")
        last += 2 * ([token.text.upper() for token in tokens[last + 1 : last + 3]] == ["BY", "NAME"])
        return self._query.span(tokens[first].start, tokens[last].end + 1)

    def _opener(self, node: exp.Expr, words: set[str]) -> int | None:
        """The last of these words before the node's first name or constant."""
        inside = node.walk(prune=lambda part: isinstance(part, exp.With) and part.parent is node)
        starts = [part.meta["start"] for part in inside if "start" in part.meta]
        tokens = self._query.marked_tokens
        earlier = [i for i, token in enumerate(tokens) if starts and token.end < min(starts)]
        return next((i for i in reversed(earlier) if tokens[i].token_type.name in words), None)


def unwrapped(node: exp.Expr) -> exp.Expr:
    return node.unalias().unnest() if isinstance(node, exp.Alias | exp.Paren) else node


def origin(node: exp.Expr) -> int | None:
    """The number of the written node that it is, or is a copy of."""
    number: int | None = node.meta.get(PART_OF, node.meta).get(_ORIGIN)
    return number


def _nesting(token: Token) -> int:
    return {"L_PAREN": 1, "L_BRACKET": 1, "R_PAREN": -1, "R_BRACKET": -1}.get(token.token_type.name, 0)


def _within(node: exp.Expr) -> str | None:
    holder = node.find_ancestor(exp.CTE) or node.find_ancestor(exp.Subquery)
    return (holder.alias or None) if holder else None

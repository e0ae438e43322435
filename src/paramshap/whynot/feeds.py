"""Why so few, where the query groups, ranks or limits: the rows that feed the first such step on their way.

Up to there filters only remove rows, so `size` has a meaning. A query has one such *feed* for each SELECT that
is the first to fold its rows. The game is the sum of the feeds' games, and so are the scores.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import players, shape
from paramshap.query.inlining import inline
from paramshap.trace.context import Context
from paramshap.whynot import splice
from paramshap.whynot.filters import FilteredQuery, asking
from paramshap.whynot.monotony import has_players, only_removes


@dataclass(frozen=True)
class Feed:
    query: FilteredQuery
    numbers: list[int]
    """For each of its players, the number that it has in the whole query."""


def feeds(whole: FilteredQuery) -> list[Feed]:
    """Declines where a filter can add rows before they are folded, as one under an outer join does."""
    catalog, found = whole.written, []
    root = inline(whole.tree, lambda _: None, catalog.dialect).tree
    for part in _first_folds(root, set()):
        rows = unfolded(part)
        tree = Context(catalog, part).alone(rows)
        numbers = sorted({number for number, _ in players.marked(tree)})
        players.renumber(tree, {number: place for place, number in enumerate(numbers)})
        query = asking(catalog, tree, [whole.players[number] for number in numbers], {})
        if not query.has_size:
            raise DeclinedError("a filter can add rows")
        is_outermost = part is root and isinstance(rows, exp.Select) and len(rows.expressions) == 1
        edits = splice.before_folding(catalog.query.source) if is_outermost else None
        found.append(Feed(dataclasses.replace(query, part=edits), numbers))
    return [feed for feed in found if feed.numbers] or found[:1]


def _first_folds(query: exp.Expr, seen: set[int]) -> Iterator[exp.Expr]:
    if id(query) in seen:
        return
    seen.add(id(query))
    if players.is_recursive_step(query):
        raise DeclinedError("the rows come through a recursion")
    if isinstance(query, exp.Lateral) or query.args.get("pivots"):
        raise DeclinedError("the rows are pivoted, or folded anew for each outer row")
    earlier = [feeder for feeder in players.feeders(query) if not only_removes(feeder)]
    if isinstance(query, exp.Except | exp.Intersect):
        earlier = [branch for branch in players.feeders(query) if has_players(branch)]
        if any(map(only_removes, earlier)):
            raise DeclinedError("a filter can add rows")
    for feeder in earlier:
        yield from _first_folds(feeder, seen)
    if not earlier:
        yield query


def unfolded(query: exp.Expr) -> exp.Query:
    """Its rows before GROUP BY, windows, DISTINCT ON and LIMIT."""
    if not isinstance(query, exp.Query):
        raise DeclinedError("a join is in parentheses")
    rows = query.copy()
    for clause in ("with_", "order", "limit", "offset"):
        rows.set(clause, None)
    if isinstance(rows, exp.Select):
        for clause in ("group", "having", "qualify", "distinct", "windows"):
            rows.set(clause, None)
        # Some engines let a WHERE read an alias.
        read = {column.name.lower() for column in (rows.args.get("where") or exp.null()).find_all(exp.Column)}
        aliases = [
            output
            for output in rows.expressions
            if isinstance(output, exp.Alias) and output.alias.lower() in read
            if not output.find(exp.AggFunc, exp.Window, *shape.SET_RETURNING)
        ]
        rows.set("expressions", [exp.alias_(exp.Literal.number(1), "ps__one"), *aliases])
    return rows

"""A why-not question: its players in the order of the text, and the marked query that looks for the row."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import DeclinedError, LimitError, StatementError
from paramshap.problem.problem import Problem
from paramshap.query import players, shape
from paramshap.query.template import readable
from paramshap.query.tokens import line_of


@dataclass(frozen=True)
class Player:
    name: str
    line: int
    span: tuple[int, int] | None
    node: exp.Expr
    """As the user wrote it."""


@dataclass(frozen=True)
class Question:
    players: list[Player]
    wanted: list[Wanted]
    asked: Catalog
    """Of a marked query with a row for each source row."""
    has_size: bool
    """Whether filters only remove source rows, so that these can be counted."""
    is_grouped: bool

    @property
    def everyone(self) -> range:
        return range(len(self.players))

    def sql(self, on: Collection[int], change: Callable[[exp.Expr], exp.Expr] | None = None) -> str:
        return self.asked.sql(players.with_only(self.asked.query.tree, on, change))

    @functools.cached_property
    def ungrouped(self) -> Catalog:
        """The same over the rows before the last GROUP BY, window or LIMIT, if `row` picks those out."""
        if self.has_size:
            return self.asked
        tree = self.asked.resolved.copy()
        select = tree.args["from_"].this.this
        if not isinstance(select, exp.Select) or select.find(exp.Rollup, exp.Cube, exp.GroupingSets):
            raise DeclinedError("the rows are united or rolled up")
        wanted = {column.position for column in self.wanted}
        for position, output in enumerate(select.expressions):
            if position not in wanted:
                output.set("this", exp.Literal.number(1))
        for clause in ("group", "having", "qualify", "order", "limit", "offset", "distinct", "windows"):
            select.set(clause, None)
        return self.asked.with_query(self.asked.query.with_tree(tree))


def ask(problem: Problem, catalog: Catalog) -> Question:
    tree, found = _marked(catalog, problem.joins)
    if len(found) > limits.PARAMETERS:
        raise LimitError(
            f"The query has over {limits.PARAMETERS} filters. Put those that belong together in a view."
        )
    order = sorted(found, key=lambda number: (found[number].line, found[number].span or ()))
    players.renumber(tree, {number: place for place, number in enumerate(order)})
    has_size = _only_removes(tree, is_top=True) and all(
        catalog.folds(query) is False for query in players.upstream(catalog.tree)
    )

    def asking() -> tuple[Catalog, list[Wanted]]:
        return row_query(catalog.with_query(catalog.query.with_tree(tree)), problem.row, distinct=False)

    if has_size and isinstance(tree, exp.Select) and shape.has_window(tree):
        has_size = not any(_is_ranked(tree, column.position) for column in asking()[1])
    if has_size:
        _keep_duplicates(tree)
    asked, wanted = asking()
    is_grouped = isinstance(tree, exp.Select) and shape.is_grouped(tree)
    return Question(_named_apart([found[number] for number in order]), wanted, asked, has_size, is_grouped)


def _is_ranked(query: exp.Select, position: int) -> bool:
    """Whether an output may come from a window function, which makes it depend on the other rows."""
    if query.is_star or any(output.find(*shape.SET_RETURNING) for output in query.selects):
        return True
    aliases = {
        output.alias.lower() for output in query.selects if not isinstance(output.unalias(), exp.Column)
    }
    return any(
        output.find(exp.Window)
        or any(column.name.lower() in aliases for column in output.find_all(exp.Column))
        for output in query.selects[position : position + 1]
    )


def _marked(catalog: Catalog, joins: bool) -> tuple[exp.Query, dict[int, Player]]:
    query, tree = catalog.query, catalog.query.tree.copy()
    found: dict[int, Player] = {}

    def add(node: exp.Expr) -> None:
        span = players.locate(query, node)
        near = node.find_ancestor(exp.Join) or node
        starts = [query.offset(part.meta["start"]) for part in near.walk() if "start" in part.meta]
        name = query.source.one_line(*span) if span else readable(node, query.written_in).strip()
        found[len(found)] = Player(
            name, line_of(query.text, span[0] if span else min(starts, default=0)), span, node.copy()
        )
        players.mark(node, len(found) - 1)

    for node in list(players.candidates(tree)):
        add(node)
    equalities = {number for number, player in found.items() if _equates_columns(player.node)}
    if not equalities and not joins:
        return tree, found
    resolved = None
    with contextlib.suppress(DeclinedError):
        resolved = catalog.with_query(query.with_tree(tree)).resolved
    if joins and resolved and any(join.args.get("using") or join.method for join in tree.find_all(exp.Join)):
        # Resolving spells out USING as conditions, which can be players too.
        tree = resolved
        for node in list(players.candidates(tree)):
            add(node)
    for number, node in players.marked(resolved or tree) if not joins else ():
        if number in equalities and _joins_two_tables(node.this, catalog, resolved is not None):
            found.pop(number, None)
    return tree, found


def _equates_columns(node: exp.Expr) -> bool:
    return isinstance(node, exp.EQ) and all(
        isinstance(side.unnest(), exp.Column) for side in (node.this, node.expression)
    )


def _joins_two_tables(equality: exp.Expr, catalog: Catalog, is_resolved: bool) -> bool:
    sides = [side.unnest() for side in (equality.this, equality.expression)]
    tables = [side.text("table").lower() for side in sides]
    if is_resolved:
        return all(tables) and tables[0] != tables[1]
    sources = shape.sources(equality.parent_select) if equality.parent_select else []
    tables = [
        table or _holder(side.name, sources, catalog) for table, side in zip(tables, sides, strict=True)
    ]
    joins = equality.parent_select.find_all(exp.Join) if equality.parent_select else ()
    has_joins = any(join.parent_select is equality.parent_select for join in joins)
    return has_joins and not (tables[0] and tables[0] == tables[1])


def _holder(column: str, sources: list[exp.Expr], catalog: Catalog) -> str:
    """The name of the source that has this column, as far as that can be told without resolving the query."""
    for source in sources:
        body = next(iter(players.feeders(source)), None)
        names = source.alias_column_names or (body.named_selects if isinstance(body, exp.Query) else [])
        if isinstance(source, exp.Table) and body is None:
            with contextlib.suppress(StatementError):
                names = names or [known.name for known in catalog.columns(source)]
        if column.lower() in map(str.lower, names):
            return source.alias_or_name.lower()
    return ""


def _has_players(query: exp.Expr) -> bool:
    """Whether its rows depend on any player, by any route."""
    found, seen = [query], set[int]()
    for node in found:
        for table in node.find_all(exp.Table):
            found += [body for body in players.feeders(table) if id(body) not in seen]
            seen.update(map(id, found))
    return any(players.marked(node) for node in found)


def _only_removes(query: exp.Expr, is_top: bool = False) -> bool:
    if not is_top and not _has_players(query):
        return True
    if query.args.get("limit") or query.args.get("offset") or isinstance(query, exp.Except | exp.Intersect):
        return False
    if players.is_recursive_step(query) or query.args.get("pivots"):
        return False
    if not isinstance(query, exp.Select) and not all(map(shape.is_inner, query.args.get("joins") or [])):
        return False
    if isinstance(query, exp.Select):
        distinct, joins = query.args.get("distinct"), query.args.get("joins") or []
        if shape.is_grouped(query) or query.args.get("qualify") or (distinct and distinct.args.get("on")):
            return False
        parts = [part for key, part in query.args.items() if key in ("where", "order") and part]
        parts += [*query.expressions, *(join.args["on"] for join in joins if join.args.get("on"))]
        if any(_has_players(inner) for part in parts for inner in part.find_all(exp.Query)):
            return False
        if shape.has_window(query) and not is_top:
            return False
        for index, join in enumerate(joins):
            earlier = [*shape.sources(query)[: index + 1], *joins[:index]]
            optional = (
                [] if shape.is_inner(join) else [join.this] if join.side == "LEFT" else [join.this, *earlier]
            )
            if any(map(_has_players, optional)):
                return False
    return all(map(_only_removes, players.feeders(query)))


def _keep_duplicates(tree: exp.Query) -> None:
    """Source rows are counted before DISTINCT."""
    for query in players.upstream(tree):
        if isinstance(query, exp.Select | exp.Union) and (query is tree or _has_players(query)):
            query.set("distinct", False if isinstance(query, exp.Union) else None)


def _named_apart(found: list[Player]) -> list[Player]:
    counts, seen, named = Counter(player.name for player in found), Counter[str](), []
    for player in found:
        name = player.name if counts[player.name] == 1 else f"{player.name} /* line {player.line} */"
        seen[name] += 1
        named.append(
            Player(
                name if seen[name] == 1 else f"{name} /* {seen[name]} */",
                player.line,
                player.span,
                player.node,
            )
        )
    return named

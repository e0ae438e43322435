"""The filters of a query as players, in the order of the text, and the marked query that looks for the row."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import DeclinedError, LimitError
from paramshap.problem.problem import Problem
from paramshap.query import players, shape
from paramshap.query.placeholders import Edit
from paramshap.query.target import ANSWER, row_marker
from paramshap.query.template import marker, readable
from paramshap.query.tokens import line_of
from paramshap.sql.steps import all_of
from paramshap.whynot import splice
from paramshap.whynot.joins import equates_columns, joins_two_tables
from paramshap.whynot.names import with_own_aliases


@dataclass(frozen=True)
class Player:
    name: str
    line: int
    span: tuple[int, int] | None
    node: exp.Expr
    """As the user wrote it."""
    off: str
    """The text that stands in its place while it is off."""


@dataclass(frozen=True)
class FilteredQuery:
    players: list[Player]
    wanted: list[Wanted]
    asked: Catalog
    """Of a marked query with a row for each source row."""
    has_size: bool
    """Whether filters only remove source rows, so that these can be counted."""
    is_grouped: bool
    written: Catalog
    """Of the user's query."""
    unmerged: int
    """How many DISTINCTs and UNIONs keep their duplicates in `asked`."""

    @property
    def everyone(self) -> range:
        return range(len(self.players))

    @property
    def has_own_text(self) -> bool:
        """Whether `own_count` can tell for every coalition."""
        return self._own_edits is not None and all(player.span for player in self.players)

    def sql(self, on: Collection[int], change: Callable[[exp.Expr], exp.Expr] | None = None) -> str:
        return self.asked.sql(players.with_only(self.asked.query.tree, on, change))

    def own_count(self, on: Collection[int], test: str = "") -> int | None:
        """The source rows that the user's own text gives with only these players on. None if it cannot tell.

        The text is spliced, and never generated. A test such as IS NULL is put to each filter that is on.
        """
        if self._own_edits is None:
            return None
        query, edits = self.written.query, list(self._own_edits)
        for number, player in enumerate(self.players):
            if number in on and not test:
                continue
            if player.span is None:
                return None
            start, end = player.span
            tested = [Edit(start, start, "("), Edit(end, end, f") {test}")]
            edits += tested if number in on else [Edit(start, end, player.off)]
        columns = ", ".join(self.asked.query.tree.ctes[0].alias_column_names)
        is_the_row = [
            f"c{c.position} {'IS NULL' if c.value is None else '= ' + marker(row_marker(c.position))}"
            for c in self.wanted
        ]
        sql = (
            f"WITH {ANSWER}({columns}) AS ({splice.spliced(query.source, [*edits, *query.edits])}) "
            f"SELECT count(*) FROM {ANSWER} WHERE {all_of(is_the_row)}"
        )
        return int(self.asked.engine.rows(self.asked.sql(sql))[0][0])

    @functools.cached_property
    def _own_edits(self) -> list[Edit] | None:
        """What makes the user's text give source rows, as `asked` does. None if no edits are known to."""
        query, width = self.written.query, len(self.written.outputs)
        edits = splice.keeping_duplicates(query.source) if self.unmerged else []
        if query.is_translated or len(edits) != self.unmerged:
            return None
        if all(column.position < width for column in self.wanted):
            return edits
        # The row is named by columns of source tables, which the outermost SELECT may or may not see.
        exposed = [output.unalias() for output in self.asked.query.tree.ctes[0].this.selects[width:]]
        names = [column.sql(query.dialect.name) for column in exposed]
        added = splice.adding_outputs(query.source, names)
        return [*edits, added] if added and "ps__" not in "".join(names) else None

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


def filtered_query(problem: Problem, catalog: Catalog) -> FilteredQuery:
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
    unmerged = _keep_duplicates(tree) if has_size else 0
    asked, wanted = asking()
    is_grouped = isinstance(tree, exp.Select) and shape.is_grouped(tree)
    named = _named_apart([found[number] for number in order])
    return FilteredQuery(named, wanted, asked, has_size, is_grouped, catalog, unmerged)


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
        written = node.copy() if span else with_own_aliases(node, tree)
        name = query.source.one_line(*span) if span else readable(written, query.written_in).strip()
        off = "" if isinstance(node, exp.Limit | exp.Fetch | exp.Offset) else players.always_true(node)
        line = line_of(query.text, span[0] if span else min(starts, default=0))
        found[len(found)] = Player(name, line, span, written, off)
        players.mark(node, len(found) - 1)

    for node in list(players.candidates(tree)):
        add(node)
    equalities = {number for number, player in found.items() if equates_columns(player.node)}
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
        if number in equalities and joins_two_tables(node.this, catalog, resolved is not None):
            found.pop(number, None)
    return tree, found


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


def _keep_duplicates(tree: exp.Query) -> int:
    """Source rows are counted before DISTINCT. Returns how many were taken out."""
    merging = [
        query
        for query in players.upstream(tree)
        if isinstance(query, exp.Select | exp.Union) and query.args.get("distinct")
        if query is tree or _has_players(query)
    ]
    for query in merging:
        query.set("distinct", False if isinstance(query, exp.Union) else None)
    return len(merging)


def _named_apart(found: list[Player]) -> list[Player]:
    counts, seen, named = Counter(player.name for player in found), Counter[str](), []
    for player in found:
        name = player.name if counts[player.name] == 1 else f"{player.name} /* line {player.line} */"
        seen[name] += 1
        apart = name if seen[name] == 1 else f"{name} /* {seen[name]} */"
        named.append(dataclasses.replace(player, name=apart))
    return named

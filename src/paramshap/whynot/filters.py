"""The filters of a query as players, in the order of the text, and the marked query that looks for the row."""

import contextlib
import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.row import Wanted, row_query
from paramshap.errors import DeclinedError, LimitError
from paramshap.problem.problem import Problem
from paramshap.problem.values import Value
from paramshap.query import players, shape
from paramshap.query.places import Place, place_of
from paramshap.query.target import ANSWER, row_marker
from paramshap.query.template import marker, readable
from paramshap.query.tokens import Edit
from paramshap.sql.steps import all_of
from paramshap.whynot import splice
from paramshap.whynot.joins import equates_columns, joins_two_tables
from paramshap.whynot.monotony import is_ranked, keep_duplicates, only_removes
from paramshap.whynot.names import with_own_aliases


@dataclass(frozen=True)
class Player:
    name: str
    place: Place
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
    tree: exp.Query
    """The query with its players marked."""
    written: Catalog
    """Of the user's query."""
    unmerged: int
    """How many DISTINCTs and UNIONs keep their duplicates in `asked`."""
    part: Sequence[Edit] | None = ()
    """What cuts the user's text down to `tree`, where that is only a part of it. None if no edits are known to."""

    @property
    def everyone(self) -> range:
        return range(len(self.players))

    @property
    def has_own_text(self) -> bool:
        """Whether `own_count` can tell for every coalition."""
        return self._own_edits is not None and all(player.place.span for player in self.players)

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
            if player.place.span is None:
                return None
            start, end = player.place.span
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
        if query.is_translated or len(edits) != self.unmerged or self.part is None:
            return None
        edits += self.part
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


def filtered_query(problem: Problem, catalog: Catalog, labelled: exp.Query) -> FilteredQuery:
    """`labelled` is the catalog's query with its places noted, and perhaps with its views spelt out."""
    tree, found = _marked(catalog, labelled.copy(), problem.joins)
    if len(found) > limits.PARAMETERS:
        raise LimitError(
            f"The query has over {limits.PARAMETERS} filters. Put those that belong together in a view."
        )

    def position(number: int) -> tuple[object, ...]:
        place = found[number].place
        if place.file:
            return (False, not place.span, place.span or ())
        return (True, place.within, place.line) if place.is_inlined else (False, place.line, place.span or ())

    order = sorted(found, key=position)
    players.renumber(tree, {number: place for place, number in enumerate(order)})
    return asking(catalog, tree, _named_apart([found[number] for number in order]), problem.row)


def asking(
    catalog: Catalog, marked: exp.Query, named: list[Player], row: Mapping[str, Value]
) -> FilteredQuery:
    tree = marked.copy()
    has_size = only_removes(tree, is_top=True) and not _may_fold(catalog, tree)

    def asked() -> tuple[Catalog, list[Wanted]]:
        return row_query(catalog.with_query(catalog.query.with_tree(tree)), row, distinct=False)

    if has_size and isinstance(tree, exp.Select) and shape.has_window(tree):
        has_size = not any(is_ranked(tree, column.position) for column in asked()[1])
    unmerged = keep_duplicates(tree) if has_size else 0
    rows, wanted = asked()
    return FilteredQuery(named, wanted, rows, has_size, marked, catalog, unmerged)


def _may_fold(catalog: Catalog, tree: exp.Query) -> bool:
    """Whether a function that the parser does not know may be an aggregate."""
    if not any(
        isinstance(part, exp.Select) and shape.has_unknown_outputs(part) for part in players.upstream(tree)
    ):
        return False
    own = catalog.with_query(catalog.query.with_tree(tree))
    return any(own.folds(part) is not False for part in players.upstream(own.tree))


def _marked(catalog: Catalog, tree: exp.Query, joins: bool) -> tuple[exp.Query, dict[int, Player]]:
    query = catalog.query
    found: dict[int, Player] = {}

    def add(node: exp.Expr) -> None:
        place, written = place_of(node), node.copy()
        if place is None:
            written, near = with_own_aliases(node, tree), place_of(node.find_ancestor(exp.Join) or node)
            place = dataclasses.replace(
                near or Place("", 1), name=readable(written, query.written_in).strip()
            )
        off = "" if isinstance(node, players.CUTS) else players.always_true(node)
        # Without the join that all of its branches hold, an OR that is off would leave a cross product.
        held = [
            part.copy()
            for part in ([] if joins else players.shared_conjuncts(node))
            if equates_columns(part) and joins_two_tables(part, catalog, is_resolved=False)
        ]
        found[len(found)] = Player(place.name, place, written, " AND ".join(map(catalog.sql, held)) or off)
        players.mark(node, len(found) - 1)
        if held and (player := node.parent):
            both = player.replace(exp.And(this=exp.and_(*held)))
            both.set("expression", player)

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


def _named_apart(found: list[Player]) -> list[Player]:
    counts, seen, named = Counter(player.name for player in found), Counter[str](), []
    for player in found:
        place = player.place
        where = place.within if place.is_inlined or place.file else f"line {place.line}"
        name = player.name if counts[player.name] == 1 else f"{player.name} /* {where} */"
        seen[name] += 1
        apart = name if seen[name] == 1 else f"{name} /* {seen[name]} */"
        named.append(dataclasses.replace(player, name=apart))
    return named

"""One SELECT up to its WHERE, as a chain: a first source, a link for each join, and then the filters.

Joins keep the order of the text. In a comma join the equalities of WHERE are the joins, and a table waits until
one of them ties it to those before it, so that no step is a cross product that the query never makes.
"""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError
from paramshap.once import once
from paramshap.query import shape
from paramshap.query.places import place_of
from paramshap.query.players import needs_index, shared_conjuncts
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind
from paramshap.trace.scope import Scope, Source, source_of, sources_of
from paramshap.trace.wants import Want

Writer = Callable[[exp.Expr], str]


@dataclass(frozen=True, eq=False)
class Condition:
    written: exp.Expr
    bound: exp.Expr


@dataclass(frozen=True, eq=False)
class Link:
    source: Source
    clause: exp.Expr
    """The FROM, JOIN or LATERAL VIEW that brings it in."""
    read: exp.Expr
    """The source, bound if it is lateral."""
    conditions: list[Condition]
    from_where: bool = False

    @property
    def side(self) -> str:
        """LEFT, RIGHT, FULL, SEMI, ANTI, or nothing for an inner join."""
        if self.clause.text("kind").upper() in ("SEMI", "ANTI"):
            return self.clause.text("kind").upper()
        return "LEFT" if self.clause.args.get("outer") else self.clause.text("side").upper()

    @property
    def is_asof(self) -> bool:
        return self.clause.text("method").upper() == "ASOF"

    @property
    def is_unnest(self) -> bool:
        return self.source.is_lateral and self.source.body is None

    def joined(self, write: Writer, inner: bool = False) -> str:
        if isinstance(self.clause, exp.Lateral):
            view = self.read.copy()
            view.set("outer", self.side and not inner)
            return write(view)
        side = "" if inner else self.side
        if not self.conditions and not side:
            return f"CROSS JOIN {write(self.read)}"
        on = all_of([write(condition.bound) for condition in self.conditions]) if self.conditions else "TRUE"
        return f"{'ASOF ' * self.is_asof}{side} JOIN {write(self.read)} ON {on}".lstrip()

    def tests(self, wants: Sequence[Want]) -> list[exp.Expr]:
        """The bound conditions for what is wanted of its source's outputs."""
        return [want.test(self.source.column(self.source.columns[want.position].name)) for want in wants]

    def key(self, condition: exp.Expr) -> tuple[exp.Expr, exp.Expr] | None:
        """If it is an equality between the earlier sources and this one: their side, and its side."""
        return _sides(condition, self.source.number)

    @property
    def keys(self) -> list[tuple[exp.Expr, exp.Expr]]:
        return [key for condition in self.conditions if (key := self.key(condition.bound))]


def _sides(condition: exp.Expr, number: int) -> tuple[exp.Expr, exp.Expr] | None:
    if isinstance(condition, exp.EQ) and not condition.find(exp.Query, exp.Any, exp.All):
        for theirs, own in ((condition.this, condition.expression), (condition.expression, condition.this)):
            if sources_of(own) == {number} and sources_of(theirs) and number not in sources_of(theirs):
                return theirs, own
    return None


class Block(Scope):
    def __init__(self, catalog: Catalog, select: exp.Select, wants: Sequence[Want] = ()) -> None:
        super().__init__(catalog, select)
        self.wants = wants
        if odd := shape.clauses(select) & {"sample", "pivots", "connect", "match", "prewhere"}:
            raise DeclinedError(f"it has the clause {min(odd).upper()}")
        self.filters = self.conditions("where")
        if any(needs_index(condition.written) for condition in self.filters):
            raise DeclinedError("a full-text search cannot be tested row by row")
        self.links = self._chain() if select.args.get("from_") else []

    def conditions(self, clause: str) -> list[Condition]:
        # In a HAVING an alias hides a column, unless the engine takes that column from any row of the group.
        aliases_first = clause == "having" and not self.dialect.allows_ungrouped_columns
        parts = shape.conjuncts(self.query.args.get(clause))
        return [Condition(part, self.bind(part, aliases_first=aliases_first)) for part in parts]

    def _chain(self) -> list[Link]:
        waiting = [self._as_written(source) for source in self.sources]
        last_padding = max(
            (link.source.number for link in waiting if link.side in ("RIGHT", "FULL")), default=0
        )
        for link in waiting[1:last_padding] if not self.dialect.joins_left_to_right else ():
            if shape.clauses(link.clause) == {"this"}:
                raise DeclinedError("a RIGHT or FULL join follows a comma")
        links = [waiting.pop(0)]
        while waiting:
            joined = {link.source.number for link in links}
            # Only bare tables may change places: nothing but the WHERE mentions them.
            run = next((at for at, link in enumerate(waiting) if not _is_bare(link)), len(waiting))
            movable = waiting[:run] if waiting[0].source.number > last_padding else []
            link = next((link for link in movable if self._ties(link, joined)), waiting[0])
            waiting.remove(link)
            if link in movable and (ties := self._ties(link, joined)):
                self.filters = [condition for condition in self.filters if condition not in ties]
                link = dataclasses.replace(link, conditions=ties, from_where=True)
            links.append(link)
        return links

    def _as_written(self, source: Source) -> Link:
        clause = source.node if source.node.args.get("view") else source.node.parent
        assert clause is not None
        if clause.text("method").upper() == "POSITIONAL" or clause.args.get("match_condition"):
            raise DeclinedError("it has a join that matches rows by their order")
        parts = shape.conjuncts(clause.args.get("on"))
        conditions = [Condition(part, self.bind(part, source.number + 1)) for part in parts]
        conditions += [Condition(equality, equality) for equality in self.using(source)]
        read = self.bind(source.node, source.number) if source.is_lateral else source.node
        return Link(source, clause, read, conditions)

    def _ties(self, link: Link, joined: set[int]) -> list[Condition]:
        """The equalities of WHERE that join it to these sources, also those that every branch of an OR holds."""
        shared = [Condition(part, part) for whole in self.filters for part in shared_conjuncts(whole.bound)]
        return [
            condition
            for condition in [*self.filters, *shared]
            if (key := link.key(condition.bound)) and sources_of(key[0]) <= joined
        ]

    def name(self, condition: Condition) -> str:
        place = place_of(condition.written)
        return place.name if place else self.shown(condition.bound)

    def link_name(self, link: Link) -> str:
        place = place_of(link.clause)
        name = place.name if place else f"JOIN {link.source.name}"
        if not link.from_where:
            return name
        return f"{name.removeprefix('CROSS ')} ON {' AND '.join(map(self.name, link.conditions))}"

    def ready(self, bound: exp.Expr) -> int:
        """The first link after which a condition has the value that it has at the end."""
        read = sources_of(bound)
        return max(
            (
                at
                for at, link in enumerate(self.links)
                if link.source.number in read or link.side in ("RIGHT", "FULL")
            ),
            default=0,
        )

    def early(self, position: int) -> exp.Expr | None:
        """An output, if each joined row has it before any grouping, ranking or unnesting."""
        output = self.expressions[position]
        if output is None or shape.is_random(output):
            return None
        for node in shape.own_nodes(output):
            if isinstance(node, (exp.AggFunc, exp.Window, *shape.SET_RETURNING)):
                return None
        if self.is_grouped and not any(output.unnest() == key.unnest() for key in self.group_keys):
            return (
                output
                if not any(map(shape.is_unknown_call, output.walk())) and not self.is_rolled_up
                else None
            )
        return output

    @once
    def is_grouped(self) -> bool:
        return shape.is_grouped(self.query) or (
            any(
                shape.is_unknown_call(node)
                for output in self.query.expressions
                for node in shape.own_nodes(output)
            )
            and not any(output.find(*shape.SET_RETURNING) for output in self.query.expressions)
            and bool(self.rows(self.sql(self.body().where("1 = 0"))))  # type: ignore[attr-defined]
        )

    @property
    def is_rolled_up(self) -> bool:
        group = self.query.args.get("group")
        return bool(group and group.find(exp.Rollup, exp.Cube, exp.GroupingSets))

    @once
    def group_keys(self) -> list[exp.Expr]:
        if not (group := self.query.args.get("group")):
            return []
        if group.args.get("all"):
            return [
                output for output in self.expressions if output and not output.find(exp.AggFunc, exp.Window)
            ]
        parts = list(group.find_all(exp.Column)) if self.is_rolled_up else group.expressions
        return [self.term(part) for part in parts]

    def term(self, node: exp.Expr, aliases_first: bool = False) -> exp.Expr:
        """Bind a term of GROUP BY or ORDER BY, where a number is an output's position."""
        if node.is_int and (output := self.expressions[int(node.name) - 1]) is not None:
            return output.copy()
        return self.bind(node, aliases_first=aliases_first)

    @once
    def early_wants(self) -> list[Want]:
        """Those that can be told from the joined rows. The NULL of a ROLLUP's total is in none of them."""
        return [
            w
            for w in self.wants
            if self.early(w.position) is not None and (w.values or not self.is_rolled_up)
        ]

    @once
    def wanted(self) -> list[exp.Expr]:
        """The bound conditions on a joined row that could still become the row in question."""
        return [want.test(output) for want in self.early_wants if (output := self.early(want.position))]

    def wants_of(self, link: Link) -> list[Want]:
        """What is wanted of that source's own outputs. A join's padding is in none of its rows."""
        may_be_padding = link.side in ("LEFT", "FULL") or any(o.side in ("RIGHT", "FULL") for o in self.links)
        return [
            dataclasses.replace(want, position=position)
            for want in self.early_wants
            if (output := self.early(want.position))
            and source_of(column := output.unnest()) == link.source.number
            if (want.values or not may_be_padding)
            and (position := link.source.position(column.name)) is not None
        ]

    def tests_of(self, link: Link) -> list[str]:
        return list(map(self.sql, link.tests(self.wants_of(link))))

    def narrow(self, link: Link, wants: Sequence[Want]) -> None:
        """Note what else a source's rows must have to become the row in question."""
        self.wanted.extend(link.tests(wants))

    def tables(self, links: int | None = None) -> str:
        """The FROM of the first so many links."""
        first, *others = self.links[:links]
        return " ".join([self.sql(first.read), *(link.joined(self.sql) for link in others)])

    def tests(self, links: int | None = None, filters: int | None = 0) -> list[str]:
        """What is wanted of the rows after so many links, and the first so many filters."""
        wanted = [test for test in self.wanted if links is None or self.ready(test) < links]
        return [
            self.sql(test) for test in [*wanted, *(condition.bound for condition in self.filters[:filters])]
        ]

    def kinds(self, bounds: Sequence[exp.Expr]) -> list[Kind]:
        """The types of bound expressions. The engine is asked only if one is no plain column."""
        if all(source_of(bound.unnest()) is not None for bound in bounds):
            return [self.kind(bound) for bound in bounds]
        outputs = ", ".join(f"{self.sql(bound)} AS c{at}" for at, bound in enumerate(bounds))
        return [column.kind for column in self.describe(f"SELECT {outputs} FROM {self.tables()}")]


def _is_bare(link: Link) -> bool:
    return not (link.conditions or link.side or link.source.is_lateral)

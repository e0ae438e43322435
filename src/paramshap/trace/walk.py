"""The steps of a whole query: each subquery, CTE and view before the SELECT that reads it.

With a row in question, what is wanted of a query's outputs is handed down to the sources that they come from.
The source of a join is also narrowed to the keys that the incoming rows look for. The first source is narrowed to
the keys of a later one only where that shows the step that loses them.
"""

import contextlib
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError, StatementError, TimeUpError
from paramshap.query import players
from paramshap.query.places import Place, place_of
from paramshap.trace import late
from paramshap.trace.block import Block
from paramshap.trace.context import Context
from paramshap.trace.joined import count_joined, count_lookup
from paramshap.trace.narrowing import offered_keys, sought_keys
from paramshap.trace.trail import Flow, Trail, reason_for
from paramshap.trace.wants import Want, wants_of_branch

Kept = Callable[[Collection[Place | None]], int | None]
"""The outermost SELECT's joined rows with these filters off and all others on, if that is known already."""


@dataclass
class Walk:
    catalog: Catalog
    kept: Kept | None = None
    trail: Trail = field(default_factory=Trail)
    _done: dict[tuple[int, tuple[Want, ...]], Flow] = field(default_factory=dict)

    def follow(self, query: exp.Expr, wants: Sequence[Want], is_aside: bool = False) -> Flow:
        """Add its steps to the trail, once. A query that `is_aside` can lose rows at no cost to the answer."""
        key = (id(query), tuple(wants))
        if key not in self._done:
            self._done[key] = flow = Flow(self.trail, is_aside, wants)
            with self._counting(query):
                if isinstance(query, exp.Select):
                    self._select(query, wants, flow)
                elif isinstance(query, exp.SetOperation):
                    self._set_operation(query, wants, flow)
                elif isinstance(query, exp.Subquery):
                    flow.continue_from([self.follow(query.this, wants, is_aside)])
                    self._limit(Context(self.catalog, query), wants, flow)
                flow.is_whole = flow.rows is not None
        return self._done[key]

    @contextlib.contextmanager
    def _counting(self, query: exp.Expr) -> Iterator[None]:
        try:
            yield
        except (DeclinedError, StatementError, TimeUpError) as error:
            self.trail.leave_out(query, reason_for(error))

    def _sharing_time(self) -> contextlib.AbstractContextManager[object]:
        """One slow statement must leave time for the other parts of the query."""
        engine = self.catalog.engine
        return engine.time_limit(
            engine.deadline and (engine.deadline - time.monotonic()) * limits.STATEMENT_SHARE
        )

    def _select(self, select: exp.Select, wants: Sequence[Want], flow: Flow) -> None:
        if players.is_recursive_step(select):
            raise DeclinedError("it is a step of a recursion")
        try:
            flow.block = block = Block(self.catalog, select, wants)
        except DeclinedError:
            for source in players.feeders(select):
                for body in players.feeders(source) if not source.args.get("joins") else ():
                    self.follow(body, [], flow.is_aside)
            raise
        if block.links:
            self._joins_and_filters(block, flow)
        else:
            flow.add(
                "table",
                "a row of constants",
                select,
                late.count_rows(block, late.until(block, "having"), block.early_wants),
                block,
            )
        with self._sharing_time():
            self._after_where(block, flow)

    def _joins_and_filters(self, block: Block, flow: Flow) -> None:
        feeds, of_tables = {}, {}
        for at, link in enumerate(block.links):
            wants = block.wants_of(link)
            if (body := link.source.body) is not None and link.source.is_lateral:
                self.trail.leave_out(body, "it runs anew for each row that it is joined to")
            elif body is not None:
                wants += sought_keys(block, at)
                is_optional = link.side in ("LEFT", "ANTI") and not any(want.words for want in wants)
                offered = [] if at or flow.is_aside else offered_keys(block)
                if offered and self._loses(body, [*wants, *offered]):
                    block.narrow(link, offered)
                    wants += offered
                feeds[at] = self.follow(body, wants, flow.is_aside or is_optional)
            of_tables[at] = link.tests(wants)
        known = self._known(block)
        with self._sharing_time():
            looked_up = count_lookup(block, known[0]) if known else None
            joined = looked_up or count_joined(block, of_tables, with_filters=known is None)
            if known is not None and known[0] != joined.rows[len(block.links) - 1]:
                known, joined = None, count_joined(block, of_tables, with_filters=True)
        flow.add_links(block, joined, feeds)
        stages = (
            joined.stages
            if known is None
            else {2 * at: rows - known[at + 1] for at, rows in enumerate(known[:-1])}
        )
        flow.add_filters(block, "where", block.filters, stages)

    def _loses(self, query: exp.Expr, wants: Sequence[Want]) -> bool:
        """Whether one of its steps takes the last of these rows. If it never had them, the join is to blame."""
        context = Context(self.catalog, query)
        with self._sharing_time():
            is_lacking = not late.count_rows(context, context.body(), wants)
        return is_lacking and bool(Walk(self.catalog).follow(query, wants).ends)

    def _known(self, block: Block) -> list[int] | None:
        """The rows that reach each filter, and those that pass all."""
        if self.kept is None or block.query.parent is not None or not block.filters:
            return None
        places = [place_of(condition.written) for condition in block.filters]
        counts = [self.kept(places[count:]) for count in range(len(places) + 1)]
        return None if None in counts else [count or 0 for count in counts]

    def _after_where(self, block: Block, flow: Flow) -> None:
        select, wants = block.query, block.early_wants
        if block.is_grouped:
            conditions, group = block.conditions("having"), select.args.get("group")
            stages = late.count_stages(block, "having", conditions) if group or conditions else {0: 1}
            flow.add(
                "group",
                None if group else "one total of all rows",
                group or select,
                sum(stages.values()),
                block,
            )
            flow.add_filters(block, "having", conditions, stages)
        if conditions := block.conditions("qualify"):
            flow.add_filters(block, "qualify", conditions, late.count_stages(block, "qualify", conditions))
        if calls := late.unnests(select):
            rows = late.count_rows(block, late.until(block, "distinct"), wants)
            flow.add_unnest(block, calls[0], rows, late.count_empty(block, calls))
        if distinct := select.args.get("distinct"):
            body = late.until(block, "limit" if distinct.args.get("on") else "order")
            flow.add("distinct", None, distinct, late.count_rows(block, body, wants), block)
        self._limit(block, wants, flow)
        if rest := [want for want in block.wants if want not in wants]:
            words = ", ".join(
                want.words or f"the keys in {block.outputs[want.position].name}" for want in rest
            )
            flow.add(
                "row", f"those with {words}", select, late.count_rows(block, block.body(), block.wants), block
            )

    def _limit(self, context: Context, wants: Sequence[Want], flow: Flow) -> None:
        cut = context.query.args.get("limit") or context.query.args.get("offset")
        if cut and flow.rows is not None:
            flow.add("limit", None, cut, late.after_limit(context, flow.rows, wants))

    def _set_operation(self, query: exp.SetOperation, wants: Sequence[Want], flow: Flow) -> None:
        is_recursive = any(
            players.is_recursive_step(select) for select in players.upstream(query.expression)[:2]
        )
        context, handed = Context(self.catalog, query), [] if is_recursive else wants
        left, right = (
            self.follow(branch, wants_of_branch(context, branch, handed), flow.is_aside or is_aside)
            for branch, is_aside in ((query.this, False), (query.expression, isinstance(query, exp.Except)))
        )
        if is_recursive:
            return
        flow.continue_from([left, right] if isinstance(query, exp.Union) else [left])
        if flow.rows is None:
            return
        is_sum = isinstance(query, exp.Union) and not query.args.get("distinct")
        with self._sharing_time():
            rows = flow.rows if is_sum else late.count_rows(context, late.until(context, "order"), wants)
            flow.add_union(query, rows, [left, right])
            self._limit(context, wants, flow)

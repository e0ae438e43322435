"""What a walk leaves behind: the steps in order, each with the part of the query that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.errors import StatementError, TimeUpError
from paramshap.query.places import Place, place_of
from paramshap.results import Step
from paramshap.trace.block import Block, Condition
from paramshap.trace.joined import Joined
from paramshap.trace.wants import Want


@dataclass(frozen=True, eq=False)
class Site:
    step: Step
    place: Place | None
    block: Block | None = None
    at: int = 0
    """The link's number, or the condition's within its clause."""
    clause: str = ""
    condition: Condition | None = None
    part: exp.Expr | None = None
    nulls: int = 0
    """The rows on which its condition is NULL."""
    branches: "tuple[Flow, ...]" = ()
    """Of a UNION, its two sides. Of a table, the query that gives its rows."""
    is_aside: bool = False

    def leaves(self) -> "list[Flow]":
        """The branches of a chain of UNIONs."""
        return [
            leaf for branch in self.branches for leaf in (branch.union.leaves() if branch.union else [branch])
        ]


@dataclass
class Trail:
    sites: list[Site] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(site.step for site in self.sites)

    def unions(self) -> list[Site]:
        """The last UNION of each chain of them."""
        unions = [site for site in self.sites if site.step.kind == "union"]
        inner = [branch.union for site in unions for branch in site.branches]
        return [site for site in unions if site not in inner]

    def leave_out(self, query: exp.Expr, reason: str) -> None:
        place = place_of(query.unnest())
        what = f"the SELECT at line {place.line}" if place else "a SELECT"
        self.left_out.setdefault(
            f"steps of {what}" + f" in {place and place.within}" * bool(place and place.within), reason
        )

    def worst(self) -> Site | None:
        """The step that loses most of the rows that the answer could have had."""
        losing = [site for site in self.sites if site.step.lost and not site.is_aside]
        return max(losing, key=lambda site: site.step.lost, default=None)


@dataclass(eq=False)
class Flow:
    """The rows of one query, as its steps are added."""

    trail: Trail
    is_aside: bool
    wants: Sequence[Want] = ()
    rows: int | None = None
    is_whole: bool = False
    """Whether every step was counted, so that `rows` are those that the query gives."""
    ends: list[Site] = field(default_factory=list)
    """If no row is left: the steps that took the last ones, one for each branch that had any."""
    start: Site | None = None
    block: Block | None = None
    union: Site | None = None
    """Its last step, if that is a UNION."""

    def describe(self) -> str:
        return f"{self.start.step.name} (line {self.start.step.line})" if self.start else "a SELECT"

    def continue_from(self, flows: Sequence["Flow"]) -> None:
        if all(flow.is_whole for flow in flows):
            self.rows = sum(flow.rows or 0 for flow in flows)
            self.ends = [] if self.rows else list(dict.fromkeys(end for flow in flows for end in flow.ends))
            self.start, self.block = flows[0].start, flows[0].block if len(flows) == 1 else None

    def add(self, kind: str, name: str | None, node: exp.Expr, rows: int, block: Block | None = None) -> None:
        """A step that the rows so far go through. By default it has the name of its node."""
        rows_in = rows if self.rows is None else self.rows
        lost = max(0, rows_in - rows) if kind in ("distinct", "limit") else 0
        step = _step(kind, name, place_of(node), rows_in, rows, lost)
        self._record(Site(step, place_of(node), block, is_aside=self.is_aside))

    def add_unnest(self, block: Block, call: exp.Expr, rows: int, empty: int | None) -> None:
        """For a call among the outputs. `empty` are the rows for which it gives none, if that is known."""
        place, rows_in = place_of(block.query), self.rows or 0
        lost = rows_in * (not rows) if empty is None else empty
        step = _step("unnest", block.shown(call), place, rows_in, rows, lost, unmatched=empty)
        self._record(Site(step, place, block, part=call, is_aside=self.is_aside))

    def add_union(self, query: exp.SetOperation, rows: int, branches: Sequence["Flow"]) -> None:
        rows_in = self.rows or 0
        step = _step(query.key, None, place_of(query), rows_in, rows, max(0, rows_in - rows))
        self._record(Site(step, place_of(query), branches=tuple(branches), is_aside=self.is_aside))

    def add_filters(
        self, block: Block, clause: str, conditions: Sequence[Condition], stages: Mapping[int, int]
    ) -> None:
        for at, condition in enumerate(conditions):
            rows, nulls, place = self.rows or 0, stages.get(2 * at + 1, 0), place_of(condition.written)
            lost = stages.get(2 * at, 0) + nulls
            step = _step(
                "filter", block.name(condition), place, rows, rows - lost, lost, clause=clause.upper()
            )
            self._record(Site(step, place, block, at, clause, condition, nulls=nulls, is_aside=self.is_aside))

    def add_links(self, block: Block, joined: Joined, feeds: Mapping[int, "Flow"]) -> None:
        for at, link in enumerate(block.links):
            place, feed = place_of(link.clause), feeds.get(at)
            if at in joined.tables:
                rows = joined.tables[at]
                table = Site(
                    _step("table", link.source.name, place, rows, rows, 0, clause="JOIN" if at else "FROM"),
                    place,
                    block,
                    at,
                    branches=(feed,) if feed else (),
                )
                self.trail.sites.append(table)
            if at == 0:
                self.rows, self.start = joined.rows[0], table
                self.ends = list(feed.ends) if feed and not self.rows else []
                continue
            rows_in, unmatched = joined.rows[at - 1], joined.unmatched[at]
            lost = {"LEFT": 0, "FULL": 0, "ANTI": rows_in - unmatched}.get(link.side, unmatched)
            kind = "unnest" if link.is_unnest else "join"
            step = _step(
                kind,
                block.link_name(link),
                place,
                rows_in,
                joined.rows[at],
                lost,
                unmatched=unmatched,
                multiplied=joined.multiplied[at],
            )
            self._record(Site(step, place, block, at, is_aside=self.is_aside))
            if rows_in and not joined.rows[at]:
                self.ends = self._ends_of_join(
                    block, at, feed if joined.tables.get(at) == 0 else None, joined
                )

    def _ends_of_join(self, block: Block, at: int, empty_feed: "Flow | None", joined: Joined) -> list[Site]:
        """No row is left after a join. They may have been lost further in, or never have had the values wanted."""
        (site,) = self.ends
        if empty_feed and empty_feed.ends:
            return list(empty_feed.ends)
        if block.wants_of(block.links[at]) and not block.tests(at):
            return [site] if joined.tables.get(at) else []
        return [site] if site.step.lost == site.step.rows_in else []

    def _record(self, site: Site) -> None:
        self.trail.sites.append(site)
        self.start, self.union = self.start or site, site if site.step.kind == "union" else None
        self.rows = site.step.rows_out
        if self.rows:
            self.ends = []
        elif site.step.rows_in:
            self.ends = [site]


def reason_for(error: Exception) -> str:
    """Why something was left out, without the names and the echo of a statement that is not the user's."""
    if isinstance(error, TimeUpError):
        return "the time ran out"
    if isinstance(error, StatementError):
        words = [word for word in str(error).split("LINE ")[0].split() if "ps__" not in word]
        return f"the database rejects the count ({' '.join(words)[:150].rstrip('.')})"
    return str(error)


def _step(
    kind: str, name: str | None, place: Place | None, rows_in: int, rows_out: int, lost: int, **more: object
) -> Step:
    place = place or Place(kind.upper(), 1)
    return Step(
        kind=kind,
        name=name or place.name,
        within=place.within,
        line=place.line,
        file=place.file,
        rows_in=rows_in,
        rows_out=rows_out,
        lost=lost,
        **more,  # type: ignore[arg-type]
    )

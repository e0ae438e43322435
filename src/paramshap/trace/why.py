"""Answering why a row is there: its source rows by table, and what repeats them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from paramshap import limits
from paramshap.errors import DeclinedError, StatementError, TimeUpError
from paramshap.query.places import place_of
from paramshap.results import Cause, Provenance, SourceTable
from paramshap.sql.steps import Steps
from paramshap.trace.block import Link
from paramshap.trace.feeding import Feeding, feedings
from paramshap.trace.repeats import fan_out, inflated_totals
from paramshap.trace.route import Route
from paramshap.trace.trail import Flow, reason_for
from paramshap.trace.words import counted, listed


@dataclass
class Origins:
    """Filled in table by table, so that a timeout keeps what was found."""

    sources: list[SourceTable] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)


def provenance(route: Route) -> Provenance:
    catalog, answer_rows = route.catalog, route.answer_rows
    with route.in_time(limits.STEPS_SHARE):
        flow = route.follow(answer_rows=answer_rows)
    origins = origins_of(route, flow) if answer_rows else Origins()
    return Provenance(
        query=catalog.query.text,
        row=route.row,
        answer_rows=answer_rows,
        steps=flow.trail.steps,
        causes=tuple(origins.causes),
        sources=tuple(origins.sources),
        left_out=flow.trail.left_out | origins.left_out,
        warnings=tuple(dict.fromkeys([*catalog.engine.warnings, *catalog.query.warnings])),
    )


def origins_of(route: Route, flow: Flow) -> Origins:
    found, sites = Origins(), flow.trail.sites
    if "steps" in flow.trail.left_out:
        return Origins(left_out={"sources": "the steps are not known"})
    single = {site.place for site in sites if site.step.multiplied == 0} - {
        site.place for site in sites if site.step.multiplied
    }
    totals: list[Cause] = []
    unions = flow.trail.unions() if route.wants else []
    branches = {id(leaf.block.query) for site in unions for leaf in site.leaves() if leaf.block and leaf.rows}
    given = Counter[int]()
    try:
        with route.in_time(limits.CAUSES_SHARE):
            for feeding in _within_reason(feedings(route.catalog, route.tree, route.wants)):
                for at, link in enumerate(feeding.block.links):
                    if at and place_of(link.clause) not in single:
                        found.causes += filter(None, [fan_out(feeding, at)])
                    if (
                        link.source.body is None
                        and not link.source.is_lateral
                        and link.side not in ("SEMI", "ANTI")
                    ):
                        found.sources.append(_source(feeding, link))
                totals += inflated_totals(feeding)
                if id(feeding.block.query) in branches:
                    given[id(feeding.block.query)] = max(
                        given[id(feeding.block.query)], feeding.count_outputs()
                    )
    except (DeclinedError, StatementError, TimeUpError) as error:
        found.left_out["other sources" if found.sources else "sources"] = reason_for(error)
    found.causes = [*totals, *found.causes, *_other_repeats(flow, found.sources, given, bool(route.wants))]
    return found


def _within_reason(found: Iterable[Feeding]) -> Iterator[Feeding]:
    """A SELECT comes once for each way in which it is read, and each layer of CTEs can double those."""
    seen = set[int]()
    for count, feeding in enumerate(found):
        if count - len(seen) > limits.TRACED_SELECTS:
            raise DeclinedError("its CTEs or views are read in too many ways. Ask about one of them")
        seen.add(id(feeding.block.query))
        yield feeding


def _source(feeding: Feeding, link: Link) -> SourceTable:
    block, source, sql = feeding.block, link.source, Steps(feeding.block.dialect)
    identity, names = feeding.identity(link), [column.name for column in source.columns]
    columns = {f"c{at}": block.sql(source.column(name)) for at, name in enumerate(names)}
    counts = {
        "id": identity,
        "times": f"count(*) OVER (PARTITION BY {identity})",
        "nth": f"row_number() OVER (PARTITION BY {identity} ORDER BY {identity})",
    }
    rows = sql.add("feeding", feeding.select(columns | counts, [link]))
    sample = block.rows(
        sql.then(
            f"SELECT count(*) OVER (), times, {', '.join(columns)} FROM {rows} WHERE nth = 1 AND id IS NOT NULL "
            f"ORDER BY times DESC, id LIMIT {limits.SAMPLE_ROWS}"
        )
    )
    place = place_of(link.clause)
    return SourceTable(
        table=source.name,
        within=place.within if place else None,
        rows=sample[0][0] if sample else 0,
        sample=tuple(dict(zip(names, row[2:], strict=True)) for row in sample),
        times=tuple(row[1] for row in sample),
    )


def _other_repeats(
    flow: Flow, sources: list[SourceTable], given: Mapping[int, int], has_row: bool
) -> list[Cause]:
    """An UNNEST, the branches of a UNION ALL, and a table that holds one row twice.

    `given` has, by the id of a branch's SELECT, its rows that no later step drops.
    """
    causes = []
    for site in flow.trail.sites:
        step = site.step
        is_lateral = site.block and step.multiplied and site.block.links[site.at].source.is_lateral
        if is_lateral or (step.kind == "unnest" and step.rows_out > step.rows_in):
            message = f"{step.name} repeats rows: it turns {counted(step.rows_in)} into {step.rows_out:,}."
            causes.append(Cause(kind="fan-out", step=step.name, rows=step.multiplied, message=message))
    for site in flow.trail.unions() if has_row else ():
        counts = {
            leaf: given.get(id(leaf.block.query), 0) if leaf.block and leaf.block.links else leaf.rows
            for leaf in site.leaves()
        }
        giving = [f"{rows:,} from {branch.describe()}" for branch, rows in counts.items() if rows]
        if len(giving) > 1 and site.step.rows_out > 1:
            message = f"Several branches of the {site.step.name} give such rows: {listed(giving)}."
            causes.append(Cause(kind="branch", step=site.step.name, message=message))
    for source in sources if has_row else ():
        rows = [repr(row) for row in source.sample]
        if len(set(rows)) < len(rows):
            message = f"{source.table} itself holds rows that are the same in every column."
            causes.append(Cause(kind="duplicate", message=message))
    return causes

"""The row that won: where the wanted row ranks in a dedupe or under DISTINCT ON, and which row is first."""

from sqlglot import exp

from paramshap.query import shape
from paramshap.query.formula import comparison
from paramshap.results import Cause
from paramshap.sql.steps import Steps
from paramshap.sql.types import Kind
from paramshap.trace import late
from paramshap.trace.block import Block
from paramshap.trace.scope import source_of, sources_of
from paramshap.trace.trail import Site, Trail
from paramshap.trace.words import assigned

_SHOWN_OUTPUTS = 4


def rank_causes(site: Site, trail: Trail, has_row: bool) -> list[Cause]:
    """With no row in question, the row that ranks last serves as an example."""
    assert site.block is not None
    if site.condition is not None:
        found, clause = _ranking(site.block, site.condition.bound, trail), "qualify"
    else:
        found, clause = _first_of_each(site.block), "distinct"
    keeps_first = site.condition is None or _keeps_first(site.condition.bound)
    if found is None or not (found[0].early_wants if has_row else keeps_first):
        return []
    block, window = found
    peers = window.args.get("partition_by") or []
    ordered = window.args["order"].expressions if window.args.get("order") else []
    order = [
        term.this.unnest() for term in ordered if term.this.unnest() not in [peer.unnest() for peer in peers]
    ]
    shown = _shown(block, peers, order)
    firsts = [window.copy() for _ in shown]
    for first, value in zip(firsts, shown.values(), strict=True):
        first.set("this", exp.FirstValue(this=value.copy()))
    sql, extras = Steps(block.dialect), [window, *peers, *order, *firsts]
    rows = late.before(block, clause, list(map(block.sql, extras)), sql)
    outputs = ", ".join(f"x{index}" for index in range(len(extras)))
    select = f"SELECT {outputs} FROM {rows} WHERE {late.where(block, block.early_wants)} ORDER BY x0"
    for rank, *values in block.rows(sql.then(f"{select} {'ASC' if has_row else 'DESC'} LIMIT 1")):
        group = dict(zip(map(block.shown, peers), values, strict=False))
        own = dict(zip(map(block.shown, order), values[len(peers) :], strict=False))
        winner = dict(zip(shown, values[len(peers) + len(order) :], strict=True))
        if rank == 1:
            return []
        by = ", ".join(
            block.shown(t.this) + " DESC" * bool(t.args.get("desc"))
            for t in ordered
            if t.this.unnest() in order
        )
        among = f"the rows with {assigned(group)}" if group else "all rows"
        subject = (
            "The row" if has_row else f"{site.step.name} keeps only the first rows of a ranking. One row"
        )
        own_values = f" with {assigned(own)}" * bool(own)
        start = (
            f"{subject}{own_values} is number {rank:,} among {among}{f', in the order of {by}' * bool(by)}."
        )
        is_tie = all(winner[name] == value for name, value in own.items())
        tie = " Nothing in the order tells them apart, so the database may pick either." * is_tie
        message = f"{start} First is the row with {assigned(winner)}.{tie}"
        return [
            Cause(kind="rank", step=site.step.name, values={"rank": rank, "first": winner}, message=message)
        ]
    return []


def _keeps_first(condition: exp.Expr) -> bool:
    compared = comparison(condition)
    if compared is None or not isinstance(compared.operand.unnest(), exp.Column | exp.Window):
        return False
    return compared.operator in ("<", "<=") or (compared.operator, compared.bound.name) == ("=", "1")


def _shown(block: Block, peers: list[exp.Expr], order: list[exp.Expr]) -> dict[str, exp.Expr]:
    """What tells the first row from the others: its place in the order, and a few of its outputs."""
    known = [part.unnest() for part in [*peers, *order]]
    outputs = {
        block.shown(output) if column.name.startswith("ps__") else column.name: output
        for position, column in enumerate(block.outputs)
        if (output := block.expressions[position]) is not None and column.kind is not Kind.OPAQUE
        if sources_of(output) and output.unnest() not in known and not output.find(exp.Window, exp.Explode)
    }
    return {block.shown(part): part for part in order} | dict(list(outputs.items())[:_SHOWN_OUTPUTS])


def _ranking(block: Block, bound: exp.Expr, trail: Trail) -> tuple[Block, exp.Window] | None:
    """The ranking that an expression reads, here or in a subquery that hands it up."""
    for window in bound.find_all(exp.Window):
        if isinstance(window.this, shape.RANKS):
            return block, _spelt_out(block, window)
    for column in bound.find_all(exp.Column):
        for site in trail.sites if source_of(column) is not None else ():
            if site.block is block and site.step.kind == "table" and site.branches:
                source, inner = block.links[site.at].source, site.branches[0].block
                position = source.position(column.name) if source.number == source_of(column) else None
                output = inner.expressions[position] if inner and position is not None else None
                is_handed_up = output is not None and isinstance(output.unnest(), exp.Column | exp.Window)
                if inner and output and is_handed_up and (found := _ranking(inner, output, trail)):
                    return found
    return None


def _spelt_out(block: Block, window: exp.Window) -> exp.Window:
    window = window.copy()
    for named in block.query.args.get("windows") or []:
        if named.name.lower() == window.text("alias").lower() and not named.args.get("alias"):
            bound = block.bind(named)
            window.set("alias", None)
            window.set("partition_by", bound.args.get("partition_by"))
            window.set("order", window.args.get("order") or bound.args.get("order"))
    return window


def _first_of_each(block: Block) -> tuple[Block, exp.Window] | None:
    """DISTINCT ON, as the ranking whose first rows it keeps."""
    on, order = block.query.args["distinct"].args.get("on"), block.query.args.get("order")
    if on is None:
        return None
    peers = [block.term(part, aliases_first=True) for part in on.expressions or [on.unnest()]]
    terms = []
    for term in order.expressions if order else ():
        terms.append(term.copy())
        terms[-1].set("this", block.term(term.this, aliases_first=True))
    return block, exp.Window(
        this=exp.RowNumber(), partition_by=peers, order=exp.Order(expressions=terms) if terms else None
    )

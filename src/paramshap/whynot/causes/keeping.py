"""Whether a LEFT JOIN would keep the rows that an inner join loses, all the way to the answer."""

import contextlib

from sqlglot import exp

from paramshap.errors import StatementError
from paramshap.trace import late
from paramshap.trace.block import Block, Link
from paramshap.trace.context import Context
from paramshap.trace.scope import sources_of
from paramshap.trace.trail import Flow, Site

_ROW_BY_ROW = ("table", "join", "filter", "unnest")


def outer_join_helps(site: Site, flow: Flow) -> bool:
    """A later join or filter may drop the padded rows again. Where the SELECT does not tell, it is tried."""
    block, sites = site.block, flow.trail.sites
    assert block is not None
    link = block.links[site.at]
    later = [c for other in block.links[site.at + 1 :] if other.side != "LEFT" for c in other.conditions]
    tests = [*block.wanted, *(condition.bound for condition in [*later, *block.filters])]
    if link.side or any(link.source.number in sources_of(test) for test in tests):
        return False
    after = sites[sites.index(site) + 1 :]
    # More rows need not make more groups, so then the size of the answer shows nothing.
    is_folded = any(other.step.kind not in _ROW_BY_ROW for other in after)
    if (not after and flow.is_whole) or (not flow.wants and (is_folded or block.query.parent is None)):
        return True
    with contextlib.suppress(StatementError):
        cured = Context(block.catalog, _with_left_join(block, link))
        return late.count_rows(cured, cured.body(), flow.wants) > (flow.rows or 0)
    return False


def _with_left_join(block: Block, link: Link) -> exp.Expr:
    """A copy of the whole query. The equalities of a comma join move from WHERE to ON."""
    root = block.query.root()
    cured = root.copy()
    copies = {id(node): copy for node, copy in zip(root.walk(), cured.walk(), strict=True)}
    select = copies[id(block.query)]
    for other in block.links[1:]:
        join = copies[id(other.clause)]
        if other.from_where:
            join.set("on", exp.and_(*(condition.bound for condition in other.conditions)))
            join.set("kind", None)
        if other is link:
            join.set("side", "LEFT")
            join.set("kind", None)
    if any(other.from_where for other in block.links):
        select.set("joins", [copies[id(o.clause)] for o in block.links if isinstance(o.clause, exp.Join)])
    for condition in link.conditions if link.from_where else ():
        if moved := copies.get(id(condition.written)):
            moved.replace(exp.true())
    return cured

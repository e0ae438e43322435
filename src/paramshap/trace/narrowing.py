"""The keys by which a joined subquery's rows can reach the row in question, if they are few."""

from sqlglot import exp

from paramshap import limits
from paramshap.sql.literals import literal
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind
from paramshap.trace.block import Block, Link
from paramshap.trace.scope import source_of
from paramshap.trace.wants import Want


def sought_keys(block: Block, at: int) -> list[Want]:
    """Those that the incoming rows look for."""
    link = block.links[at]
    if not block.tests(at) or link.side in ("RIGHT", "FULL"):
        return []
    rows = f"{block.tables(at)} WHERE {all_of(block.tests(at))}"
    return [want for theirs, own in link.keys for want in _among(block, link, own, theirs, rows)]


def offered_keys(block: Block) -> list[Want]:
    """For the first source: those that a later one has, in its rows with the values asked for."""
    wants = []
    for later in block.links[1:]:
        if later.side not in ("", "LEFT") or later.is_asof or later.source.is_lateral:
            continue
        if tests := block.tests_of(later):
            rows = f"{block.sql(later.read)} WHERE {all_of(tests)}"
            wants += [
                w for own, theirs in later.keys for w in _among(block, block.links[0], own, theirs, rows)
            ]
    return [want for want in wants if want.values != ("NULL",)]


def _among(block: Block, link: Link, own: exp.Expr, theirs: exp.Expr, rows: str) -> list[Want]:
    """That the link's column `own` has one of the values of `theirs` in these rows."""
    position = link.source.position(own.name) if source_of(own) == link.source.number else None
    kinds = set(block.kinds([theirs, own]))
    if position is None or len(kinds) > 1 or not kinds <= {Kind.INTEGER, Kind.TEXT, Kind.DATE}:
        return []
    found = block.rows(f"SELECT DISTINCT {block.sql(theirs)} FROM {rows} LIMIT {limits.SOUGHT_KEYS + 1}")
    values = tuple(sorted(literal(value, block.dialect) for (value,) in found))
    return [Want(position, values or ("NULL",))] if len(found) <= limits.SOUGHT_KEYS else []

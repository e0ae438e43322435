"""The causes of the steps that matter: those that took the last rows, and those that lose most."""

import contextlib
import dataclasses
from collections.abc import Iterator

from paramshap import limits
from paramshap.errors import DeclinedError, StatementError
from paramshap.results import Cause
from paramshap.trace.trail import Flow, Site, Trail
from paramshap.whynot.causes.branches import branch_causes
from paramshap.whynot.causes.deciding import deciding_values, other_values
from paramshap.whynot.causes.keys import partner_causes
from paramshap.whynot.causes.lists import list_causes
from paramshap.whynot.causes.ranks import rank_causes


def step_causes(flow: Flow, has_row: bool) -> Iterator[Cause]:
    trail = flow.trail
    yield from branch_causes(trail, has_row)
    losing = sorted(
        (s for s in trail.sites if s.step.lost and not s.is_aside), key=lambda site: -site.step.lost
    )
    # An outer join loses no row, but one that finds no partner leaves NULLs for a later step to drop.
    padding = [
        s for s in trail.sites if s.step.kind == "join" and s.step.rows_in == s.step.unmatched != s.step.lost
    ]
    sites = (
        flow.ends
        if has_row
        else [*flow.ends, *[s for s in losing if _may_have_cause(s)][: limits.EXPLAINED_STEPS]]
    )
    for site in dict.fromkeys([*sites, *padding]):
        with contextlib.suppress(DeclinedError, StatementError):
            yield from _causes(site, flow, has_row)


def _may_have_cause(site: Site) -> bool:
    return site.step.kind in ("join", "unnest", "distinct") or site.condition is not None


def _causes(site: Site, flow: Flow, has_row: bool) -> list[Cause]:
    trail = flow.trail
    match site.step.kind:
        case "join":
            causes = partner_causes(site, flow)
            return causes + (_ranks_in_join(site, trail, causes) if has_row else [])
        case "unnest":
            return list_causes(site)
        case "distinct":
            return rank_causes(site, trail, has_row)
        case "row":
            return other_values(site)
        case "filter":
            return rank_causes(site, trail, has_row) or deciding_values(site)
    return []


def _ranks_in_join(site: Site, trail: Trail, causes: list[Cause]) -> list[Cause]:
    """A dedupe's rn = 1 may stand in an ON."""
    block, failing = site.block, {cause.filter for cause in causes}
    assert block is not None
    return [
        cause
        for condition in block.links[site.at].conditions
        if block.name(condition) in failing
        for cause in rank_causes(dataclasses.replace(site, condition=condition), trail, has_row=True)
    ]

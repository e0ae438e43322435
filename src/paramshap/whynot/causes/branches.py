"""What became of the rows in each branch of a UNION."""

from paramshap.results import Cause
from paramshap.trace.trail import Trail


def branch_causes(trail: Trail, has_row: bool) -> list[Cause]:
    """With a row in question, for the unions that lack it. With none, for each branch that gives nothing."""
    causes = []
    for site in trail.unions():
        if site.is_aside or (has_row and site.step.rows_in):
            continue
        for number, branch in enumerate(site.leaves(), 1):
            if branch.rows:
                continue
            if branch.ends:
                fate = f"{'loses it' if has_row else 'loses all of its rows'} at {branch.ends[0].step.name}"
            else:
                fate = "has no such row to begin with" if has_row else "has no rows to begin with"
            message = f"Branch {number} of the {site.step.name}, from {branch.describe()}, {fate}."
            causes.append(Cause(kind="branch", step=site.step.name, message=message))
    return causes

"""An UNNEST gives no row for a list that is empty or NULL, and so drops the row that holds the list."""

from sqlglot import exp

from paramshap.results import Cause
from paramshap.sql.steps import all_of
from paramshap.trace.trail import Site
from paramshap.trace.words import counted


def list_causes(site: Site) -> list[Cause]:
    block, step = site.block, site.step
    assert block is not None
    if site.part is not None:
        call, rows = block.bind(site.part), f"{block.tables()} WHERE {all_of(block.tests(filters=None))}"
    else:
        link = block.links[site.at]
        call = link.read.this if isinstance(link.read, exp.Lateral | exp.Table) else link.read
        rows = f"{block.tables(site.at)} WHERE {all_of(block.tests(site.at))}"
        if link.conditions:
            return []
    lists = [call.this] if isinstance(call, exp.Explode) else call.expressions
    opens_list = isinstance(call, exp.Unnest | exp.Explode) or call.name.lower().endswith(
        ("_each", "_elements", "_elements_text")
    )
    if not step.unmatched or not opens_list or len(lists) != 1:
        return []
    ((nulls,),) = block.rows(f"SELECT count(*) FROM {rows} AND ({block.sql(lists[0])}) IS NULL")
    counts = {"empty": step.unmatched - nulls, "NULL": nulls}
    states = " and ".join(f"{state} in {counted(count)}" for state, count in counts.items() if count)
    cure = (
        "Write OUTER after LATERAL VIEW"
        if site.part is None and link.source.node.args.get("view")
        else "Unnest it in a LEFT JOIN … ON true"
    )
    message = (
        f"The list {block.shown(lists[0])} is {states}. With no item to unnest, such a row is dropped. "
        f"{cure} to keep it."
    )
    return [Cause(kind="empty-list", step=step.name, rows=step.unmatched, message=message)]

"""Why a row is there twice, or a total is too large: the joins that repeat rows, and what they do to a sum."""

import contextlib
import dataclasses
import decimal
from collections.abc import Iterator

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.results import Cause
from paramshap.sql.steps import Steps, all_of, grouped
from paramshap.trace.block import Block, Link
from paramshap.trace.feeding import Feeding
from paramshap.trace.scope import bound_columns, source_of, sources_of
from paramshap.trace.words import assigned, counted, listed, quoted


def fan_out(feeding: Feeding, at: int) -> Cause | None:
    """The link's cause, if an incoming row has several partners among the rows that feed the answer."""
    block, link, sql = feeding.block, feeding.block.links[at], Steps(feeding.block.dialect)
    links = [other for other in block.links[: at + 1] if other.side not in ("SEMI", "ANTI")]
    if link not in links or any(other.source.is_lateral for other in links):
        return None
    read = bound_columns(*(condition.bound for condition in link.conditions))
    keys = {
        f"key_{index}": column for index, column in enumerate(read) if source_of(column) != link.source.number
    }
    incoming = {f"id_{index}": feeding.identity(other) for index, other in enumerate(links[:-1])}
    incoming |= {name: block.sql(column) for name, column in keys.items()}
    pairs = sql.add("pairs", feeding.select(incoming | {"partner": feeding.identity(link)}, links))
    is_incoming = " OR ".join(f"id_{index} IS NOT NULL" for index in range(len(links) - 1))
    partners = sql.add(
        "partners", grouped(incoming, ["count(DISTINCT partner) AS n"], f"{pairs} WHERE {is_incoming}")
    )
    totals = ["count(*)", "sum(CASE WHEN n > 1 THEN 1 ELSE 0 END)", "sum(CASE WHEN n > 1 THEN n ELSE 1 END)"]
    outputs = ", ".join(["n", *(f"{total} OVER ()" for total in totals), *keys])
    for most, rows, repeated, after, *values in block.rows(
        sql.then(f"SELECT {outputs} FROM {partners} ORDER BY {', '.join(['n DESC', *keys])} LIMIT 1")
    ):
        if most > 1:
            key = dict(zip(map(block.shown, keys.values()), values, strict=True))
            which = f"the row with {assigned(key)}" if key else "each row"
            others = f", and {counted(int(repeated) - 1, 'other row')} also several" * bool(
                key and repeated > 1
            )
            return Cause(
                kind="fan-out",
                step=block.link_name(link),
                rows=int(repeated),
                values=key,
                message=f"{block.link_name(link)} repeats rows: {which} has {most:,} partners in "
                f"{link.source.name}{others}. So {counted(rows)} become{'s' * (rows == 1)} {int(after):,}.",
            )
    return None


def inflated_totals(feeding: Feeding) -> Iterator[Cause]:
    """For each sum, count or average that meets a source row more than once: its value with each row taken once."""
    block = feeding.block
    if not block.is_grouped or block.is_rolled_up:
        return
    names = {id(call): block.shown(call) for call in _totals(block)}
    merged = dataclasses.replace(feeding, block=_merged(block))
    for written, call in dict(zip(_totals(block), _totals(merged.block), strict=True)).items():
        value = merged.block.bind(call.this)
        links = [link for link in merged.block.links if link.source.number in sources_of(value)]
        if 0 < len(links) < len(merged.block.links) and not any(link.source.is_lateral for link in links):
            yield from _inflated(merged, names[id(written)], _label(written), call.key, value, links)


def _totals(block: Block) -> list[exp.Expr]:
    return [
        node
        for output in block.query.expressions
        for node in shape.own_nodes(output)
        if isinstance(node, exp.Sum | exp.Avg | exp.Count) and shape.is_aggregate(node) and node.this
        if not isinstance(node.this, exp.Distinct | exp.Star) and not isinstance(node.parent, exp.Filter)
    ]


def _label(call: exp.Expr) -> str:
    return call.parent.alias if isinstance(call.parent, exp.Alias) else ""


def _merged(block: Block) -> Block:
    """With its plain subqueries and CTEs merged in, since the join that repeats a row may be in one of them."""
    if any(link.source.body for link in block.links):
        with contextlib.suppress(DeclinedError):
            catalog = block.catalog
            flat = catalog.with_query(catalog.query.with_tree(block.alone(block.body()))).flat
            merged = Block(catalog, flat.select.where(*flat.conjuncts), block.wants)
            if (len(_totals(merged)), len(merged.group_keys)) == (len(_totals(block)), len(block.group_keys)):
                return merged
    return block


def _inflated(
    feeding: Feeding, name: str, label: str, function: str, value: exp.Expr, links: list[Link]
) -> Iterator[Cause]:
    block, sql = feeding.block, Steps(feeding.block.dialect)
    identities = [feeding.identity(link) for link in links]
    groups = [block.sql(key) for key in block.group_keys if sources_of(key)]
    same_row = f"PARTITION BY {', '.join([*identities, *groups])} ORDER BY {identities[0]}"
    outputs = {
        "v": block.sql(value),
        "nth": f"row_number() OVER ({same_row})",
        "is_row": f"CASE WHEN {all_of([f'{identity} IS NOT NULL' for identity in identities])} THEN 1 ELSE 0 END",
        "grp": f"dense_rank() OVER (ORDER BY {', '.join(groups)})" if groups else "1",
    }
    rows = sql.add("summed", feeding.select(outputs, links))
    ((total, once, repeated, answers),) = block.rows(
        sql.then(
            f"SELECT {function}(v), {function}(CASE WHEN nth = 1 OR is_row = 0 THEN v END), "
            f"count(CASE WHEN nth = 2 AND is_row = 1 THEN v END), max(grp) FROM {rows}"
        )
    )
    if repeated and quoted(total) != quoted(once):
        tables = listed([link.source.name for link in links])
        others = [link.source.name for link in block.links if link not in links]
        joins = f"the join with {others[0]} repeats" if len(others) == 1 else "the joins repeat"
        subject = f"{label} ({name})" if label else name
        over = f" over these {answers:,} groups" * (answers > 1)
        yield Cause(
            kind="fan-out",
            rows=repeated,
            values={"total": total, "counted_once": once},
            message=f"{subject} is {_amount(total)}{over}, since {joins} {counted(repeated)} of {tables}. "
            f"With each row of {tables} counted once, it is {_amount(once)}.",
        )


def _amount(total: object) -> str:
    """With separators, and without the noise of its last digits."""
    if isinstance(total, int):
        return f"{total:,}"
    return (
        f"{decimal.Decimal(quoted(total)):,}" if isinstance(total, float | decimal.Decimal) else quoted(total)
    )

"""A block's GROUP BY: aggregate first, then once more for each combination.

The summary holds partial aggregates: counts, sums, minima and maxima, and for an average a sum and a count. A
DISTINCT aggregate keeps its argument as a key. With any other aggregate, the summary keeps every row.
"""

import re

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.stages import outer_columns, top_of
from paramshap.sql.steps import named
from paramshap.sql.types import Kind
from paramshap.summaries.blocks.program import Block
from paramshap.summaries.blocks.pruning import leading_groups, may_prune
from paramshap.summaries.blocks.sources import Sources
from paramshap.summaries.blocks.summary import Summary

ORDER_FREE = re.compile(
    r"count|sum|avg|min|max|median|quantile|percentile(cont|disc)|stddev\w*|variance\w*|corr|covar\w+"
    r"|logical(and|or)|skewness|kurtosis|grouping|countif"
)
_DECOMPOSED = (exp.Count, exp.Sum, exp.Avg, exp.Min, exp.Max)
# An average of decimals is a quotient of whole numbers, which doubles hold exactly.
_WHOLE = 10**6


def totals(sources: Sources, sets: list[list[int]]) -> Block:
    """Of a SELECT whose outputs are its keys and then its aggregates. `sets` has the keys of each grouping set."""
    program, at, outputs = sources.program, sources.at, sources.flat.outputs
    width = len({key for members in sets for key in members})
    keys, calls = outputs[:width], outputs[width:]
    if any(not ORDER_FREE.fullmatch(call.key) for node in calls for call in node.find_all(exp.AggFunc)):
        raise DeclinedError("an aggregate may depend on the order in which rows arrive")
    written = {key.unnest(): _key(sources, key) for key in keys}
    if len(sets) > 1 and len(written) < width:
        raise DeclinedError("two keys of its grouping sets are the same")
    counted = [call for call in calls if not _ignores_copies(call)]
    summary = _summary(sources, counted)
    plain = {call: _plain(sources, call, written) for call in calls if not summary or call not in counted}
    if summary and not sources.may_group(summary):
        summary, plain = None, {call: _plain(sources, call, written) for call in calls}
    columns = [program.name(key.name if isinstance(key, exp.Column) else key.key) for key in outputs]
    values = [
        *(written[key.unnest()] for key in keys),
        *(plain.get(call) or _from_partials(sources, summary, call) for call in calls),
    ]
    groups = [", ".join([at.id, *(values[key] for key in members)]) for members in sets]

    def pruned(rows: str) -> str:
        place, most = top_of(sources.flat.select) or (0, 0)
        if not (
            summary and most and len(sets) == 1 and keys and may_prune(sources) and outputs[place] in counted
        ):
            return rows
        call = shape.unfiltered(outputs[place])
        if not isinstance(call, exp.Sum | exp.Count) or not all(key in summary.carried for key in keys):
            return rows
        partial = summary.partial(program, call.key, _argument(outputs[place]))
        return leading_groups(sources, rows, keys, partial, most)

    listed = ", ".join(f"({group})" for group in groups)
    step = program.add(
        "totals",
        f"SELECT {named({'ps__id': at.id, **dict(zip(columns, values, strict=True))})} "
        f"{sources.clauses([summary] if summary else [], pruned=pruned)} "
        f"GROUP BY {groups[0] if len(sets) == 1 else f'GROUPING SETS ({listed})'}",
        shared=[] in sets,
    )
    if [] in sets:
        # With no key to group by, an aggregate gives its row even if no row passes.
        nothing = ", ".join(["ps__id", *["NULL"] * width, *map(_of_no_rows, calls)])
        empty = f"SELECT {nothing} FROM {at.table} WHERE NOT EXISTS (SELECT 1 FROM {step} t WHERE t.ps__id = {at.id})"
        step = program.add(
            "every_total", " UNION ALL ".join([f"SELECT * FROM {step}", *[empty] * sets.count([])])
        )
    return Block(step, at.combinations, columns)


def _key(sources: Sources, key: exp.Expr) -> str:
    home = None if sources.program.query.varies(key) or key.find(exp.Query) else sources.summary_of([key])
    return sources.program.text(home.carry(sources.program, key)) if home else sources.sql(key)


def _ignores_copies(node: exp.Expr) -> bool:
    return isinstance(shape.unfiltered(node), exp.Grouping) or isinstance(
        shape.unfiltered(node).this, exp.Distinct
    )


def _plain(sources: Sources, call: exp.Expr, keys: dict[exp.Expr, str]) -> str:
    if isinstance(call, exp.Grouping):
        return f"GROUPING({', '.join(keys[key.unnest()] for key in call.expressions)})"
    return sources.sql(call)


def _argument(node: exp.Expr) -> exp.Expr | None:
    """What it aggregates, with its FILTER applied. None counts rows."""
    argument = None if isinstance(shape.unfiltered(node).this, exp.Star) else shape.unfiltered(node).this
    if isinstance(node, exp.Filter):
        return exp.case().when(node.expression.this, argument or exp.Literal.number(1))
    return argument


def _summary(sources: Sources, calls: list[exp.Expr]) -> Summary | None:
    """The one that can hold the partial aggregates of all these."""
    query = sources.program.query
    if not all(
        isinstance(shape.unfiltered(call), _DECOMPOSED) and not shape.unfiltered(call).expressions
        for call in calls
    ):
        return None
    arguments = [argument for call in calls if (argument := _argument(call))]
    if any(query.varies(argument) or argument.find(exp.Order, exp.Star) for argument in arguments):
        return None
    for call in calls:
        if isinstance(shape.unfiltered(call), exp.Min | exp.Max) and query.catalog.dialect.forgets_collations:
            if call.find(exp.Collate) or Kind.COLLATED in map(query.catalog.kind, outer_columns(call)):
                return None
        elif isinstance(shape.unfiltered(call), exp.Sum | exp.Avg):
            kind = _kind(sources, _argument(call))
            # A sum of sums has more digits, which leaves a quotient fewer.
            is_rounded = query.catalog.dialect.rounds_average(kind)
            if not kind.is_number or (is_rounded and query.catalog.tree.find(exp.Div, exp.Avg)):
                return None
    if any(map(outer_columns, arguments)):
        return sources.summary_of(arguments)
    rows = {
        s: sum(query.catalog.rows(sources.flat.sources[alias]) for alias in s.sources)
        for s in sources.summaries
    }
    return max(rows, key=rows.__getitem__, default=None)


def _kind(sources: Sources, argument: exp.Expr | None) -> Kind:
    return sources.program.query.catalog.kind(argument) if argument else Kind.OTHER


def _from_partials(sources: Sources, summary: Summary | None, node: exp.Expr) -> str:
    assert summary is not None
    program, call, argument, dialect = (
        sources.program,
        shape.unfiltered(node),
        _argument(node),
        sources.program.dialect,
    )
    if isinstance(call, exp.Min | exp.Max):
        return f"{call.key}({summary.partial(program, call.key, argument)})"
    if isinstance(call, exp.Count):
        count = f"sum({summary.partial(program, 'count', argument)})"
        # There the sum is whole, and a CAST would change how it compares with text.
        return count if dialect.types_values else f"CAST({count} AS {dialect.whole})"
    kind = _kind(sources, argument)
    assert argument is not None
    if isinstance(call, exp.Sum):
        total = f"sum({summary.partial(program, 'sum', argument)})"
        stays_whole = kind is Kind.INTEGER and dialect.widens_sums and _sums_to_whole(sources, argument)
        return f"CAST({total} AS {dialect.whole})" if stays_whole else total
    count = f"NULLIF(sum({summary.partial(program, 'count', argument)}), 0)"
    summed = exp.cast(argument, "DOUBLE") if kind is Kind.FLOAT and dialect.widens_reals else argument
    total = f"sum({summary.partial(program, 'sum', summed)})"
    if not dialect.averages_as_doubles:
        return f"({total} / {count})"
    scale = f" * {_WHOLE}" * (kind is Kind.DECIMAL)
    return f"(CAST({total}{scale} AS {dialect.double}) / CAST({count}{scale} AS {dialect.double}))"


def _sums_to_whole(sources: Sources, argument: exp.Expr) -> bool:
    catalog = sources.program.query.catalog
    tables = ", ".join(catalog.sql(source) for source in sources.flat.sources.values())
    return catalog.describe(f"SELECT sum({catalog.sql(argument)}) FROM {tables}")[0].kind is Kind.INTEGER


def _of_no_rows(node: exp.Expr) -> str:
    call = shape.unfiltered(node)
    if isinstance(call, exp.CountIf):
        raise DeclinedError("engines differ on count_if of no rows")
    return (
        str(2 ** len(call.expressions) - 1)
        if isinstance(call, exp.Grouping)
        else "0"
        if isinstance(call, exp.Count)
        else "NULL"
    )

"""Top-k: dropping from a summary what no combination can rank within its LIMIT.

Rows: only the first k of each signature can be among the first k of any answer.

Groups, by a sum in falling order: a group's positive parts add up to a bound on its sum. A trial on the groups
with the highest bounds gives each combination a k-th sum, which its real k-th can only beat. A group whose bound
is below all of those is in no answer. Bounds and trials are kept apart for each candidate of an equality.
"""

from sqlglot import exp

from paramshap import limits
from paramshap.sql.steps import all_of, grouped
from paramshap.summaries.blocks.sources import Sources
from paramshap.summaries.signatures.coding import Match

_MARGIN = "1.000001"


def may_prune(sources: Sources) -> bool:
    """Whether the block is one summary, whose codes alone decide which of its rows pass, and is large."""
    catalog = sources.program.query.catalog
    if len(sources.summaries) != 1 or sources.joined or not sources.is_coded:
        return False
    return sum(map(catalog.rows, sources.flat.sources.values())) >= limits.PRUNED_ROWS


def first_rows(sources: Sources, rows: str, order: list[str], most: int) -> str:
    """One more stays, to show a tie at the cut."""
    program, (summary,) = sources.program, sources.summaries
    by_signature = f"PARTITION BY {', '.join(summary.codes)} " * bool(summary.codes)
    place = f"row_number() OVER ({by_signature}ORDER BY {', '.join(order)}) AS ps__in_signature"
    placed = program.add("placed", f"SELECT {summary.alias}.*, {place} FROM {rows} {summary.alias}")
    return program.add(
        "contenders", f"SELECT * FROM {placed} WHERE ps__in_signature <= {most + 1}", shared=True
    )


def leading_groups(sources: Sources, rows: str, keys: list[exp.Expr], partial: str, most: int) -> str:
    """`partial` is the summary's column whose sum ranks the groups."""
    program, at, (summary,) = sources.program, sources.at, sources.summaries
    own, value = summary.alias, program.dialect.as_double.format(partial)
    equalities = {
        next(iter(coding.columns)): columns[0]
        for atom, columns in summary.required.items()
        if isinstance(coding := summary.codings[atom], Match) and not coding.negated
    }
    # A bound holds for a union of groups too, and numbers are quicker to match than text.
    narrow = [key for key in keys if not program.query.catalog.kind(key).is_text] or keys
    parts = [*equalities, *(summary.carried[key] for key in narrow)]
    # A NULL may sort anywhere, so its group has no bound.
    bound = (
        f"CASE WHEN count({partial}) = count(*) THEN sum(CASE WHEN {partial} > 0 THEN {value} ELSE 0 END) END"
    )
    bounds = program.add("bounds", grouped(parts, [f"{bound} AS ps__bound"], f"{rows} {own}"), shared=True)

    def rows_of(groups: str, holds: str) -> str:
        same = all_of([program.dialect.same.format(f"s.{part}", f"g.{part}") for part in parts])
        return program.add(holds, f"SELECT s.* FROM {rows} s JOIN {groups} g ON {same}", shared=True)

    def first(step: str, partition: list[str], number: str, count: int) -> str:
        window = f"PARTITION BY {', '.join(partition)} " * bool(partition) + f"ORDER BY {number} DESC"
        ranked = (
            f"SELECT t.*, row_number() OVER ({window}) AS ps__place FROM {step} t WHERE abs({number}) < 1e300"
        )
        return program.add(
            "leaders", f"SELECT * FROM {program.add('placed', ranked)} WHERE ps__place <= {count}"
        )

    tried = rows_of(first(bounds, list(equalities), "ps__bound", limits.TRIED_GROUPS * most), "tried")
    sums = program.add(
        "trial",
        f"SELECT {at.id} AS ps__id, sum({value}) AS ps__sum FROM {tried} {own}, {at.table} "
        f"WHERE {all_of(sources.conditions)} GROUP BY {', '.join([at.id, *(summary.carried[key] for key in keys)])}",
    )
    leaders = first(sums, ["ps__id"], "ps__sum", most)
    last = f"{at.table} LEFT JOIN {leaders} k ON k.ps__id = {at.id} AND ps__place = {most}"
    bar = "CASE WHEN count(ps__sum) = count(*) THEN min(ps__sum) END AS ps__bar"
    bars = program.add("bars", grouped(equalities.values(), [bar], last))
    matches = all_of([f"b.{code} = k.{key.rpartition('.')[2]}" for code, key in equalities.items()])
    may_rank = f"COALESCE(ps__bound * {_MARGIN} >= ps__bar, TRUE)"
    alive = f"SELECT b.* FROM {bounds} b JOIN {bars} k ON {matches} WHERE {may_rank}"
    return rows_of(program.add("alive", alive), "contenders")

"""A block's ORDER BY and LIMIT: a cut on each row's place among the rows of its combination.

Where rows tie at the cut, the engine may keep either, and a run of the user's own text may keep another.
So ps__tie marks those combinations.
"""

import numpy as np
from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.games.shapley import Ints
from paramshap.query.template import marked_name
from paramshap.sql.steps import flag
from paramshap.summaries.blocks.program import Block, Program


def cut(
    program: Program, rows: Block, select: exp.Select, order: list[str], width: int, keeps_order: bool
) -> Block:
    """`order` sorts the rows, whose first columns are the outputs. The result also has ps__place and ps__tie.

    With `keeps_order`, a tie anywhere counts, and not just one at the cut.
    """
    limit, offset = (select.args.get(clause) for clause in ("limit", "offset"))
    at = program.at(
        [*rows.combinations.players, *(p for c in (limit, offset) if c for p in program.query.players(c))]
    )
    counts, skips = counts_of(program, limit), counts_of(program, offset)
    outputs, by_order = ", ".join(rows.columns[:width]), f"PARTITION BY ps__id ORDER BY {', '.join(order)}"
    placed = program.add(
        "placed", f"SELECT r.*, row_number() OVER ({by_order}) AS ps__place FROM {rows.step} r"
    )
    # The first row that is left out shows whether the last one kept ties with it.
    leaders = f" WHERE ps__place <= {max(counts) + max(skips) + 1}" * bool(limit)
    ranked = program.add(
        "ranked", f"SELECT r.*, rank() OVER ({by_order}) AS ps__rank FROM {placed} r{leaders}"
    )

    def column(name: str, clause: exp.Expr | None, values: Ints) -> str:
        players = program.query.players(clause) if clause else ()
        return (
            at.column(program.name(name), lambda points: values[points[:, players[0]]])
            if players
            else str(values[0])
        )

    skipped = column("skipped", offset, skips)
    last = f"{skipped} + {column('limit', limit, counts)}" if limit else "ps__place"
    tie = "ps__rank < ps__place" if keeps_order else f"ps__rank <= {last} AND ps__place > {last}"
    if offset and not keeps_order:
        tie = f"({tie}) OR (ps__rank <= {skipped} AND ps__place > {skipped})"
    # Rows that tie in all of their outputs are the same row.
    is_total = all(
        any(key.startswith(f"{column} ") or key == column for key in order) for column in rows.columns[:width]
    )
    is_kept = flag(f"ps__place > {skipped} AND ps__place <= {last}")
    marked = program.add(
        "marked",
        f"SELECT {at.id} AS ps__id, {outputs}, ps__place, {is_kept} AS ps__kept, "
        f"{'0' if is_total else flag(tie)} AS ps__tie FROM {ranked} r, {at.table} "
        f"WHERE r.ps__id = {at.id_in(rows.combinations)} AND ps__place <= {last} + 1",
        shared=True,
    )
    program.ties += [(at.combinations, marked)] * (not is_total)
    kept = program.add("cut", f"SELECT ps__id, {outputs}, ps__place FROM {marked} WHERE ps__kept = 1")
    return Block(kept, at.combinations, rows.columns[:width])


def counts_of(program: Program, clause: exp.Expr | None) -> Ints:
    """The number in a LIMIT or an OFFSET, for each candidate."""
    if clause is None:
        return np.zeros(1, dtype=np.int64)
    space, number = program.query.space, clause.args.get("count") or clause.expression
    options = clause.args.get("limit_options")
    if name := number and marked_name(number):
        counts = space.domain(space.names.index(name)) if name in space.names else [program.values[name]]
    else:
        counts = [number.to_py() if number and number.is_int else None]
    is_plain = not (
        clause.args.get("offset")
        or (options and (options.args.get("percent") or options.args.get("with_ties")))
    )
    if not is_plain or not all(type(count) is int and 0 <= count < 2**40 for count in counts):
        raise DeclinedError("its LIMIT is not a plain count")
    return np.array(counts, dtype=np.int64)

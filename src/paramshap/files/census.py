"""Count, in SQL, which spellings the cells of each column have."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from paramshap.files.cells import identifier, literal, literals
from paramshap.files.spellings import SPELLINGS, Spelling

SPACE = r"[\s\p{Zs}]"

# A number with a unit or a currency. It stays text, since queries may count on that.
_AMOUNT = r"[-(]?\p{Sc} ?-?[\d.,]+\)?|-?\d[\d.,]*([\p{Zs}]?[%\p{Sc}]|\p{Zs}[\pL°/]{1,4})"


@dataclass(frozen=True)
class Tally:
    """The cells of a column that fit the same spellings. Those that fit none are text, or gaps."""

    spellings: tuple[Spelling, ...]
    gap: bool
    amount: bool
    count: int
    example: str


def trimmed(text: str) -> str:
    return f"regexp_replace({text}, '^{SPACE}+|{SPACE}+$', '', 'g')"


def take_census(
    connection: duckdb.DuckDBPyConnection,
    query: str,
    names: Sequence[str],
    nulls: Sequence[str],
    gaps: Sequence[str],
) -> dict[str, list[Tally]]:
    """Tally the cells of the named columns, apart from those that are NULL or one of the `nulls`."""
    tallies: dict[str, list[Tally]] = {name: [] for name in names}
    if not names:
        return tallies
    bits = {spelling: 1 << index for index, spelling in enumerate(SPELLINGS)}
    # A spelling that needs no convention settles a value. Of the others, all that fit are noted.
    settled = " ".join(
        f"WHEN {spelling.read('v')} IS NOT NULL THEN {bit}"
        for spelling, bit in bits.items()
        if not spelling.convention
    )
    unsettled = " + ".join(
        f"CASE WHEN {spelling.read('v')} IS NULL THEN 0 ELSE {bit}::BIGINT END"
        for spelling, bit in bits.items()
        if spelling.convention
    )
    rows = connection.execute(
        f"""
        WITH cells AS (
            SELECT unnest(range({len(names)})) AS position, unnest([{", ".join(map(identifier, names))}]) AS raw
            FROM ({query})),
        tidy AS (
            SELECT *, CASE WHEN regexp_matches(raw, '^{SPACE}|{SPACE}$') THEN {trimmed("raw")} ELSE raw END AS v
            FROM cells WHERE raw IS NOT NULL),
        spelled AS (
            SELECT *, CASE WHEN v = '' OR list_contains({literals(nulls)}, v) THEN -1
                           {settled} ELSE {unsettled} END AS fits
            FROM tidy)
        SELECT position, fits, fits = 0 AND list_contains({literals(gaps)}, v),
               CASE WHEN fits = 0 THEN regexp_full_match(v, {literal(_AMOUNT)}) ELSE false END,
               count(*), min(raw) AS example
        FROM spelled GROUP BY ALL ORDER BY example"""
    ).fetchall()
    for position, fits, gap, amount, count, example in rows:
        if fits >= 0:
            spellings = tuple(spelling for spelling, bit in bits.items() if fits & bit)
            tallies[names[position]].append(Tally(spellings, gap, amount, count, example))
    return tallies

"""Count, in SQL, which spellings the cells of each column have."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from paramshap.files.cells import identifier, literal, literals
from paramshap.files.spellings import COMMON_SPELLINGS, RARE_SPELLINGS, Spelling

SPACE = r"[\s\p{Zs}]"
# The same for trim(), which is slower on each row, but has no pattern to compile for each column.
SPACES = "\t\n\f\r \xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))

# A number with a unit or a currency. It stays text, since queries may count on that.
_AMOUNT = r"[-(]?\p{Sc} ?-?[\d.,]+\)?|-?\d[\d.,]*([\p{Zs}]?[%\p{Sc}]|\p{Zs}[\pL°/]{1,4})"

_IN_DOUBT = -2
_ABSENT = -1


@dataclass(frozen=True)
class Tally:
    """The cells of a column that fit the same spellings. Those that fit none are text, or gaps.

    `amount` marks numbers with a unit, and `padded` that some have spaces around them.
    """

    spellings: tuple[Spelling, ...]
    gap: bool
    amount: bool
    padded: bool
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
    """Tally the named columns, largest tally first. Empty cells and the `nulls` are not counted."""
    tallies: dict[str, list[Tally]] = {name: [] for name in names}
    # The statement for all spellings takes long to plan, so it is run only for columns that need it.
    for spellings, untried in ((COMMON_SPELLINGS, RARE_SPELLINGS), (COMMON_SPELLINGS + RARE_SPELLINGS, ())):
        if not names:
            break
        rows = connection.execute(_statement(query, names, _fits(spellings, untried, nulls), gaps)).fetchall()
        doubtful = {names[position] for position, fits, *_ in rows if fits == _IN_DOUBT}
        for position, fits, gap, amount, padded, count, example in rows:
            if fits != _ABSENT and names[position] not in doubtful:
                fitting = tuple(spelling for bit, spelling in enumerate(spellings) if fits >> bit & 1)
                tallies[names[position]].append(Tally(fitting, gap, amount, padded, count, example))
        names = sorted(doubtful)
    return tallies


def _fits(spellings: Sequence[Spelling], untried: Sequence[Spelling], nulls: Sequence[str]) -> str:
    """SQL for the set of spellings that v fits, as bits. One that needs no convention settles it."""
    cases = [f"WHEN v = '' OR list_contains({literals(nulls)}, v) THEN {_ABSENT}"]
    bits = []
    for bit, spelling in enumerate(spellings):
        if spelling.convention:
            bits.append(f"CASE WHEN {spelling.read('v')} IS NULL THEN 0 ELSE {1 << bit}::BIGINT END")
        else:
            cases.append(f"WHEN {spelling.read('v')} IS NOT NULL THEN {1 << bit}")
    if untried:
        any_pattern = literal("|".join(spelling.pattern for spelling in untried))
        cases.append(f"WHEN regexp_full_match(v, {any_pattern}) THEN {_IN_DOUBT}")
    return f"CASE {' '.join(cases)} ELSE {' + '.join(bits)} END"


def _statement(query: str, names: Sequence[str], fits: str, gaps: Sequence[str]) -> str:
    return f"""
        WITH cells AS (
            SELECT unnest(range({len(names)})) AS position,
                   unnest([{", ".join(map(identifier, names))}]) AS raw
            FROM ({query})),
        tidy AS (
            SELECT *,
                   CASE WHEN regexp_matches(raw, '^{SPACE}|{SPACE}$') THEN {trimmed("raw")} ELSE raw END AS v
            FROM cells WHERE raw IS NOT NULL),
        spelled AS (SELECT *, {fits} AS fits FROM tidy)
        SELECT position, fits, fits = 0 AND list_contains({literals(gaps)}, v),
               CASE WHEN fits = 0 THEN regexp_full_match(v, {literal(_AMOUNT)}) ELSE false END,
               bool_or(v <> raw), count(*) AS cells, min(raw) AS example
        FROM spelled GROUP BY ALL ORDER BY cells DESC, example"""

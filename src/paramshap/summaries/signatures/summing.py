"""The SQL that totals the envelope by signature, and fetching its result.

A CASE costs a vectorised engine more than a hash does. So there, an operand with few values is grouped by as
it is, and its codes are worked out on the groups.
"""

import math
from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.errors import OverBudgetError, StatementError
from paramshap.games.shapley import Floats
from paramshap.query.formula import Atom
from paramshap.sql.steps import Steps, grouped, named
from paramshap.sql.types import Kind
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.signatures.coding import Bits, Coding, ManyCuts, with_codes
from paramshap.summaries.signatures.filters import Codes, Filters

_MANY_ROWS = 1e6
_PROBED_ROWS = 4096
_FEW_VALUES = 100
_FEW_GROUPS = 100_000
_NOTHING = {"min": "1.7e308", "max": "-1.7e308"}


def totals_by_signature(
    query: BoundQuery,
    filters: Filters,
    carried: Mapping[str, str],
    totals: Sequence[tuple[str, str]],
    joined: tuple[Steps, str] | None = None,
) -> tuple[Codes, list[Floats]]:
    """Each total is an aggregate function and its argument, which is carried or comes with the join.

    A group with no values gives the neutral element, so that a NaN was NaN in the data.
    """
    sql, join = joined or (Steps(query.catalog.dialect), "")
    late = _few_valued(query, filters)
    early = [coding for coding in filters.codings.values() if coding not in late]
    inputs = [name for coding in late for name in coding.inputs]
    arguments = [argument for _, argument in totals if argument != "*"]
    rows = with_codes(sql, filters.envelope(sql, query.tables, carried), early, [*inputs, *arguments], join)
    if late:
        codes = [name for coding in early for name in coding.columns]
        parts = {
            f"ps__total_{number}": f"{function}({of})" for number, (function, of) in enumerate(totals, 1)
        }
        # Several filters may read one column, which is then a key once.
        operands = {name: operand for coding in late for name, operand in coding.inputs.items()}
        keys = {operand: name for name, operand in operands.items()}
        copies = {name: keys[operand] for name, operand in operands.items() if name != keys[operand]}
        by_value = sql.add("by_value", grouped([*keys.values(), *codes], [named(copies | parts)], rows))
        rows = with_codes(sql, by_value, late, [*codes, *parts])
        totals = [(f if f in _NOTHING else "sum", name) for (f, _), name in zip(totals, parts, strict=True)]
    calls = [
        f"COALESCE({sql.dialect.as_double.format(f'{f}({of})')}, {_NOTHING.get(f, 0)})" for f, of in totals
    ]
    return fetch_by_signature(query, filters, sql, rows, [], calls)


def fetch_by_signature(
    query: BoundQuery, filters: Filters, sql: Steps, rows: str, keys: list[str], totals: list[str]
) -> tuple[Codes, list[Floats]]:
    """Group coded rows by their codes and the keys. Returns the codes, then the keys and the totals."""
    width = len(filters.columns) + len(keys) + len(totals)
    most = min(limits.FETCHED_ROWS, 2 * limits.MATRIX_CELLS // width)
    query.progress("Scanning the data", 0.0)
    select = f"{grouped([*filters.columns, *keys], totals, rows)} LIMIT {most}"
    columns = query.catalog.engine.numbers(sql.then(select), width)
    if len(columns[0]) == most:
        raise OverBudgetError(f"the rows have over {most:,} different signatures")
    rest, codes = iter(columns), {}
    for atom, coding in filters.codings.items():
        codes[atom] = coding.decode([next(rest) for _ in coding.columns])
    return codes, list(rest)


def _few_valued(query: BoundQuery, filters: Filters) -> list[Coding]:
    """The codings to put off. The first rows of a table can mislead, which costs time and nothing else."""
    catalog, codings = query.catalog, filters.codings
    if not catalog.dialect.is_vectorised or query.rows < _MANY_ROWS:
        return []
    by_table: dict[str, dict[str, list[Coding]]] = {}
    for atom, coding in codings.items():
        if table := _table_of(atom, coding, catalog):
            (operand,) = coding.inputs.values()
            by_table.setdefault(table, {}).setdefault(operand, []).append(coding)
    counted: list[tuple[int, list[Coding]]] = []
    for table, operands in by_table.items():
        first = f"SELECT {named({f'v{i}': sql for i, sql in enumerate(operands)})} FROM {table} LIMIT {_PROBED_ROWS}"
        counts = ", ".join(f"count(DISTINCT v{index})" for index in range(len(operands)))
        try:
            counted += zip(
                catalog.engine.rows(f"SELECT {counts} FROM ({first}) r")[0], operands.values(), strict=True
            )
        except StatementError:
            return []
    late, groups = list[Coding](), filters.codes
    for values, own in sorted(counted, key=lambda pair: pair[0]):
        growth = values / math.prod(coding.codes for coding in own)
        if values <= _FEW_VALUES and (growth <= 1 or groups * growth <= _FEW_GROUPS):
            late, groups = late + own, groups * growth
    return late


def _table_of(atom: Atom, coding: Coding, catalog: Catalog) -> str | None:
    """The one table that the operand reads, if values that group together also compare alike."""
    if atom.comparison is None or isinstance(coding, Bits | ManyCuts):
        return None
    flat, operand = catalog.flat, atom.comparison.operand
    aliases = flat.tables(operand)
    if len(aliases) != 1 or not isinstance(flat.sources[aliases[0]], exp.Table):
        return None
    is_exact = catalog.kind(operand) in (Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT, Kind.DATE, Kind.TEXT)
    return catalog.sql(flat.sources[aliases[0]]) if is_exact else None

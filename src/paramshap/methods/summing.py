"""The SQL that totals the envelope by signature, and fetching its result.

A CASE costs a vectorised engine more than a hash does. So there, an operand with few values is grouped by as
it is, and its codes are worked out on the groups.
"""

import math
from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap import limits
from paramshap.engines.base import Kind
from paramshap.errors import OverBudgetError, StatementError
from paramshap.games.shapley import Floats
from paramshap.methods.coding import Bits, Coding, ManyCuts, coded
from paramshap.methods.filters import Codes, named, query_filters, source_sql
from paramshap.methods.join_size import join_rows
from paramshap.methods.task import Task
from paramshap.query.formula import Atom

_MANY_ROWS = 1e6
_PROBED_ROWS = 4096
_FEW_VALUES = 100
_FEW_GROUPS = 100_000
_NOTHING = {"min": "1.7e308", "max": "-1.7e308"}


def totals_by_signature(
    task: Task, carried: Mapping[str, str], totals: Sequence[tuple[str, str]], join: str = ""
) -> tuple[Codes, list[Floats]]:
    """Each total is an aggregate function and its argument, which is carried or comes with the join.

    A group with no values gives the neutral element, so that a NaN was NaN in the data.
    """
    filters, late = query_filters(task), _few_valued(task)
    rows = filters.source_rows(source_sql(task), carried)
    early = [coding for coding in filters.codings.values() if coding not in late]
    inputs = [name for coding in late for name in coding.inputs]
    rows = coded(rows, early, [*inputs, *(argument for _, argument in totals if argument != "*")], join)
    if late:
        keys = [*inputs, *(name for coding in early for name in coding.columns)]
        parts = {f"ps__t{index}": f"{function}({of})" for index, (function, of) in enumerate(totals)}
        groups = f"SELECT {', '.join(keys)}, {named(parts)} FROM ({rows}) ps__rows GROUP BY {', '.join(keys)}"
        rows = coded(groups, late, [*keys[len(inputs) :], *parts])
        totals = [(f if f in _NOTHING else "sum", name) for (f, _), name in zip(totals, parts, strict=True)]
    as_double = task.catalog.engine.as_double
    calls = [f"COALESCE({as_double(f'{f}({of})')}, {_NOTHING.get(f, 0)})" for f, of in totals]
    return grouped(task, f"({rows}) ps__rows", [], calls)


def grouped(task: Task, rows: str, keys: list[str], totals: list[str]) -> tuple[Codes, list[Floats]]:
    """Group coded rows by their codes and the keys. Returns the codes, then the keys and the totals."""
    filters = query_filters(task)
    grouping = [*filters.columns, *keys]
    width = len(grouping) + len(totals)
    most = min(limits.FETCHED_ROWS, 2 * limits.MATRIX_CELLS // width)
    group_by = f" GROUP BY {', '.join(grouping)}" if grouping else ""
    task.report("Scanning the data", 0.0)
    columns = task.catalog.engine.numbers(
        f"SELECT {', '.join(grouping + totals)} FROM {rows}{group_by} LIMIT {most}", width
    )
    if len(columns[0]) == most:
        raise OverBudgetError(f"the rows have over {most:,} different signatures")
    rest, codes = iter(columns), {}
    for atom, coding in filters.codings.items():
        codes[atom] = coding.decode([next(rest) for _ in coding.columns])
    return codes, list(rest)


def _few_valued(task: Task) -> list[Coding]:
    """The codings to put off. The first rows of a table can mislead, which costs time and nothing else."""
    catalog, codings = task.catalog, query_filters(task).codings
    if not catalog.engine.is_vectorised or join_rows(task) < _MANY_ROWS:
        return []
    by_table: dict[str, dict[str, list[Coding]]] = {}
    for atom, coding in codings.items():
        if table := _table_of(atom, coding, task):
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
    late, groups = list[Coding](), query_filters(task).codes
    for values, own in sorted(counted, key=lambda pair: pair[0]):
        growth = values / math.prod(coding.codes for coding in own)
        if values <= _FEW_VALUES and (growth <= 1 or groups * growth <= _FEW_GROUPS):
            late, groups = late + own, groups * growth
    return late


def _table_of(atom: Atom, coding: Coding, task: Task) -> str | None:
    """The one table that the operand reads, if values that group together also compare alike."""
    if atom.comparison is None or isinstance(coding, Bits | ManyCuts):
        return None
    flat, operand = task.catalog.flat, atom.comparison.operand
    aliases = flat.tables(operand)
    if len(aliases) != 1 or not isinstance(flat.sources[aliases[0]], exp.Table):
        return None
    is_exact = task.catalog.kind(operand) in (Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT, Kind.DATE, Kind.TEXT)
    return task.catalog.sql(flat.sources[aliases[0]]) if is_exact else None

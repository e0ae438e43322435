"""When no filter is to blame: the value is in no table, or a join finds no partner."""

import difflib

from sqlglot import exp

from paramshap.binding.row import Wanted
from paramshap.errors import StatementError
from paramshap.problem.values import is_number, show
from paramshap.query.formula import all_of
from paramshap.query.literals import literal
from paramshap.query.target import row_marker
from paramshap.query.template import readable, readable_name
from paramshap.results import Cause
from paramshap.whynot.question import Question
from paramshap.whynot.rows import SourceRows

_COMPARED_TEXTS = 20_000


def absence(rows: SourceRows | None, question: Question) -> Cause:
    try:
        found = rows and (_missing_value(rows, question.wanted) or _missing_partner(rows))
    except StatementError:
        found = None
    picks = any(distinct.args.get("on") for distinct in question.asked.query.tree.find_all(exp.Distinct))
    hint = " DISTINCT ON may keep another row in its place." * picks
    return found or Cause(
        kind="no-source", message=f"Even with every filter off, the query does not give such a row.{hint}"
    )


def _table_name(source: exp.Expr) -> str:
    return str(source.name or source.meta.get("alias", source.alias))


def _exists(rows: SourceRows, tables: str, conditions: list[exp.Expr]) -> bool:
    where = all_of([rows.catalog.sql(condition) for condition in conditions])
    return bool(rows.catalog.engine.rows(f"SELECT 1 FROM {tables} WHERE {where} LIMIT 1"))


def _missing_value(rows: SourceRows, wanted: list[Wanted]) -> Cause | None:
    flat, sql = rows.flat, rows.catalog.sql
    for column in wanted:
        for condition in rows.fixed:
            if (
                condition.meta.get("wanted") != row_marker(column.position)
                or len(flat.tables(condition)) != 1
            ):
                continue
            source = flat.sources[flat.tables(condition)[0]]
            if not _exists(rows, sql(source), [condition]):
                near = _near_values(rows, sql(condition.this), sql(source), column)
                hint = f" Did you mean {' or '.join(near)}?" if near else ""
                name = readable_name(condition.this.unnest(), rows.catalog.dialect)
                message = f"No row of {_table_name(source)} has {name} = {_quoted(column.value)}.{hint}"
                return Cause(kind="no-value", message=message)
    return None


def _quoted(value: object) -> str:
    return f"'{value}'" if isinstance(value, str) else show(value)


def _near_values(rows: SourceRows, operand: str, table: str, column: Wanted) -> list[str]:
    engine, value = rows.catalog.engine, literal(column.value, rows.catalog.dialect)
    if is_number(column.value):
        (pair,) = engine.rows(
            f"SELECT max(CASE WHEN {operand} < {value} THEN {operand} END), "
            f"min(CASE WHEN {operand} > {value} THEN {operand} END) FROM {table}"
        )
        return [show(near) for near in pair if near is not None]
    if not isinstance(column.value, str):
        return []
    select = f"SELECT DISTINCT {operand} FROM {table} WHERE"
    texts = [
        text
        for (text,) in engine.rows(
            f"{select} lower(trim({operand})) = lower(trim({value})) ORDER BY 1 LIMIT 3"
        )
    ]
    if not texts:
        known = engine.rows(f"{select} {operand} IS NOT NULL LIMIT {_COMPARED_TEXTS}")
        texts = difflib.get_close_matches(column.value, [str(text) for (text,) in known], cutoff=0.7)
    return list(map(_quoted, texts))


def _missing_partner(rows: SourceRows) -> Cause | None:
    """Add the tables one by one, from those that the row is asked of, until nothing is left."""
    flat, sql = rows.flat, rows.catalog.sql
    asked = {alias for part in rows.fixed if "wanted" in part.meta for alias in flat.tables(part)}
    joined: list[str] = []
    while rest := [alias for alias in flat.sources if alias not in joined]:
        linked = {
            alias
            for part in rows.fixed
            if set(flat.tables(part)) & set(joined)
            for alias in flat.tables(part)
        }
        alias = (
            rest[0]
            if flat.has_outer_joins
            else max(rest, key=lambda alias: (alias in linked, alias in asked))
        )
        joined.append(alias)
        if flat.has_outer_joins:
            tables = " ".join(map(sql, [flat.sources[joined[0]], *flat.joins[: len(joined) - 1]]))
        else:
            tables = ", ".join(sql(flat.sources[member]) for member in joined)
        conditions = [part for part in rows.fixed if set(flat.tables(part)) <= set(joined)]
        if _exists(rows, tables, conditions):
            continue
        name, joins = (
            _table_name(flat.sources[alias]),
            [part for part in conditions if "wanted" not in part.meta],
        )
        own = " AND ".join(
            readable(part, rows.catalog.dialect) for part in joins if alias in flat.tables(part)
        )
        if own and not _exists(
            rows, tables, [p for p in conditions if flat.tables(p) != (alias,) or "wanted" not in p.meta]
        ):
            return Cause(
                kind="no-partner",
                message=f"The join finds no partner in {name} on {own}. Only an outer join keeps a row without one.",
            )
        if not _exists(rows, sql(flat.sources[alias]), []):
            return Cause(kind="empty-table", message=f"The table {name} has no rows.")
        where = f"one row of {name}" if len(joined) == 1 else f"rows that join with {name}"
        return Cause(
            kind="no-combination", message=f"The values that you ask for never come together in {where}."
        )
    return None

"""When no filter is to blame: the value is in no table, or a join finds no partner."""

from sqlglot import exp

from paramshap.errors import StatementError
from paramshap.query.target import ANSWER
from paramshap.query.template import readable
from paramshap.results import Cause
from paramshap.whynot.causes.values import missing_value
from paramshap.whynot.filters import FilteredQuery
from paramshap.whynot.names import source_name, with_own_aliases
from paramshap.whynot.rows import SourceRows


def absence(rows: SourceRows | None, query: FilteredQuery) -> Cause:
    try:
        found = rows and (missing_value(rows, query.wanted) or _missing_partner(rows))
    except StatementError:
        found = None
    return found or Cause(
        kind="no-source", message="Even with every filter off, the query does not give such a row."
    )


def _missing_partner(rows: SourceRows) -> Cause | None:
    """Add the tables one by one, from those that the row is asked of, until nothing is left."""
    flat, sql = rows.flat, rows.catalog.sql
    if ANSWER in flat.sources:
        return None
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
        if not rows.exists(tables, conditions):
            return _dead_end(rows, alias, tables, conditions, is_first=len(joined) == 1)
    return None


def _dead_end(rows: SourceRows, alias: str, tables: str, conditions: list[exp.Expr], is_first: bool) -> Cause:
    """Why nothing is left once this table is added."""
    flat, catalog, name = rows.flat, rows.catalog, source_name(rows.flat.sources[alias])
    # A row that has a partner, only not with the values asked for, is not lost by the join.
    unasked = [part for part in conditions if "wanted" not in part.meta or alias not in flat.tables(part)]
    own = " AND ".join(
        readable(with_own_aliases(part, catalog.resolved), catalog.dialect)
        for part in unasked
        if alias in flat.tables(part)
    )
    if own and not rows.exists(tables, unasked):
        message = f"The join finds no partner in {name} on {own}. Only an outer join keeps a row without one."
        return Cause(kind="no-partner", message=message)
    is_optional = any(join.side and join.this.alias == alias for join in flat.joins)
    if not is_optional and not rows.exists(catalog.sql(flat.sources[alias]), []):
        return Cause(kind="empty-table", message=f"There are no rows in {name}.")
    where = f"one row of {name}" if is_first else f"rows that join with {name}"
    if sum("wanted" in part.meta for part in conditions) < 2:
        return Cause(kind="no-source", message=f"The value that you ask for is never found in {where}.")
    return Cause(
        kind="no-combination", message=f"The values that you ask for never come together in {where}."
    )

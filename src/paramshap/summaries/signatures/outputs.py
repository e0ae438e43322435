"""Signatures where several source rows may give one output row: under DISTINCT, or a projection.

Most often the outputs hold a key, and one scan shows that. Otherwise a second one lists the derivations.
"""

import numpy as np

from paramshap.games.axis import distinct_rows
from paramshap.games.shapley import Floats
from paramshap.sql.steps import Steps, all_of, flag, grouped, named
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.signatures.filters import Filters
from paramshap.summaries.signatures.summing import fetch_by_signature, totals_by_signature
from paramshap.summaries.signatures.table import Derivations, Signatures


def signatures(query: BoundQuery, filters: Filters) -> Signatures:
    flat = query.catalog.flat
    outputs = {f"ps__output_{number}": query.catalog.sql(node) for number, node in enumerate(flat.outputs, 1)}
    keyed = _if_outputs_agree if flat.is_distinct else _if_only_kept_rows_overlap
    table = keyed(query, filters, outputs)
    return _with_derivations(query, filters, outputs) if table is None else table


def _if_only_kept_rows_overlap(
    query: BoundQuery, filters: Filters, outputs: dict[str, str]
) -> Signatures | None:
    """None if a row that fails the reference gives one of the reference's outputs."""
    sql, where = Steps(query.catalog.dialect), all_of([*filters.fixed, filters.reference])
    kept = sql.add(
        "reference", f"SELECT DISTINCT {named(outputs)}, 1 AS ps__found FROM {query.tables} WHERE {where}"
    )
    same = [sql.dialect.same.format(f"ps__row.{name}", f"{kept}.{name}") for name in outputs]
    totals, join = [("count", "*"), ("count", "ps__found")], f"LEFT JOIN {kept} ON {all_of(same)}"
    codes, (sizes, found) = totals_by_signature(query, filters, outputs, totals, (sql, join))
    is_keyed = (found == sizes * filters.at_reference(codes)).all()
    return Signatures(filters, codes, [("sum", sizes), ("sum", found)]) if is_keyed else None


def _if_outputs_agree(query: BoundQuery, filters: Filters, outputs: dict[str, str]) -> Signatures | None:
    """None if the source rows of one output have different signatures."""
    sql = Steps(query.catalog.dialect)
    coded = filters.coded(sql, query.tables, outputs)
    differ = [f"min({code}) <> max({code}) OR count({code}) % count(*) > 0" for code in filters.columns]
    columns = {code: f"min({code})" for code in filters.columns} | {
        "mixed": flag(" OR ".join(differ) or "1 = 0")
    }
    each = sql.add("outputs", f"SELECT {named(columns)} FROM {coded} GROUP BY {', '.join(outputs)}")
    codes, (sizes, mixed) = fetch_by_signature(
        query, filters, sql, each, [], ["count(*)", "COALESCE(max(mixed), 0)"]
    )
    return None if mixed.any() else Signatures(filters, codes, [("sum", sizes)])


def _with_derivations(query: BoundQuery, filters: Filters, outputs: dict[str, str]) -> Signatures:
    sql, distinct = Steps(query.catalog.dialect), query.catalog.flat.is_distinct
    by_output, by_code = ", ".join(outputs), ", ".join(filters.columns)
    coded = filters.coded(sql, query.tables, {**outputs, "ps__passes": flag(filters.reference)})
    totals = [f"{1 if distinct else 'count(*)'} AS n", "max(ps__passes) AS passes"]
    derivations = sql.add("derivations", grouped([*outputs, *filters.columns], totals, coded))
    counted = sql.add(
        "counted",
        f"SELECT {by_code}, n, sum(n) OVER w AS total, sum(n * passes) OVER w AS kept, "
        f"dense_rank() OVER (ORDER BY {by_output}) AS id FROM {derivations} WINDOW w AS (PARTITION BY {by_output})",
    )
    is_mixed = "total > 1" if distinct else "kept > 0 AND kept < total"
    marked = sql.add(
        "marked",
        f"SELECT {by_code}, n, CASE WHEN {is_mixed} THEN id ELSE 0 END AS id, "
        f"CASE WHEN {is_mixed} THEN kept WHEN kept > 0 THEN 1 ELSE 0 END AS kept FROM {counted}",
    )
    codes, (ids, kept, counts) = fetch_by_signature(query, filters, sql, marked, ["id", "kept"], ["sum(n)"])
    first, signature = distinct_rows(np.hstack(list(codes.values())))

    def total(weights: Floats) -> Floats:
        return np.bincount(signature, weights, len(first)).astype(np.float64)

    sizes, overlaps = total(counts * ((ids == 0) | (not distinct))), total(counts * (ids == 0) * kept)
    order = np.lexsort((signature, ids))[int((ids == 0).sum()) :]
    found: dict[bytes, Derivations] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1) if len(order) else ():
        cap, is_kept = 1.0 if distinct else float(kept[rows[0]]), float(kept[rows[0]] > 0)
        capped = np.minimum(counts[rows], cap)
        key = signature[rows].tobytes() + capped.tobytes() + kept[rows[0]].tobytes()
        same = found.get(key) or Derivations(signature[rows], capped, cap, 0, 0)
        found[key] = Derivations(
            same.signatures, same.counts, cap, same.in_size + distinct, same.in_overlap + is_kept
        )
    codes = {atom: values[first] for atom, values in codes.items()}
    return Signatures(filters, codes, [("sum", sizes), ("sum", overlaps)], derivations=tuple(found.values()))

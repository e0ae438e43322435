"""The one scan: the envelope grouped by its codes, which turns millions of rows into thousands.

An answer's size and its overlap with the reference are sums over these groups, unless several source rows
give one output row and do not pass together. Such outputs are *tangles*: each counts as
min(admitted rows, cap), with a cap of 1 under DISTINCT and else of its count in the reference.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.games.admission import Admission
from paramshap.games.axis import Axis, distinct_rows
from paramshap.games.cube import UFUNCS, Total
from paramshap.games.shapley import Bools, Floats, Ints
from paramshap.methods.aggregates import Reader, recipe
from paramshap.methods.filters import Codes, Filters, named, query_filters, source_sql, varies
from paramshap.methods.join_size import join_rows
from paramshap.methods.summing import grouped, totals_by_signature
from paramshap.methods.task import Offer, Task, once
from paramshap.query import shape
from paramshap.query.formula import all_of


@dataclass(frozen=True)
class Tangle:
    """All outputs whose source rows have the same signatures."""

    signatures: Ints
    counts: Floats
    cap: float
    in_size: float
    in_overlap: float
    """How many such outputs count toward the answer's size, and toward its overlap."""


@dataclass(frozen=True)
class Signatures:
    filters: Filters
    codes: Codes
    columns: list[tuple[Total, Floats]]
    """The size and the overlap; or the parts of the answer's number, if there is a `read`."""
    read: Reader | None = None
    tangles: tuple[Tangle, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0][1])

    def admission(self, axis: Axis) -> Admission:
        return self.filters.admission(axis, self.codes, len(self))

    def measures(self, totals: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The size and the measure of answers, from their totals of the columns."""
        if self.read is None:
            return totals[0], totals[-1]
        with np.errstate(invalid="ignore", over="ignore"):
            return np.broadcast_to(1.0, totals[0].shape), np.broadcast_to(self.read(totals), totals[0].shape)


@once
def scan_offer(task: Task) -> Offer:
    """Declines unless signatures determine the similarity. Otherwise, what the scan will cost."""
    reads, flat = task.similarity.reads, task.catalog.flat
    if reads == "rows":
        raise DeclinedError("the similarity is a function of the rows themselves")
    if task.similarity.is_numeric:
        recipe(task)
    elif not shape.is_plain(flat.select):
        raise DeclinedError("the query groups, ranks or limits its rows")
    elif (reads == "overlap" or flat.is_distinct) and any(varies(output, task) for output in flat.outputs):
        raise DeclinedError("a parameter is in the SELECT list")
    elif _groups_outputs(task) and not all(c.kind.has_plain_equality for c in task.catalog.outputs):
        raise DeclinedError("an output has a collation, or a type that only the database knows")
    seconds = scan_seconds(task) * (3 if _groups_outputs(task) else 1)
    return Offer(seconds, "one scan into signatures", probe_seconds=seconds)


def scan_seconds(task: Task) -> float:
    filters, engine, rows = query_filters(task), task.catalog.engine, join_rows(task)
    scan = task.scan_seconds + rows * engine.row_seconds * filters.work / 8
    return scan + min(rows, filters.codes) * len(filters.columns) * 2e-8


def _groups_outputs(task: Task) -> bool:
    """Whether the data must say which source rows give the same output."""
    flat = task.catalog.flat
    if task.similarity.is_numeric:
        return False
    shown = {output.unnest() for output in flat.outputs if isinstance(output.unnest(), exp.Column)}
    read = {column for atom in query_filters(task).codings for column in flat.columns(atom.condition)}
    return flat.is_distinct or (task.similarity.reads == "overlap" and not read <= shown)


@once
def signatures(task: Task) -> Signatures:
    scan_offer(task)
    if task.similarity.is_numeric:
        return _of_aggregates(task)
    if task.catalog.flat.is_distinct:
        made = _of_distinct_outputs(task)
    else:
        made = _of_projections(task) if _groups_outputs(task) else row_counts(task)
    if task.similarity.reads == "size" or len(made.columns) > 1:
        return made
    sizes = made.columns[0][1]
    return dataclasses.replace(
        made, columns=[("sum", sizes), ("sum", sizes * _at_reference(task, made.codes))]
    )


def _at_reference(task: Task, codes: Codes) -> Bools:
    filters, space = query_filters(task), task.space
    if not filters.moving:
        return np.ones(1, dtype=bool)
    return filters.admits(
        filters.moving, codes, range(len(space.names)), space.reference[None].astype(np.int64)
    )[:, 0]


@once
def row_counts(task: Task) -> Signatures:
    """How many source rows have each signature."""
    codes, (counts,) = totals_by_signature(task, {}, [("count", "*")])
    return Signatures(query_filters(task), codes, [("sum", counts)])


def _of_aggregates(task: Task) -> Signatures:
    filters, made = query_filters(task), recipe(task)
    arguments = list(dict.fromkeys(part.argument for part in made.parts if part.argument))
    carried = {f"ps__a{index}": task.catalog.sql(argument) for index, argument in enumerate(arguments)}
    totals = [(p.function, f"ps__a{arguments.index(p.argument)}" if p.argument else "*") for p in made.parts]
    codes, values = totals_by_signature(task, carried, totals)
    if not all(np.isfinite(column).all() for column in values):
        raise DeclinedError("the data has values that are not finite")
    if len(made.parts) > 1 and any(
        ((abs(column) > 2**53) & (abs(column) < 1e308)).any() for column in values
    ):
        raise DeclinedError("the parts of the result have more digits than a double")
    for divisor in (values[index] for index in made.divisors):
        if divisor.min(initial=0) < 0 < divisor.max(initial=0) and (divisor % 1).any():
            raise DeclinedError("a divisor sums fractions of both signs, and rounding could hide a 0")
    columns = [
        (part.total, np.where(abs(column) > 1.6e308, UFUNCS[part.total][1], column))
        for part, column in zip(made.parts, values, strict=True)
    ]
    return Signatures(filters, codes, columns, made.read)


def _outputs(task: Task) -> dict[str, str]:
    return {
        f"ps__o{index}": task.catalog.sql(output) for index, output in enumerate(task.catalog.flat.outputs)
    }


def _of_projections(task: Task) -> Signatures:
    """Most often the outputs hold a key. Then no row that fails the reference gives one of its outputs."""
    filters, outputs = query_filters(task), _outputs(task)
    kept = f"{named(outputs)}, 1 AS ps__found FROM {source_sql(task)}"
    same = [task.catalog.engine.same.format(f"ps__source.{name}", f"ps__kept.{name}") for name in outputs]
    where = all_of([*filters.fixed, filters.reference])
    join = f"LEFT JOIN (SELECT DISTINCT {kept} WHERE {where}) ps__kept ON {all_of(same)}"
    codes, (sizes, found) = totals_by_signature(task, outputs, [("count", "*"), ("count", "ps__found")], join)
    if (found != sizes * _at_reference(task, codes)).any():
        return _with_tangles(task, outputs)
    return Signatures(filters, codes, [("sum", sizes), ("sum", found)])


def _of_distinct_outputs(task: Task) -> Signatures:
    filters, outputs = query_filters(task), _outputs(task)
    by_output = ", ".join(outputs)
    # Most often the outputs hold a key, and one pass shows that all source rows of each output agree.
    coded = filters.coded_rows(source_sql(task), outputs)
    agreed = "".join(f"min({name}) AS {name}, " for name in filters.columns)
    mixed = " OR ".join(
        [
            "1 = 0",
            *(f"min({name}) <> max({name}) OR count({name}) % count(*) > 0" for name in filters.columns),
        ]
    )
    each = f"SELECT {agreed}CASE WHEN {mixed} THEN 1 ELSE 0 END AS mixed FROM ({coded}) ps__rows"
    totals = ["count(*)", "COALESCE(max(mixed), 0)"]
    codes, (sizes, is_mixed) = grouped(task, f"({each} GROUP BY {by_output}) ps__outputs", [], totals)
    return _with_tangles(task, outputs) if is_mixed.any() else Signatures(filters, codes, [("sum", sizes)])


def _with_tangles(task: Task, outputs: dict[str, str]) -> Signatures:
    filters, distinct = query_filters(task), task.catalog.flat.is_distinct
    by_output, by_code = ", ".join(outputs), ", ".join(filters.columns)
    passes = f"CASE WHEN {filters.reference} THEN 1 ELSE 0 END"
    coded = filters.coded_rows(source_sql(task), {**outputs, "ps__r": passes})
    pairs = (
        f"SELECT {by_output}, {by_code}, {1 if distinct else 'count(*)'} AS n, max(ps__r) AS r "
        f"FROM ({coded}) ps__rows GROUP BY {by_output}, {by_code}"
    )
    windows = (
        f"SELECT {by_code}, n, sum(n) OVER w AS total, sum(n * r) OVER w AS kept, "
        f"dense_rank() OVER (ORDER BY {by_output}) AS id "
        f"FROM ({pairs}) ps__pairs WINDOW w AS (PARTITION BY {by_output})"
    )
    tangled = "total > 1" if distinct else "kept > 0 AND kept < total"
    marked = (
        f"SELECT {by_code}, n, CASE WHEN {tangled} THEN id ELSE 0 END AS id, "
        f"CASE WHEN {tangled} THEN kept WHEN kept > 0 THEN 1 ELSE 0 END AS kept FROM ({windows}) ps__windows"
    )
    codes, (ids, kept, counts) = grouped(task, f"({marked}) ps__marked", ["id", "kept"], ["sum(n)"])
    first, signature = distinct_rows(np.hstack(list(codes.values())))

    def total(weights: Floats) -> Floats:
        return np.bincount(signature, weights, len(first)).astype(np.float64)

    sizes, overlaps = total(counts * ((ids == 0) | (not distinct))), total(counts * (ids == 0) * kept)
    order = np.lexsort((signature, ids))[int((ids == 0).sum()) :]
    tangles: dict[bytes, Tangle] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1) if len(order) else ():
        cap, is_kept = 1.0 if distinct else float(kept[rows[0]]), float(kept[rows[0]] > 0)
        capped = np.minimum(counts[rows], cap)
        key = signature[rows].tobytes() + capped.tobytes() + kept[rows[0]].tobytes()
        same = tangles.get(key) or Tangle(signature[rows], capped, cap, 0, 0)
        tangles[key] = Tangle(
            same.signatures, same.counts, cap, same.in_size + distinct, same.in_overlap + is_kept
        )
    codes = {atom: values[first] for atom, values in codes.items()}
    return Signatures(filters, codes, [("sum", sizes), ("sum", overlaps)], tangles=tuple(tangles.values()))

"""A look at the data that parameters are compared with: one statement for each table, of a few rows for each operand.

A bound or a pattern gets the operand's deciles. An equality or a list gets its values near the reference, or its
most common ones. Both come from the rows that pass the other filters, unless too few do.
"""

import contextlib
import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from paramshap import limits
from paramshap.binding.catalog import Catalog
from paramshap.binding.infer.operands import Operand, Operands, Rows, from_clause
from paramshap.errors import StatementError
from paramshap.problem.values import Value, is_number
from paramshap.query.template import readable_name
from paramshap.query.uses import MIRRORED, Use, excludes
from paramshap.sql.literals import literal
from paramshap.sql.steps import Steps, flag, named
from paramshap.sql.types import Kind

FEW_VALUES = 12
EQUALITIES = ("=", "<>", "is", "is not", "in")


@dataclass(frozen=True)
class Profile:
    values: list[Value]
    """The deciles and both extremes, in no order. For an equality: some values, the most common first."""
    spellings: list[Value]
    """Those of them that the database takes for the reference, as it may take Ann for 'ann'."""
    kind: Kind
    name: str
    """The operand, for a reader."""
    is_sampled: bool
    is_filtered: bool

    @property
    def words(self) -> str:
        return (
            f"{self.name}{' in a sample' * self.is_sampled}{', given the other filters' * self.is_filtered}"
        )


@dataclass(frozen=True)
class _Probe:
    operand: Operand
    wants_deciles: bool
    shown: str = "{0}"
    """The value in a form that finds its own rows."""
    listed: str = ""
    near: str = ""
    most: int = 0


class _Found(NamedTuple):
    value: Value
    passing: int
    rows: int
    is_listed: bool


def profiles(uses: Mapping[str, Use], catalog: Catalog) -> dict[str, Profile]:
    """For each parameter whose use has data to look at."""
    operands, probes = Operands(catalog), {}
    # Numbers and dates come first, since they decide whether a table is read with its join.
    for name, use in sorted(uses.items(), key=lambda pair: _is_text(catalog.values[pair[0]])):
        if _meets_data(use, catalog.values[name]) and (operand := operands.of(name, use)):
            probes[name] = _probe(operand, use, catalog.values[name], catalog)
    by_rows: dict[Rows, list[_Probe]] = defaultdict(list)
    for probe in dict.fromkeys(probes.values()):
        by_rows[probe.operand.rows].append(probe)
    found: dict[_Probe, tuple[_Probe, list[_Found]]] = {}
    for rows, together in by_rows.items():
        found |= _looked_at(rows, together, catalog)
    return {
        name: _profile(*found[probe], _label(uses[name], catalog))
        for name, probe in probes.items()
        if probe in found and found[probe][1]
    }


def _looked_at(
    rows: Rows, probes: Sequence[_Probe], catalog: Catalog
) -> dict[_Probe, tuple[_Probe, list[_Found]]]:
    """For each probe, the form in which it was answered, and the answer."""
    # A join or a sample may leave nothing to choose from. On a server, the whole table is too much to ask.
    wider = Rows(rows.source, is_sampled=rows.is_sampled and not catalog.dialect.is_embedded)
    try:
        found = {probe: (probe, values) for probe, values in _read(rows, probes, catalog).items()}
        few = [probe for probe in probes if len(found[probe][1]) < 2 and wider != rows]
        batches = [few] if few else []
    except StatementError:
        # One operand, or a filter, may fail on rows that the query never shows it.
        found, batches, wider = {}, [[probe] for probe in probes], dataclasses.replace(rows, joined="")
    for batch in batches:
        plain = {
            probe: dataclasses.replace(
                probe, operand=dataclasses.replace(probe.operand, rows=wider, passes="")
            )
            for probe in batch
        }
        with contextlib.suppress(StatementError):
            read = _read(wider, list(dict.fromkeys(plain.values())), catalog)
            found |= {probe: (other, read[other]) for probe, other in plain.items()}
    return found


def _is_text(value: Value) -> bool:
    return isinstance(value[0] if isinstance(value, tuple) and value else value, str)


def _meets_data(use: Use, reference: Value) -> bool:
    if use.operand is None or use.role not in ("value", "base", "text") or isinstance(reference, bool):
        return False
    if use.operator == "like":
        return use.side is use.node and not excludes(use)
    return use.operator in (*MIRRORED, *EQUALITIES)


def _label(use: Use, catalog: Catalog) -> str:
    assert use.operand is not None
    name = readable_name(use.operand, catalog.dialect)
    return name if len(name) < 40 else "the data"


def _probe(operand: Operand, use: Use, reference: Value, catalog: Catalog) -> _Probe:
    if use.operator not in EQUALITIES:
        return _Probe(operand, wants_deciles=True)
    dialect, kind = catalog.dialect, operand.kind
    values = reference if isinstance(reference, tuple) else (reference,)
    first, shown = values[0] if values else None, "{0}"
    if kind is Kind.COLLATED and dialect.pads_text:
        shown = "CASE WHEN {0} = rtrim({0}) THEN rtrim({0}) ELSE CAST({0} AS TEXT) END"
    elif kind is Kind.FLOAT and is_number(first) and dialect.widens_reals:
        shown = dialect.as_double
    # 'ann' is a spelling of the citext Ann, '0.10' of the number 0.1, and 0.1 of the REAL that is nearest to it.
    is_alike = first is None or kind is {str: Kind.TEXT, int: Kind.INTEGER}.get(type(first))
    listed = "" if is_alike else literal(values, dialect)
    is_ordered = kind.is_number if is_number(first) else isinstance(first, datetime.date)
    near = literal(first, dialect) if is_ordered else ""
    return _Probe(operand, False, shown, listed, near, FEW_VALUES + len(values))


def _read(rows: Rows, probes: Sequence[_Probe], catalog: Catalog) -> dict[_Probe, list[_Found]]:
    sql = Steps(catalog.dialect)
    pairs = [(probe.operand.value, flag(probe.operand.passes or "1 = 1")) for probe in probes]
    names = {text: f"ps__data_{number}" for number, text in enumerate(dict.fromkeys(sum(pairs, ())), 1)}
    tables = from_clause(rows, [probe.operand for probe in probes], catalog)
    outputs = named({name: text for text, name in names.items()})
    data = sql.add("data", f"SELECT {outputs} FROM {tables}", shared=len(probes) > 1)
    # Each operand has a column of its own. A first branch with no rows tells PostgreSQL their types.
    typed = [probe.shown.format(names[probe.operand.value]) for probe in probes]
    selects = [f"SELECT 0, 0, 0, 0, {', '.join(typed)} FROM {data} WHERE 1 = 0"] * (len(probes) > 1)
    for number, (probe, (value, passes)) in enumerate(zip(probes, pairs, strict=True)):
        counts = sql.add(
            "counts",
            f"SELECT {names[value]} AS v, sum({names[passes]}) AS passing, count(*) AS n FROM {data} "
            f"WHERE {names[value]} IS NOT NULL GROUP BY {names[value]}",
        )
        listed = flag(f"v IN ({probe.listed})") if probe.listed else "0"
        cells = ", ".join(probe.shown.format("v") if other is probe else "NULL" for other in probes)
        for step in [_deciles(sql, counts)] if probe.wants_deciles else _some_values(sql, counts, probe):
            selects.append(f"SELECT {number}, passing, n, {listed}, {cells} FROM {step}")
    found: dict[_Probe, list[_Found]] = {probe: [] for probe in probes}
    for number, passing, count, is_listed, *values in catalog.engine.rows(
        sql.then(" UNION ALL ".join(selects))
    ):
        found[probes[number]].append(_Found(values[number], int(passing), int(count), bool(is_listed)))
    return found


def _deciles(sql: Steps, counts: str) -> str:
    """The values at which another tenth is full. `passing` and `n` become the rows that it is a tenth of, or 0."""
    totals = ", ".join(
        f"sum({n}) OVER (ORDER BY v) AS {n}_so_far, sum({n}) OVER () AS {n}_in_all" for n in ("passing", "n")
    )
    ranks = sql.add("ranks", f"SELECT v, passing, n, {totals} FROM {counts}")
    marks = ", ".join(
        f"CASE WHEN {n} = 0 THEN 0 WHEN {n}_so_far = {n} OR 10 * {n}_so_far % NULLIF({n}_in_all, 0) < 10 * {n} "
        f"THEN {n}_in_all ELSE 0 END AS {n}"
        for n in ("passing", "n")
    )
    marked = sql.add("marked", f"SELECT v, {marks} FROM {ranks}")
    return sql.add("deciles", f"SELECT * FROM {marked} WHERE passing + n > 0")


def _some_values(sql: Steps, counts: str, probe: _Probe) -> list[str]:
    if not probe.near:
        return [
            sql.add("common", f"SELECT * FROM {counts} ORDER BY passing DESC, n DESC, v LIMIT {probe.most}")
        ]
    return [
        sql.add(
            "near",
            f"SELECT * FROM {counts} WHERE v {side} {probe.near} "
            f"ORDER BY {flag('passing > 0')} DESC, v {order} LIMIT {probe.most}",
        )
        for side, order in ((">=", "ASC"), ("<", "DESC"))
    ]


def _profile(probe: _Probe, found: Sequence[_Found], name: str) -> Profile:
    rows = probe.operand.rows
    passing = [one for one in found if one.passing]
    if probe.wants_deciles:
        is_enough = len(passing) > 2 and (
            not rows.is_sampled or passing[0].passing >= limits.PASSING_ROWS / 4
        )
    else:
        # Where a sample has few rows that pass, one of a few values may be missing from them by chance.
        is_sure = not rows.is_sampled or sum(one.passing for one in found) >= limits.PASSING_ROWS
        is_enough = len(passing) > 1 and (is_sure or len(found) > FEW_VALUES)
    kept = passing if is_enough else [one for one in found if one.rows]
    kept.sort(key=lambda one: (-one.passing, -one.rows, str(one.value)))
    return Profile(
        values=[one.value for one in kept],
        spellings=[one.value for one in kept if one.is_listed],
        kind=probe.operand.kind,
        name=name,
        is_sampled=rows.is_sampled,
        is_filtered=is_enough and bool(probe.operand.passes),
    )

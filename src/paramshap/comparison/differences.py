"""The two answers side by side: their totals, the groups that moved most, and the rows that came and went.

One statement reads both of the user's own texts, so it also serves the run-time check.
"""

import contextlib
from dataclasses import dataclass

from paramshap import limits
from paramshap.comparison.measure import Measure, Places, formula
from paramshap.comparison.versions import Version, blaming
from paramshap.errors import StatementError, TimeUpError
from paramshap.query import shape
from paramshap.results import Group, Turnover
from paramshap.sql.steps import Steps, flag, grouped
from paramshap.sql.types import Kind, Output, Role

_SUMS = ("ps__before", "ps__after", "ps__old_rows", "ps__new_rows")
_CAME, _WENT, _MOVED = range(3)


@dataclass(frozen=True)
class Differences:
    totals: tuple[float, float]
    groups: tuple[Group, ...] = ()
    groups_moved: int | None = None
    rows: Turnover | None = None
    warnings: tuple[str, ...] = ()


def own_total(version: Version, side: int, measure: Measure, text: str | None = None) -> float:
    sql = Steps(measure.dialect)
    ((total,),) = version.catalog.engine.rows(
        sql.then(measure.total(*measure.own_rows(sql, version, side, text)))
    )
    return float(total or 0)


def differences(old: Version, new: Version, measure: Measure, patience: float) -> Differences:
    """`patience` is for matching plain rows, which can take far longer than counting them."""
    keys, warnings = _common_keys(old, new), tuple[str, ...]()
    engine = old.catalog.engine
    is_report = any(output.role is Role.MEASURE for version in (old, new) for output in version.outputs)
    if keys and not all(shape.is_one_aggregate_row(version.catalog.query.tree) for version in (old, new)):
        with (
            contextlib.suppress(StatementError, TimeUpError),
            engine.time_limit(None if is_report else patience),
        ):
            return _side_by_side(old, new, measure, keys, is_report)
        warnings = ("The two answers could not be compared row by row, so only their totals are.",)
    totals = []
    for side, version in enumerate((old, new)):
        with blaming(version.label):
            totals.append(own_total(version, side, measure))
    return Differences((totals[0], totals[1]), warnings=warnings)


def _common_keys(old: Version, new: Version) -> list[Places]:
    """By name. Or else by position, where only the name differs."""
    before, after = ([(p, o) for p, o in enumerate(v.outputs) if o.role is Role.KEY] for v in (old, new))
    pairs = []
    for place, output in list(before):
        if partner := next((b for b in after if b[1].name.lower() == output.name.lower()), None):
            pairs.append(((place, output), partner))
            before.remove((place, output))
            after.remove(partner)
    renamed = zip(before, after, strict=True) if len(before) == len(after) else ()
    pairs += [(a, b) for a, b in renamed if formula(old, a[0]) == formula(new, b[0])]
    return sorted((a[0], b[0]) for a, b in pairs if _are_comparable(a[1], b[1]))


def _are_comparable(old: Output, new: Output) -> bool:
    kinds = {old.kind, new.kind}
    is_alike = len(kinds) == 1 or any(
        all(getattr(k, family) for k in kinds) for family in ("is_number", "is_text")
    )
    return Kind.OPAQUE not in kinds and (is_alike or Kind.OTHER in kinds)


def _side_by_side(
    old: Version, new: Version, measure: Measure, keys: list[Places], is_report: bool
) -> Differences:
    sql, names = Steps(measure.dialect), [f"k{number}" for number in range(len(keys))]
    halves = []
    for side, version in enumerate((old, new)):
        step, columns = measure.own_rows(sql, version, side)
        amount = f"coalesce({measure.amount(columns)}, 0)"
        sums = ["0", amount, "0", "1"] if side else [amount, "0", "1", "0"]
        listed = ", ".join([*(f"c{places[side]}" for places in keys), *sums])
        halves.append(f"SELECT {listed} FROM {step} WHERE {measure.condition(columns)}")
    both = sql.add("both", " UNION ALL ".join(halves), [*names, *_SUMS])
    keyed = sql.add("keyed", grouped(names, [f"sum({name}) AS {name}" for name in _SUMS], both), shared=True)
    gain, step = "ps__new_rows - ps__old_rows", "abs(ps__after - ps__before)"
    moved = f"{step} > {limits.FLOAT_TOLERANCE} * abs(ps__before)"
    # A group is there or not, however many rows another grouping cuts it into.
    came, went = ("ps__old_rows = 0", "ps__new_rows = 0") if is_report else (f"{gain} > 0", f"{gain} < 0")
    count = "1" if is_report else f"abs({gain})"
    counts = [*(f"CASE WHEN {test} THEN {count} ELSE 0 END" for test in (came, went)), flag(moved)]
    summed = ", ".join(f"sum({part})" for part in [*_SUMS, *counts])
    totals = sql.add("totals", f"SELECT {summed} FROM {keyed}", [f"t{number}" for number in range(7)])
    examples = []
    for kind, test in {
        _CAME: came,
        _WENT: went,
        **({_MOVED: moved} if is_report and measure.column else {}),
    }.items():
        order = ", ".join([f"{step} DESC", *names])
        listed = f"{kind} AS ps__kind, ps__before, ps__after, ps__old_rows, ps__new_rows, {', '.join(names)}"
        chosen = sql.add(
            "examples", f"SELECT {listed} FROM {keyed} WHERE {test} ORDER BY {order} LIMIT {limits.EXAMPLES}"
        )
        examples.append(f"SELECT * FROM {chosen}")
    shown = sql.add("shown", " UNION ALL ".join(examples))
    found = old.catalog.engine.rows(
        sql.then(
            f"SELECT * FROM {totals} LEFT JOIN {shown} ON 1 = 1 ORDER BY {step} DESC, {', '.join(names)}"
        )
    )
    before, after, old_rows, new_rows, arrivals, departures, movers = (
        float(value or 0) for value in found[0][:7]
    )
    labels = _distinct([new.outputs[place].name for _, place in keys])

    def of_kind(kind: int) -> list[Group]:
        return [
            Group(
                key=dict(zip(labels, row[12:], strict=True)),
                old=float(row[8]) if row[10] else None,
                new=float(row[9]) if row[11] else None,
            )
            for row in found
            if row[7] == kind
        ]

    rows = Turnover(
        unit="group" if is_report else "row",
        old=int(old_rows),
        new=int(new_rows),
        came=int(arrivals),
        went=int(departures),
        came_examples=tuple(group.key for group in of_kind(_CAME)),
        went_examples=tuple(group.key for group in of_kind(_WENT)),
    )
    return Differences((before, after), tuple(of_kind(_MOVED)), int(movers) if is_report else None, rows)


def _distinct(names: list[str]) -> list[str]:
    return [
        f"{name} ({names[:place].count(name) + 1})" if name in names[:place] else name
        for place, name in enumerate(names)
    ]

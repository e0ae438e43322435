"""The result that is compared: the total of one column or the number of rows, perhaps only of those in --row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp

from paramshap.binding.typer import Typer
from paramshap.comparison.merging.likeness import key
from paramshap.comparison.versions import Version, blaming
from paramshap.errors import InputError
from paramshap.problem.values import Value
from paramshap.sql.dialect import Dialect
from paramshap.sql.literals import literal
from paramshap.sql.steps import Steps, all_of
from paramshap.sql.types import Kind, Output, Role, find_output, output_named, unknown_output

ROWS = "rows"
Places = tuple[int, int]
"""Of one column, among the old and among the new outputs."""


@dataclass(frozen=True)
class Measure:
    name: str
    column: Places | None
    """None for the number of rows."""
    row: list[tuple[Places, Value]]
    dialect: Dialect
    warnings: tuple[str, ...] = ()

    @property
    def places(self) -> list[Places]:
        """The columns that it reads: those of the row, and then its own."""
        return [*(place for place, _ in self.row), *([self.column] if self.column else [])]

    def amount(self, columns: Sequence[str]) -> str:
        """What each row adds. `columns` is the SQL for each of `places`."""
        return columns[-1] if self.column else "1"

    def condition(self, columns: Sequence[str]) -> str:
        return all_of(
            [
                f"{column} IS NULL" if value is None else f"{column} = {literal(value, self.dialect)}"
                for column, (_, value) in zip(columns, self.row, strict=False)
            ]
        )

    def total(self, rows: str, columns: Sequence[str]) -> str:
        return f"SELECT sum({self.amount(columns)}) AS ps__total FROM {rows} WHERE {self.condition(columns)}"

    def own_rows(
        self, sql: Steps, version: Version, side: int, text: str | None = None
    ) -> tuple[str, list[str]]:
        """The step with the answer of the user's own text, in the columns c0, c1, …, and the SQL of `places`."""
        columns = [f"c{place}" for place in range(len(version.outputs))]
        step = sql.add("new" if side else "old", text or version.sql, columns)
        return step, [columns[place[side]] for place in self.places]


def measure_of(old: Version, new: Version, name: str | None, row: Mapping[str, Value]) -> Measure:
    dialect, wanted = old.catalog.dialect, []
    for column, value in row.items():
        places = _in_both("--row", column, old, new)
        wanted.append(
            (
                places,
                Typer(f"--row {column}", old.outputs[places[0]].kind, "that column", dialect).all([value])[0],
            )
        )
    firsts = [_measures(version.outputs) for version in (old, new)]
    if name is None and any(firsts):
        side = 0 if firsts[0] else 1
        if first := _with_partner(firsts[side][0], side, old, new):
            return Measure(new.outputs[first[1]].name, first, wanted, dialect)
        lone = f"Only {(old, new)[side].label} has a measure, so the rows are counted. Or give --measure."
        return Measure(ROWS, None, wanted, dialect, (lone,))
    if name is None or name.lower() == ROWS:
        return Measure(ROWS, None, wanted, dialect)
    places = _in_both("--measure", name, old, new)
    for version, place in zip((old, new), places, strict=True):
        if not _may_add(output := version.outputs[place]):
            raise InputError(
                f"In {version.label}, {name} is {output.kind.value}, which has no total. "
                "Give --measure a column of numbers, or rows."
            )
    return Measure(name, places, wanted, dialect)


def _measures(outputs: Sequence[Output]) -> list[int]:
    return [place for place, output in enumerate(outputs) if output.role is Role.MEASURE]


def _may_add(output: Output) -> bool:
    return output.kind.is_number or output.kind is Kind.OTHER


def _in_both(option: str, name: str, old: Version, new: Version) -> Places:
    for side, version in enumerate((old, new)):
        with blaming(version.label):
            place = find_output(name, [output.name for output in version.outputs])
        if place is not None and (
            places := _with_partner(place, side, old, new, guess=option == "--measure")
        ):
            return places
    with blaming(old.label):
        output_named(option, name, old.outputs)
    with blaming(new.label):
        raise unknown_output(option, name, [output.name for output in new.outputs])


def _with_partner(place: int, side: int, old: Version, new: Version, guess: bool = True) -> Places | None:
    """The other side's column of the same name, or else the first that may have been renamed from it."""
    own, other = (old.outputs, new.outputs)[:: -1 if side else 1]
    output, names = own[place], [known.name.lower() for known in own]
    found = [p for p, known in enumerate(other) if known.name.lower() == output.name.lower()]
    # PostgreSQL calls every sum sum.
    found = found[names[:place].count(output.name.lower()) :]
    if not found and guess:
        found = [
            p
            for p, known in enumerate(other)
            if known.name.lower() not in names and known.role is output.role and _may_add(known)
        ]
        same = [p for p in found if formula((old, new)[1 - side], p) == formula((old, new)[side], place)]
        found = same or (found if output.role is Role.MEASURE or len(found) == 1 else [])
    return ((found[0], place) if side else (place, found[0])) if found else None


def formula(version: Version, place: int) -> str:
    """Equal for two outputs that are computed alike, whatever they and their tables are called."""
    outputs = version.catalog.tree.selects
    if len(outputs) != len(version.outputs):
        return version.label
    output = outputs[place].unalias()
    return key(output, {column.table: "" for column in output.find_all(exp.Column)})

"""Decide each column's type from its census.

A column has a type if all its values are spellings of that type under one convention. If they fit
several conventions, the other columns decide, and failing that the user. Anything else is text.
"""

import functools
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from paramshap import clock
from paramshap.errors import InputError
from paramshap.files.cells import Column, excerpt
from paramshap.files.census import Tally
from paramshap.files.options import Settings
from paramshap.files.spellings import CONVENTIONS, Family, Spelling

_MEANINGS = {
    "point": "with a decimal point",
    "comma": "with a decimal comma",
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
}
_NOUNS = {"decimal": "a number", "dates": "a date", "time": "a time", "truth": "true or false"}

Reading = tuple[Family, str | None]


@dataclass
class Inference:
    """The types of a table's columns, given their tallies."""

    columns: Sequence[Column]
    settings: Settings
    semicolons: bool
    # Where a column holds a value, in words.
    find: Callable[[str, str], str]
    tallies: dict[str, list[Tally]] = field(default_factory=dict)
    # For values that fit several conventions: what is taken before the other columns are asked, and after.
    preferred: set[Reading] = field(default_factory=set)
    elsewhere: set[Reading] = field(default_factory=set)
    # Whether another file of the table has decimal commas.
    is_contested: bool = False

    def add(self, tallies: Mapping[str, list[Tally]]) -> None:
        self.tallies.update(tallies)
        vars(self).pop("proven", None)

    @functools.cached_property
    def proven(self) -> set[Reading]:
        """The readings that some column shows beyond doubt."""
        return {readings[0] for readings in map(self._readings, self.columns) if len(readings) == 1}

    def is_open(self, column: Column) -> bool:
        """Whether more rows could settle what those tallied leave open."""
        return not self._values(column) or len(self._readings(column)) > 1

    def is_text(self, column: Column) -> bool:
        """Whether the column is text, whatever more rows hold."""
        return bool(self._values(column)) and not self._readings(column)

    def spellings(self, column: Column) -> dict[Spelling, Tally]:
        """The spellings by which to read a column, the most frequent first; none for text."""
        used: dict[Spelling, Tally] = {}
        if reading := self._reading(column):
            for tally in self._values(column):
                if spelling := _spelling(tally, reading):
                    used.setdefault(spelling, tally)
        return used

    def explain(self, column: Column) -> Iterator[str]:
        """Every reading that users may not expect."""
        clock.check()
        if reading := self._reading(column):
            yield from self.explain_choice(column)
            yield from self._explain_values(column, reading)
        elif self._values(column):
            yield from self._explain_text(column)

    def _values(self, column: Column) -> list[Tally]:
        return [tally for tally in self.tallies[column.name] if not tally.gap]

    def _allowed(self, column: Column) -> list[Reading]:
        chosen = {
            "decimal": "point" if column.storage == "number" else self.settings.decimal,
            "dates": self.settings.dates,
        }
        return [
            (family, convention)
            for family, conventions in CONVENTIONS.items()
            for convention in conventions
            if chosen.get(family) in (None, convention)
        ]

    def _readings(self, column: Column) -> list[Reading]:
        values = self._values(column)
        fitting = [
            reading for reading in self._allowed(column) if all(_spelling(tally, reading) for tally in values)
        ]
        if not values or not fitting:
            return []
        if not any(spelling.convention for tally in values for spelling in tally.spellings):
            return [(fitting[0][0], None)]
        # Nearly every date with a short year could also start with the year, and few do.
        return [reading for reading in fitting if reading[1] != "ymd"] or fitting

    def _reading(self, column: Column) -> Reading | None:
        readings = self._readings(column)
        if len(readings) <= 1:
            return readings[0] if readings else None
        if preferred := [reading for reading in readings if reading in self.preferred]:
            return preferred[0]
        family, example = readings[0][0], self._ambiguous_value(column)
        precedents = self._precedents(readings)
        if len(precedents) == 1:
            return precedents[0]
        if family == "decimal" and "," not in example and not (self.semicolons or precedents):
            return family, "point"
        ways = [str(convention) for _, convention in readings]
        raise InputError(
            f"{self._subject(column, example)} can be read {' or '.join(_MEANINGS[way] for way in ways)}. "
            f"Say which with {' or '.join(f'--read {family}={way}' for way in ways)}, "
            f"or keep the column as it is with --read text={column.name}."
        )

    def _precedents(self, readings: list[Reading]) -> list[Reading]:
        """Those of the readings that some column proves, or failing that some other file."""
        own = [reading for reading in readings if reading in self.proven]
        return own or [reading for reading in readings if reading in self.elsewhere]

    def _ambiguous_value(self, column: Column) -> str:
        return next(tally.example for tally in self._values(column) if len(tally.spellings) > 1)

    def explain_choice(self, column: Column) -> Iterator[str]:
        """The convention that was taken, where the values fit several."""
        readings, reading = self._readings(column), self._reading(column)
        if len(readings) == 1 or reading is None or reading in self.preferred:
            return
        example, precedents = self._ambiguous_value(column), self._precedents(readings)
        # 1.234 beside 12.5 surprises nobody.
        if precedents != [("decimal", "point")] or "," in example or self.is_contested:
            other = next(convention for _, convention in readings if convention != reading[1])
            others = "columns" if reading in self.proven else "files"
            yield (
                f"{self._subject(column, example)} was read {_MEANINGS[str(reading[1])]}"
                f"{f', as in the other {others}' if precedents else ''}. "
                f"If that is wrong, give --read {reading[0]}={other}."
            )

    def _explain_values(self, column: Column, reading: Reading) -> Iterator[str]:
        remarks = [(s.remark, tally) for s, tally in self.spellings(column).items() if s.remark]
        if column.storage == "text" and reading[0] == "decimal":
            remarks.append(("a number, though it is stored as text", self._values(column)[0]))
        for remark, tally in remarks[:1]:
            yield (
                f"{self._subject(column, tally.example)} was read as {remark}. "
                f"To keep the column as it is, give --read text={column.name}."
            )
        for tally in self.tallies[column.name]:
            if tally.gap:
                yield (
                    f"{self._subject(column, tally.example)} was read as NULL ({tally.count:,} in all). "
                    "To choose the words for NULL, give --read null=WORD,WORD."
                )

    def _explain_text(self, column: Column) -> Iterator[str]:
        """Point out the value that keeps a column of mostly numbers or dates from being one."""
        values = self._values(column)
        silence = f"If it is text, --read {shlex.quote(f'text={column.name}')} ends this warning."
        readings = [(family, way) for family, ways in CONVENTIONS.items() for way in ways]
        best = max(readings, key=lambda reading: _count(t for t in values if _spelling(t, reading)))
        strays = [tally for tally in values if not _spelling(tally, best)]
        amounts = [tally for tally in values if tally.amount]
        if 2 * _count(amounts) > _count(values):
            subject = self._subject(column, amounts[0].example)
            yield (
                f"{subject} has a unit, so the column was read as text. "
                f"For numbers, give --read {shlex.quote(f'number={column.name}')}. {silence}"
            )
        elif not strays:
            yield (
                f"The column {column.name} is written {_MEANINGS[str(best[1])]}, against --read {best[0]}, "
                f"so it was read as text. {silence}"
            )
        # Codes with leading zeros, such as 01234, are text for good reason.
        elif 2 * _count(strays) <= _count(values) and not _is_code(strays[0].example):
            yield (
                f"{self._subject(column, strays[0].example)} is not {_NOUNS[best[0]]} like most of "
                "the column, so all of it was read as text. Make the value NULL with --read null=WORD, "
                f"or leave its row out with --read skip=NUMBER. {silence}"
            )

    def _subject(self, column: Column, value: str) -> str:
        return f"{self.find(column.name, value)}: {excerpt(value)} in the column {column.name}"


def _spelling(tally: Tally, reading: Reading) -> Spelling | None:
    family, convention = reading
    fitting = (s for s in tally.spellings if s.family == family and s.convention in (None, convention))
    return next(fitting, None)


def _count(tallies: Iterable[Tally]) -> int:
    return sum(tally.count for tally in tallies)


def _is_code(value: str) -> bool:
    return value.isascii() and value.strip().isdigit()

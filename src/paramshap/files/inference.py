"""Decide each column's type from its census.

A column has a type if all its values are spellings of that type under one convention. If they fit
several conventions, the other columns decide, and failing that the user. Anything else is text.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from paramshap.errors import InputError
from paramshap.files.cells import Column, excerpt, identifier, literals
from paramshap.files.census import Tally, trimmed
from paramshap.files.options import Settings
from paramshap.files.spellings import CONVENTIONS, SPELLINGS, WIDENING, Family, Spelling

MISFIT = "a value does not fit the type of its column"

_MEANINGS = {
    "point": "with a decimal point",
    "comma": "with a decimal comma",
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
}

Reading = tuple[Family, str | None]


def conversion(name: str, spellings: Sequence[Spelling], nulls: Sequence[str], gaps: Sequence[str]) -> str:
    """SQL that converts a column, and fails with MISFIT on a value that is spelled otherwise."""
    raw = identifier(name)
    kind = max((spelling.type for spelling in spellings), key=WIDENING.index)
    # Only what fails as it stands is trimmed and tried again, so clean cells cost one match.
    exact, padded = (
        [f"CAST({spelling.read(text)} AS {kind})" for spelling in spellings] for text in (raw, trimmed(raw))
    )
    absent = f"list_contains({literals(['', *nulls, *gaps])}, {trimmed(raw)})"
    rest = f"CASE WHEN {raw} IS NULL OR {absent} THEN NULL ELSE coalesce({', '.join(padded)}, error('{MISFIT}')) END"
    value = f"coalesce({', '.join(exact)}, {rest})"
    if any(character.isdigit() for word in nulls for character in word):
        # A word for NULL such as -999 is a good number too.
        return f"CASE WHEN NOT list_contains({literals(nulls)}, {raw}) THEN {value} END"
    return value


@dataclass
class Inference:
    """The types of a table's columns, given the tallies of those that are open to typing."""

    columns: Sequence[Column]
    tallies: dict[str, list[Tally]]
    settings: Settings
    semicolons: bool
    # Where a column holds a value, in words.
    find: Callable[[str, str], str]
    warnings: list[str] = field(default_factory=list)

    def is_open(self, column: Column) -> bool:
        """Whether more rows could settle what those tallied leave open."""
        return not self._values(column) or len(self._readings(column)) > 1

    def is_text(self, column: Column) -> bool:
        """Whether the column is text, whatever more rows hold."""
        return bool(self._values(column)) and not self._readings(column)

    def spellings(self, column: Column) -> list[Spelling]:
        """The spellings by which to read a column; none for text."""
        readings = self._readings(column)
        if not readings:
            self._explain_text(column)
            return []
        reading = readings[0] if len(readings) == 1 else self._settle(column, readings)
        used = {_spelling(tally, reading): tally for tally in reversed(self._values(column))}
        self._explain_typed(column, reading, used)
        return [spelling for spelling in SPELLINGS if spelling in used]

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

    def _settle(self, column: Column, readings: list[Reading]) -> Reading:
        family = readings[0][0]
        example = next(tally.example for tally in self._values(column) if len(tally.spellings) > 1)
        proven = {found[0] for other in self.columns if len(found := self._readings(other)) == 1}
        precedents = [reading for reading in readings if reading in proven]
        bare_point = family == "decimal" and "," not in example and not self.semicolons
        if bare_point and precedents == [("decimal", "point")]:
            return precedents[0]
        subject = self._subject(column, example)
        if len(precedents) == 1 or (bare_point and not precedents):
            reading = (precedents or readings)[0]
            other = next(convention for _, convention in readings if convention != reading[1])
            self.warnings.append(
                f"{subject} was read {_MEANINGS[str(reading[1])]}"
                f"{', as in the other columns' if precedents else ''}. "
                f"If that is wrong, give --read {family}={other}."
            )
            return reading
        raise InputError(
            f"{subject} can be read {' or '.join(_MEANINGS[str(convention)] for _, convention in readings)}. "
            f"Say which with {' or '.join(f'--read {family}={convention}' for _, convention in readings)}, "
            f"or keep the column as it is with --read text={column.name}."
        )

    def _explain_typed(self, column: Column, reading: Reading, used: dict[Spelling | None, Tally]) -> None:
        remarks = [
            (spelling.remark, tally) for spelling, tally in used.items() if spelling and spelling.remark
        ]
        if column.storage == "text" and reading[0] == "decimal":
            remarks.append(("a number, though it is stored as text", self._values(column)[0]))
        for remark, tally in remarks[:1]:
            self.warnings.append(
                f"{self._subject(column, tally.example)} was read as {remark}. "
                f"To keep the column as it is, give --read text={column.name}."
            )
        for tally in self.tallies[column.name]:
            if tally.gap:
                self.warnings.append(
                    f"{self._subject(column, tally.example)} was read as NULL ({tally.count:,} such values). "
                    "To choose the words for NULL, give --read null=WORD,WORD."
                )

    def _explain_text(self, column: Column) -> None:
        """Point out the value that keeps a column of mostly numbers or dates from being one."""
        values = self._values(column)
        total = sum(tally.count for tally in values)
        if not total:
            return
        silence = f"If it is text, --read text={column.name} ends this warning."
        amounts = [tally for tally in values if tally.amount]
        if 2 * sum(tally.count for tally in amounts) > total:
            self.warnings.append(
                f"{self._subject(column, amounts[0].example)} has a unit, so the column was read as text. {silence}"
            )
            return
        readings = [(family, way) for family, ways in CONVENTIONS.items() for way in ways]
        best = max(readings, key=lambda reading: sum(t.count for t in values if _spelling(t, reading)))
        strays = [tally for tally in values if not _spelling(tally, best)]
        if not strays:
            self.warnings.append(
                f"The column {column.name} is written {_MEANINGS[str(best[1])]}, against --read {best[0]}, "
                f"so it was read as text. {silence}"
            )
        # Codes with leading zeros, such as 01234, are text for good reason.
        elif 2 * sum(tally.count for tally in strays) <= total and not _is_code(strays[0].example):
            noun = {"decimal": "a number", "dates": "a date", "time": "a time", "truth": "true or false"}[
                best[0]
            ]
            self.warnings.append(
                f"{self._subject(column, strays[0].example)} is not {noun} like most of the column, so all of it "
                "was read as text. Make the value NULL with --read null=WORD, or leave its row out with "
                f"--read skip=NUMBER. {silence}"
            )

    def _subject(self, column: Column, value: str) -> str:
        return f"{self.find(column.name, value)}: {excerpt(value)} in the column {column.name}"


def _spelling(tally: Tally, reading: Reading) -> Spelling | None:
    family, convention = reading
    fitting = (s for s in tally.spellings if s.family == family and s.convention in (None, convention))
    return next(fitting, None)


def _is_code(value: str) -> bool:
    return value.isascii() and value.strip().isdigit()

"""The one rule for text that a query orders or computes with, where '100' would come before '20'.

If the values look like amounts or dates and have one reading, the column is read as such. If they have several,
the user is asked. If they have none, the column stays text and a warning says what is in the way.
"""

import functools
import re
import shlex
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

import duckdb

from paramshap import limits
from paramshap.errors import InputError
from paramshap.files import quantities
from paramshap.files.cells import Column, excerpt, identifier, literal, literals
from paramshap.files.census import take_census, trimmed
from paramshap.files.conversion import converted
from paramshap.files.inference import Inference
from paramshap.files.options import Settings
from paramshap.files.quantities import matches, most_like
from paramshap.query.measured import Measure

# Where these are the currency, 1,234 is over a thousand.
_POINT_CURRENCIES = {"$", "US$", "USD", "£", "GBP", "¥", "JPY", "₹", "INR", "Rs"}


class Rereading(NamedTuple):
    """SQL for the column's values, or None if it stays text."""

    sql: str | None
    warnings: list[str]


class _NoReadingError(Exception):
    """Says what keeps a column from being read, and what would help."""


@dataclass
class TextColumn:
    connection: duckdb.DuckDBPyConnection
    table: str
    name: str
    settings: Settings

    def reread(self, measure: Measure) -> Rereading:
        looks, example = ("amounts", "") if self._is_forced else self._looks(measure)
        if not looks:
            return Rereading(None, [])
        try:
            if measure.as_text and not self._is_forced:
                raise _NoReadingError(
                    "The query also uses it as text. Convert it in the query"
                    + (f", or give {self._option('number')}." if looks == "amounts" else ".")
                )
            if looks == "figures":
                raise _NoReadingError("Take the number out in the query, as regexp_extract() does.")
            if looks in ("codes", "numbers"):
                raise _NoReadingError(f"To compare numbers, give {self._option('number')}.")
            return self._as_amounts(measure) if looks == "amounts" else self._as_dates(looks)
        except InputError as doubt:
            if measure.compared:
                raise
            obstacle = str(doubt)
        except _NoReadingError as error:
            obstacle = f"{error} If it is text, {self._option('text')} ends this warning."
        return Rereading(
            None,
            [
                f"{self._subject} looks like {looks}, such as {excerpt(example)}, but is text, "
                f"which is ordered letter by letter. {obstacle}"
            ],
        )

    @property
    def _is_forced(self) -> bool:
        return self.name.lower() in map(str.lower, self.settings.number)

    @property
    def _subject(self) -> str:
        return f"The column {self.name} of the table {self.table}"

    @property
    def _cell(self) -> str:
        return quantities.narrowed(trimmed(f"CAST({identifier(self.name)} AS VARCHAR)"))

    def _option(self, key: str) -> str:
        return f"--read {shlex.quote(f'{key}={self.name}')}"

    def _values(self, limit: str = "") -> str:
        """A subquery of the distinct values, as v."""
        cell, absent = identifier(self.name), ["", *self.settings.null_words, *self.settings.gap_words]
        rows = f"SELECT {cell} FROM temp.main.{identifier(self.table)} WHERE {cell} IS NOT NULL {limit}"
        values = f"SELECT {self._cell} AS v FROM (SELECT DISTINCT {cell} FROM ({rows}))"
        return f"(FROM ({values}) WHERE NOT list_contains({literals(absent)}, v))"

    def _looks(self, measure: Measure) -> tuple[str | None, str]:
        """What most of the first values look like, unless text serves as well, and one of them."""
        first = self._values(f"LIMIT {limits.TYPED_ROWS}")
        sample = sorted(value for (value,) in self.connection.execute(f"FROM {first}").fetchall())
        if not measure.needs_type and all(re.fullmatch(quantities.SORTS_RIGHT, value) for value in sample):
            return None, ""
        for looks, pattern in (("dates", quantities.DATE), ("times", quantities.CLOCK)):
            if example := most_like(pattern, sample):
                return looks, example
        if example := most_like(quantities.AMOUNT, sample):
            is_code = f"{matches('v', '[+]?[0-9]+')} AND length(v) = {len(example)}"
            if measure.needs_type or not self._all(self._values(), is_code):
                return "amounts", example
            return "codes" if any(len(bound) != len(example) for bound in measure.bounds) else None, example
        # Names such as "item 9" and "item 10" are sorted as text on purpose, but seldom compared.
        is_one_wording = measure.compared and len({re.sub(r"[\d.,]+", "", value) for value in sample}) == 1
        worded = most_like(quantities.ONE_NUMBER, sample) if is_one_wording else None
        example = worded or most_like(quantities.FIGURES, sample)
        # Where the first number always ends at one place, the order of the text is that of the number.
        if example and len({found.end() for value in sample if (found := re.search(r"\d+", value))}) > 1:
            return "numbers" if worded else "figures", example
        return None, ""

    def _all(self, values: str, condition: str) -> bool:
        return not self.connection.execute(f"FROM {values} WHERE NOT ({condition}) LIMIT 1").fetchall()

    def _as_dates(self, looks: str) -> Rereading:
        cure = "Write it as in 2024-03-31 18:05, or convert it in the query with strptime()."
        sql, warnings = self._typed(quantities.bare_date, looks, cure)
        return self._told(sql, looks, warnings)

    def _as_amounts(self, measure: Measure) -> Rereading:
        # Nought needs no unit.
        units: dict[str, str] = dict(
            self.connection.execute(
                f"SELECT {quantities.unit_of('v')}, min(v) FROM {self._values()} "
                f"WHERE {matches('v', quantities.AMOUNT)} AND v <> '0' GROUP BY 1 ORDER BY count(*) DESC, 1"
            ).fetchall()
        )
        cure = (
            f"To read the numbers without their units, and the rest as NULL, give {self._option('number')}."
        )
        factors: dict[str, float] = {**(quantities.factors(units) or {})}
        if units and not factors and not self._is_forced:
            first, second, *_ = map(excerpt, units.values())
            raise _NoReadingError(f"{first} and {second} differ in their units. {cure}")
        if "%" in units and self.settings.percent == "fraction":
            factors["%"] = 0.01
        elif (
            "%" in units
            and (measure.compared or "" in units)
            and not (self.settings.percent or self._is_forced)
        ):
            raise InputError(
                f"{self._subject} holds percentages, such as {excerpt(units['%'])}. "
                "Say whether 20% is 20, with --read percent=points, or 0.2, with --read percent=fraction."
            )
        currencies = set(map(quantities.currency_of, units)) - {""}
        pattern = quantities.ONE_NUMBER if self._is_forced else quantities.AMOUNT
        sql, warnings = self._typed(
            functools.partial(quantities.bare_number, pattern=pattern), "numbers", cure, currencies
        )
        if scaled := {unit: factor for unit, factor in factors.items() if factor != 1}:
            cases = " ".join(f"WHEN {literal(unit)} THEN {factor}" for unit, factor in scaled.items())
            # The rounding keeps 1.1k from being 1100.0000000000002.
            product = f"{sql} * CASE {quantities.unit_of(self._cell)} {cases} ELSE 1 END::DOUBLE"
            sql = f"CAST(printf('%.15g', {product}) AS DOUBLE)"
        return self._told(sql, "numbers", warnings)

    def _typed(
        self, bare: Callable[[str], str], noun: str, cure: str, currencies: Collection[str] = ()
    ) -> tuple[str, list[str]]:
        """SQL that converts what `bare` leaves of the text."""
        settings, column = self.settings, Column(self.name, named=True, storage="unknown")
        stripped = f"SELECT {bare('v')} AS {identifier(self.name)} FROM {self._values()}"
        tallies = take_census(self.connection, stripped, [self.name], (), ())[self.name]
        families = ("decimal",) if noun == "numbers" else ("dates", "time")
        known = [tally for tally in tallies if any(s.family in families for s in tally.spellings)]

        def written(value: str) -> str:
            found = f"SELECT min(v) FROM {self._values()} WHERE {bare('v')} = {literal(value)}"
            return excerpt(self.connection.execute(found).fetchall()[0][0])

        if not known or (known != tallies and not self._is_forced):
            stray = next((tally for tally in tallies if tally not in known), None)
            raise _NoReadingError(
                f"{written(stray.example) if stray else 'It'} cannot be read. "
                f"{'If it means NULL, give --read null=WORD. ' if known else ''}{cure}"
            )
        # Few prices have three decimals, so in money 1.234 is as doubtful as it is between semicolons.
        inference = Inference([column], settings, bool(currencies), lambda *_: f"The table {self.table}")
        inference.add({self.name: known})
        has_commas = any("," in tally.example for tally in known)
        if inference.is_open(column) and currencies and has_commas and {*currencies} <= _POINT_CURRENCIES:
            inference.preferred = {("decimal", "point")}
        if not (spellings := list(inference.spellings(column))):
            key = "decimal" if noun == "numbers" else "dates"
            raise _NoReadingError(f"No one choice of --read {key} fits all of its values. Write them alike.")
        sql = converted(bare(self._cell), spellings)
        words = literals(settings.null or ())
        sql = f"CASE WHEN NOT list_contains({words}, {self._cell}) THEN {sql} END" if settings.null else sql
        return sql, list(inference.explain_choice(column))

    def _told(self, sql: str, noun: str, warnings: list[str]) -> Rereading:
        cell, table = identifier(self.name), f"temp.main.{identifier(self.table)}"
        first = f"(SELECT {cell} FROM {table} WHERE {cell} IS NOT NULL LIMIT {limits.HEAD_ROWS})"
        shown = f"SELECT CAST({cell} AS VARCHAR) AS ps__text, CAST({sql} AS VARCHAR) AS ps__read FROM {first}"
        examples = self.connection.execute(
            f"FROM ({shown}) ORDER BY ps__read IS NULL, ps__read = ps__text LIMIT 1"
        ).fetchall()
        example = "".join(f" ({excerpt(text)} as {value})" for text, value in examples)
        told = (
            f"{self._subject} is text that the query orders or computes with, so it was read as "
            f"{noun}{example}. To keep it as text, give {self._option('text')}."
        )
        return Rereading(sql, warnings if self._is_forced else [told, *warnings])

"""How the engines' SQL differs, as named facts. No other code tests a dialect's name."""

import functools
import sqlite3
from dataclasses import dataclass

import sqlglot

from paramshap.sql.types import Kind


@dataclass(frozen=True, eq=False)
class Dialect:
    name: str
    """Its name in sqlglot."""

    # Spellings.
    double: str = "DOUBLE"
    as_double: str = "CAST({0} AS DOUBLE)"
    """A number as a double that sorts as the value does."""
    whole: str = "BIGINT"
    materialized: str = "MATERIALIZED "
    """What makes it compute a CTE once."""
    same: str = "{0} IS NOT DISTINCT FROM {1}"
    """An equality under which NULL equals NULL, and that it can join on by hash."""
    infinity: str = "CAST('{0}Infinity' AS FLOAT)"
    """With a place for the sign."""
    text: str = "TEXT"
    spelling: str = "CAST({0} AS BINARY)"
    """A text such that no collation takes it for another."""
    text_as_number: str = "TRY_CAST({0} AS DECIMAL(38, 10))"
    """The number that a text spells, or else NULL."""
    without_leading_zeros: str = "ltrim({0}, '0')"
    row_number: str = "row_number() OVER ()"
    """A number of its own for each row, in no order."""
    counted: str = "{0}"
    """A SELECT of listed values, such that the optimizer knows that it has {1} rows."""
    zoned_timestamp: str = "TIMESTAMPTZ"
    """Empty where a timestamp cannot name its zone."""
    integer: str = "INTEGER"
    single: str = "REAL"
    multiplies_intervals: bool = True
    """n * INTERVAL '1' DAY is n days. If not, that is INTERVAL (n) DAY."""
    concatenates_with_pipes: bool = True
    sqlalchemy: str = "postgresql"
    """The dialect of SQLAlchemy's whose SQL it takes."""
    empty_list_is_array: bool = False
    """Only an array can be empty and still take the type of what it meets."""
    expands_variables: bool = False
    """It replaces ${name} in a statement before it parses it, even inside a string."""

    # Types.
    types_values: bool = False
    """Values have types and columns do not: one column may hold 1, 1.0 and 'one', and none holds a NaN."""
    dates_are_text: bool = False
    booleans_are_numbers: bool = True
    divides_integers: bool = False
    """1 / 2 is 0."""
    rounds_decimals: bool = False
    """Averages and quotients of decimals keep fewer digits than a double."""
    rounds_quotients: bool = False
    """So do those of whole numbers, and how many digits they keep depends on the plan."""
    averages_as_doubles: bool = True
    """If not, an average is the sum divided by the count, in their own types."""
    widens_sums: bool = False
    """A sum of small whole numbers is whole, and a sum of such sums a decimal, which divides differently."""
    pads_text: bool = False
    """A CHAR(n) value comes back with trailing spaces that do not count."""
    widens_reals: bool = False
    """A 32-bit float comes back as 0.1, and yet equals only 0.10000000149011612."""
    forgets_collations: bool = False
    """min(name) goes by the column's collation, and its result has none."""
    unifies_between: bool = False
    """BETWEEN casts its three operands to one type, which its two comparisons would not."""

    # Grammar.
    joins_left_to_right: bool = False
    """A comma binds as tightly as JOIN does."""
    ctes_see_each_other: bool = False
    """Every CTE sees all of its neighbours, with or without the word RECURSIVE."""
    allows_twin_columns: bool = True
    """A subquery may have two columns of one name."""
    chains_calls: bool = False
    """x.lower() is lower(x)."""
    allows_ungrouped_columns: bool = False
    """A column that is neither grouped nor aggregated comes from any row of its group."""
    takes_first_row: bool = False
    """A subquery that stands for one value may have many rows, and gives its first."""

    # Costs, for the planner.
    is_embedded: bool = False
    """It runs in this process, so that fetching a small answer costs next to nothing."""
    is_vectorised: bool = False
    """It evaluates an expression for many rows at a time, so that branches are slow."""
    seeks_by_index: bool = True
    """A filter on a few values may spare it the scan of a table."""
    statement_seconds: float = 0.001
    """The least that a statement takes."""
    row_seconds: float = 1e-8
    """What a scan adds for each row."""

    @functools.cached_property
    def sqlglot(self) -> sqlglot.Dialect:
        """Its tokenizer, parser and generator."""
        return sqlglot.Dialect.get_or_raise(self.name)

    def rounds_average(self, kind: Kind) -> bool:
        """Whether an average of such numbers may differ from their sum over their count."""
        return (
            self.rounds_decimals if kind is Kind.DECIMAL else self.rounds_quotients and kind is not Kind.FLOAT
        )

    def __str__(self) -> str:
        return self.name


DUCKDB = Dialect(
    "duckdb",
    counted="SELECT v.* FROM ({0}) v POSITIONAL JOIN range({1}) r",
    spelling="encode({0})",
    unifies_between=True,
    chains_calls=True,
    is_embedded=True,
    is_vectorised=True,
    seeks_by_index=False,
    statement_seconds=0.0007,
    row_seconds=4e-9,
)
SQLITE = Dialect(
    "sqlite",
    sqlalchemy="sqlite",
    double="REAL",
    # Text may turn up in any column, and sorts after every number.
    as_double="CASE WHEN {0} > 9e999 THEN 9e999 ELSE CAST({0} AS REAL) END",
    materialized="MATERIALIZED " if sqlite3.sqlite_version_info >= (3, 35) else "",
    same="{0} IS {1}",
    spelling="CAST({0} AS BLOB)",
    text_as_number=(
        # Beyond 64 bits it would be a float, which does not tell long numbers apart.
        "CASE WHEN CAST({0} AS NUMERIC) = {0} AND CAST({0} AS NUMERIC) BETWEEN -9e18 AND 9e18 "
        "THEN CAST({0} AS NUMERIC) END"
    ),
    infinity="({0}9e999)",
    types_values=True,
    forgets_collations=True,
    takes_first_row=True,
    dates_are_text=True,
    divides_integers=True,
    joins_left_to_right=True,
    ctes_see_each_other=True,
    allows_ungrouped_columns=True,
    is_embedded=True,
    statement_seconds=0.0001,
    row_seconds=6e-7,
)
POSTGRES = Dialect(
    "postgres",
    double="DOUBLE PRECISION",
    as_double="CAST({0} AS DOUBLE PRECISION)",
    same="(ARRAY[{0}] = ARRAY[{1}] AND ({0} IS NULL) = ({1} IS NULL))",
    text_as_number="CASE WHEN {0} ~ '^ *[-+]?[0-9]+([.][0-9]*)? *$' THEN CAST({0} AS NUMERIC) END",
    spelling='CAST({0} AS TEXT) COLLATE "C"',
    empty_list_is_array=True,
    booleans_are_numbers=False,
    averages_as_doubles=False,
    widens_sums=True,
    pads_text=True,
    widens_reals=True,
    divides_integers=True,
    statement_seconds=0.0005,
    row_seconds=2e-7,
)
MYSQL = Dialect(
    "mysql",
    sqlalchemy="mysql",
    materialized="",
    same="{0} <=> {1}",
    infinity="({0}1.7976931348623157e308)",
    text="CHAR",
    text_as_number="CASE WHEN {0} REGEXP '^ *[-+]?[0-9]+([.][0-9]*)? *$' THEN CAST({0} AS DECIMAL(38, 10)) END",
    without_leading_zeros="trim(LEADING '0' FROM {0})",
    zoned_timestamp="",
    integer="SIGNED",
    whole="SIGNED",
    averages_as_doubles=False,
    single="FLOAT",
    multiplies_intervals=False,
    concatenates_with_pipes=False,
    rounds_decimals=True,
    rounds_quotients=True,
    allows_twin_columns=False,
    widens_reals=True,
    allows_ungrouped_columns=True,
    statement_seconds=0.0005,
    row_seconds=5e-7,
)
SPARK = Dialect(
    "spark",
    sqlalchemy="mysql",
    materialized="",
    same="{0} <=> {1}",
    text="STRING",
    without_leading_zeros="trim(LEADING '0' FROM {0})",
    row_number="monotonically_increasing_id()",
    zoned_timestamp="TIMESTAMP",
    expands_variables=True,
    rounds_decimals=True,
    seeks_by_index=False,
    statement_seconds=0.3,
    row_seconds=1e-7,
)
_KNOWN = {dialect.name: dialect for dialect in (DUCKDB, SQLITE, POSTGRES, MYSQL, SPARK)}


def dialect_named(name: str) -> Dialect:
    """An engine's dialect, or one that a query is only written in. Each name has one value."""
    return _KNOWN.setdefault(name, Dialect(name))

"""Keep out of a caller's open DuckDB transaction.

DuckDB has no savepoints. One failed or interrupted statement aborts a transaction, its COMMIT then saves
nothing, and nothing tells whether there was work to lose. So statements run on a twin: a second connection
to the same database, with the caller's settings and copies of its temporary tables and views.

The twin sees only what is committed. Before a statement names a table, view, macro or type, both connections
must agree on its definition and on a checksum of its rows, and otherwise the call is refused. The caller's
connection only reads its catalog and its stored tables, each time by a statement that has just worked on the
twin, and is never interrupted.
"""

import contextlib
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import duckdb
from sqlglot import exp

from paramshap.engines.base import Row
from paramshap.engines.confinement import mentions
from paramshap.errors import DatabaseError, InputError
from paramshap.sql.dialect import DUCKDB
from paramshap.sql.literals import literal

T = TypeVar("T")

_CATALOG = """
SELECT 'table', database_name, schema_name, table_name, sql FROM duckdb_tables()
UNION ALL SELECT 'view', database_name, schema_name, view_name, sql FROM duckdb_views() WHERE NOT internal
UNION ALL SELECT 'function', database_name, schema_name, function_name,
    concat(CAST(parameters AS TEXT), macro_definition) FROM duckdb_functions() WHERE NOT internal
UNION ALL SELECT 'type', database_name, schema_name, type_name,
    concat(logical_type, CAST(labels AS TEXT)) FROM duckdb_types() WHERE NOT internal
UNION ALL SELECT 'variable', 'temp', 'main', name, '' FROM duckdb_variables()
"""
# The schema follows from search_path. How a transaction fails, and what is logged, change no answer.
_SETTINGS = (
    "SELECT name, value FROM duckdb_settings() "
    "WHERE name <> 'schema' AND NOT regexp_matches(name, 'transaction|profil|progress')"
)


class _Entry(NamedTuple):
    kind: str
    database: str
    schema: str
    name: str
    definition: str

    @property
    def path(self) -> str:
        return exp.table_(self.name, self.schema, self.database, quoted=True).sql("duckdb")


def in_transaction(connection: duckdb.DuckDBPyConnection) -> bool:
    """Outside a transaction, each statement has a number of its own."""
    first, second = _undisturbed(
        lambda: [connection.execute("SELECT txid_current()").fetchall() for _ in range(2)]
    )
    return first == second


class Twin:
    def __init__(self, caller: duckdb.DuckDBPyConnection) -> None:
        self._caller, self.connection = caller, caller.cursor()
        self._entries: set[Row] = set()
        self._answers: dict[str, list[Row]] = {}
        self._unchecked: list[_Entry] = []
        self._committed: set[Row] = set()
        self._has_failed = False

    @contextlib.contextmanager
    def statement(self) -> Iterator[None]:
        """After a failure in this block, the next statement gets a new transaction."""
        try:
            yield
        except BaseException:
            self._has_failed = True
            raise

    def begin(self) -> None:
        own, wanted = self._ask_both(_SETTINGS)
        for name, value in wanted:
            if (name, value) not in own:
                try:
                    self.connection.execute(f"SET SESSION {name} = {literal(value, DUCKDB)}")
                except duckdb.Error:
                    raise _refusal(f"its setting {name} cannot be copied") from None
        self.connection.execute("BEGIN")
        self._committed, self._entries = map(set, self._ask_both(_CATALOG))
        # What the caller has dropped or replaced is a difference too.
        self._unchecked = [_Entry(*row) for row in self._entries | self._committed]

    def prepare(self, sql: str) -> None:
        """Make the twin agree with the caller on all that the statement may name, or refuse."""
        if self._has_failed:
            self._has_failed = False
            with contextlib.suppress(duckdb.TransactionException):
                self.connection.execute("ROLLBACK")
            self.begin()
        text = sql.lower().replace('""', '"')
        # One at a time, since a view must find its temporary tables copied.
        while entry := next((one for one in self._unchecked if mentions(text, one.name.lower())), None):
            self._unchecked.remove(entry)
            if entry.kind != "table":
                self.prepare(entry.definition or "")
            try:
                agrees = self._agrees(entry)
            except (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError, ImportError):
                agrees = False
            if not agrees:
                raise _refusal(
                    f"the {entry.kind} {entry.name} is not the same outside it: "
                    "it has changed since BEGIN, or belongs to this connection alone"
                )

    def _agrees(self, entry: _Entry) -> bool:
        if entry.database == "temp":
            # A registered frame is a view with no definition. Reading one can fail.
            if entry.kind not in ("table", "view") or not entry.definition:
                return False
            self._copy(entry)
        elif entry not in self._committed or entry not in self._entries:
            return False
        if entry.kind != "table":
            return True
        own, wanted = self._ask_both(f"SELECT count(*), sum(hash(ps__row)) FROM {entry.path} AS ps__row")
        return own == wanted

    def _copy(self, entry: _Entry) -> None:
        self.connection.execute(re.sub(r"^CREATE (TEMP\w* )?", "CREATE TEMP ", entry.definition))
        if entry.kind == "table":
            select = f"SELECT * FROM {entry.path}"
            # The twin goes first here too: pyarrow may be missing, or lack one of the types.
            self.connection.sql(select).to_arrow_table()
            rows = _undisturbed(lambda: self._caller.sql(select).to_arrow_table())
            self.connection.from_arrow(rows).insert_into(entry.path)

    def _ask_both(self, sql: str) -> tuple[list[Row], list[Row]]:
        """The twin's rows and the caller's. The twin goes first, so that what fails, fails there."""
        own = self.connection.execute(sql).fetchall()
        if sql not in self._answers:
            self._answers[sql] = _undisturbed(lambda: self._caller.execute(sql).fetchall())
        return own, self._answers[sql]


def _undisturbed(action: Callable[[], T]) -> T:
    """Run it on another thread, since on the main one Ctrl-C would interrupt the statement."""
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(action).result()
    except duckdb.TransactionException:
        raise InputError(
            "The DuckDB connection's transaction has failed. Call its rollback() first."
        ) from None
    except duckdb.Error as error:
        raise DatabaseError(f"DuckDB failed: {error}") from error


def _refusal(reason: str) -> InputError:
    return InputError(
        "The DuckDB connection has an open transaction, which one failed or interrupted statement would lose. "
        f"paramshap reads beside it, but {reason}. Call commit() or rollback() first."
    )

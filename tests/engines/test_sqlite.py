import contextlib
import os
import sqlite3

import pytest
import sqlglot

from paramshap.engines.sqlite import SQLiteEngine
from paramshap.errors import DatabaseError, InputError, StatementError
from paramshap.sql.types import Kind

COUNT = "SELECT count(*) FROM t"


@pytest.fixture
def connection():
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        yield connection


def write(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def create(folder, journal_mode):
    path = folder / "odd ?#% name.db"
    write(path, f"PRAGMA journal_mode = {journal_mode}; CREATE TABLE t (x); INSERT INTO t VALUES (1)")
    return path


def kinds(connection, sql):
    with SQLiteEngine(connection) as engine:
        return [column.kind for column in engine.describe(sql)]


@pytest.mark.parametrize("journal_mode", ["DELETE", "WAL"])
def test_a_file_and_its_folder_stay_as_they_were(tmp_path, journal_mode):
    path = create(tmp_path, journal_mode)
    before = path.read_bytes(), path.stat().st_mtime_ns
    with SQLiteEngine(path) as engine:
        with pytest.raises(StatementError, match="readonly"):
            engine.rows("DELETE FROM t")
        assert engine.rows("SELECT count(*) FROM main.t") == [(1,)]
    assert list(tmp_path.iterdir()) == [path]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_a_write_between_statements_is_neither_seen_nor_lost(tmp_path):
    path = create(tmp_path, "WAL")
    with SQLiteEngine(path) as engine:
        write(path, "INSERT INTO t VALUES (2)")
        assert engine.rows(COUNT) == [(1,)]
    with SQLiteEngine(path) as engine:
        assert engine.rows(COUNT) == [(2,)]


def test_a_file_read_without_locks_must_not_change(tmp_path, monkeypatch):
    path = create(tmp_path, "WAL")
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)
    with SQLiteEngine(path) as engine:
        assert engine.rows(COUNT) == [(1,)]
        assert list(tmp_path.iterdir()) == [path]
        write(path, "INSERT INTO t VALUES (zeroblob(100000))")
        with pytest.raises(DatabaseError, match="changed while it was read"):
            engine.rows(COUNT)


def test_a_missing_or_foreign_file_is_bad_input(tmp_path):
    path = tmp_path / "shop.db"
    with pytest.raises(InputError, match="Cannot read"):
        SQLiteEngine(path)
    assert not path.exists()
    path.write_text("id,city\n" * 100)
    with pytest.raises(InputError, match="not a SQLite database"):
        SQLiteEngine(path)


def test_a_caller_keeps_the_transaction_and_settings(connection):
    connection.execute("CREATE TABLE t (x)")
    connection.execute("INSERT INTO t VALUES ('uncommitted')")
    connection.row_factory, connection.text_factory = sqlite3.Row, bytes
    with SQLiteEngine(connection) as engine:
        assert engine.rows("SELECT x FROM t") == [("uncommitted",)]
        with pytest.raises(StatementError):
            engine.rows("DELETE FROM t")
    assert connection.in_transaction
    assert connection.execute("SELECT x FROM t").fetchone()["x"] == b"uncommitted"
    connection.rollback()
    SQLiteEngine(connection).close()
    assert not connection.in_transaction
    assert connection.execute(COUNT).fetchone()[0] == 0


def test_a_closed_connection_is_a_database_error(connection):
    with SQLiteEngine(connection) as engine:
        connection.close()
        with pytest.raises(DatabaseError, match="closed"):
            engine.rows("SELECT 1")


def test_kinds_follow_the_values_and_not_the_declaration(connection):
    connection.executescript(
        "CREATE TABLE t (a INTEGER, b INTEGER, c INTEGER, d INTEGER, e);"
        "INSERT INTO t VALUES (1, 1, 1, NULL, x'00'), (NULL, 1.5, 'n/a', NULL, NULL)"
    )
    assert kinds(connection, "SELECT * FROM t") == [Kind.INTEGER, Kind.FLOAT, *[Kind.OTHER] * 3]


def test_a_column_that_starts_with_many_nulls_has_a_kind(connection):
    connection.execute("CREATE TABLE t (a, b, c)")
    connection.executemany("INSERT INTO t VALUES (1, ?, NULL)", [(None,)] * 20_000 + [(0.5,)])
    assert kinds(connection, "SELECT * FROM t") == [Kind.INTEGER, Kind.FLOAT, Kind.OTHER]


def test_describing_an_endless_query_ends(connection):
    endless = "WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r) SELECT max(i) FROM r"
    assert kinds(connection, endless) == [Kind.OTHER]


@pytest.mark.parametrize(
    ("sql", "kind"),
    [
        ("SELECT x FROM plain", Kind.TEXT),
        ("SELECT x COLLATE RTRIM FROM plain", Kind.COLLATED),
        ('SELECT x FROM "Any Case"', Kind.COLLATED),
        ("SELECT x FROM Seen", Kind.COLLATED),
    ],
)
def test_collations_are_found_through_views(connection, sql, kind):
    connection.executescript(
        "CREATE TABLE plain (x TEXT COLLATE BINARY); INSERT INTO plain VALUES ('a');"
        "CREATE TABLE [any case] (x TEXT COLLATE NOCASE); INSERT INTO [any case] VALUES ('a');"
        "CREATE TEMP VIEW seen AS SELECT * FROM `any case`"
    )
    assert kinds(connection, sql) == [kind]


@pytest.mark.parametrize(
    "sql", ["SELECT LOAD_EXTENSION('x')", "SELECT (SELECT \"writefile\"('x', 1))", "SELECT * FROM fsdir('.')"]
)
def test_reaching_beyond_the_tables_is_refused(connection, sql):
    with SQLiteEngine(connection) as engine, pytest.raises(InputError, match="only reads"):
        engine.check(sqlglot.parse_one(sql, "sqlite"))

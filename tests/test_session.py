"""A session reads each file once, sees every change, and holds nothing between questions."""

import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import paramshap
from paramshap import files

COUNT = "SELECT count(*) FROM t WHERE a <= 50"


@pytest.fixture
def reads(monkeypatch):
    """The names of the tables that were read from files."""
    names, load = [], files.load
    monkeypatch.setattr(files, "load", lambda to, name, *rest: names.append(name) or load(to, name, *rest))
    return names


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/t.csv").write_text("a\n1\n2\n70\n")
    (tmp_path / "data/u.csv").write_text("a,price\n1,$3\n")
    return tmp_path / "data"


def problem_file(query):
    with open("problem.toml", "w") as file:
        file.write(f'query = "{query}"')
    return "problem.toml"


def test_each_file_is_read_once_and_answers_as_the_functions_do(folder, reads):
    with paramshap.connect(folder) as db:
        answers = [db.explain(COUNT).scores, db.why_not(COUNT).scores, db.plan(COUNT).parameters]
        assert db.explain(COUNT.replace(" t ", " T JOIN u USING (a) ")).result == 1
    assert reads == ["t", "u"]
    functions = (
        paramshap.explain(COUNT, folder),
        paramshap.why_not(COUNT, folder),
        paramshap.plan(COUNT, folder),
    )
    assert answers == [functions[0].scores, functions[1].scores, functions[2].parameters]


@pytest.mark.rejected
def test_changed_new_and_removed_files(folder):
    with paramshap.connect("data") as db, paramshap.connect("t=data/t*.csv") as parts:
        os.chdir(folder)
        assert db.explain(COUNT).result == parts.explain(COUNT).result == 2
        before = (folder / "t.csv").stat()
        (folder / "t.csv").write_text("a\n1\n2\n30\n")
        os.utime(folder / "t.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
        (folder / "t2.csv").write_text("a\n5\n")
        assert (db.explain(COUNT).result, parts.explain(COUNT).result) == (3, 4)
        assert db.explain(COUNT.replace(" t ", " t2 ")).result == 1
        (folder / "t.csv").unlink()
        assert parts.explain(COUNT).result == 1
        with pytest.raises(paramshap.InputError, match="not in the data"):
            db.explain(COUNT)
        for rows in ([1, 2], [1, 99]):
            pd.DataFrame({"a": rows}).to_parquet(folder / "t.parquet")
            assert db.explain(COUNT).result == sum(row <= 50 for row in rows)


def test_read_options_and_warnings_belong_to_their_question(folder):
    (folder / "t.csv").write_text("a\n1\n2\n")
    priced, shown = "SELECT * FROM u WHERE a <= 1", []
    with paramshap.connect(folder, read={"t.header": "none"}) as db:
        first = db.explain(priced, show_sql=shown.append).warnings
        statements = len(shown)
        assert first == db.explain(priced).warnings != ()
        assert db.explain(COUNT, read={"t.header": 1}).warnings == ()
        assert (
            db.explain(
                "SELECT count(*) FROM t WHERE 1 = :one", params={"one": 1}, vary={"one": [1, 2]}
            ).result
            == 3
        )
        assert len(shown) == statements


def test_a_question_that_runs_out_of_time_leaves_the_session_usable(folder):
    with paramshap.connect(folder) as db:
        with pytest.raises(paramshap.LimitError):
            db.explain("SELECT sum(hash(a + i)) FROM t, range(99999999999) AS r(i) WHERE a < 9", timeout=0.2)
        assert db.explain(COUNT).result == 2


def test_a_problem_file_stays_confined_and_confines_no_other_question(folder, reads):
    (folder.parent / "other.csv").write_text("a\n1\n")
    pd.DataFrame({"a": [1]}).to_parquet(folder / "p.parquet")
    with paramshap.connect(folder) as db:
        for table in ("'other.csv'", "read_csv('other.csv')"):
            outside = COUNT.replace(" t ", f" {table} ")
            assert db.explain(outside).result == 1
            with pytest.raises(paramshap.InputError):
                db.explain(problem_file(outside))
            assert db.explain(problem_file(COUNT)).result == 2
            assert db.explain(problem_file(COUNT.replace(" t ", " u JOIN p USING (a) "))).result == 1
        assert db.explain(COUNT).result == 2
    assert (reads.count("t"), reads.count("u")) == (1, 1)


@pytest.mark.parametrize("driver", [duckdb, sqlite3])
@pytest.mark.parametrize("confined", [False, True])
def test_a_database_file_can_be_written_between_questions(folder, driver, confined):
    def write(sql):
        connection = driver.connect("store.db")
        connection.execute(sql)
        connection.commit()
        connection.close()

    query = problem_file(COUNT) if confined else COUNT
    write("CREATE TABLE t AS SELECT 1 AS a")
    with paramshap.connect("store.db") as db:
        assert db.explain(query).result == 1
        write("INSERT INTO t VALUES (2)")
        assert db.explain(query).result == 2


def test_frames_may_change_and_a_stream_is_kept():
    frame = pd.DataFrame({"a": [1, 2]})
    with paramshap.connect(frame) as db, paramshap.connect({"t": pa.table(frame).to_reader()}) as stream:
        assert db.explain(COUNT).result == stream.explain(COUNT).result == 2
        frame["a"] = [1, 99]
        assert db.explain(COUNT.replace(" t ", " other ")).result == 1
        assert stream.explain(COUNT).result == 2


def test_a_callers_connection_has_no_transaction_between_questions_and_stays_open():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE t AS SELECT 1 AS a")
    with paramshap.connect(connection) as db:
        assert db.explain(COUNT).result == 1
        assert not connection.in_transaction
    connection.execute("INSERT INTO t VALUES (2)")
    connection.close()


def test_threads_take_turns(folder):
    with paramshap.connect(folder) as db, ThreadPoolExecutor(3) as pool:
        assert [answer.result for answer in pool.map(db.explain, [COUNT] * 3)] == [2] * 3


def test_errors(folder):
    with pytest.raises(paramshap.InputError, match="no file or folder"):
        paramshap.connect("nowhere")
    with pytest.raises(paramshap.InputError, match="Did you mean dialect"):
        paramshap.connect(folder, dialet="sqlite")
    with paramshap.connect(folder) as db, pytest.raises(paramshap.InputError, match="middle of a question"):
        db.explain(COUNT, show_sql=lambda _: db.close())
    db.close()
    with pytest.raises(paramshap.InputError, match="session is closed"):
        db.plan(COUNT)

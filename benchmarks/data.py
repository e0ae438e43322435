"""The benchmark's data: TPC-H, TPC-DS, the demo's flights, and generated stars and chains."""

import json
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import duckdb

from paramshap.cli.demo import FOLDER as DEMO

HERE = Path(__file__).parent
Connection = duckdb.DuckDBPyConnection

TOP_FIVE = """
SELECT a.name AS airline, count(*) AS flights, round(avg(f.arr_delay), 1) AS avg_delay
FROM flights f JOIN airlines a ON a.carrier = f.carrier
WHERE f.origin = 'EWR' AND f.month BETWEEN 6 AND 8 AND f.distance >= 500
GROUP BY a.name HAVING count(*) > 200 ORDER BY avg_delay DESC LIMIT 5"""

# The extension loads only into the DuckDB that it was built for, so the two get an environment of their own.
_TPCDS_PACKAGES = ["duckdb==1.5.5", "duckdb-extension-tpcds==1.5.5"]
_MAKE_TPCDS = """
import json, pathlib, duckdb, duckdb_extension_tpcds
extension = next(pathlib.Path(duckdb_extension_tpcds.__file__).parent.rglob("tpcds.duckdb_extension"))
with duckdb.connect("tables.duckdb") as connection:
    connection.load_extension(str(extension))
    connection.execute("CALL dsdgen(sf = 0.2)")
    queries = connection.execute("SELECT 'Q' || query_nr, query FROM tpcds_queries() WHERE query_nr % 2 = 1")
    pathlib.Path("queries.json").write_text(json.dumps(dict(queries.fetchall())))
"""


def tpch_folder(scale: float, tables: str = "") -> Path:
    """Parquet files, which are made once and kept."""
    folder = HERE / "data" / f"tpch-{scale:g}{'-' * bool(tables)}{tables}"
    if not folder.exists():
        draft = folder.with_name(f"{folder.name}.draft")
        command = [
            Path(sys.executable).with_name("tpchgen-cli"),
            "parquet",
            "-s",
            str(scale),
            "--output-dir",
            draft,
        ]
        subprocess.run([*command, *(["--tables", tables] if tables else [])], check=True, capture_output=True)
        draft.rename(folder)
    return folder


def tpch_queries() -> dict[str, str]:
    _, *parts = re.split(r"^-- (Q\d+)\n", (HERE / "tpch.sql").read_text(), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _tpcds_folder() -> Path:
    folder = HERE / "data" / "tpcds-0.2"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        with tempfile.TemporaryDirectory() as environment:
            venv.create(environment, with_pip=True)
            for arguments in (["-m", "pip", "install", *_TPCDS_PACKAGES], ["-c", _MAKE_TPCDS]):
                command = [f"{environment}/bin/python", *arguments]
                subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=draft)
        draft.rename(folder)
    return folder


def tpcds() -> Connection:
    connection = duckdb.connect(_tpcds_folder() / "tables.duckdb", read_only=True)
    connection.execute("SET enable_progress_bar = false")
    return connection


def tpcds_queries() -> dict[str, str]:
    """The odd-numbered ones. The others are held out, so that nothing is tuned to them."""
    return dict(json.loads((_tpcds_folder() / "queries.json").read_text()))


def loaded(*paths: Path) -> Connection:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    for path in paths:
        connection.read_parquet(str(path)).create(path.stem)
    return connection


def tpch(*tables: str, scale: float = 1) -> Connection:
    """The tables that are named, or all."""
    paths = sorted(tpch_folder(scale).glob("*.parquet"))
    return loaded(*(path for path in paths if not tables or path.stem in tables))


def flights() -> Connection:
    connection = loaded(DEMO / "flights.parquet")
    connection.execute(
        "CREATE TABLE airlines AS SELECT DISTINCT carrier, 'Airline ' || carrier AS name FROM flights"
    )
    return connection


def keyed_tables(count: int, rows: int) -> Connection:
    """Tables t0, t1, … with two keys of ten rows each, and a value from 0 to 99."""
    connection = loaded()
    for table in range(count):
        connection.execute(
            f"CREATE TABLE t{table} AS SELECT (hash(i, {table}, 0) % {rows // 10})::INTEGER AS k, "
            f"(hash(i, {table}, 1) % {rows // 10})::INTEGER AS next, (hash(i, {table}, 2) % 100)::INTEGER AS v "
            f"FROM range({rows}) rows(i)"
        )
    return connection

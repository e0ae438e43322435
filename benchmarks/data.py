"""The benchmark's data: TPC-H from tpchgen-cli, the demo's flights, and generated stars and chains."""

import re
import subprocess
import sys
from pathlib import Path

import duckdb

from paramshap.cli.demo import FOLDER as DEMO

HERE = Path(__file__).parent
Connection = duckdb.DuckDBPyConnection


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


def loaded(*paths: Path) -> Connection:
    connection = duckdb.connect()
    connection.execute("SET enable_progress_bar = false")
    for path in paths:
        connection.read_parquet(str(path)).create(path.stem)
    return connection


def tpch(*tables: str, scale: float = 1) -> Connection:
    return loaded(*(tpch_folder(scale) / f"{table}.parquet" for table in tables))


def flights() -> Connection:
    return loaded(DEMO / "flights.parquet")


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

"""The time to make a table of a file, against DuckDB's own reader."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import data
from benchmarks.timing import duration, medians, print_table
from paramshap import files

_ROWS = (
    "SELECT l_orderkey, l_partkey, l_quantity, l_extendedprice, l_returnflag, l_shipdate, l_shipmode, "
    "{comment} AS l_comment FROM lineitem LIMIT 1000000"
)


def files_table() -> None:
    def rows() -> Iterator[list[object]]:
        with tempfile.TemporaryDirectory() as folder:
            for name, path in _written(Path(folder)).items():
                plain, ours = medians(*(functools.partial(load, path) for load in (_plain, _ours)), repeats=3)
                yield [name, duration(plain), duration(ours), f"{ours / plain:.1f}×"]

    print_table("Loading a million rows", ["File", "DuckDB", "paramshap", "Ratio"], rows())


def _written(folder: Path) -> dict[str, Path]:
    paths = {"CSV": folder / "t.csv", "CSV with gzip": folder / "t.csv.gz", "JSON Lines": folder / "t.jsonl"}
    connection = data.tpch("lineitem")
    for path in paths.values():
        connection.execute(f"COPY ({_ROWS.format(comment='trim(l_comment)')}) TO ?", [str(path)])
    padded, titled = folder / "padded.csv", folder / "titled.csv"
    connection.execute(f"COPY ({_ROWS.format(comment='l_comment')}) TO ?", [str(padded)])
    titled.write_bytes(b"Line items\n" + paths["CSV"].read_bytes())
    return {**paths, "CSV with text to trim": padded, "CSV below a title line": titled}


def _plain(path: Path) -> None:
    reader = "read_json" if path.suffix == ".jsonl" else "read_csv"
    data.loaded().execute(f"CREATE TABLE t AS FROM {reader}(?)", [str(path)])


def _ours(path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        table = files.named_table("t", str(path), Path())
        files.load(data.loaded(), "t", table, files.ReadOptions.parse({}), Path(scratch))

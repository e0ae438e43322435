"""The time to make a table of a file, against DuckDB's own reader, and how time and memory grow."""

import functools
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import paramshap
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
    print_table("Growth", ["What", "Small", "Large", "Size", "Cost"], _growth())


def _growth() -> Iterator[list[object]]:
    """Each cost should grow no more than its size does."""
    with tempfile.TemporaryDirectory() as folder:
        for what, cell in (("fractions", "{row}.125"), ("text", "item {row}")):
            paths = [_wide(Path(folder), columns, cell) for columns in (500, 4000)]
            low, high = medians(*(functools.partial(_ours, path) for path in paths), repeats=1)
            yield [
                f"500 and 4,000 columns of {what}",
                duration(low),
                duration(high),
                "8×",
                f"{high / low:.1f}×",
            ]
        path = _wide(Path(folder), 1, "{row}")
        _, low, high = (_peak_megabytes(path, items) for items in (10, 1000, 8000))
        yield [
            "1,000 and 8,000 items of an IN list",
            f"{low:.0f} MB",
            f"{high:.0f} MB",
            "8×",
            f"{high / low:.1f}×",
        ]


def _wide(folder: Path, columns: int, cell: str) -> Path:
    lines = [[f"c{at}" for at in range(columns)], *([cell.format(row=row)] * columns for row in range(5))]
    path = folder / f"wide{columns}.csv"
    path.write_text("".join(",".join(line) + "\n" for line in lines))
    return path


def _peak_megabytes(path: Path, items: int) -> float:
    """Of Python's own memory."""
    query = f"SELECT count(*) FROM t WHERE c0 IN ({', '.join(map(str, range(items)))})"
    tracemalloc.start()
    try:
        paramshap.explain(query, {"t": path})
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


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

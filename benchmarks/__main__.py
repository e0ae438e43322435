"""python -m benchmarks [TABLE …]: prints the named tables as Markdown. `all` names every one."""

import argparse
import importlib
import os
import platform
import warnings

import duckdb

TABLES = {
    "workloads": "headline",
    "reports": "suites",
    "tpch": "suites",
    "tpcds": "suites",
    "scaling": "scaling",
    "sampler": "sampler",
    "startup": "scaling",
    "memory": "scaling",
    "files": "loading",
    "planner": "choices",
    "steps": "steps",
    "servers": "servers",
    "compare": "comparing",
}
DEFAULT = ["workloads", "reports", "tpch", "tpcds"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"{', '.join(TABLES)} or all. Default: {' '.join(DEFAULT)}")
    names = parser.parse_args().tables or DEFAULT
    if unknown := set(names) - {*TABLES, "all"}:
        parser.error(f"there is no table {min(unknown)}")
    warnings.simplefilter("ignore")
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, DuckDB {duckdb.__version__}"
    )
    for name in TABLES if "all" in names else names:
        getattr(importlib.import_module(f"benchmarks.{TABLES[name]}"), f"{name}_table")()


main()

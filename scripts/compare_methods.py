"""Compare every method with the definition on generated queries, far more than the tests do.

Two in three are respelt, and some connections sort in their own way. A seed gives the same case in any run.

python -m scripts.compare_methods [--first SEED] [--count N] [--dialect DIALECT] [--kind KIND] [--why-not | --pasted]
"""

import argparse
import contextlib
import gc
import random
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import psycopg
import pymysql
import pytest

from scripts import servers
from tests import generated, grouped, harness, nested, pasted, respelling, wider
from tests.engines.conftest import Database, MySQLDatabase, PostgresDatabase, mysql_connector
from tests.whynot import filtered

# DuckDB slows down as tables are dropped and made again.
_BLOCK = 20
_KINDS = {"wide": wider.Writer, "nested": nested.Writer, "reports": grouped.Writer}
_SETTINGS = {3: "default_null_order = 'nulls_first'", 7: "default_order = 'desc'"}


def _embedded(dialect: str, block: int) -> harness.Embedded:
    database = harness.Embedded(dialect)
    if dialect == "duckdb" and (setting := _SETTINGS.get(block % 10)):
        database.run(f"SET {setting}")
    return database


@contextlib.contextmanager
def _databases(dialect: str) -> Iterator[Callable[[int], harness.Embedded | Database]]:
    """The database for each block of seeds. A server is started once, and thrown away."""
    if dialect == "postgres":
        with servers.postgres() as url, psycopg.connect(url, autocommit=True) as connection:
            yield lambda _: PostgresDatabase(dialect, connection)
    elif dialect == "mysql":
        with servers.mariadb() as url, mysql_connector(url)(autocommit=True) as client:
            yield lambda _: MySQLDatabase(dialect, client)
    else:
        yield lambda block: _embedded(dialect, block)


def _compare(
    database: harness.Embedded | Database, seed: int, arguments: argparse.Namespace
) -> tuple[str, Iterable[str]]:
    """The outcome, and the methods that gave the definition's scores."""
    draw = random.Random(seed), arguments.dialect
    case = filtered.case(*draw) if arguments.why_not else generated.case(*draw, _KINDS[arguments.kind])
    try:
        if arguments.why_not:
            return "passed", filtered.check(database, case)
        case = respelling.respelt(database, case, random.Random(-seed), times=seed % 3)
        if arguments.pasted:
            return "passed", pasted.check(database, case, random.Random(seed))
        return "passed", harness.check_case(database, case, thorough=seed % 10 == 0)
    except (psycopg.Error, pymysql.Error):
        # Some idioms are not every server's. The definition runs first, and paramshap raises errors of its own.
        return "invalid", ()
    except (Exception, pytest.fail.Exception) as error:
        print(f"seed {seed}: {error!r:.300}\n  {case.query}\n  {case.options}", flush=True)
        return "failed", ()


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--dialect", choices=["duckdb", "sqlite", "postgres", "mysql"], default="duckdb")
    parser.add_argument("--kind", choices=_KINDS, default="wide")
    parser.add_argument("--why-not", action="store_true")
    parser.add_argument("--pasted", action="store_true", help="with constants, and inferred candidates")
    arguments = parser.parse_args()
    # Trees are full of cycles, which are cheaper to collect seldom.
    gc.set_threshold(100_000)
    ran, outcomes = Counter[str](), Counter(passed=0, failed=0)
    with _databases(arguments.dialect) as database_for:
        for seed in range(arguments.first, arguments.first + arguments.count):
            if seed == arguments.first or seed % _BLOCK == 0:
                database = database_for(seed // _BLOCK)
            outcome, methods = _compare(database, seed, arguments)
            ran.update(methods)
            outcomes[outcome] += 1
    print(f"Queries by method: {dict(ran)}")
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main())

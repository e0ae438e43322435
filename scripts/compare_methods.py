"""Compare every method with the definition on generated queries, far more than the tests do.

Two in three are respelt, and some connections sort in their own way. A seed gives the same case in any run.

python -m scripts.compare_methods [--first SEED] [--count N] [--dialect duckdb|sqlite] [--kind KIND]
    [--why-not | --pasted]
"""

import argparse
import gc
import random
import sys
from collections import Counter

import pytest

from tests import generated, grouped, harness, nested, pasted, respelling, wider
from tests.whynot import filtered

# DuckDB slows down as tables are dropped and made again.
_BLOCK = 20
_KINDS = {"wide": wider.Writer, "nested": nested.Writer, "reports": grouped.Writer}
_SETTINGS = {3: "default_null_order = 'nulls_first'", 7: "default_order = 'desc'"}


def _database(dialect: str, block: int) -> harness.Embedded:
    database = harness.Embedded(dialect)
    if dialect == "duckdb" and (setting := _SETTINGS.get(block % 10)):
        database.run(f"SET {setting}")
    return database


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--dialect", choices=["duckdb", "sqlite"], default="duckdb")
    parser.add_argument("--kind", choices=_KINDS, default="wide")
    parser.add_argument("--why-not", action="store_true")
    parser.add_argument("--pasted", action="store_true", help="with constants, and inferred candidates")
    arguments = parser.parse_args()
    # Trees are full of cycles, which are cheaper to collect seldom.
    gc.set_threshold(100_000)
    ran, failed = Counter[str](), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        if seed == arguments.first or seed % _BLOCK == 0:
            database = _database(arguments.dialect, seed // _BLOCK)
        draw = random.Random(seed), arguments.dialect
        case = filtered.case(*draw) if arguments.why_not else generated.case(*draw, _KINDS[arguments.kind])
        try:
            if arguments.why_not:
                ran.update(filtered.check(database, case))
            else:
                case = respelling.respelt(database, case, random.Random(-seed), times=seed % 3)
                if arguments.pasted:
                    ran.update(pasted.check(database, case, random.Random(seed)))
                else:
                    ran.update(harness.check_case(database, case, thorough=seed % 10 == 0))
        except (Exception, pytest.fail.Exception) as error:
            failed += 1
            print(f"seed {seed}: {error!r:.300}\n  {case.query}\n  {case.options}", flush=True)
    print(f"Queries by method: {dict(ran)}")
    print(f"{arguments.count - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())

"""Compare every method with the definition on generated queries, far more than the tests do.

python -m scripts.compare_methods [--first SEED] [--count N] [--dialect duckdb|sqlite] [--why-not]
"""

import argparse
import random
import sys
from collections import Counter

import pytest

from tests import generated, harness, wider
from tests.whynot import filtered


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--dialect", choices=["duckdb", "sqlite"], default="duckdb")
    parser.add_argument("--why-not", action="store_true")
    arguments = parser.parse_args()
    ran, failed = Counter[str](), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        if (seed - arguments.first) % 20 == 0:
            # DuckDB slows down as tables are dropped and made again.
            database = harness.Embedded(arguments.dialect)
        draw = random.Random(seed), arguments.dialect
        case = filtered.case(*draw) if arguments.why_not else generated.case(*draw, wider.Writer)
        try:
            if arguments.why_not:
                ran.update(filtered.check(database, case))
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

"""How many generated cases a test runs: a seeded share of them, or with PARAMSHAP_CASES=all every one.

A test that takes a share is marked `long`, by which `make test-long` finds it, unless `make test-engines` runs it.
"""

import os

ALL_CASES = os.environ.get("PARAMSHAP_CASES") == "all"


def share(count):
    return count if ALL_CASES else max(1, count // 5)

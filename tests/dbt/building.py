"""dbt lives in an environment of its own: the one that `make test` sets up, or the one in PARAMSHAP_DBT."""

import os
import sys
from pathlib import Path

import pytest


def dbt_programs():
    folder = Path(os.environ.get("PARAMSHAP_DBT") or Path(sys.prefix) / "dbt") / "bin"
    if not (folder / "dbt").exists():
        pytest.skip("dbt is not installed: run make .venv/dbt/installed")
    return folder

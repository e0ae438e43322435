"""A log of past parameter values, read into a joint table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sqlglot import exp

from paramshap import limits
from paramshap.engines import open_engine
from paramshap.errors import InputError, suggestion
from paramshap.problem.distributions import Joint, Log, check_count
from paramshap.problem.values import to_value


def read_log(log: Log, parameters: Sequence[str], read: Mapping[str, Any]) -> Joint:
    """The options in `read` that are for all tables are for the log too."""
    shared = {key: value for key, value in read.items() if "." not in key and not isinstance(value, Mapping)}
    with open_engine({"log": log.source}, Path(), shared, confined=True) as engine:
        engine.load(["log"])
        columns = [column.name for column in engine.describe("SELECT * FROM log")]
        names = log.names or tuple(name for name in columns if name in parameters)
        for name in names or parameters[:1]:
            if name not in columns:
                raise InputError(
                    f"The log has no column {name}.{suggestion(name, columns)} It has: {', '.join(columns)}. "
                    "Name its columns after the parameters."
                )
        listed = ", ".join(exp.to_identifier(name, quoted=True).sql(engine.dialect.name) for name in names)
        rows = engine.rows(
            f"SELECT {listed}, count(*) FROM log GROUP BY ALL ORDER BY ALL LIMIT {limits.CANDIDATES + 1}"
        )
    check_count("The log", len(rows))
    if not rows:
        raise InputError("The log has no rows. Give one row for each past use of the query.")
    combinations = tuple(tuple(map(to_value, row[:-1])) for row in rows)
    return Joint(names, combinations, tuple(float(row[-1]) for row in rows), log.smooth)

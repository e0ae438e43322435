"""Writing a problem file that gives the same scores, with every inferred choice spelt out for editing."""

import dataclasses
import datetime
import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from paramshap.binding.distribution import ParameterDistribution
from paramshap.errors import InputError
from paramshap.output import write_atomically
from paramshap.problem.distributions import Distribution, Finite
from paramshap.problem.file import FORMAT_VERSION
from paramshap.problem.network import Node
from paramshap.problem.problem import Problem
from paramshap.problem.secrets import Secrets, redact
from paramshap.problem.values import Value
from paramshap.query.query import Query
from paramshap.similarities.similarity import Similarity
from paramshap.similarities.statistics import RowFunction


def save_problem(
    path: Path,
    problem: Problem,
    query: Query,
    distribution: ParameterDistribution,
    similarity: Similarity,
    secrets: Secrets,
) -> list[str]:
    """Returns warnings."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"A problem file's name ends in .toml, and {path} does not. Rename it.")
    if isinstance(similarity.statistic, RowFunction) and not similarity.name.startswith("rbo:"):
        raise InputError("A problem file cannot hold a Python function. Save it with a named similarity.")
    problem = dataclasses.replace(problem, if_empty=similarity.if_empty)
    sources = _sources(problem.data, problem.base, path.resolve().parent)
    defaults = {"method": "auto", "delta": 0.05, "seed": 0}
    settings = ("dialect", "if_empty", "method", "epsilon", "delta", "seed", "timeout")
    tables = {
        "read": dict(problem.read),
        "row": {name: _value(value) for name, value in problem.row.items()},
        "params": {name: _value(value) for name, value in distribution.reference.items()},
        "tied": distribution.tied,
        "vary": {
            name: _distribution(name, distribution.independent[name])
            for name in query.names
            if name in distribution.independent
        },
        "joint": [{**dataclasses.asdict(joint), "rows": _value(joint.rows)} for joint in distribution.joints],
        "network": {name: _node(node, distribution.network) for name, node in distribution.network.items()},
    }
    document = {
        "version": FORMAT_VERSION,
        "query": distribution.written.with_placeholders(),
        **({} if sources is None else {"data": sources}),
        **({} if problem.row and not problem.similarity else {"similarity": similarity.name}),
        **{key: value for key in settings if (value := getattr(problem, key)) != defaults.get(key)},
        **{key: table for key, table in tables.items() if table},
    }
    public = secrets.hide_in(document)
    write_atomically(path, tomli_w.dumps(public, multiline_strings=True).encode())
    warnings = []
    if sources is None:
        warnings.append(f"{path} names no data, which was not all files. Give it with --data.")
    if public != document:
        warnings.append(f"{path} has *** in place of a password. Give that value again when you run it.")
    return warnings


def _sources(data: Any, base: Path, folder: Path) -> list[str] | None:
    def moved(source: str | os.PathLike[str]) -> str:
        return os.path.relpath((base / os.path.expanduser(source)).resolve(), folder)

    listed = []
    for source in [] if data is None else data if isinstance(data, list | tuple) else [data]:
        if isinstance(source, Mapping) and all(
            isinstance(path, str | os.PathLike) for path in source.values()
        ):
            listed += [f"{name}={moved(path)}" for name, path in source.items()]
        elif isinstance(source, str) and "://" in source:
            listed.append(redact(source))
        elif isinstance(source, str) and "=" in source and not (base / source).exists():
            name, _, path = source.partition("=")
            listed.append(f"{name}={moved(path)}")
        elif isinstance(source, str | os.PathLike):
            listed.append(moved(source))
        else:
            return None
    return listed


def _value(value: Value) -> Any:
    if isinstance(value, datetime.timedelta):
        raise InputError(
            "A problem file cannot hold a timedelta. Write :n * INTERVAL '1 second' with a number."
        )
    if isinstance(value, tuple):
        return [_value(item) for item in value]
    return {"null": True} if value is None else value


def _distribution(name: str, given: Distribution) -> Any:
    if not isinstance(given, Finite):
        if given.arguments is None:
            raise InputError(
                f"A problem file cannot hold the SciPy distribution of {name}. Use uniform or normal."
            )
        return {given.family: list(given.arguments)}
    values = given.values
    if given.weights is not None:
        return {"values": _value(values), "weights": list(given.weights)}
    if given.step is not None:
        return {"from": values[0], "to": values[-1], "step": given.step}
    return _value(values)


def _node(node: Node, network: Mapping[str, Node]) -> dict[str, Any]:
    if not node.parents:
        return {"values": _value(node.values), "weights": node.table.tolist()}
    cases = itertools.product(*(network[parent].values for parent in node.parents))
    rows = zip(cases, node.table.reshape(-1, len(node.values)).tolist(), strict=True)
    table = [{"given": _value(given), "weights": weights} for given, weights in rows]
    return {"values": _value(node.values), "parents": list(node.parents), "table": table}

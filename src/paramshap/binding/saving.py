"""Writing a problem file that gives the same scores, with every inferred choice spelt out for editing."""

import dataclasses
import datetime
import decimal
import glob
import itertools
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from sqlglot import exp

from paramshap import files
from paramshap.binding.distribution import ParameterDistribution
from paramshap.engines import borrowing
from paramshap.errors import InputError
from paramshap.output import write_atomically
from paramshap.problem.distributions import Distribution, Finite
from paramshap.problem.file import FORMAT_VERSION
from paramshap.problem.network import Node
from paramshap.problem.problem import Problem
from paramshap.problem.secrets import Secrets, redact
from paramshap.problem.values import Value, to_value
from paramshap.query.query import Query
from paramshap.query.resolve import stored_tables
from paramshap.similarities.similarity import Similarity
from paramshap.similarities.statistics import RowFunction

_Speller = Callable[[str, Value], Any]
"""A parameter's value in TOML's terms."""


def save_problem(
    path: Path,
    problem: Problem,
    distribution: ParameterDistribution,
    similarity: Similarity,
    secrets: Secrets,
) -> list[str]:
    """Returns warnings."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"A problem file's name ends in .toml, and {path} does not. Rename it.")
    if isinstance(similarity.statistic, RowFunction) and not similarity.name.startswith("rbo:"):
        raise InputError("A problem file cannot hold a Python function. Save it with a named similarity.")
    problem, query = dataclasses.replace(problem, if_empty=similarity.if_empty), distribution.written
    own_files = [] if problem.confined else _files_in(query)
    data = [*borrowing.listed(problem.data), *({name: os.path.abspath(name)} for name in own_files)]
    sources = _sources(data, problem.base, path.resolve().parent)

    def spelt(name: str, value: Value) -> Any:
        typer = distribution.typers.get(name)
        return _value(value, quotes_text=typer is not None and not typer.keeps_text)

    defaults = {"method": "auto", "delta": 0.05, "seed": 0}
    settings = ("dialect", "if_empty", "method", "epsilon", "delta", "seed", "timeout")
    tables: dict[str, Any] = {
        "read": dict(problem.read),
        "row": {name: _value(value) for name, value in problem.row.items()},
        "params": {name: spelt(name, value) for name, value in distribution.reference.items()},
        "tied": distribution.tied,
        "vary": {
            name: _distribution(name, distribution.independent[name], spelt)
            for name in query.names
            if name in distribution.independent
        },
        "joint": [
            {**dataclasses.asdict(joint), "rows": [list(map(spelt, joint.names, row)) for row in joint.rows]}
            for joint in distribution.joints
        ],
        "network": {name: _node(name, distribution.network, spelt) for name in distribution.network},
    }
    document = {
        "version": FORMAT_VERSION,
        "query": query.with_placeholders(),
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
    if not problem.confined and any(map(_reads_file, stored_tables(query.tree))):
        warnings.append(
            f"{path} will not run, since its query opens a file through a function, and a problem file may "
            "read only its data. Give that file with --data NAME=FILE, and use the name in the query."
        )
    if changed := [
        name for name, saved in tables["params"].items() if not _returns(name, saved, distribution)
    ]:
        warnings.append(
            f"{path} may not give these scores again: as a parameter, {changed[0]} does not take the value that "
            "the query has. Write that constant in the type of what it is compared with."
        )
    if public != document:
        warnings.append(f"{path} has *** in place of a password. Give that value again when you run it.")
    return warnings


def _files_in(query: Query) -> list[str]:
    """The files that stand as tables, as in FROM 'orders.csv'."""
    names = dict.fromkeys(table.name for table in stored_tables(query.tree))
    return [name for name in names if files.is_data_file(Path(name)) and glob.glob(name, recursive=True)]


def _reads_file(table: exp.Table) -> bool:
    call = table.this
    if not isinstance(call, exp.Func):
        return False
    name = (call.name if isinstance(call, exp.Anonymous) else call.sql_name()).lower()
    return name.startswith("read_") or name.endswith("_scan")


def _returns(name: str, saved: Any, distribution: ParameterDistribution) -> bool:
    """Whether a saved reference is read back as the same value."""
    try:
        return bool(distribution.typers[name].all([to_value(saved)]) == [distribution.reference[name]])
    except InputError:
        return False


def _sources(data: list[Any], base: Path, folder: Path) -> list[str | dict[str, str]] | None:
    def moved(source: str | os.PathLike[str]) -> str:
        # A link keeps its own name, which is its table's.
        path = base / os.path.expanduser(source)
        return os.path.relpath(path.parent.resolve() / path.name, folder)

    listed: list[str | dict[str, str]] = []
    for source in data:
        if isinstance(source, Mapping) and all(
            isinstance(path, str | os.PathLike) for path in source.values()
        ):
            listed += [
                f"{name}={moved(path)}" if re.fullmatch(r"[\w.-]+", str(name)) else {str(name): moved(path)}
                for name, path in source.items()
            ]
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


def _value(value: Value, quotes_text: bool = False) -> Any:
    """`quotes_text`: plain text would be read back as a number or a date, which it does not quite mean."""
    if isinstance(value, str) and quotes_text:
        return {"text": value}
    if isinstance(value, decimal.Decimal) and isinstance(to_value(value), decimal.Decimal):
        return {"decimal": f"{value:f}"}
    if isinstance(value, datetime.timedelta):
        raise InputError(
            "A problem file cannot hold a timedelta. Write :n * INTERVAL '1 second' with a number."
        )
    if isinstance(value, tuple):
        return [_value(item, quotes_text) for item in value]
    return {"null": True} if value is None else value


def _distribution(name: str, given: Distribution, spelt: _Speller) -> Any:
    if not isinstance(given, Finite):
        if given.arguments is None:
            raise InputError(
                f"A problem file cannot hold the SciPy distribution of {name}. Use uniform or normal."
            )
        return {given.family: list(given.arguments)}
    values = given.values
    if given.weights is not None:
        return {"values": spelt(name, values), "weights": list(given.weights)}
    if given.step is not None:
        return {"from": _value(values[0]), "to": _value(values[-1]), "step": _value(given.step)}
    return spelt(name, values)


def _node(name: str, network: Mapping[str, Node], spelt: _Speller) -> dict[str, Any]:
    node = network[name]
    if not node.parents:
        return {"values": spelt(name, node.values), "weights": node.table.tolist()}
    cases = itertools.product(*(network[parent].values for parent in node.parents))
    rows = zip(cases, node.table.reshape(-1, len(node.values)).tolist(), strict=True)
    table = [{"given": list(map(spelt, node.parents, given)), "weights": weights} for given, weights in rows]
    return {"values": spelt(name, node.values), "parents": list(node.parents), "table": table}

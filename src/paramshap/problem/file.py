"""Problem files: reading one, and laying the caller's options over it."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from paramshap.errors import InputError
from paramshap.problem.options import check_keys
from paramshap.problem.problem import Problem, problem
from paramshap.problem.secrets import is_masked
from paramshap.problem.text import read_text

FORMAT_VERSION = 2
_KEYS = [
    *("version", "query", "query_file", "data", "read", "dialect"),
    *("params", "tied", "vary", "joint", "network", "only", "hold"),
    *("similarity", "if_empty", "row", "why_not", "method", "epsilon", "delta", "seed", "timeout"),
]
_BY_NAME = ("params", "vary", "read")


def load(
    source: str | os.PathLike[str],
    options: Mapping[str, Any],
    why_not: bool = False,
    on_read: Callable[[object], None] = lambda content: None,
) -> Problem:
    """The problem that SQL text, a .sql file or a .toml file states. Options of None are not given.

    `on_read` sees the query and the file's content before any error can quote it.
    """
    given = {key: value for key, value in options.items() if value is not None}
    # An expression and a dbt model become text and values only just before this.
    on_read((source, given.get("params")))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The query must be SQL text or the path of a file, not {source!r:.60}.")
    if isinstance(source, str) and re.match(r"\s*[\w+]+://", source):
        raise InputError(
            "A URL stands in the place of the query. Give the query first, and the URL with --data."
        )
    if isinstance(source, str) and not _names_a_file(source):
        return problem({**given, "query": source}, Path(), confined=False)
    path = Path(source)
    text = read_text(path)
    on_read(text)
    if path.suffix.lower() != ".toml":
        return problem({**given, "query": text}, Path(), confined=False)
    stated = parse(text, path, why_not)
    on_read(stated)
    for key in ["params", *["vary"] * (not why_not), *["row"] * ("row" not in given)]:
        _refuse_masks(path, key, stated.get(key), given.get(key))
    for key in _BY_NAME:
        if isinstance(stated.get(key), Mapping) and isinstance(given.get(key), Mapping):
            given[key] = {**stated[key], **given[key]}
    found = problem({**stated, **given}, Path() if "data" in given else path.parent, confined=True)
    return dataclasses.replace(found, version=stated["version"])


def parse(text: str, path: Path, why_not: bool = False) -> dict[str, Any]:
    try:
        stated = dict(check_keys(path.name, tomllib.loads(text), _KEYS))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it there.") from None
    version = stated.setdefault("version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path} has the version {version!r:.40}. Write version = {FORMAT_VERSION}.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} is in a format newer than version {FORMAT_VERSION}. Upgrade paramshap.")
    section = check_keys(
        f"[why_not] of {path.name}", stated.pop("why_not", {}), ["row", "utility", "joins", "expand"]
    )
    if why_not:
        stated.update(section)

    def beside(name: object) -> Path:
        if not isinstance(name, str):
            raise InputError(f"{path} has {name!r:.40} where a file name belongs. Put the name in quotes.")
        return path.parent / name

    if "query_file" in stated:
        if "query" in stated:
            raise InputError(f"{path} has both query and query_file. Keep one.")
        stated["query"] = read_text(beside(stated.pop("query_file")))
    if isinstance(stated.get("network"), str):
        stated["network"] = beside(stated["network"])
    joint = stated.get("joint")
    for table in joint if isinstance(joint, list) else [joint]:
        if isinstance(table, dict) and "log" in table:
            table["log"] = beside(table["log"])
    return stated


def _refuse_masks(path: Path, key: str, stated: object, given: object) -> None:
    """A saved problem has no passwords, and would give other scores with what stands in their place."""
    for name, value in stated.items() if isinstance(stated, Mapping) else ():
        if is_masked(name, value) and not (isinstance(given, Mapping) and name in given):
            raise InputError(
                f"{path} has *** in place of a password, for {name} in [{key}]. "
                f"Write it in there, or give {name} again with --{key.removesuffix('s')}."
            )


def _names_a_file(text: str) -> bool:
    if "\n" in text or not text.lower().endswith((".sql", ".toml")):
        return False
    return os.path.exists(text) or not re.match(r"\s*(\(|--|/\*|(select|with|from)\s)", text, re.IGNORECASE)

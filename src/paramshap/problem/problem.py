"""A problem: everything that the user said, checked, before any data is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, cast, get_args

from paramshap.errors import InputError, suggestion
from paramshap.problem import options
from paramshap.problem.correlated import joint_tables, network_nodes
from paramshap.problem.distributions import Distribution, Joint, Log, real
from paramshap.problem.network import Node
from paramshap.problem.similarity import similarity
from paramshap.problem.values import Value, to_value
from paramshap.similarities.similarity import Similarity

Method = Literal["auto", "exact", "enumerate", "sample"]
Utility = Literal["size", "binary"]


@dataclass(frozen=True)
class Problem:
    query: str
    data: Any
    base: Path
    """The folder that the paths in `data` are relative to."""
    confined: bool
    """The query came in a problem file, so it may read the named data only."""
    read: Mapping[str, Any]
    dialect: str | None
    params: dict[str, Value]
    tied: dict[str, str]
    """Parameters that always have another's value."""
    vary: dict[str, Distribution]
    joint: tuple[Joint | Log, ...]
    network: dict[str, Node]
    only: tuple[str, ...]
    hold: tuple[str, ...]
    similarity: Similarity | None
    if_empty: float | None
    row: dict[str, Value]
    utility: Utility | None
    joins: bool
    expand: bool
    method: Method
    epsilon: float | None
    delta: float
    seed: int
    timeout: float | None
    version: int = 2
    """The format of its problem file. In format 1, a report is compared by whole rows."""

    @property
    def may_sample(self) -> bool:
        return self.method in ("auto", "sample")


def problem(given: Mapping[str, Any], base: Path, confined: bool) -> Problem:
    """Check the keys that options, keywords and problem files share. A missing key takes its default."""
    query, params, chosen = given.get("query"), given.get("params", {}), given.get("similarity")
    if not isinstance(query, str) or not query.strip():
        raise InputError("There is no query. Give SQL text, a .sql file, or a problem file with a query.")
    if isinstance(params, list | tuple):
        params = dict(enumerate(params, 1))
    seed, delta = given.get("seed", 0), real("delta", given.get("delta", 0.05))
    if type(seed) is not int or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r:.40}.")
    if not 1e-300 < delta < 1:
        raise InputError("delta is the risk that an error bound fails. Give a number between 0 and 1.")
    for switch in ("joins", "expand"):
        if not isinstance(given.get(switch, False), bool):
            raise InputError(f"{switch} must be true or false.")
    return Problem(
        query=query,
        data=given.get("data"),
        base=base,
        confined=confined,
        read=_table("read", given.get("read", {})),
        dialect=None if "dialect" not in given else str(given["dialect"]),
        params={name: to_value(value) for name, value in _table("params", params).items()},
        tied={name: str(first) for name, first in _table("tied", given.get("tied", {})).items()},
        vary={
            name: options.distribution(name, spec)
            for name, spec in _table("vary", given.get("vary", {})).items()
        },
        joint=joint_tables(given.get("joint", [])),
        network=network_nodes(given.get("network", {})),
        only=_names("only", given.get("only", [])),
        hold=_names("hold", given.get("hold", [])),
        similarity=None if chosen is None else similarity(chosen),
        if_empty=None if "if_empty" not in given else real("if_empty", given["if_empty"]),
        row={name: to_value(value) for name, value in _table("row", given.get("row", {})).items()},
        utility=cast(Utility, _choice("utility", given["utility"], Utility)) if "utility" in given else None,
        joins=given.get("joins", False),
        expand=given.get("expand", False),
        method=cast(Method, _choice("method", given.get("method", "auto"), Method)),
        epsilon=_positive("epsilon", given.get("epsilon")),
        delta=delta,
        seed=seed,
        timeout=_positive("timeout", given.get("timeout")),
    )


def _table(key: str, given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} must map names to values, not be {given!r:.60}.")
    return {str(name): value for name, value in given.items()}


def _names(key: str, given: object) -> tuple[str, ...]:
    listed = [given] if isinstance(given, str) else options.values_of(key, given)
    return tuple(name.strip() for text in listed for name in str(text).split(","))


def _choice(key: str, given: object, kind: object) -> str:
    known = get_args(kind)
    if not isinstance(given, str) or given not in known:
        raise InputError(
            f"Unknown {key} {given!r:.40}.{suggestion(str(given), known)} Choose from {', '.join(known)}."
        )
    return given


def _positive(key: str, given: object) -> float | None:
    if given is None:
        return None
    if (number := real(key, given)) <= 1e-100:
        raise InputError(f"{key} must be above 0.")
    return number

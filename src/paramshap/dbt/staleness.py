"""Whether what dbt last built is what the code gives today.

Answers are about the recomputed model, and the user looks at the stored one. Only numbers of rows are compared,
since a column such as a load time differs on every run.
"""

import contextlib
import dataclasses
from collections.abc import Iterator

from paramshap import limits
from paramshap.binding.statement import read_statement
from paramshap.dbt.lineage import Lineage
from paramshap.dbt.manifest import Node
from paramshap.errors import DatabaseError, InputError, TimeUpError
from paramshap.problem.problem import Problem
from paramshap.problem.values import show
from paramshap.query import shape
from paramshap.results import Cause
from paramshap.trace.route import Route
from paramshap.trace.words import counted, listed


def staleness(lineage: Lineage, problem: Problem, route: Route) -> list[Cause]:
    """A cause if the stored model has another number of the rows in question than the recomputed one."""
    model, engine = lineage.model, route.catalog.engine
    if model.kind == "incremental":
        return _pending(lineage, problem, route)
    is_exported = bool(engine.files()) and model.alias not in engine.files()
    is_random = shape.is_random(route.written)
    if model not in lineage.recomputed or not model.relation or is_exported or is_random:
        return []
    stored = fresh = None
    culprits: list[str] = []
    with contextlib.suppress(TimeUpError), route.in_time(limits.CAUSES_SHARE):
        stored, fresh = _count(_as_stored(lineage, model), problem, route), route.answer_rows
        if stored is not None and stored != fresh:
            culprits += _stale_upstream(lineage, dataclasses.replace(problem, row={}), route)
    if stored is None or fresh is None or stored == fresh:
        return []
    has, gives = (counted(count) if count else "no row" for count in (stored, fresh))
    message = (
        f"The stored {'view' if model.kind == 'view' else 'table'} {model.name} is stale: it has {has}{_which(route)}, "
        f"but its code gives {gives} from today's sources."
    )
    message += (
        f" Upstream, {listed(culprits)} {'are' if culprits[1:] else 'is'} stale too." if culprits else ""
    )
    message += f" Rebuild it with dbt run --select +{model.name}."
    if hooked := [node.name for node in lineage.recomputed if node.has_hook]:
        message += f" If that does not help, a post-hook of {listed(hooked)} may change the rows."
    return [Cause(kind="stale", message=message, values={"stored": stored, "recomputed": fresh})]


def _pending(lineage: Lineage, problem: Problem, route: Route) -> list[Cause]:
    """The compiled code of an incremental model gives what its next run would add, and not all that it should hold."""
    model, pending = lineage.model, None
    with contextlib.suppress(TimeUpError, InputError), route.in_time(limits.CAUSES_SHARE):
        if not route.answer_rows:
            pending = _count(lineage.upstream(dataclasses.replace(model, kind="table")).text, problem, route)
    if not pending:
        return []
    message = (
        f"The stored table {model.name} is stale: it has no row{_which(route)}, but its code gives "
        f"{counted(pending)} from today's sources. Update it with dbt run --select +{model.name}."
    )
    return [Cause(kind="stale", message=message, values={"stored": 0, "recomputed": pending})]


def _which(route: Route) -> str:
    return " with " * bool(route.row) + " and ".join(f"{name} = {show(v)}" for name, v in route.row.items())


def _stale_upstream(lineage: Lineage, problem: Problem, route: Route) -> Iterator[str]:
    for node in lineage.recomputed:
        if node != lineage.model and node.relation and node.kind != "view":
            stored = _count(_as_stored(lineage, node), problem, route)
            if stored is not None and _count(lineage.upstream(node).text, problem, route) not in (
                None,
                stored,
            ):
                yield node.name


def _as_stored(lineage: Lineage, node: Node) -> str:
    return f"SELECT * FROM {lineage.storage.relation(node)}"


def _count(sql: str, problem: Problem, route: Route) -> int | None:
    """None if it was never built, may not be read, or lacks the row's columns."""
    engine = route.catalog.engine
    warnings = list(engine.warnings)
    try:
        statement = read_statement(dataclasses.replace(problem, query=sql, params={}), engine, False)
        return Route(statement.catalog, problem.row).answer_rows
    except (InputError, DatabaseError):
        return None
    finally:
        engine.warnings[:] = warnings

"""How many rows a join has before its moving filters, found without listing them."""

import contextlib
import math

from paramshap.errors import DeclinedError, StatementError
from paramshap.games.shapley import Floats
from paramshap.methods.filters import named, source_sql, varies
from paramshap.methods.passes import Node, run_passes
from paramshap.methods.relations import Relations
from paramshap.methods.task import Task, once
from paramshap.query.formula import all_of
from paramshap.query.hypergraph import Edge, join_tree

_SMALL = 2e6
_PROBED_ROWS = 10_000


@once
def query_relations(task: Task) -> Relations:
    source_sql(task)
    return Relations(task.catalog, task.catalog.flat, lambda node: varies(node, task))


@once
def join_rows(task: Task) -> float:
    stored = task.catalog.rows(task.catalog.query.tree)
    try:
        return estimate_rows(query_relations(task))
    except (DeclinedError, StatementError):
        return stored


def estimate_rows(relations: Relations) -> float:
    """Close to the truth, or above it but not far above the size of the tables. It ignores filters over two tables."""
    tables = sorted(relations.tables.values(), key=relations.size, reverse=True)
    sizes = [relations.size(edge) for edge in tables]
    if len(tables) == 1 or math.prod(sizes) <= _SMALL / 100:
        return math.prod(sizes)
    # From the largest table outward, each row meets at most so many rows of the next table.
    joined, keyed = [tables[0]], []
    while rest := [edge for edge in tables if edge not in joined]:
        known = {variable for edge in joined for variable in edge.variables if variable.is_key}
        edge = max(rest, key=lambda edge: len(known.intersection(edge.variables)))
        own = relations.variables(edge)
        keyed.append(
            (edge, [own[relations.names[variable]] for variable in edge.variables if variable in known])
        )
        joined.append(edge)
    # Where the first rows repeat no key, it is taken for a primary key, which spares grouping the table.
    most, usual = _partners(relations, keyed, f" LIMIT {_PROBED_ROWS}")
    if repeated := [pair for pair, count in zip(keyed, most, strict=True) if count > 1]:
        most, usual = _partners(relations, repeated)
    bound = sizes[0] * math.prod(most.tolist())
    if bound > max(_SMALL, 4 * sum(sizes)):
        with contextlib.suppress(DeclinedError):
            return _count(relations, tables)
        return sizes[0] * math.prod(usual.tolist())
    return bound


def _partners(
    relations: Relations, keyed: list[tuple[Edge, list[str]]], limit: str = ""
) -> tuple[Floats, Floats]:
    """For each table: the most rows that share its keys, and the mean."""
    selects = []
    for index, (edge, keys) in enumerate(keyed):
        columns = {f"k{place}": key for place, key in enumerate(keys)}
        rows = f"SELECT {named(columns)} FROM {_rows(relations, edge, keys)}{limit}"
        groups = f"SELECT count(*) AS n FROM ({rows}) r" + f" GROUP BY {', '.join(columns)}" * bool(keys)
        selects.append(
            f"SELECT {index} AS i, COALESCE(max(n), 0) AS most, COALESCE(avg(n), 0) AS usual FROM ({groups}) g"
        )
    order, most, usual = relations.catalog.engine.numbers(" UNION ALL ".join(selects), 3)
    return most[order.argsort()], usual[order.argsort()]


def _rows(relations: Relations, edge: Edge, keys: list[str]) -> str:
    tables, conditions = relations.source(edge)
    return f"{tables} WHERE {all_of([*conditions, *(f'({key}) IS NOT NULL' for key in keys)])}"


def _count(relations: Relations, tables: list[Edge]) -> float:
    one, nodes = f"CAST(1 AS {relations.catalog.engine.double})", {}
    bare = [Edge(edge.tables, edge.conjuncts, [v for v in edge.variables if v.is_key]) for edge in tables]
    for edge in bare:
        nodes[edge] = Node(
            f"SELECT {named({**relations.variables(edge), 'ps__n': one})} FROM {_rows(relations, edge, [])}",
            [],
        )
    for child, parent in join_tree(bare, bare[0]):
        nodes[child].links = relations.links(child, parent)
        nodes[parent].children.append(nodes[child])
    return run_passes(relations.catalog.engine, nodes[bare[0]], 0).actual

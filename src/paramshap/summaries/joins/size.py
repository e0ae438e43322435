"""How many rows a join has before its moving filters, found without listing them."""

import contextlib
import math

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.games.shapley import Floats
from paramshap.query.hypergraph import Edge, join_tree
from paramshap.sql.steps import Steps, all_of, grouped, named
from paramshap.summaries.joins.passes import Node, run_passes
from paramshap.summaries.joins.relations import Relations


def estimate_rows(relations: Relations) -> float:
    """Close to the truth, or above it but not far above the size of the tables. It ignores filters over two tables.

    Where the engine's planner has statistics on large tables, its guess is taken, and no row is read.
    """
    tables = sorted(relations.tables.values(), key=relations.size, reverse=True)
    sizes = [relations.size(edge) for edge in tables]
    if len(tables) == 1 or math.prod(sizes) <= limits.SMALL_JOIN / 100:
        return math.prod(sizes)
    catalog = relations.catalog
    if sizes[0] > limits.WHOLE_ROWS and (planned := catalog.engine.statistics.estimate(_join(relations))):
        return planned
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
    most, usual = _partners(relations, keyed, f" LIMIT {limits.PROBED_ROWS}")
    repeated = [pair for pair, count in zip(keyed, most, strict=True) if count > 1]
    # On a server, a whole table may be far more than the query reads.
    if repeated and catalog.dialect.is_embedded:
        most, usual = _partners(relations, repeated)
    bound = sizes[0] * math.prod(most.tolist())
    if bound > max(limits.SMALL_JOIN, 4 * sum(sizes)):
        with contextlib.suppress(DeclinedError):
            return _count(relations, tables)
        return sizes[0] * math.prod(usual.tolist())
    return bound


def _join(relations: Relations) -> str:
    """A SELECT of the tables, joined on their keys and with their fixed filters."""
    tables, conditions, first = [], [], dict[str, str]()
    for edge in relations.tables.values():
        table, fixed = relations.source(edge)
        tables.append(table)
        conditions += fixed
        for name, key in relations.variables(edge).items():
            if first.setdefault(name, key) != key:
                conditions.append(f"({first[name]}) = ({key})")
    return f"SELECT 1 FROM {', '.join(tables)} WHERE {all_of(conditions)}"


def _partners(
    relations: Relations, keyed: list[tuple[Edge, list[str]]], limit: str = ""
) -> tuple[Floats, Floats]:
    """For each table: the most rows that share its keys, and the mean."""
    sql, selects = Steps(relations.catalog.dialect), []
    for index, (edge, keys) in enumerate(keyed):
        columns = {f"key_{place}": key for place, key in enumerate(keys)}
        rows = sql.add("keys", f"SELECT {named(columns)} FROM {_rows(relations, edge, keys)}{limit}")
        partners = sql.add("partners", grouped(columns, ["count(*) AS n"], rows))
        selects.append(
            f"SELECT {index} AS i, COALESCE(max(n), 0) AS most, COALESCE(avg(n), 0) AS usual FROM {partners}"
        )
    order, most, usual = relations.catalog.engine.numbers(sql.then(" UNION ALL ".join(selects)), 3)
    return most[order.argsort()], usual[order.argsort()]


def _rows(relations: Relations, edge: Edge, keys: list[str]) -> str:
    tables, conditions = relations.source(edge)
    return f"{tables} WHERE {all_of([*conditions, *(f'({key}) IS NOT NULL' for key in keys)])}"


def _count(relations: Relations, tables: list[Edge]) -> float:
    sql, nodes = Steps(relations.catalog.dialect), {}
    bare = [Edge(edge.tables, edge.conjuncts, [v for v in edge.variables if v.is_key]) for edge in tables]
    for edge in bare:
        columns = {**relations.variables(edge), "ps__weight": f"CAST(1 AS {sql.dialect.double})"}
        nodes[edge] = Node(sql.add("keys", f"SELECT {named(columns)} FROM {_rows(relations, edge, [])}"), [])
    root = relations.linked(nodes, join_tree(bare, bare[0]))[bare[0]]
    return run_passes(relations.catalog.engine, sql, root, 0).actual

"""The `joint` and `network` entries of a problem."""

import os
from collections.abc import Mapping
from pathlib import Path

from paramshap.errors import InputError
from paramshap.problem.bif import read_bif
from paramshap.problem.distributions import Joint, Log, check_count, checked_weights
from paramshap.problem.network import Node, TableRow, network
from paramshap.problem.options import check_keys, values_of
from paramshap.problem.text import read_text


def joint_tables(given: object) -> tuple[Joint | Log, ...]:
    return tuple(_joint(table) for table in (given if isinstance(given, list | tuple) else [given]))


def _joint(given: object) -> Joint | Log:
    table = check_keys("joint", given, ["names", "rows", "weights", "log", "smooth"])
    names = tuple(map(str, values_of("The names of a joint table", table.get("names", []))))
    smooth = table.get("smooth", False)
    if not isinstance(smooth, bool):
        raise InputError("smooth must be true or false.")
    if "log" in table and not table.keys() & {"rows", "weights"}:
        return Log(table["log"], names or None, smooth)
    rows = table.get("rows")
    if not names or "log" in table or not isinstance(rows, list | tuple) or not rows:
        raise InputError("A joint table needs names and rows (and weights), or a log in their place.")
    what = f"the joint table of {', '.join(names)}"
    check_count(what, len(rows))
    listed = tuple(tuple(values_of(f"Row {number} of {what}", row)) for number, row in enumerate(rows, 1))
    for number, row in enumerate(listed, 1):
        if len(row) != len(names):
            raise InputError(
                f"Row {number} of {what} has {len(row)} values. Give {len(names)}, one for each name."
            )
    return Joint(
        names, listed, checked_weights(what, table.get("weights", [1] * len(rows)), len(rows)), smooth
    )


def network_nodes(given: object) -> dict[str, Node]:
    """From a table of nodes, or the path of a BIF file."""
    if isinstance(given, str | os.PathLike):
        return read_bif(read_text(Path(given)), Path(given).name)
    if not isinstance(given, Mapping):
        raise InputError("network must be a table of nodes, or the name of a BIF file.")
    nodes = {}
    for name, entry in given.items():
        what = f"the network node {name}"
        node = check_keys(what, entry, ["values", "weights", "parents", "table"])
        values = values_of(f"The values of {what}", node.get("values", []))
        parents = list(map(str, values_of(f"The parents of {what}", node.get("parents", []))))
        table = node.get("table", [])
        if not isinstance(table, list | tuple) or ("weights" in node and (parents or table)):
            raise InputError(f"Give {what} either weights, or parents and a list of table rows.")
        rows = [_row(what, row) for row in table]
        if not parents and not rows:
            rows = [((), node.get("weights", [1] * len(values)))]
        nodes[str(name)] = values, parents, rows
    return network(nodes)


def _row(what: str, given: object) -> TableRow:
    row = check_keys(f"a table row of {what}", given, ["given", "weights"])
    return tuple(values_of(f"given in {what}", row.get("given", []))), row.get("weights")

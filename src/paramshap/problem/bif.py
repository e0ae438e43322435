"""Bayesian networks in the Bayesian Interchange Format."""

import itertools
import re

from paramshap.errors import InputError
from paramshap.problem.network import Node, TableRow, network
from paramshap.problem.values import Typed, read_number

_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_PROPERTY = re.compile(r'(?<=[{;])\s*property\b(?:"[^"]*"|[^;"])*;')
_BLOCK = re.compile(r"\s*(network|variable|probability)\b([^{}]*)\{((?:[^{}]|\{[^{}]*\})*)\}")
_WORD = re.compile(r'"([^"]*)"|([^\s,|()]+)')


def read_bif(text: str, name: str) -> dict[str, Node]:
    text = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    text = _PROPERTY.sub(lambda found: "\n" * found[0].count("\n"), text).rstrip()
    values: dict[str, list[Typed]] = {}
    tables: dict[str, tuple[list[Typed], str]] = {}
    position = 0
    while position < len(text):
        block = _BLOCK.match(text, position)
        head = _words(block[2]) if block else []
        listed = block and re.search(r"type\s+discrete\s*\[\s*\d+\s*\]\s*\{(.*)\}", block[3], re.DOTALL)
        if block and block[1] == "variable" and head and listed:
            values[str(head[0])] = _words(listed[1])
        elif block and block[1] == "probability" and head and head[0] not in tables:
            tables[str(head[0])] = head[1:], block[3]
        elif not block or block[1] != "network":
            line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
            raise InputError(
                f"{name}, line {line}: expected a discrete variable, or its one probability block."
            )
        position = block.end()
    if unpaired := values.keys() ^ tables.keys():
        raise InputError(
            f"{name}: the node {min(unpaired)} needs both a variable block and a probability block."
        )
    if not values:
        raise InputError(f"{name} has no variables. Name a BIF file.")
    return network(
        {
            node: (values[node], list(map(str, parents)), _rows(node, parents, body, values))
            for node, (parents, body) in tables.items()
        }
    )


def _words(text: str) -> list[Typed]:
    return [Typed(quoted or bare) for quoted, bare in _WORD.findall(text)]


def _rows(node: str, parents: list[Typed], body: str, values: dict[str, list[Typed]]) -> list[TableRow]:
    def numbers(text: str) -> list[object]:
        return [word if (number := read_number(word)) is None else number for word in _words(text)]

    # A file that lists fewer numbers than there are cases is incomplete anyway.
    cases = list(
        itertools.islice(itertools.product(*(values.get(parent, []) for parent in parents)), 100_000)
    )
    rows: list[TableRow] = []
    default = None
    for statement in filter(None, map(str.strip, body.split(";"))):
        if given := re.fullmatch(r"\((.*)\)(.*)", statement, re.DOTALL):
            rows.append((tuple(_words(given[1])), numbers(given[2])))
        elif statement.startswith("table"):
            # The node's own value changes slowest.
            flat = numbers(statement.removeprefix("table"))
            rows += [(case, flat[index :: len(cases)]) for index, case in enumerate(cases)]
        elif statement.startswith("default"):
            default = numbers(statement.removeprefix("default"))
        else:
            raise InputError(
                f"Cannot read {statement!r:.40} in the table of {node}. Write (parent values) weights;"
            )
    stated = {case for case, _ in rows}
    return rows + [(case, default) for case in cases if default and case not in stated]

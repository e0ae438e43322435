"""Changes that nobody made: resolving copies an edit to the places that only refer to it.

Where `sum(price) AS t` is edited, a resolved `HAVING t > 400` differs too. So does each reader of the key when
a join with USING becomes a FULL one, and a new join holds the new version of the CTE that it reads.
"""

from collections.abc import Iterator, Sequence

from sqlglot import exp

from paramshap.comparison.merging.ledger import Change
from paramshap.comparison.spelling import origin, unwrapped


def echoes(changes: Sequence[Change]) -> Iterator[tuple[int, int]]:
    """The numbers of a change, and of another one that is built into it."""
    for side in ([change.old for change in changes], [change.new for change in changes]):
        nodes = {number: unwrapped(node) for number, node in enumerate(side) if node}
        edited = {origin(node): number for number, node in nodes.items() if origin(node) is not None}
        own = {id(node) for node in nodes.values()}
        joins = [
            n for n, node in nodes.items() if isinstance(node, exp.Join) and node.side in ("RIGHT", "FULL")
        ]
        for number, node in nodes.items():
            for part in node.walk():
                if id(part) not in own and origin(part) in edited:
                    yield number, edited[origin(part)]
                elif isinstance(part, exp.Coalesce) and "written" not in part.meta:
                    yield from ((number, join) for join in joins)

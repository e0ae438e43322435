"""Counting a SELECT's tables, joins and filters in one statement, without listing the join.

After each link the rows are cut down to the columns that later links and filters read, and equal rows are merged
into one with a weight. A filter is tested as soon as its tables are there, and leaves only a `stage`: the first
filter that the row fails. So a chain of joins costs about a pass over each table, however many rows it makes.
Weights are doubles, which do not overflow, and are exact below 2^53.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.sql.steps import Steps, all_of, grouped, named
from paramshap.sql.types import Kind
from paramshap.trace.block import Block, Link
from paramshap.trace.scope import bound_columns, source_of, sources_of

_STATE = "ps__state"
_WEIGHT = f"{_STATE}.ps__weight"
_TABLE, _JOIN, _STAGE = range(3)


@dataclass
class Joined:
    tables: dict[int, int] = field(default_factory=dict)
    """By link: the rows of its source. A lateral source has none of its own."""
    rows: dict[int, int] = field(default_factory=dict)
    """By link: the rows after it."""
    unmatched: dict[int, int] = field(default_factory=dict)
    multiplied: dict[int, int] = field(default_factory=dict)
    stages: dict[int, int] = field(default_factory=dict)


def stage(conditions: Sequence[str | None], earlier: str = "") -> str:
    """SQL for 2i if condition i is the first that is not true and is false, and 2i + 1 if it is NULL.

    A row that passes all n has the stage 2n. With None, a condition is left to the `earlier` stage, or to a later one.
    """
    branches = []
    for index, condition in enumerate(conditions):
        if condition is not None:
            branches += [f"WHEN {earlier} < {2 * index} THEN {earlier}"] * bool(earlier)
            branches.append(
                f"WHEN NOT ({condition}) THEN {2 * index} WHEN ({condition}) IS NULL THEN {2 * index + 1}"
            )
    otherwise = earlier or str(2 * len(conditions))
    return f"CASE {' '.join(branches)} ELSE {otherwise} END" if branches else otherwise


def count_joined(block: Block, of_tables: Mapping[int, list[exp.Expr]], with_filters: bool) -> Joined:
    """`of_tables` has, by link, the conditions on the rows of its source that are to be counted."""
    found, chain, last = Joined(), _Chain(block, with_filters), len(block.links) - 1
    for what, at, *counts in block.rows(chain.statement(of_tables)):
        rows, matched, multiplied, pairs = (int(count or 0) for count in counts)
        if what == _TABLE:
            found.tables[at] = rows
        elif what == _STAGE:
            found.stages[at] = rows
        else:
            found.rows[at - 1], found.unmatched[at], found.multiplied[at] = rows, rows - matched, multiplied
            found.rows.setdefault(at, pairs)
    if not chain.ends_with_partners:
        found.rows[last] = sum(found.stages.values())
    found.tables.setdefault(0, found.rows[0])
    return found


def count_lookup(block: Block, pairs: int) -> Joined | None:
    """For a table that looks its keys up in a smaller one, where the join is known to have so many rows.

    If no key is there twice, those are the rows with a partner, and the join need not be made again.
    """
    if len(block.links) != 2 or block.wants or not _Chain(block, with_filters=False).ends_with_partners:
        return None
    first, other = block.links
    if not other.keys or block.catalog.rows(other.read) >= block.catalog.rows(first.read):
        return None
    sql, keys = (
        Steps(block.dialect),
        {f"key_{index}": block.sql(key[1]) for index, key in enumerate(other.keys)},
    )
    rows = sql.add("keys", f"SELECT {named(keys)} FROM {block.sql(other.read)}")
    partners = sql.add("partners", grouped(keys, ["count(*) AS n"], rows))
    ((incoming, size, most),) = block.rows(
        sql.then(f"SELECT (SELECT count(*) FROM {block.sql(first.read)}), sum(n), max(n) FROM {partners}")
    )
    if most != 1:
        return None
    return Joined({0: incoming, 1: int(size)}, {0: incoming, 1: pairs}, {1: incoming - pairs}, {1: 0})


class _Chain:
    def __init__(self, block: Block, with_filters: bool) -> None:
        self._block, self._sql = block, Steps(block.dialect)
        self._filters = [condition.bound for condition in block.filters] if with_filters else []
        self._names: dict[exp.Column, str] = {}
        last, at = block.links[-1], len(block.links) - 1
        is_narrowed = any(block.ready(test) == at for test in block.wanted)
        self.ends_with_partners = (
            bool(at) and not (self._filters or last.side or is_narrowed) and self._is_keyed(last)
        )
        """Whether the numbers of partners tell all about the last join, so that it need not be made."""

    def statement(self, of_tables: Mapping[int, list[exp.Expr]]) -> str:
        block, counts, state = self._block, [], ""
        for at, link in enumerate(block.links):
            if at and not link.source.is_lateral:
                where = all_of([block.sql(test) for test in of_tables.get(at, [])])
                counts.append(
                    f"SELECT {_TABLE}, {at}, count(*), 0, 0, 0 FROM {block.sql(link.read)} WHERE {where}"
                )
            if at:
                counts.append(self._by_keys(state, at) if self._is_keyed(link) else self._by_rows(state, at))
            if at < len(block.links) - 1 or not self.ends_with_partners:
                state = self._state(state, at)
        if not self.ends_with_partners:
            counts.append(
                f"SELECT {_STAGE}, ps__stage, sum(ps__weight), 0, 0, 0 FROM {state} GROUP BY ps__stage"
            )
        return self._sql.then(" UNION ALL ".join(counts))

    def _write(self, node: exp.Expr, at: int) -> str:
        """SQL at a link, where the earlier sources' columns come from the state."""
        earlier = {link.source.number for link in self._block.links[:at]}
        holder = exp.Paren(this=node.copy())
        for column in list(holder.find_all(exp.Column)):
            if source_of(column) in earlier:
                column.replace(exp.column(self._names[column], _STATE))
        return self._block.sql(holder.this)

    def _state(self, before: str, at: int) -> str:
        block, link = self._block, self._block.links[at]
        later = [part for other in block.links[at + 1 :] for part in _parts(other)]
        later += [test for test in [*self._filters, *block.wanted] if block.ready(test) > at]
        here = {other.source.number for other in block.links[: at + 1]}
        carried = [column for column in bound_columns(*later) if source_of(column) in here]
        columns = {
            self._names.setdefault(column, f"ps__column_{len(self._names)}"): self._write(column, at)
            for column in carried
        }
        tests = [self._write(test, at) if block.ready(test) == at else None for test in self._filters]
        # The rows that a RIGHT or FULL join adds have no weight yet. No filter was tested before it.
        is_padded = link.side in ("RIGHT", "FULL")
        columns["ps__stage"] = stage(tests, f"{_STATE}.ps__stage" if at and not is_padded else "")
        one = f"CAST(1 AS {block.dialect.double})"
        weight = one if not at else f"COALESCE({_WEIGHT}, 1)" if is_padded else _WEIGHT
        tables = (
            f"{before} {_STATE} {link.joined(lambda node: self._write(node, at))}"
            if at
            else block.sql(link.read)
        )
        where = all_of([self._write(test, at) for test in block.wanted if block.ready(test) == at])
        select = f"SELECT {named(columns)}, {weight} AS ps__weight FROM {tables} WHERE {where}"
        if at >= len(block.links) - 1 - self.ends_with_partners:
            return self._sql.add("joined", select)
        if not all(_groups_plainly(block.kind(column)) for column in carried):
            return self._sql.add("joined", select, shared=True)
        merged = grouped(
            columns,
            ["sum(ps__weight) AS ps__weight"],
            self._sql.add("joined", select),
        )
        return self._sql.add("merged", merged, shared=True)

    def _is_keyed(self, link: Link) -> bool:
        """Whether each incoming row meets at most one group of the source's rows by its keys."""
        if link.source.is_lateral or link.is_asof:
            return False
        for condition in link.conditions:
            read = sources_of(condition.bound)
            if not link.key(condition.bound) and link.source.number in read and len(read) > 1:
                return False
        kinds = [set(self._block.kinds(key)) for key in link.keys]
        return all(
            pair <= {Kind.INTEGER, Kind.DECIMAL} or (len(pair) == 1 and _groups_plainly(*pair))
            for pair in kinds
        )

    def _by_keys(self, state: str, at: int) -> str:
        block, link = self._block, self._block.links[at]
        rest = [condition.bound for condition in link.conditions if not link.key(condition.bound)]
        own = [block.sql(part) for part in rest if link.source.number in sources_of(part)]
        on = [self._write(part, at) for part in rest if link.source.number not in sources_of(part)]
        keys = {f"ps__key_{index}": block.sql(key[1]) for index, key in enumerate(link.keys)}
        on += [
            f"({self._write(key[0], at)}) = ps__partners.{name}"
            for key, name in zip(link.keys, keys, strict=True)
        ]
        if keys and any(block.ready(test) < at for test in block.wanted):
            # Few rows come in, so an index can find their partners.
            theirs, first = link.keys[0]
            own.append(f"({block.sql(first)}) IN (SELECT {self._write(theirs, at)} FROM {state} {_STATE})")
        rows = self._sql.add("keys", f"SELECT {named(keys)} FROM {block.sql(link.read)} WHERE {all_of(own)}")
        partners = self._sql.add("partners", grouped(keys, ["count(*) AS n"], rows))
        return (
            f"SELECT {_JOIN}, {at}, sum({_WEIGHT}), {_weights('n', _WEIGHT)}, sum({_WEIGHT} * n) "
            f"FROM {state} {_STATE} LEFT JOIN {partners} ps__partners ON {all_of(on)}"
        )

    def _by_rows(self, state: str, at: int) -> str:
        numbered = self._sql.add(
            "numbered", f"SELECT *, {self._sql.dialect.row_number} AS ps__id FROM {state}", shared=True
        )
        join = self._block.links[at].joined(lambda node: self._write(node, at), inner=True)
        partners = self._sql.add(
            "partners",
            f"SELECT max({_WEIGHT}) AS weight, count(*) AS n FROM {numbered} {_STATE} {join} GROUP BY {_STATE}.ps__id",
        )
        totals = self._sql.add("totals", f"SELECT {_weights('n', 'weight')} FROM {partners}")
        return f"SELECT {_JOIN}, {at}, (SELECT sum(ps__weight) FROM {state}), matched, multiplied, 0 FROM {totals}"


def _weights(partners: str, weight: str) -> str:
    return (
        f"sum(CASE WHEN {partners} > 0 THEN {weight} ELSE 0 END) AS matched, "
        f"sum(CASE WHEN {partners} > 1 THEN {weight} ELSE 0 END) AS multiplied"
    )


def _parts(link: Link) -> list[exp.Expr]:
    return [*[link.read] * link.source.is_lateral, *(condition.bound for condition in link.conditions)]


def _groups_plainly(kind: Kind) -> bool:
    return kind.has_plain_equality and kind is not Kind.OTHER

"""Equal constants that are one choice: whoever changed one of them would change the others too.

    WHERE day >= DATE '2024-03-01' AND day < DATE '2024-03-01' + INTERVAL 1 MONTH        one date, in two places

Each constant gets a few marks, for what it is a value of. Equal constants that share a mark are tied.
"""

import dataclasses
import datetime
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

from sqlglot import exp

from paramshap.problem.space import connected
from paramshap.problem.values import Value, read_moment
from paramshap.query import shape
from paramshap.query.query import Query, parse
from paramshap.query.template import MARKER, decoded, marked_name, marker
from paramshap.query.tracing import traced
from paramshap.query.unparsed import without_tables
from paramshap.query.uses import Use


def find_ties(
    values: Mapping[str, Value], uses: Mapping[str, Sequence[Use]], sources: Mapping[str, exp.Expr]
) -> dict[str, str]:
    """For each constant that repeats an earlier one, the name of the first. `sources` are the resolved query's."""
    equal = defaultdict(list)
    for name, value in values.items():
        if uses[name] and uses[name][0].operand is not None:
            equal[repr(value), _part(uses[name][0])].append(name)
    ties: dict[str, str] = {}
    for names in (names for names in equal.values() if len(names) > 1):
        if _is_date(values[names[0]]):
            choices = [set(names)]
        else:
            choices = connected(_sharing_a_mark({name: uses[name][0] for name in names}, sources))
        for choice in choices:
            first, *others = (name for name in names if name in choice)
            ties |= dict.fromkeys(others, first)
    return ties


def _part(use: Use) -> Hashable:
    """What the constant is in its comparison: a value, an offset, a factor, or a number of days or of months."""
    parent = use.node.parent
    if use.role != "amount" or parent is None:
        return use.operator == "like"
    interval = parent.find(exp.Interval) if isinstance(parent, exp.Mul) else None
    return (
        interval.text("unit")
        if interval
        else "offset"
        if isinstance(parent, exp.Add | exp.Sub)
        else parent.key
    )


def _is_date(value: Value) -> bool:
    """Two dates are hardly ever equal by chance, whatever they are compared with."""
    return isinstance(read_moment(value) if isinstance(value, str) else value, datetime.date)


def _sharing_a_mark(uses: Mapping[str, Use], sources: Mapping[str, exp.Expr]) -> list[list[str]]:
    marked: dict[Hashable, list[str]] = defaultdict(list)
    subjects = {name: found for name, use in uses.items() if (found := _subject(use, sources))}
    stored_in_select = defaultdict(set)
    for name, (stored, plain) in subjects.items():
        stored_in_select[id(uses[name].node.parent_select), plain].add(stored)
    for name, (stored, plain) in subjects.items():
        use = uses[name]
        marked[stored].append(name)
        for equality in _joins_on(use):
            marked[id(equality)].append(name)
        # The branches of a union often read tables that are alike, as sales_2023 and sales_2024 are.
        union = _union_around(use.node)
        if union and len(stored_in_select[id(use.node.parent_select), plain]) == 1:
            marked[id(union), plain].append(name)
    return list(marked.values())


def _subject(use: Use, sources: Mapping[str, exp.Expr]) -> tuple[Hashable, exp.Expr] | None:
    """What the constant is compared with, in stored columns: with their tables' names, and without."""
    assert use.operand is not None
    parts = [traced(part, sources) for part in (use.operand, *use.side.find_all(exp.Column))]
    plain = exp.Tuple(expressions=parts)
    tables: list[Hashable] = []
    for column in plain.find_all(exp.Column):
        source = sources.get(column.table)
        if isinstance(source, exp.Table):
            tables.append((source.catalog, source.db, source.this))
        else:
            # With no word on its table, a name is known to mean one thing only within its SELECT.
            tables.append((column.table, id(use.node.parent_select)))
        column.set("table", None)
    return ((plain, *tables), plain) if tables else None


def _joins_on(use: Use) -> Iterator[exp.Expr]:
    """The equalities of its SELECT between its column and another."""
    select = use.node.parent_select
    if select is None or not isinstance(use.operand, exp.Column):
        return
    for clause in (
        select.args.get("where"),
        *(join.args.get("on") for join in select.args.get("joins") or []),
    ):
        for part in shape.conjuncts(clause):
            sides = (part.this, part.expression) if isinstance(part, exp.EQ) else ()
            if use.operand in sides and all(isinstance(side, exp.Column) for side in sides):
                yield part


def _union_around(node: exp.Expr) -> exp.Expr | None:
    union = node.find_ancestor(exp.SetOperation)
    while union and isinstance(union.parent, exp.SetOperation):
        union = union.parent
    return union


def with_ties(query: Query, ties: Mapping[str, str]) -> Query:
    """The query with the first name of each tie in the places of the others."""

    def renamed(sql: str) -> str:
        return MARKER.sub(lambda found: marker(ties.get(name := decoded(found[1]), name)), sql)

    edits = [dataclasses.replace(edit, sql=renamed(edit.sql)) for edit in query.edits]
    tied = parse(query.source, edits, query.written_in, query.dialect)
    return dataclasses.replace(tied, tree=without_tables(tied.tree)) if tied.unparsed else tied


def tie_in_place(tree: exp.Expr, ties: Mapping[str, str]) -> None:
    for node in tree.find_all(exp.Var):
        if (name := marked_name(node)) and name in ties:
            node.set("this", marker(ties[name]))

"""Spelling out the calls that sqlglot does not know, far enough to tell which outputs fold or rank rows.

    SELECT city, mean_price(price) …    →    SELECT city, (sum(price) / count(*)) …

The tree that comes of it is only read, never run.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from sqlglot import exp
from sqlglot.errors import SqlglotError

from paramshap.query import shape
from paramshap.sql.dialect import Dialect


@dataclass(frozen=True)
class Routine:
    """An aggregate, or else a macro with its body."""

    parameters: Sequence[str] = ()
    body: str | None = None


Routines = Callable[[str], Sequence[Routine]]
"""The overloads of a lower-case name. A plain function has none."""


def with_routines(tree: exp.Query, routines: Routines, dialect: Dialect) -> exp.Query:
    """The tree itself is left as it is."""

    def spell_out(root: exp.Expr, within: Collection[str]) -> None:
        # Arguments come before their calls.
        for call in reversed(list(filter(_is_in_output, root.find_all(exp.Anonymous)))):
            name, arguments = call.name.lower(), call.expressions
            fitting = [r for r in routines(name) if r.body is None or len(r.parameters) >= len(arguments)]
            routine = min(fitting, key=lambda routine: len(routine.parameters), default=None)
            if routine and routine.body is None:
                call.replace(exp.AnonymousAggFunc(this=name, expressions=arguments))
            elif routine and name not in within and (body := _parsed(routine, dialect)):
                spell_out(body, {name, *within})
                values = dict(zip(map(str.lower, routine.parameters), arguments, strict=False))
                for column in list(body.find_all(exp.Column)):
                    if not column.table and column.name.lower() in values:
                        column.replace(values[column.name.lower()].copy())
                call.replace(body.selects[0])

    calls = filter(_is_in_output, tree.find_all(exp.Anonymous))
    if any(routines(call.name.lower()) for call in calls):
        spell_out(tree := tree.copy(), ())
    return tree


def _is_in_output(call: exp.Expr) -> bool:
    node = call
    while node.parent and not isinstance(node.parent, exp.Select):
        node = node.parent
    return shape.is_unknown_call(call) and node.arg_key == "expressions"


def _parsed(routine: Routine, dialect: Dialect) -> exp.Select | None:
    try:
        (select,) = dialect.sqlglot.parse(f"SELECT {routine.body}")
    except SqlglotError:
        return None
    return select if isinstance(select, exp.Select) else None

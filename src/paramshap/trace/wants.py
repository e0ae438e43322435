"""The row in question, as values that some outputs of a query must have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from paramshap.trace.context import Context


@dataclass(frozen=True)
class Want:
    position: int
    values: tuple[str, ...]
    """SQL for the values that will do. With none, the output must be NULL."""
    words: str = ""
    """As the user asked for it. Empty for the keys that a join looks for."""

    def test(self, output: exp.Expr) -> exp.Expr:
        operand = output.copy() if isinstance(output, exp.Column) else exp.paren(output)
        values = [exp.Var(this=value) for value in self.values]
        if not values:
            return exp.Is(this=operand, expression=exp.null())
        return (
            exp.In(this=operand, expressions=values)
            if values[1:]
            else exp.EQ(this=operand, expression=values[0])
        )


def by_position(wants: Sequence[Want]) -> list[exp.Expr]:
    """Their tests on rows whose columns are c0, c1 and so on."""
    return [want.test(exp.column(f"c{want.position}")) for want in wants]


def wants_of_branch(union: Context, branch: exp.Expr, wants: Sequence[Want]) -> list[Want]:
    """BY NAME, a branch has its columns in other places, and gives NULL for those that it lacks."""
    if not wants or not union.query.args.get("by_name"):
        return list(wants)
    names, found = [column.name.lower() for column in Context(union.catalog, branch).outputs], []
    for want in wants:
        if (name := union.outputs[want.position].name.lower()) in names:
            found.append(replace(want, position=names.index(name)))
        elif want.values:
            found.append(replace(want, position=0, values=("NULL",)))
    return found

"""The row in question, as values that some outputs of a query must have."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp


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

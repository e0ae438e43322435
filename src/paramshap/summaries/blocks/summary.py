"""A block's summary: tables that the parameters only filter, joined and grouped once for all combinations.

It has a row for each signature and each value of the columns that the rest of the block reads, with the
partial aggregates of those rows. Each filter is coded on its own table, before the join.
"""

from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.query.flatten import Flat
from paramshap.query.formula import Atom
from paramshap.sql.steps import all_of, named
from paramshap.summaries.blocks.program import Program
from paramshap.summaries.signatures.coding import Coding, with_codes


@dataclass(eq=False)
class Summary:
    alias: str
    sources: dict[str, str]
    """What stands in FROM for each of its sources, by their aliases."""
    conditions: list[str] = field(default_factory=list)
    codings: dict[Atom, Coding] = field(default_factory=dict)
    carried: dict[exp.Expr, str] = field(default_factory=dict)
    partials: dict[tuple[str, exp.Expr | None], str] = field(default_factory=dict)
    """By their aggregate function and its argument."""

    def carry(self, program: Program, node: exp.Expr) -> exp.Column:
        """A column that holds this expression over its sources."""
        if node not in self.carried:
            self.carried[node.copy()] = program.name(node.name if isinstance(node, exp.Column) else "key")
        return exp.column(self.carried[node], self.alias)

    def partial(self, program: Program, function: str, argument: exp.Expr | None) -> str:
        if (function, argument) not in self.partials:
            self.partials[function, argument and argument.copy()] = program.name(function)
        return f"{self.alias}.{self.partials[function, argument]}"

    def step(self, program: Program, flat: Flat, is_grouped: bool) -> str:
        """Unless it `is_grouped`, it keeps every row."""
        sql, fill = program.steps, program.query.catalog.sql
        arguments = {argument: program.name("argument") for _, argument in self.partials if argument}
        kept = {name: fill(node) for node, name in (*self.carried.items(), *arguments.items())}
        inputs = {name: value for coding in self.codings.values() for name, value in coding.inputs.items()}
        tables = (
            fill(flat.from_sql(program.dialect)) if flat.has_outer_joins else ", ".join(self.sources.values())
        )
        rows = sql.add(
            "envelope", f"SELECT {named(inputs | kept)} FROM {tables} WHERE {all_of(self.conditions)}"
        )
        rows = with_codes(sql, rows, self.codings.values(), kept)
        keys = [
            *(code for coding in self.codings.values() for code in coding.columns),
            *self.carried.values(),
        ]
        totals = [
            f"{function}({arguments[argument] if argument else '*'}) AS {name}"
            for (function, argument), name in self.partials.items()
        ]
        if not is_grouped or not (keys or totals):
            return rows
        grouping = f"GROUP BY {', '.join(keys)}" if keys else "HAVING count(*) > 0"
        return sql.add("summary", f"SELECT {', '.join(keys + totals)} FROM {rows} {grouping}", shared=True)

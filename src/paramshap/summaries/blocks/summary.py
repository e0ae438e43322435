"""A block's summary: tables that the parameters only filter, joined and grouped once for all combinations.

It has a row for each signature and each value of the columns that the rest of the block reads, with the
partial aggregates of those rows. In a star, the filters on the small tables are coded there, before the join.
"""

import itertools
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap import limits
from paramshap.query.flatten import Flat
from paramshap.query.formula import Atom
from paramshap.query.stages import outer_columns
from paramshap.sql.steps import all_of, named
from paramshap.summaries.blocks.program import Program
from paramshap.summaries.signatures.coding import NEVER, Bits, Coding, Cuts, with_codes


@dataclass(eq=False)
class Summary:
    alias: str
    sources: dict[str, str]
    """What stands in FROM for each of its sources, by their aliases."""
    conditions: list[str] = field(default_factory=list)
    codings: dict[Atom, Coding] = field(default_factory=dict)
    required: dict[Atom, list[str]] = field(default_factory=dict)
    """The atoms that every row must pass, each with the columns of the combinations that hold its keys."""
    carried: dict[exp.Expr, str] = field(default_factory=dict)
    partials: dict[tuple[str, exp.Expr | None], str] = field(default_factory=dict)
    """By their aggregate function and its argument."""

    @property
    def codes(self) -> list[str]:
        return [code for coding in self.codings.values() for code in coding.columns]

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
        sources, late = dict(self.sources), dict(self.codings)
        for alias, atoms in self._on_small_tables(program, flat).items():
            sources[alias] = self._coded_table(program, flat, alias, atoms, [*self.carried, *arguments])
            kept |= {code: code for atom in atoms for code in late.pop(atom).columns}
        inputs = {name: value for coding in late.values() for name, value in coding.inputs.items()}
        tables = fill(flat.from_sql(program.dialect)) if flat.has_outer_joins else ", ".join(sources.values())
        rows = sql.add(
            "envelope", f"SELECT {named(inputs | kept)} FROM {tables} WHERE {all_of(self.conditions)}"
        )
        rows = self._admitted(
            program, with_codes(sql, rows, late.values(), kept), list(late), after_join=True
        )
        keys = [*self.codes, *self.carried.values()]
        totals = [
            f"{function}({arguments[argument] if argument else '*'}) AS {name}"
            for (function, argument), name in self.partials.items()
        ]
        if not is_grouped or not (keys or totals):
            # Left to itself, an engine may pair one of the tables with the combinations before it joins the others.
            return sql.add("joined", f"SELECT * FROM {rows}", shared=True) if len(sources) > 1 else rows
        grouping = f"GROUP BY {', '.join(keys)}" if keys else "HAVING count(*) > 0"
        return sql.add("summary", f"SELECT {', '.join(keys + totals)} FROM {rows} {grouping}", shared=True)

    def _on_small_tables(self, program: Program, flat: Flat) -> dict[str, list[Atom]]:
        """The atoms that read one stored table, other than the largest."""
        if len(self.sources) < 2 or flat.has_outer_joins:
            return {}
        rows = {alias: program.query.catalog.rows(flat.sources[alias]) for alias in self.sources}
        found: dict[str, list[Atom]] = {}
        for atom in self.codings:
            alias, *others = flat.tables(atom.condition)
            if not others and isinstance(flat.sources[alias], exp.Table) and rows[alias] < max(rows.values()):
                found.setdefault(alias, []).append(atom)
        return found

    def _coded_table(
        self, program: Program, flat: Flat, alias: str, atoms: list[Atom], read: list[exp.Expr]
    ) -> str:
        """What stands in FROM for a table with the codes of these atoms."""
        columns = [c for node in (*flat.conjuncts, *read) for c in outer_columns(node) if c.table == alias]
        kept = {program.text(column.this): program.text(column) for column in columns}
        inputs = {name: value for atom in atoms for name, value in self.codings[atom].inputs.items()}
        rows = program.steps.add("table", f"SELECT {named(inputs | kept)} FROM {self.sources[alias]}")
        rows = with_codes(program.steps, rows, [self.codings[atom] for atom in atoms], kept)
        return (
            f"{self._admitted(program, rows, atoms)} {program.text(flat.sources[alias].args['alias'].this)}"
        )

    def _admitted(self, program: Program, rows: str, atoms: list[Atom], after_join: bool = False) -> str:
        """Without the rows that no combination admits, where only their codes tell that."""
        required = [self.codings[atom] for atom in self.required]
        own = [self.codings[atom] for atom in atoms if atom in self.required]
        tests = [f"({' | '.join(coding.columns)}) > 0" for coding in own if isinstance(coding, Bits)]
        if after_join:
            pairs = itertools.product((coding for coding in required if coding not in own), own)
            tests += [test for first, second in pairs if (test := _passes_both(first, second))]
        return program.steps.add("admitted", f"SELECT * FROM {rows} WHERE {all_of(tests)}") if tests else rows


def _passes_both(first: Coding, second: Coding) -> str | None:
    """`ordered < :day` and `shipped > :day` each let most rows by, and few pass both on any one day."""
    if not (isinstance(first, Cuts) and isinstance(second, Cuts) and first.players == second.players):
        return None
    if first.codes > limits.SPELT_OUT_STATES:
        return None
    loosest = [second.keys[first.keys < code].min(initial=NEVER) for code in range(int(first.codes))]
    (code,), (other,) = first.columns, second.columns
    least = f"CASE {code} {' '.join(f'WHEN {own} THEN {key}' for own, key in enumerate(loosest))} END"
    # With one table on each side, it would become a key of the join, and be worked out for rows that find no partner.
    return f"{other} - {least} > 0"

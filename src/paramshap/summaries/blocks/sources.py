"""A block's FROM and WHERE: each source row, once for every combination that admits it.

Sources that no parameter changes are summarised, as far as the query joins them to each other. A source that
parameters do change is a block of its own, and is joined on its combination.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError
from paramshap.problem.space import connected
from paramshap.query import shape
from paramshap.query.flatten import Flat
from paramshap.query.formula import Atom, Formula, as_sql, atoms
from paramshap.query.stages import fingerprint, outer_columns
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind
from paramshap.summaries.blocks.candidates import with_candidates
from paramshap.summaries.blocks.program import At, Block, Program
from paramshap.summaries.blocks.summary import Summary
from paramshap.summaries.signatures.coder import coding_of

Lift = Callable[[exp.Expr], Block]
Subquery = Callable[[exp.Expr, "Sources"], None]
"""Rewrites a subquery that parameters change, for the block whose expression it is in."""


class Sources:
    def __init__(self, program: Program, flat: Flat, at: At, lift: Lift, subquery: Subquery) -> None:
        self.program, self.flat, self.at, self._subquery = program, flat, at, subquery
        self._varies = program.query.varies
        self.conditions: list[str] = []
        self.is_coded = True
        """Whether its conditions read nothing but codes."""
        self.joined: dict[str, Block] = {}
        """The blocks that it reads, by their aliases."""
        self._renamed: dict[tuple[str, str], str] = {}
        for alias, source in flat.sources.items():
            if outer_columns(source) or (self._varies(source) and not isinstance(source, exp.Subquery)):
                raise DeclinedError("a source is a function of a parameter, or of another source")
            if isinstance(source, exp.Subquery) and self._varies(source):
                self.joined[alias] = lift(source.this)
                names = [*source.alias_column_names, *source.named_selects[len(source.alias_column_names) :]]
                self._renamed |= {
                    (alias, n): c for n, c in zip(names, self.joined[alias].columns, strict=True)
                }
        parts = [part for conjunct in flat.conjuncts for part in program.query.formulas(conjunct)]
        self.summaries = [
            Summary(
                program.name("rows"), {a: self._stored(flat.sources[a]) for a in flat.sources if a in aliases}
            )
            for aliases in self._summarised(parts)
        ]
        for formula in parts:
            self._filter(formula)

    def _summarised(self, parts: list[Formula]) -> list[set[str]]:
        flat, fixed = self.flat, [alias for alias in self.flat.sources if alias not in self.joined]
        if flat.has_outer_joins:
            is_fixed = not self.joined and not any(
                self._varies(join) or self._is_correlated(join) for join in flat.joins
            )
            return [set(fixed)] * is_fixed
        # Joined copies of a report, each with filters of its own, would multiply their envelopes.
        filtered = {
            alias
            for part in parts
            for a in atoms(part)
            if self._varies(a.condition)
            for alias in flat.tables(a.condition)
        }
        apart = {
            alias for alias in filtered.intersection(fixed) if isinstance(flat.sources[alias], exp.Subquery)
        }
        joinable = set(fixed) - (apart if len(apart) > 1 else set())
        joins = [
            tables
            for part in parts
            if isinstance(part, Atom)
            and not self._varies(part.condition)
            and not self._is_correlated(part.condition)
            if set(tables := flat.tables(part.condition)) <= joinable
        ]
        return sorted(connected([*([alias] for alias in fixed), *joins]), key=min)

    def _is_correlated(self, node: exp.Expr) -> bool:
        return any(column.table not in self.flat.sources for column in outer_columns(node))

    def _stored(self, source: exp.Expr) -> str:
        """A subquery that no parameter changes is a step, which the other copies of its CTE share."""
        program, fill = self.program, self.program.query.catalog.sql
        if not isinstance(source, exp.Subquery) or source.alias_column_names:
            return fill(source)
        if (key := fingerprint(source.this)) not in program.copies:
            program.copies[key] = Block(
                program.steps.add("fixed", fill(source.this)), self.at.combinations, []
            )
        return f"{program.copies[key].step} {program.text(source.args['alias'].this)}"

    def summary_of(self, nodes: Iterable[exp.Expr]) -> Summary | None:
        """The one that can work out these expressions by itself, with no parameter in a subquery."""
        nodes = list(nodes)
        if any(self._varies(query) for node in nodes for query in node.find_all(exp.Query)):
            return None
        return self._reading(nodes)

    def _reading(self, nodes: list[exp.Expr]) -> Summary | None:
        read = {column.table for node in nodes for column in outer_columns(node)}
        return next((summary for summary in self.summaries if read and read <= summary.sources.keys()), None)

    def _home(self, atom: Atom) -> Summary | None:
        """The summary that codes it. A subquery in it then runs for each of its combinations, so it must be small."""
        query, catalog = self.program.query, self.program.query.catalog
        states = math.prod(len(query.space.domain(player)) for player in query.players(atom.condition))
        read = states * catalog.rows(atom.condition)
        is_small = states <= limits.SPELT_OUT_STATES and (
            not read or read <= 2 * max(map(catalog.rows, self.flat.sources.values()))
        )
        return self._reading([atom.condition]) if is_small else self.summary_of([atom.condition])

    def _filter(self, formula: Formula) -> None:
        homes = {atom: self._home(atom) for atom in atoms(formula)}
        if isinstance(formula, Atom) and (home := homes[formula]) and not self._varies(formula.condition):
            home.conditions.append(self.program.query.catalog.sql(formula.condition))
            return
        tests = {
            atom: self._coded(atom, home, atom is formula) if home else self._test(atom)
            for atom, home in homes.items()
        }
        self.conditions.append(as_sql(formula, tests.__getitem__))
        for home in dict.fromkeys(filter(None, homes.values())):
            envelopes = {
                atom: home.codings[atom].envelope if atom in home.codings else "1 = 1" for atom in homes
            }
            home.conditions.append(as_sql(formula, envelopes.__getitem__))

    def _coded(self, atom: Atom, home: Summary, is_required: bool) -> str:
        number = int(self.program.name("filter").rpartition("_")[2])
        home.codings[atom] = coding = coding_of(atom, number, self.program.query, in_sql=True)
        keys = [
            self.at.column(
                f"{code}_key",
                lambda points, word=word: coding.key_columns(coding.keys_at(range(points.shape[1]), points))[
                    word
                ],  # type: ignore[misc]
            )
            for word, code in enumerate(coding.columns)
        ]
        if is_required:
            home.required[atom] = keys
        return coding.test(keys)

    def _test(self, atom: Atom) -> str:
        condition = atom.condition.copy()
        self.is_coded &= not outer_columns(condition)
        # Where only truth matters, NULL need not be told from false, which engines do far more quickly.
        condition.meta["only truth"] = True
        return self.sql(condition)

    def sql(self, node: exp.Expr) -> str:
        """An expression over the block's sources, for its FROM as `clauses` writes it."""
        holder = exp.Paren(this=node.copy())
        for column in outer_columns(holder):
            if (column.table, column.name) in self._renamed:
                column.set("this", exp.to_identifier(self._renamed[column.table, column.name]))
            elif home := next((s for s in self.summaries if column.table in s.sources), None):
                column.replace(home.carry(self.program, column))
        for query in [
            part for part in shape.own_nodes(holder) if isinstance(part, exp.Query) and self._varies(part)
        ]:
            self._subquery(query, self)
        return self.program.text(with_candidates(self.program, self.at, holder.this))

    def may_group(self, summary: Summary) -> bool:
        """Whether rows that agree on what it carries are the same to the rest of the block."""
        catalog = self.program.query.catalog
        kinds = [catalog.kind(column) for node in summary.carried for column in outer_columns(node)]
        # There 1 and 1.0 group together, and divide differently.
        is_exact = not catalog.dialect.types_values or all(
            kind in (Kind.INTEGER, Kind.TEXT) for kind in kinds
        )
        return is_exact and all(kind.has_plain_equality for kind in kinds)

    def clauses(
        self,
        grouped: Sequence[Summary] = (),
        has_combinations: bool = True,
        pruned: Callable[[str], str] = str,
    ) -> str:
        """FROM and WHERE, once every expression is written. A correlated block takes its combination from outside."""
        if self.flat.has_outer_joins and not self.summaries:
            tables = self._outer_joins(has_combinations)
        else:
            steps = [
                f"{pruned(s.step(self.program, self.flat, s in grouped))} {s.alias}" for s in self.summaries
            ]
            tables = ", ".join([*steps, *[self.at.table] * has_combinations, *map(self._table, self.joined)])
            self.conditions += map(self._link, self.joined)
        is_folded = self.summaries == list(grouped) and self.is_coded and not self.joined
        self.program.pairs_rows |= self.flat.sources.keys() != self.joined.keys() and not (
            grouped and is_folded
        )
        self.program.joins_blocks |= len(self.joined.keys() & self.flat.sources.keys()) > 1
        clauses = f"FROM {tables} WHERE {all_of(self.conditions)}"
        self.program.joins += [(self.at.combinations, clauses)] * has_combinations
        return clauses

    def _alias(self, alias: str) -> str:
        return self.program.text(exp.to_identifier(alias, quoted=True))

    def _table(self, alias: str) -> str:
        block = self.joined.get(alias)
        return f"{block.step} {self._alias(alias)}" if block else self.program.text(self.flat.sources[alias])

    def _link(self, alias: str) -> str:
        block = self.joined.get(alias)
        return f"{self._alias(alias)}.ps__id = {self.at.id_in(block.combinations)}" if block else "1 = 1"

    def _outer_joins(self, has_combinations: bool) -> str:
        joins, (first, *others) = self.flat.joins, self.flat.sources
        if not has_combinations or any(
            join.kind not in ("", "INNER", "CROSS", "OUTER") or join.method for join in joins
        ):
            raise DeclinedError("parameters change a semi-join, or an outer join in a correlated subquery")
        conditions = [self.sql(join.args.get("on") or exp.true()) for join in joins]
        late = [alias for alias in self.joined if alias not in self.flat.sources]
        if all(join.side in ("", "LEFT") for join in joins):
            kinds = ["JOIN"] * (len(late) + 1) + [f"{join.side} JOIN" for join in joins]
            steps = zip(kinds, [*late, first, *others], ["1 = 1"] * (len(late) + 1) + conditions, strict=True)
            return " ".join(
                [
                    self.at.table,
                    *(f"{k} {self._table(a)} ON {self._link(a)} AND ({on})" for k, a, on in steps),
                ]
            )
        if late or len(joins) > 1 or self._varies(joins[0].args.get("on") or exp.true()):
            raise DeclinedError(
                "parameters change a RIGHT or FULL join of over two sources, or its condition"
            )
        # Either side may be missing, so each brings the combination with it.
        sides = [
            f"(SELECT {self.at.id} AS ps__own, {self._alias(alias)}.* FROM {self.at.table}, {self._table(alias)} "
            f"WHERE {self._link(alias)}) {self._alias(alias)}"
            for alias in self.flat.sources
        ]
        left, right = (f"{self._alias(alias)}.ps__own" for alias in self.flat.sources)
        return (
            f"{sides[0]} {joins[0].side} JOIN {sides[1]} ON {left} = {right} AND ({conditions[0]}) "
            f"JOIN {self.at.table} ON {self.at.id} = COALESCE({left}, {right})"
        )

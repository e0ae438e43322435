"""The one scan: the envelope grouped by its codes, which turns millions of rows into thousands.

A row's *signature* says which candidates admit it, and the *envelope* is the rows that some candidate admits.
For `price <= :price` with the candidates 80, 110 and 140, hotels at 85 and 100 have the same signature, and one
at 150 is outside the envelope.
"""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import DeclinedError, StatementError
from paramshap.games.axis import Axis
from paramshap.games.cube import UFUNCS
from paramshap.once import once
from paramshap.query import shape
from paramshap.query.formula import Formula, signed_terms
from paramshap.similarities.statistics import Statistic
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.signatures import outputs
from paramshap.summaries.signatures.aggregates import Recipe, recipe_of
from paramshap.summaries.signatures.filters import Filters
from paramshap.summaries.signatures.summing import totals_by_signature
from paramshap.summaries.signatures.table import Signatures


class Scan:
    """Each member raises DeclinedError where it does not apply, and does its work once."""

    def __init__(self, query: BoundQuery, statistic: Statistic) -> None:
        self._query, self._statistic = query, statistic

    @once
    def filters(self) -> Filters:
        _ = self._query.tables
        return Filters(self._query, self._query.catalog.flat.conjuncts, in_sql=False)

    @once
    def axes(self) -> list[Axis]:
        """Parameters that share a filter, or are correlated, are on one axis."""
        return self._query.space.axes(map(self.filters.players, self.filters.moving))

    @once
    def terms(self) -> tuple[list[Axis], list[tuple[int, Sequence[Formula]]]]:
        """The filters as a signed sum of conjunctions, and axes that each of their parts lies on.

        That is the one conjunction, unless an OR ties more parameters together than an axis should have.
        """
        filters = self.filters
        if any(len(filters.players(formula)) > limits.AXIS_PLAYERS for formula in filters.moving) and (
            found := signed_terms(filters.moving, limits.SIGNED_TERMS)
        ):
            axes = self._query.space.axes(coding.players for coding in filters.codings.values())
            return axes, [
                (sign, [atom for atom in filters.codings if atom in term])
                for term, sign in found.items()
                if sign
            ]
        return self.axes, [(1, filters.moving)]

    @once
    def recipe(self) -> Recipe:
        return recipe_of(self._query, self._statistic)

    @once
    def late_players(self) -> set[int]:
        """The parameters that also act after the filters."""
        return set(self._query.players(self._query.catalog.flat.select))

    @property
    def is_distinct(self) -> bool:
        return self._query.catalog.flat.is_distinct

    @once
    def seconds(self) -> float:
        """What `table` will cost. Declines unless signatures determine the statistic."""
        statistic, flat = self._statistic, self._query.catalog.flat
        compares_outputs = statistic.needs_reference or flat.is_distinct
        if statistic.is_number:
            _ = self.recipe
        elif not statistic.counts_rows:
            raise DeclinedError("the similarity is a function of the rows themselves")
        elif not shape.is_plain(flat.select):
            raise DeclinedError("the query groups, ranks or limits its rows")
        elif compares_outputs and any(map(self._query.varies, flat.outputs)):
            raise DeclinedError("a parameter is in the SELECT list")
        elif statistic.inexact:
            raise DeclinedError("an output is a sum of floating-point numbers")
        elif self._groups_outputs and not all(output.kind.has_plain_equality for output in statistic.outputs):
            raise DeclinedError("an output has a collation, or a type that only the database knows")
        return self.counting_seconds * (3 if self._groups_outputs else 1)

    @property
    def applies(self) -> bool:
        with contextlib.suppress(DeclinedError, StatementError):
            return self.seconds is not None
        return False

    @property
    def counting_seconds(self) -> float:
        """What `row_counts` will cost."""
        query, filters = self._query, self.filters
        scan = query.scan_seconds + query.rows * query.catalog.dialect.row_seconds * filters.work / 8
        # A subquery runs for each combination of its parameters.
        scan += query.scan_seconds * sum(
            c.keys.size for a, c in filters.codings.items() if c.players and a.condition.find(exp.Query)
        )
        return scan + min(query.rows, filters.codes) * len(filters.columns) * 2e-8

    @once
    def _groups_outputs(self) -> bool:
        """Whether the data must say which source rows give the same output."""
        flat = self._query.catalog.flat
        if self._statistic.is_number:
            return False
        shown = {output.unnest() for output in flat.outputs if isinstance(output.unnest(), exp.Column)}
        read = {column for atom in self.filters.codings for column in flat.columns(atom.condition)}
        return flat.is_distinct or (self._statistic.needs_reference and not read <= shown)

    @once
    def table(self) -> Signatures:
        _ = self.seconds
        if self._statistic.is_number:
            return self._of_aggregates()
        made = outputs.signatures(self._query, self.filters) if self._groups_outputs else self.row_counts
        if not self._statistic.needs_reference:
            return dataclasses.replace(made, columns=made.columns[:1])
        if len(made.columns) > 1:
            return made
        sizes = made.columns[0][1]
        overlaps = sizes * self.filters.at_reference(made.codes)
        return dataclasses.replace(made, columns=[("sum", sizes), ("sum", overlaps)])

    @once
    def row_counts(self) -> Signatures:
        """How many source rows have each signature."""
        codes, (counts,) = totals_by_signature(self._query, self.filters, {}, [("count", "*")])
        return Signatures(self.filters, codes, [("sum", counts)])

    def _of_aggregates(self) -> Signatures:
        parts = self.recipe.parts
        arguments = list(dict.fromkeys(part.argument for part in parts if part.argument))
        names = {argument: f"ps__argument_{number}" for number, argument in enumerate(arguments, 1)}
        carried = {name: self._query.catalog.sql(argument) for argument, name in names.items()}
        totals = [(part.function, names[part.argument] if part.argument else "*") for part in parts]
        codes, values = totals_by_signature(self._query, self.filters, carried, totals)
        if not all(np.isfinite(column).all() for column in values):
            raise DeclinedError("the data has values that are not finite")
        if len(parts) > 1 and any(((abs(column) > 2**53) & (abs(column) < 1e308)).any() for column in values):
            raise DeclinedError("the parts of the result have more digits than a double")
        for divisor in (values[index] for index in self.recipe.divisors):
            if divisor.min(initial=0) < 0 < divisor.max(initial=0) and (divisor % 1).any():
                raise DeclinedError("a divisor sums fractions of both signs, and rounding could hide a 0")
        columns = [
            (part.total, np.where(abs(column) > 1.6e308, UFUNCS[part.total][1], column))
            for part, column in zip(parts, values, strict=True)
        ]
        return Signatures(self.filters, codes, columns, self.recipe)

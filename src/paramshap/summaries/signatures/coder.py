"""Choosing the cheapest coding that is provably right for an atom."""

import datetime
import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlglot import exp

from paramshap import limits
from paramshap.errors import OverBudgetError, StatementError
from paramshap.games.shapley import Ints
from paramshap.problem.values import Value, is_number, is_ordered, with_fixed_offset
from paramshap.query.formula import Atom, Comparison
from paramshap.query.template import Template, marked_name, parameters, readable
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.signatures.coding import (
    NEVER,
    WORD_BITS,
    Bits,
    Coding,
    Cuts,
    ManyCuts,
    Match,
    ladder,
)

_MANY_CUTS = 500
_MANY_MATCHES = 24
_CLOCK_CHANGE = datetime.timedelta(hours=3)


def coding_of(atom: Atom, number: int, query: BoundQuery, in_sql: bool) -> Coding:
    """The number sets its columns apart from the other atoms'. `in_sql` asks for codes that SQL can test."""
    return _Coder(atom, number, query).choose(in_sql)


class _Coder:
    def __init__(self, atom: Atom, number: int, query: BoundQuery) -> None:
        self.atom, self.catalog, self.space = atom, query.catalog, query.space
        self.players = query.players(atom.condition)
        about = (
            re.sub(r"[^a-z0-9_]", "", self.space.names[self.players[0]].lower())[:24]
            if self.players
            else "fixed"
        )
        self.name = f"ps__{about}_code_{number}"
        self.shape = [len(self.space.domain(player)) for player in self.players]
        self.states = math.prod(self.shape)
        self.input = f"ps__{about}_data_{number}"
        # Where an index can serve the envelope, it pays to spell it out, however long it is.
        self._seeks = self.catalog.dialect.seeks_by_index

    def choose(self, in_sql: bool) -> Coding:
        compared = self.atom.comparison
        if compared and self.players and (bounds := self._bounds(compared)) is not None:
            kind, known = (
                self.catalog.kind(compared.operand),
                [bound for bound in bounds if bound is not None],
            )
            in_order = bool(known) and is_ordered(known) and self._suits(kind, known[0])
            in_order = in_order and self._clock_agrees(known)
            if in_order and compared.operator not in ("=", "<>"):
                return self._cuts(compared, bounds, kind, in_sql)
            is_text = kind is Kind.TEXT and set(map(type, known)) == {str}
            if compared.operator in ("=", "<>") and (is_text or (in_order and _stay_apart(known, kind))):
                return self._match(compared, bounds)
        return self._bits()

    def _suits(self, kind: Kind, bound: Value) -> bool:
        if is_number(bound):
            return kind.is_number
        return kind.is_time or (
            kind is Kind.TEXT and self.catalog.dialect.dates_are_text and type(bound) is datetime.date
        )

    def _clock_agrees(self, bounds: Sequence[Value]) -> bool:
        """Whether the engine orders local times as Python does. Where clocks skip an hour, 02:30 is after 03:00."""
        if not isinstance(bounds[0], datetime.datetime) or bounds[0].tzinfo:
            return True
        dialect = self.catalog.dialect
        instant = exp.DataType.build("TIMESTAMPTZ").sql(dialect.name)
        tests = [
            " < ".join(f"CAST({literal(bound, dialect)} AS {instant})" for bound in pair)
            for pair in itertools.pairwise(sorted(set(bounds)))
            if pair[1] - pair[0] <= _CLOCK_CHANGE
        ]
        return all(self._evaluated(tests)) if dialect.zoned_timestamp else not tests

    def _evaluated(self, terms: Sequence[str]) -> list[Value]:
        batches = (", ".join(terms[start : start + 500]) for start in range(0, len(terms), 500))
        return [value for batch in batches for value in self.catalog.engine.rows(f"SELECT {batch}")[0]]

    def _is_bare(self, compared: Comparison) -> bool:
        return marked_name(compared.bound.unnest()) is not None

    def _filled(self, node: exp.Expr, states: Sequence[int]) -> list[str]:
        template = Template(node, self.catalog.dialect)
        points = zip(*np.unravel_index(states, self.shape), strict=True) if self.players else [()]
        return [template.fill(self.space.values(self.players, point)) for point in points]

    def _bounds(self, compared: Comparison) -> Sequence[Value] | None:
        """The bound in each state. The engine works out any but a bare parameter."""
        if self._is_bare(compared):
            return self.space.domain(self.players[0])
        if self.states > limits.SPELT_OUT_VALUES:
            return None
        try:
            bounds = [
                *map(with_fixed_offset, self._evaluated(self._filled(compared.bound, range(self.states))))
            ]
        except StatementError:
            return None
        return bounds if all(bound == bound for bound in bounds) else None

    def _keyed(self, bounds: Sequence[Value], order: Sequence[Value]) -> tuple[Ints, list[int]]:
        """Each state's key, and a state for each key."""
        key_of = {bound: key for key, bound in enumerate(order)}
        keys = np.array([key_of.get(bound, NEVER) for bound in bounds])
        return keys.reshape(self.shape), np.unique(keys, return_index=True)[1][: len(order)].tolist()

    def _cuts(self, compared: Comparison, bounds: Sequence[Value], kind: Kind, in_sql: bool) -> Coding:
        operand, operator = f"({self.catalog.sql(compared.operand)})", compared.operator
        order = sorted(set(bounds) - {None}, reverse=operator[0] == "<")
        keys, examples = self._keyed(bounds, order)
        envelope = f"{operand} {operator} ({self._filled(compared.bound, examples[:1])[0]})"
        common: dict[str, Any] = {
            "players": self.players,
            "keys": keys,
            "codes": len(order) + 1,
            "envelope": envelope,
        }
        if len(order) > _MANY_CUTS and not in_sql and self._compares_as_doubles(compared, order, kind):
            reference = self.space.reference_values[self.space.names[self.players[0]]]
            number = self.catalog.dialect.as_double.format(self.input)
            if kind is Kind.FLOAT and not self.catalog.dialect.types_values:
                infinity = literal(math.inf, self.catalog.dialect)
                number = f"CASE WHEN {self.input} > {infinity} THEN {infinity} ELSE {number} END"
            passes = f"CASE WHEN {self.input} {operator} {literal(reference, self.catalog.dialect)} THEN 1 ELSE 0 END"
            return ManyCuts(
                **common,
                inputs={self.input: operand},
                columns={self.name: number, f"{self.name}_kept": passes},
                work=3,
                bounds=np.array(sorted(bound for bound in order if bound != reference), dtype=np.float64),
                operator=operator,
            )
        self._check_size(len(order), limits.SPELT_OUT_VALUES)
        tests = [f"{self.input} {operator} ({bound})" for bound in self._filled(compared.bound, examples)]
        code = ladder(tests, [str(passed) for passed in range(len(order) + 1)])
        return Cuts(
            **common,
            inputs={self.input: operand},
            columns={self.name: code},
            work=math.log2(len(order) + 1),
        )

    def _compares_as_doubles(self, compared: Comparison, order: list[Value], kind: Kind) -> bool:
        if not self._is_bare(compared) or not is_number(order[0]):
            return False
        if self.space.names[self.players[0]] in self.space.binned:
            return True
        exact = set(map(type, order)) <= {int, float} and max(abs(order[0]), abs(order[-1])) < 2**53
        return exact and kind is Kind.INTEGER and not self.catalog.dialect.types_values

    def _match(self, compared: Comparison, bounds: Sequence[Value]) -> Coding:
        operand, negated = f"({self.catalog.sql(compared.operand)})", compared.operator == "<>"
        order = [bound for bound in dict.fromkeys(bounds) if bound is not None]
        keys, examples = self._keyed(bounds, order)
        otherwise = f"CASE WHEN {self.input} IS NULL THEN -2 ELSE -1 END" if negated else "-1"
        envelope, joins = "1 = 1", []
        is_uniform = set(map(type, order)) in ({int}, {str}, {datetime.date})
        if len(order) > _MANY_MATCHES and is_uniform and self._is_bare(compared):
            listed = self.catalog.engine.values({"ps__key": range(len(order)), "ps__value": order})
            joins = [f"LEFT JOIN ({listed}) {self.name}_list ON {self.input} = {self.name}_list.ps__value"]
            code, work = f"COALESCE({self.name}_list.ps__key, {otherwise})", 8.0
            if not negated and self._seeks:
                envelope = f"{operand} IN ({literal(tuple(order), self.catalog.dialect)})"
        else:
            self._check_size(len(order), limits.SPELT_OUT_VALUES)
            terms = self._filled(compared.bound, examples)
            branches = " ".join(f"WHEN {self.input} = ({term}) THEN {key}" for key, term in enumerate(terms))
            code, work = f"CASE {branches} ELSE {otherwise} END", len(order) / 2
            if not negated and (len(order) <= _MANY_MATCHES or self._seeks):
                envelope = _any_of([f"{operand} = ({term})" for term in terms])
        whole = sorted(bound for bound in order if type(bound) is int)
        is_range = len(whole) == len(order) > 2 and whole[-1] - whole[0] < len(whole)
        if is_range and not negated and self.catalog.kind(compared.operand) is Kind.INTEGER:
            envelope = f"{operand} BETWEEN {whole[0]} AND {whole[-1]}"
        return Match(
            players=self.players,
            keys=keys,
            inputs={self.input: operand},
            columns={self.name: code},
            codes=len(order) + 1,
            work=work,
            envelope=envelope,
            joins=joins,
            negated=negated,
        )

    def _bits(self) -> Coding:
        is_subquery = self.atom.condition.find(exp.Query) is not None
        self._check_size(self.states, limits.SPELT_OUT_SUBQUERIES if is_subquery else limits.SPELT_OUT_TESTS)
        tests = self._filled(self.atom.condition, range(self.states))
        words = {}
        for word, start in enumerate(range(0, len(tests), WORD_BITS)):
            bits = zip(tests[start : start + WORD_BITS], itertools.count(), strict=False)
            words[f"{self.name}_{word}"] = " + ".join(
                f"CASE WHEN {t} THEN {1 << bit} ELSE 0 END" for t, bit in bits
            )
        return Bits(
            players=self.players,
            keys=np.arange(self.states).reshape(self.shape),
            inputs={f"{name}_bits": sql for name, sql in words.items()},
            columns={name: f"{name}_bits" for name in words},
            codes=2.0 ** min(self.states, 60),
            work=self.states * (10 if is_subquery else 1),
            envelope=self._in_any_list()
            or (_any_of(tests) if self.states == 1 or (self._seeks and self._is_lookup) else "1 = 1"),
        )

    def _in_any_list(self) -> str | None:
        """For `x IN :list`, the one test that x is in some candidate."""
        condition = self.atom.condition
        if not (isinstance(condition, exp.In) and self._is_lookup and len(condition.expressions) == 1):
            return None
        name = marked_name(condition.expressions[0].unnest()) or ""
        if [self.space.names[player] for player in self.players] != [name] or parameters(condition.this):
            return None
        lists = self.space.domain(self.players[0])
        items = [item for own in lists for item in (own if isinstance(own, tuple) else [own])]
        # Items of several types would be cast to one, which no single list asks for.
        if set(map(type, items)) not in ({int}, {str}) or not any(isinstance(own, tuple) for own in lists):
            return None
        return self.catalog.sql(condition, {**self.catalog.values, name: tuple(dict.fromkeys(items))})

    @property
    def _is_lookup(self) -> bool:
        """Whether an index on a column may find the rows that pass, as it does for a list or a prefix."""
        condition = self.atom.condition
        is_test = isinstance(condition, exp.In | exp.Like | exp.EQ | exp.LT | exp.LTE | exp.GT | exp.GTE)
        return is_test and not condition.args.get("negate") and not condition.find(exp.Query)

    def _check_size(self, count: int, most: int) -> None:
        if count > most:
            text = readable(self.atom.condition, self.catalog.dialect)
            raise OverBudgetError(f"the filter {text:.60} has {count:,} combinations to test on each row")


def _any_of(tests: Sequence[str]) -> str:
    """Halved again and again, since a long chain of ORs is deeper than SQLite allows."""
    if len(tests) <= _MANY_MATCHES:
        return " OR ".join(tests)
    return f"({_any_of(tests[: len(tests) // 2])}) OR ({_any_of(tests[len(tests) // 2 :])})"


def _stay_apart(bounds: list[Value], kind: Kind) -> bool:
    """Whether no row can equal two of the bounds, once the engine has cast them."""
    if not is_number(bounds[0]) or (kind is not Kind.FLOAT and set(map(type, bounds)) == {int}):
        return True
    with np.errstate(over="ignore"):
        return len(np.unique(np.array(bounds, dtype=np.float64).astype(np.float32))) == len(set(bounds))

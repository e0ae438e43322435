"""Giving text the type of what it is compared with: 30 is a number against an age, and 01234 text against a zip."""

import datetime
from collections.abc import Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import InputError
from paramshap.problem.options import typed_list
from paramshap.problem.values import Quoted, Typed, Value, guess, is_number, read_moment, read_number, show
from paramshap.query.template import parameters, readable
from paramshap.query.uses import Use
from paramshap.sql.dialect import Dialect
from paramshap.sql.types import Kind

_TRUTHS = {
    "true": True,
    "t": True,
    "yes": True,
    "1": True,
    "false": False,
    "f": False,
    "no": False,
    "0": False,
}
_UNTYPED = (Kind.OTHER, Kind.OPAQUE)
_CASTS = [
    (exp.DataType.TEXT_TYPES, Kind.TEXT),
    (exp.DataType.NUMERIC_TYPES, Kind.FLOAT),
    ({exp.DataType.Type.DATE}, Kind.DATE),
    (
        {exp.DataType.Type.TIMESTAMP, exp.DataType.Type.TIMESTAMPNTZ, exp.DataType.Type.TIMESTAMPTZ},
        Kind.TIMESTAMP,
    ),
]


class Typer:
    """Types the values of one parameter, or of one column of `row`."""

    def __init__(
        self,
        what: str,
        kind: Kind,
        peer: str,
        dialect: Dialect,
        uses: Sequence[Use] = (),
        truncates: bool = False,
        meets_real: bool = False,
    ) -> None:
        """`truncates`: it is part of a division that treats 2 and 2.0 differently.
        `meets_real`: it is compared with a 32-bit column, whose 0.1 equals '0.1' and not 0.1, so text stays text.
        """
        self._what, self.kind, self._peer, self._dialect = what, kind, peer, dialect
        self._is_list = any(use.operator == "in" for use in uses) and all(use.is_list for use in uses)
        self._may_be_empty = all(isinstance(use.node.parent, exp.In) for use in uses)
        self._truncates, self._meets_real = truncates, meets_real

    def all(self, values: Sequence[Value], is_constant: bool = False) -> list[Value]:
        """Type values that belong together. The first is the reference.

        `is_constant`: that one stands in the query's text, so it may change only where its meaning does not.
        """
        if set(map(type, values)) == {int} and self.kind.is_number:
            return list(values)
        if self._is_list:
            values = [tuple(typed_list(v)) if isinstance(v, Typed) and "," in v else v for v in values]
        if any(isinstance(value, tuple) for value in values):
            if not self._is_list:
                raise InputError(
                    f"{self._what} has a list as a value. A list can only follow IN, as in x IN :name."
                )
            if () in values and not self._may_be_empty:
                raise InputError(
                    f"{self._what} has an empty list as a value, and the query also tests it for NULL. "
                    "Tools differ on whether an empty list is NULL. To mean no filter, give null."
                )
            lists = [value if isinstance(value, tuple) or value is None else (value,) for value in values]
            flat = [item for listed in lists for item in listed or ()]
            items = iter(self._scalars(flat, is_constant * len(lists[0] or ())))
            return [None if listed is None else tuple(next(items) for _ in listed) for listed in lists]
        return self._scalars(values, int(is_constant))

    @property
    def keeps_text(self) -> bool:
        """Whether text that is given as a value stays text."""
        return self.kind.is_text or self.kind in _UNTYPED

    def _scalars(self, values: Sequence[Value], constants: int) -> list[Value]:
        """So many of the first values are constants."""
        if self.kind.is_text:
            return self._texts(values, constants)
        typed = [*map(self._constant, values[:constants]), *map(self._one, values[constants:])]
        if self._meets_real and values and type(values[0]) is str:
            return [
                str(given) if isinstance(given, str) else v for given, v in zip(values, typed, strict=True)
            ]
        if {datetime.date, datetime.datetime} <= set(map(type, typed)):
            return [
                datetime.datetime.combine(v, datetime.time()) if type(v) is datetime.date else v
                for v in typed
            ]
        if self._truncates and (
            twins := {v for v in typed if type(v) is int} & {v for v in typed if type(v) is float}
        ):
            whole = int(min(twins))
            raise InputError(
                f"{self._what} is both {whole} and {whole}.0, which divide differently. Write them alike."
            )
        return typed

    def _texts(self, values: Sequence[Value], constants: int) -> list[Value]:
        if self._dialect.dates_are_text:
            # SQLite keeps dates as text. As dates they give the same SQL, and have a known order.
            dates = [read_moment(v) if isinstance(v, str) and len(v) == 10 else v for v in values]
            if all(type(date) is datetime.date for date in dates):
                return dates
        as_text = any(isinstance(value, str) for value in values[:1])
        rest = values[constants:]
        return [
            *values[:constants],
            *(show(v) if isinstance(v, str) or (as_text and v is not None) else v for v in rest),
        ]

    def _constant(self, value: Value) -> Value:
        """A string is cast to the column's own type, which may round it, drop its time zone or leave it text."""
        try:
            typed = self._one(value)
        except InputError:
            return value
        if isinstance(typed, datetime.datetime):
            is_same = self.kind is Kind.TIMESTAMP and typed.tzinfo is None
        else:
            is_same = not is_number(typed) or (type(typed) is int and not self._dialect.types_values)
        return typed if is_same else value

    def _one(self, value: Value) -> Value:
        if isinstance(value, Quoted):
            return str(value)
        if value is None or self.kind in _UNTYPED:
            return guess(value) if isinstance(value, Typed) else value
        typed = self._read(value) if isinstance(value, str) else value
        if self.kind.is_number:
            fits = is_number(typed) or (isinstance(typed, bool) and self._dialect.booleans_are_numbers)
        elif self.kind.is_time:
            fits = isinstance(typed, datetime.date)
        else:
            fits, typed = typed in (True, False), bool(typed)
        if not fits:
            form = (
                " Write it as 2024-03-31 or 2024-03-31 09:00." if self.kind.is_time else " Give such a value."
            )
            raise InputError(
                f"{self._what} cannot be {show(value)!r}: {self._peer} is {self.kind.value}.{form}"
            )
        return typed

    def _read(self, text: str) -> Value:
        if self.kind is Kind.BOOLEAN:
            return _TRUTHS.get(text.strip().lower())
        return read_number(text) if self.kind.is_number else read_moment(text)


def parameter_typer(name: str, uses: Sequence[Use], catalog: Catalog) -> Typer:
    found = [(_kind(use, catalog), use) for use in uses]
    known = [pair for pair in found if pair[0].is_text] or [pair for pair in found if pair[0] not in _UNTYPED]
    # Where one use needs text, text serves for all: the database reads a string as any type.
    kind, use = known[0] if known else (Kind.OTHER, None)
    peer = "what stands there"
    if use and use.operand and not use.cast:
        peer = f"it is compared with {readable(use.operand, catalog.dialect)}, which"
    truncates = any(use.node.find_ancestor(exp.Div) for use in uses) and catalog.engine.divides_integers
    meets_real = (
        kind is Kind.FLOAT and catalog.dialect.widens_reals and any(_is_real(u, catalog) for u in uses)
    )
    return Typer(f":{name}", kind, peer, catalog.dialect, uses, truncates, meets_real)


def _is_real(use: Use, catalog: Catalog) -> bool:
    return bool(use.operand and use.role == "value" and not use.cast and catalog.is_single(use.operand))


def _kind(use: Use, catalog: Catalog) -> Kind:
    if use.cast:
        return next((kind for types, kind in _CASTS if use.cast.this in types), Kind.OTHER)
    if use.role == "limit":
        return Kind.INTEGER
    if use.role == "text":
        return Kind.TEXT
    parent = use.node.parent
    if isinstance(parent, exp.Mul | exp.Div | exp.IntDiv) and not catalog.dialect.types_values:
        return Kind.FLOAT
    if use.operand is None or (parameters(use.operand) and not use.operand.find(exp.Column)):
        return Kind.OTHER
    if isinstance(use.operand, exp.Count | exp.Sum | exp.Avg):
        return Kind.FLOAT if not use.operand.find(exp.Sub, exp.Interval) else Kind.OTHER
    kind = catalog.kind(use.operand)
    if use.role == "amount":
        return Kind.OTHER if use.side.find(exp.Sub) or not kind.is_number else kind
    return Kind.OTHER if use.role == "base" and kind.is_text else kind

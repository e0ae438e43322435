"""The value that a script gives a variable. It is read from the text, and nothing is ever run."""

import datetime
import decimal
import re

from sqlglot import exp

from paramshap.problem.values import Value, is_number, read_moment, read_number
from paramshap.query.pasted.draft import Computed, Draft
from paramshap.query.template import SLIPS

_TYPE = exp.DataType.Type
_TIMESTAMPS = {_TYPE.TIMESTAMP, _TYPE.TIMESTAMPNTZ, _TYPE.DATETIME, _TYPE.DATETIME2, _TYPE.SMALLDATETIME}


def literal_value(draft: Draft, sql: str, offset: int) -> Value | Computed:
    """Of a literal, a cast of one, or a list of them."""
    try:
        (tree,) = draft.dialect.sqlglot.parse(f"SELECT ({sql}\n)")
        assert isinstance(tree, exp.Select)
        (node,) = tree.expressions
        return _value(node)
    except (*SLIPS, ArithmeticError, RecursionError):
        return Computed(offset)


def _value(node: exp.Expr) -> Value:
    if isinstance(node, exp.Paren):
        return _value(node.this)
    if isinstance(node, exp.National | exp.RawString) or node.is_string:
        return node.name
    if isinstance(node, exp.Literal) and (number := read_number(node.name)) is not None:
        return number
    if isinstance(node, exp.Boolean | exp.Null):
        return node.args.get("this")
    if isinstance(node, exp.Neg):
        return -_value(node.this)
    if isinstance(node, exp.Cast):
        return converted(_value(node.this), node.to)
    if isinstance(node, exp.Tuple | exp.Array):
        items = tuple(map(_value, node.expressions))
        if not any(isinstance(item, tuple) for item in items):
            return items
    raise ValueError("no literal")


def converted(value: Value, to: exp.DataType) -> Value:
    """The value in that type. Raises ValueError where engines round or read it in different ways."""
    sizes = [int(size.name) for size in to.expressions if size.name.isdigit()]
    if value is None:
        return None
    if to.this in exp.DataType.TEXT_TYPES and type(value) is not float and isinstance(value, str | int):
        if len(str(value)) <= min(sizes, default=len(str(value))):
            return str(value)
    elif to.this in (_TYPE.BIT, _TYPE.BOOLEAN) and value in (0, 1):
        return value
    elif to.this in exp.DataType.NUMERIC_TYPES:
        number: Value = read_number(value) if isinstance(value, str) else value
        if is_number(number) and to.this in (_TYPE.FLOAT, _TYPE.DOUBLE):
            return float(number)
        places = 0 if to.this in exp.DataType.INTEGER_TYPES else sizes[1] if sizes[1:] else 0 if sizes else 3
        if is_number(number) and round(exact := decimal.Decimal(str(number)), places) == exact:
            return int(exact) if not places else float(number) if type(number) is int else number
    elif to.this == _TYPE.DATE or to.this in _TIMESTAMPS:
        moment = read_moment(re.sub(r"\A(\d{4})/?(\d\d)/?(\d\d)\b", r"\1-\2-\3", str(value)))
        if isinstance(moment, datetime.datetime) and not moment.tzinfo:
            return moment.date() if to.this == _TYPE.DATE else moment
        if type(moment) is datetime.date:
            return moment if to.this == _TYPE.DATE else datetime.datetime.combine(moment, datetime.time())
    elif to.this in (_TYPE.UUID, _TYPE.TIME, _TYPE.TIMESTAMPTZ) and isinstance(value, str):
        return value
    raise ValueError("no plain conversion")

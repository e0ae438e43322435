"""Whether a BETWEEN is the same as its two comparisons, so that each end can vary on its own."""

import re
from collections.abc import Mapping, Sequence

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.problem.values import Value
from paramshap.query.template import marked_name
from paramshap.sql.literals import literal
from paramshap.sql.types import Kind

_STRING, _FRACTION, _INFINITY = "a string", "a string with a fraction or a time of day", "infinity"
_LITERALS: list[tuple[re.Pattern[str], Kind | str]] = [
    (re.compile(r"' *[-+]?\d*\.\d|'[-\d]{8,}[ T]\d"), _FRACTION),
    (re.compile("'"), _STRING),
    (re.compile(r"CAST\('-?Infinity"), _INFINITY),
    (re.compile(r"\(?-?[\d.]+[eE]"), Kind.FLOAT),
    (re.compile(r"\(?-?[\d.]"), Kind.DECIMAL),
    (re.compile("DATE|TIMESTAMP"), Kind.TIMESTAMP),
]
_FAMILIES: list[set[Kind | str]] = [
    {_STRING, _FRACTION},
    {_STRING, Kind.INTEGER, Kind.DECIMAL},
    {_STRING, Kind.DATE, Kind.TIMESTAMP},
]
"""The types of a BETWEEN's ends that leave each other's comparison as it is."""


def splits(between: exp.Between, catalog: Catalog, listed: Mapping[str, Sequence[Value]]) -> bool:
    """Not if one end may change how the other is compared. `listed` has the values that parameters can take.

    With a DOUBLE at one end, a 32-bit 0.1 is no longer 0.1, and large whole numbers run together. With a column of
    text at one end, its collation or enum holds for both. Against whole numbers '3.6' is 4, unless the other end
    has a fraction.
    """
    if not catalog.dialect.unifies_between:
        return True
    ends = [between.args["low"], between.args["high"]]
    types = {own for end in ends for own in _written_types(end, catalog, listed) or {catalog.kind(end)}}
    if _INFINITY in types and catalog.kind(between.this) is Kind.FLOAT:
        types.remove(_INFINITY)
    if between.find(exp.Collate) or _FRACTION in _written_types(between.this, catalog, listed):
        return False
    is_constant = not any(end.find(exp.Column, exp.Query) for end in ends)
    return (len(types) == 1 and is_constant) or any(types <= family for family in _FAMILIES)


def _written_types(
    node: exp.Expr, catalog: Catalog, listed: Mapping[str, Sequence[Value]]
) -> set[Kind | str]:
    """Of a literal, or of each value of a bare parameter. Any other expression has none."""
    node = node.unnest() if isinstance(node, exp.Paren) else node
    name, texts = marked_name(node) or "", []
    if name in listed:
        texts = [literal(value, catalog.dialect) for value in listed[name] if value is not None]
    elif name or isinstance(node, exp.Literal):
        texts = [catalog.sql(node)]
    return {next((own for form, own in _LITERALS if form.match(text)), Kind.OTHER) for text in texts}

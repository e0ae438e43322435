"""Telling a join from a filter: an equality of two columns is a join if they come from two sources.

A resolved query says where each column comes from. In any other, such as one with LATERAL or UNNEST, the
column is looked up in the scopes around it.
"""

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.binding.scopes import holders


def equates_columns(node: exp.Expr) -> bool:
    return isinstance(node, exp.EQ) and all(
        isinstance(side.unnest(), exp.Column) for side in (node.this, node.expression)
    )


def joins_two_tables(equality: exp.Expr, catalog: Catalog, is_resolved: bool) -> bool:
    sides = [side.unnest() for side in (equality.this, equality.expression)]
    if is_resolved:
        tables = [side.text("table").lower() for side in sides]
        return all(tables) and tables[0] != tables[1]
    left, right = (holders(side, catalog) for side in sides)
    if len(left) == len(right) == 1:
        return left[0] is not right[0]
    return bool(left and right)

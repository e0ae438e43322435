"""Near misses of arithmetic: a division that cuts off its fraction, and floating-point rounding."""

from collections.abc import Iterator

from sqlglot import exp

from paramshap.query.formula import comparison
from paramshap.sql.types import Kind
from paramshap.whynot.causes.suspect import Suspect
from paramshap.whynot.rows import SourceRows


def suspects(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    catalog, sql = rows.catalog, rows.catalog.sql
    if catalog.dialect.divides_integers and condition.find(exp.Div):
        exact = condition.copy()
        for division in reversed(list(exact.find_all(exp.Div))):
            scaled = exp.Mul(this=exp.Literal.number("1.0"), expression=exp.paren(division.this))
            division.set("this", exp.paren(scaled))
        message = "since dividing whole numbers cuts off the fraction. Multiply by 1.0 first."
        yield Suspect("integer-division", sql(exact), message)
    compared = comparison(condition)
    if compared and compared.operator == "=" and catalog.kind(compared.operand) is Kind.FLOAT:
        value, bound = f"({sql(compared.operand)})", f"({sql(compared.bound)})"
        gap = f"abs({value} - {bound})"
        # Among large amounts a cent is a tiny share, so the gap must also be small in itself.
        as_double = f"{gap} <= 1e-12 * abs({bound}) AND {gap} <= 1e-7 + 1e-15 * abs({bound})"
        # Single precision leaves a tail of digits, as in 0.10000000149. Without one, the number is just another.
        scaled_up = f"CAST({value} AS {catalog.dialect.double}) * 10000"
        as_single = (
            f"{value} = CAST({bound} AS {catalog.dialect.single}) AND {scaled_up} <> round({scaled_up})"
        )
        yield Suspect(
            "rounding",
            f"({as_double}) OR ({as_single})",
            f"whose {rows.name(compared.operand)} differs only by floating-point rounding. "
            "Compare with ROUND, or with a tolerance.",
        )

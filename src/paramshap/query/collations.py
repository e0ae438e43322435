"""Where a subquery's boundary decides which collation compares two texts, so that no rewrite may move it.

In `SELECT … FROM users, (SELECT 'ann' AS who) WHERE who = name`, with a name that ignores case, `who` is plain text
and case counts. In `'ann' = name` it does not.
"""

from collections.abc import Callable, Iterator, Mapping

from sqlglot import exp

from paramshap.errors import DeclinedError
from paramshap.query.tracing import definitions
from paramshap.sql.dialect import Dialect
from paramshap.sql.types import Kind


def check_collations(
    tree: exp.Expr, sources: Mapping[str, exp.Expr], kind: Callable[[exp.Expr], Kind], dialect: Dialect
) -> None:
    """The tree is resolved."""

    def is_collated(node: exp.Expr) -> bool:
        return any(kind(column) is Kind.COLLATED for column in node.find_all(exp.Column))

    def gains_a_collation(column: exp.Column) -> bool:
        """In SQLite any expression does. In PostgreSQL a string does, which until then has no type."""
        return any(
            kind(column) is not Kind.INTEGER
            if dialect.forgets_collations
            else made.is_string or isinstance(made, exp.Var)
            for made in _expressions_behind(column, sources)
        )

    if not (dialect.forgets_collations or dialect.pads_text):
        return
    for column in tree.find_all(exp.Column):
        test = column.find_ancestor(exp.Predicate, exp.Case, exp.Nullif)
        if test and gains_a_collation(column):
            others = (other for other in test.find_all(exp.Column) if other != column)
            if any(map(is_collated, others)):
                raise DeclinedError(f"{column.name} is made in a subquery, and compared with collated text")
    for union in tree.find_all(exp.SetOperation) if dialect.forgets_collations else ():
        outputs = [output for select in union.find_all(exp.Select) for output in select.expressions]
        if union.args.get("distinct") and any(o.find(exp.Collate) or is_collated(o) for o in outputs):
            raise DeclinedError("a UNION, INTERSECT or EXCEPT compares collated text")


def _expressions_behind(column: exp.Column, sources: Mapping[str, exp.Expr]) -> Iterator[exp.Expr]:
    for meaning in (found.unnest() for found in definitions(column, sources)):
        yield from _expressions_behind(meaning, sources) if isinstance(meaning, exp.Column) else [meaning]

"""Under a collation 'a' and 'A' may be one group. The database shows either, and another plan may show the other."""

from collections.abc import Iterator

from sqlglot import exp

from paramshap.binding.catalog import Catalog
from paramshap.errors import DeclinedError
from paramshap.query import shape
from paramshap.query.template import parameters
from paramshap.query.tracing import definitions
from paramshap.sql.types import Kind


def check_spellings(catalog: Catalog) -> None:
    """Decline unless each text that stands for several rows has one spelling in the data."""
    probes = set()
    for outputs in _merged(catalog.resolved):
        origins = [part for output in outputs for part in _origins(output, catalog)]
        if any(catalog.kind(part) is Kind.COLLATED for part in origins):
            probes.add(" UNION ALL ".join(_values(part, catalog) for part in origins))
    spelling = catalog.dialect.spelling.format("v")
    for values in sorted(probes):
        twins = (
            f"SELECT 1 FROM ({values}) ps__texts GROUP BY v HAVING min({spelling}) <> max({spelling}) LIMIT 1"
        )
        if catalog.engine.rows(twins):
            raise DeclinedError("it merges texts that are equal under their collation, and spelt differently")


def _merged(tree: exp.Query) -> Iterator[list[exp.Expr]]:
    """Each column in which one value is shown for several that are equal, as the expressions that fill it."""
    for node in tree.walk():
        if isinstance(node, exp.Min | exp.Max):
            yield [node.this]
        elif isinstance(node, exp.Select) and shape.clauses(node) & {"group", "distinct"}:
            yield from ([output] for output in node.expressions)
        elif isinstance(node, exp.SetOperation) and node.args.get("distinct"):
            yield from map(list, zip(*(select.expressions for select in _branches(node)), strict=False))


def _branches(query: exp.Expr) -> list[exp.Expr]:
    query = query.unnest()
    return (
        _branches(query.this) + _branches(query.expression)
        if isinstance(query, exp.SetOperation)
        else [query]
    )


def _origins(node: exp.Expr, catalog: Catalog) -> list[exp.Expr]:
    """The expressions over plain rows that it takes its text from."""
    node = node.unalias()
    if isinstance(node, exp.Count | exp.Sum | exp.Avg):
        return []
    if isinstance(node, exp.Column):
        inner = definitions(node, catalog.sources)
    elif isinstance(node, exp.Case):
        inner = [
            *(branch.args["true"] for branch in node.args["ifs"]),
            node.args.get("default") or exp.Null(),
        ]
    else:
        inner = [] if catalog.origin(node) else list(node.iter_expressions())
    if inner:
        return [part for child in inner for part in _origins(child, catalog)]
    return [node] if isinstance(node, exp.Condition) else []


def _values(node: exp.Expr, catalog: Catalog) -> str:
    _, sources = catalog.origin(node) or (node, None)
    if sources is None or len(sources) > 1 or any(map(parameters, [node, *sources])):
        raise DeclinedError("it merges collated text that a join or a parameter has a say in")
    return f"SELECT {catalog.sql(node)} AS v" + "".join(f" FROM {catalog.sql(source)}" for source in sources)

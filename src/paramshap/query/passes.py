"""Every rewrite of the user's tree, in order. A pass changes the tree in place, or declines.

As in sqlglot's optimizer, a pass names the arguments that it wants: `tree`, `dialect`, `columns_of`,
`files`, or `nodes`, which are all of the tree's as parsed. The text is rewritten before that, by
`pasted/reading.py`. Two rewrites are made only on demand: `inlining.py` spells out views, and `flatten.py` makes
a resolved tree the one SELECT that some methods need.
"""

from collections.abc import Callable, Sequence

from sqlglot import exp

from paramshap.query import ambiguity, resolve, template, translation, verbatim
from paramshap.sql.dialect import Dialect

Pass = Callable[..., None]

AFTER_PARSING: Sequence[Pass] = (
    verbatim.tell_paths_apart,  # $[-1] and $[-2] stop being equal nodes.
    verbatim.remove_disguises,  # What was hidden from the parser gets its own spelling back.
    verbatim.restore_receivers,  # In city.upper(), city is a column.
    verbatim.tell_extremes_apart,  # DuckDB's max(x, 3) is an aggregate.
    template.make_variables,  # Markers stop being columns.
)
BEFORE_TRANSLATING: Sequence[Pass] = (
    verbatim.tell_paths_apart,
    template.make_variables,
    translation.multiply_intervals,  # No parameter ends up inside an INTERVAL's string.
    translation.join_file_names,  # BigQuery's `shop.sales` is one name, if a file has it.
)
RESOLVING: Sequence[Pass] = (
    resolve.normalize_names,  # Names get the letter case in which the engine compares them.
    resolve.inline_ctes,  # Each use of a CTE becomes a subquery.
    resolve.stand_in_for_tables,  # Each table gets a plain name, and the list of its columns.
    resolve.unwrap_outputs,  # SELECT (a) is SELECT a.
    ambiguity.check_names,  # Declines where a name could mean two things.
    resolve.name_outputs,  # CAST(a AS TEXT) stops being called a.
    resolve.rename_outside,  # In (… ORDER BY a) AS q(b, a), the order keeps its own a.
    resolve.qualify_names,  # Each column names its source, and stars and USING are spelt out.
    ambiguity.check_natural_joins,  # Declines where that left a NATURAL JOIN as it was.
    resolve.separate_aliases,  # No two sources share an alias.
    resolve.restore_tables,  # The stand-ins give way to the tables.
)


def finish_parse(tree: exp.Expr, is_translated: bool, written_in: Dialect, files: Sequence[str] = ()) -> None:
    passes = BEFORE_TRANSLATING if is_translated else AFTER_PARSING
    _run(passes, nodes=list(tree.walk()), dialect=written_in, files=files)


def resolved(tree: exp.Query, columns_of: resolve.ColumnsOf, dialect: Dialect) -> exp.Query:
    tree = tree.copy()
    _run(RESOLVING, tree=tree, columns_of=columns_of, dialect=dialect)
    return tree


def _run(passes: Sequence[Pass], **known: object) -> None:
    for rewrite in passes:
        rewrite(**{name: known[name] for name in rewrite.__annotations__ if name != "return"})

"""Which of the paper's classes a query is in, and what is known of that class."""

from paramshap.errors import DeclinedError, StatementError
from paramshap.query import hypergraph, shape
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.bound import BoundQuery
from paramshap.summaries.joins.fullness import projections
from paramshap.summaries.joins.nodes import parameter_graph

_ANYWAY = (
    "For a fixed query the scores take polynomial time in the data, "
    "and sampling estimates any bounded similarity."
)


def classify(query: BoundQuery, similarity: Similarity) -> tuple[bool | None, bool | None, str]:
    """Whether the query is full, whether it is p-acyclic, and what follows."""
    try:
        select = query.catalog.flat.select
        is_total = shape.is_one_aggregate_row(select)
        if not is_total and not shape.is_plain(select):
            raise DeclinedError("the query groups, ranks or limits its rows")
        graph = parameter_graph(query)
        full = is_total or not any(projection.hidden for projection in projections(query).values())
    except (DeclinedError, StatementError) as reason:
        return (
            None,
            None,
            f"This is not a join with filters ({reason}), so only the general results apply. {_ANYWAY}",
        )
    try:
        hypergraph.join_tree(graph, graph[0])
    except DeclinedError as reason:
        return (
            full,
            False,
            f"It is not p-acyclic: {reason}. Such classes are #P-hard as queries grow. {_ANYWAY}",
        )
    if not full:
        return (
            False,
            True,
            (
                "It is p-acyclic, but it projects away columns that its filters or joins read. Unless the outputs "
                f"determine those, such classes are #P-hard as queries grow, even Boolean stars. {_ANYWAY}"
            ),
        )
    if similarity.linear is None:
        return (
            True,
            True,
            (
                "It is full and p-acyclic, which gives polynomial time in the query and the data for count, "
                f"intersection, neg-diff and neg-sym-diff, but not for {similarity.name}. {_ANYWAY}"
            ),
        )
    return (
        True,
        True,
        (
            "It is full and p-acyclic. With independent parameters, a similarity that sums over rows (a count, an "
            "intersection, a SUM) takes polynomial time in both the query and the data, as long as no filter ties "
            "many parameters together."
        ),
    )

"""Join tree: a linear similarity of a full p-acyclic query, in time polynomial in the query and the data.

A similarity is *linear* if it is a weighted sum of the paper's Count and Intersection, as NegDiff and NegSymDiff
are. The Shapley value is linear too, so `linear_solution` only adds up the scores of those two games. A parameter
is *held* at its reference value while it is in the coalition, and otherwise *free*: drawn from its candidates.

The method lists neither the join nor the combinations.
In `r JOIN s ON r.k = s.k WHERE r.a <= :p AND s.c <= :q`:

1. Each row of r gets a *factor*: its chance of passing a <= :p while p is free, and 1 or 0 while p is held.
   Likewise for s. The expected size of the answer is the sum, over the joined rows, of their factors' product.
   This is the paper's reduction to weighted counting. `summaries/joins/nodes.py` writes these rows.
2. On an acyclic join, that sum splits: s sends r one total for each k. `query/hypergraph.py` finds the tree.
3. Where the paper interpolates between many such counts, a second pass, downward, gives every score at once.
   `summaries/joins/passes.py` writes both passes as one statement.

Intersection is the same count over the rows that pass at the reference, provided that the query is *full*: its
outputs determine what its filters read.
"""

from collections.abc import Callable, Iterator

from paramshap.games.axis import Reweigh
from paramshap.games.shapley import Floats
from paramshap.methods.product import Games, check_linear, linear_solution
from paramshap.planning.offers import Offer
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.joins.nodes import ParameterTree
from paramshap.summaries.signatures.aggregates import Recipe


def join_tree(
    tree_of: Callable[[], ParameterTree],
    recipe: Callable[[], Recipe],
    similarity: Similarity,
    reference: Floats,
) -> Iterator[Offer]:
    """Each offer tells the planner a cost, and the last one can solve. `recipe` gives a result's COUNT or SUM."""
    check_linear(similarity, recipe)
    by_size, by_other, _ = similarity.linear or (0, 0, 0)
    tree = tree_of()
    seconds = tree.seconds * (bool(by_size) + bool(by_other))
    if tree.must_be_full:
        yield Offer(
            seconds, "two passes over the join tree, if the query is full", probe_seconds=tree.full_seconds
        )
        tree.check_full()

    def play(reweigh: Reweigh) -> Games:
        """The scores under Count, and under Intersection or the SUM. For the plain scores, `reweigh` does nothing."""
        size = tree.game(reweigh, only_reference=False) if by_size else None
        return size, tree.game(reweigh, only_reference=similarity.statistic.counts_rows) if by_other else None

    note = f"two passes over a join tree of {len(tree.graph)} nodes"
    yield Offer(seconds, note, lambda: linear_solution(similarity, play, reference))

"""Signatures: every combination in turn, as an AND of a few bit sets over the signatures of one scan."""

from collections.abc import Callable, Iterator

from paramshap.games.grid import cells
from paramshap.methods.enumerate import listed, offer_of
from paramshap.planning.offers import Offer, Progress
from paramshap.problem.space import Space
from paramshap.similarities.similarity import Similarity
from paramshap.summaries.evaluators.bitsets import Bitsets
from paramshap.summaries.signatures.scan import Scan


def on_signatures(
    scan: Scan, space: Space, bitsets: Callable[[], Bitsets], similarity: Similarity, progress: Progress
) -> Iterator[Offer]:
    seconds, axes = scan.seconds, listed(space.axes())
    yield Offer(seconds + cells(axes) * 5e-7, "one scan into signatures", probe_seconds=seconds)
    yield offer_of(bitsets(), axes, similarity, progress, seconds)

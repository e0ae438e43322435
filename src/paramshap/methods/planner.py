"""The planner: take the cheapest offer, ask its method for a better one, and solve with the first that is final."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from paramshap import limits
from paramshap.errors import DeclinedError, LimitError, OverBudgetError, StatementError, TimeUpError
from paramshap.games.shapley import Scores
from paramshap.methods.cube import cube
from paramshap.methods.enumerate import by_definition, by_runs, on_envelope, on_signatures
from paramshap.methods.join_tree import join_tree
from paramshap.methods.lineage import lineage
from paramshap.methods.product import product
from paramshap.methods.runs import best_runs
from paramshap.methods.sample import sample
from paramshap.methods.task import Method, Offer, Solution, Task
from paramshap.results import Option

EXACT_METHODS: Mapping[str, Method] = {
    "product": product,
    "cube": cube,
    "lineage": lineage,
    "join-tree": join_tree,
    "signatures": on_signatures,
    "envelope": on_envelope,
    "enumerate": by_runs,
}
# Their estimates rest on guesses about the engine, and sampling can take over from them.
_MAY_OVERRUN = ("envelope", "enumerate")
_LEAST_RUNS = 100


@dataclass
class _Bid:
    offers: Iterator[Offer]
    offer: Offer | None = None
    refusal: str | None = None


class Planner:
    def __init__(self, task: Task, methods: Mapping[str, Method] | None = None) -> None:
        self._task, problem = task, task.problem
        if methods is None:
            methods = {"enumerate": {"enumerate": by_definition}, "sample": {}}.get(
                problem.method, EXACT_METHODS
            )
        self.may_sample = problem.method in ("auto", "sample")
        default = limits.AUTO_SECONDS if self.may_sample else limits.EXACT_SECONDS
        self.budget = max(default, _LEAST_RUNS * task.scan_seconds)
        if problem.timeout:
            # Leave time to sample, should the estimate be wrong.
            self.budget = problem.timeout / (3 if self.may_sample else 1)
        self._bids = {name: _Bid(method(task)) for name, method in methods.items()}
        for bid in self._bids.values():
            self._advance(bid)

    def _advance(self, bid: _Bid) -> None:
        try:
            bid.offer = next(bid.offers)
        except (DeclinedError, StatementError) as reason:
            bid.offer, bid.refusal = None, _refusal(reason)

    def choose(self) -> tuple[str, Offer] | None:
        """The cheapest exact method within the budget."""
        while True:
            offers = {name: bid.offer for name, bid in self._bids.items() if bid.offer and not bid.refusal}
            if not offers:
                return None
            name = min(offers, key=lambda name: offers[name].seconds)
            offer, bid = offers[name], self._bids[name]
            if (offer.seconds if offer.solve else offer.probe_seconds) > self.budget:
                bid.refusal = f"over budget: {offer.note}"
            elif offer.solve:
                return name, offer
            else:
                self._advance(bid)

    def options(self) -> list[Option]:
        for bid in self._bids.values():
            while bid.offer and not (bid.refusal or bid.offer.solve or bid.offer.probe_seconds):
                self._advance(bid)
        return [
            Option(
                method=name,
                seconds=bid.offer.seconds if bid.offer else None,
                note=bid.refusal or (bid.offer.note if bid.offer else ""),
            )
            for name, bid in self._bids.items()
        ]

    def solve(self) -> tuple[str, Solution]:
        task, engine = self._task, self._task.catalog.engine
        if not task.space.names:
            verdict = best_runs(task).judge()
            return "enumerate", Solution(Scores.constant(0, verdict.actual), verdict.result)
        give_way = time.monotonic() + 2 * self.budget
        while choice := self.choose():
            name, offer = choice
            assert offer.solve is not None
            try:
                with engine.time_limit(
                    give_way - time.monotonic() if self.may_sample and name in _MAY_OVERRUN else None
                ):
                    return name, offer.solve()
            except (DeclinedError, StatementError) as reason:
                self._bids[name].refusal = _refusal(reason)
            except TimeUpError:
                engine.check_time()
                self._bids[name].refusal = "over budget: it ran for longer than estimated"
        if not self.may_sample:
            raise LimitError(self._advice())
        if self._bids:
            quickest = min((bid.offer.seconds for bid in self._bids.values() if bid.offer), default=0)
            is_in_reach = self.budget < quickest <= limits.EXACT_SECONDS and not task.problem.timeout
            task.warn(
                f"No exact method fits the budget of {self.budget:.3g} s, so the scores are estimates. "
                + f"--method exact would take about {quickest:.0f} s. " * is_in_reach
                + "paramshap plan tells why; fewer parameters (--only) or candidates may make them exact."
            )
        return "sample", sample(task, self.budget)

    def _advice(self) -> str:
        space = self._task.space
        priced = [option for option in self.options() if option.note.startswith("over budget")]
        best = min(priced, key=lambda option: option.seconds or float("inf"), default=None)
        reason = (
            ""
            if best is None
            else f" The nearest is {best.method}: {best.note.removeprefix('over budget: ')}"
        )
        reason += (
            f", about {best.seconds:.2g} s."
            if best and best.seconds and best.seconds > self.budget
            else "." * bool(best)
        )
        size = f"{space.size:.3g} combinations of " if space.size < float("inf") else ""
        return (
            f"No exact method can score {size}{len(space.names)} parameters within {self.budget:.3g} s.{reason} "
            "Use --method sample for an estimate with error bounds, vary fewer parameters (--only) or candidates, "
            "choose a linear similarity such as count, or allow more time with --timeout."
        )


def _refusal(reason: Exception) -> str:
    if isinstance(reason, StatementError):
        return f"the database rejects its SQL: {reason}"
    return f"over budget: {reason}" if isinstance(reason, OverBudgetError) else str(reason)

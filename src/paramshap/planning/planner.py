"""The planner: take the cheapest offer, ask its method for a better one, and solve with the first that is final.

If no exact method fits the budget, it samples. Whatever answers is checked against the user's own text, and
on a mismatch that text answers.
"""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass

from paramshap import limits
from paramshap.engines.base import Engine
from paramshap.errors import (
    DeclinedError,
    LimitError,
    MismatchError,
    OverBudgetError,
    StatementError,
    TimeUpError,
)
from paramshap.planning.check import check, check_sum
from paramshap.planning.offers import Offer, Progress, Solution
from paramshap.planning.question import Question, Sampled
from paramshap.planning.sampling import record, sample
from paramshap.problem.problem import Problem
from paramshap.results import Option, Sampling


@dataclass(frozen=True)
class Verdict:
    method: str
    solution: Solution
    checked: int
    sampling: Sampling | None
    warnings: list[str]
    trusts_rewrite: bool
    """False if a method disagreed with the user's own text."""


@dataclass
class _Bid:
    offers: Iterator[Offer]
    offer: Offer | None = None
    refusal: str | None = None


def exact_budget(problem: Problem, scan_seconds: float) -> float:
    """The seconds that an exact method may take, by its estimate."""
    if problem.timeout:
        return problem.timeout * (limits.EXACT_SHARE if problem.may_sample else 1)
    default = limits.AUTO_SECONDS if problem.may_sample else limits.EXACT_SECONDS
    return max(default, limits.BUDGET_SCANS * scan_seconds)


class Planner:
    def __init__(self, question: Question, problem: Problem, engine: Engine, progress: Progress) -> None:
        self._question, self._problem, self._engine, self._progress = question, problem, engine, progress
        self.budget = exact_budget(problem, question.scan_seconds)
        self._warnings: list[str] = []
        self.distrusts = False
        """Whether a method has disagreed with the user's own text."""
        methods = {} if problem.method == "sample" and question.players else question.methods
        if problem.method == "enumerate":
            methods = {"enumerate": question.definition}
        self._bids = {name: self._advanced(_Bid(method())) for name, method in methods.items()}

    def _advanced(self, bid: _Bid) -> _Bid:
        try:
            bid.offer = next(bid.offers)
        except (DeclinedError, StatementError) as reason:
            bid.offer, bid.refusal = None, _refusal(reason)
        return bid

    def choose(self) -> tuple[str, Offer] | None:
        """The cheapest exact method within the budget."""
        while offers := {
            name: bid.offer for name, bid in self._bids.items() if bid.offer and not bid.refusal
        }:
            name = min(offers, key=lambda name: offers[name].seconds)
            offer, bid = offers[name], self._bids[name]
            if (
                offer.seconds if offer.solve else offer.probe_seconds
            ) > self.budget and self._question.players:
                bid.refusal = f"over budget: {offer.note}"
            elif offer.solve:
                return name, offer
            else:
                self._advanced(bid)
        return None

    def options(self) -> list[Option]:
        for bid in self._bids.values():
            while bid.offer and not (bid.refusal or bid.offer.solve or bid.offer.probe_seconds):
                self._advanced(bid)
        return [
            Option(
                method=name,
                seconds=bid.offer.seconds if bid.offer else None,
                note=bid.refusal or (bid.offer.note if bid.offer else ""),
            )
            for name, bid in self._bids.items()
        ]

    def solve(self) -> Verdict:
        try:
            return self.solve_exactly() or self._verdict(*self._by_sampling())
        except MismatchError as mismatch:
            self._distrust(mismatch)
            return self.solve_exactly() or self._verdict(*self._by_sampling())

    def solve_exactly(self, has_alternative: bool = False) -> Verdict | None:
        """None where sampling is all that is left. A method that has given way is not tried again.

        If the caller has a better alternative than that, a method that is far beyond its estimate gives way sooner.
        """
        try:
            found = self._exactly(has_alternative)
        except MismatchError as mismatch:
            self._distrust(mismatch)
            found = self._exactly(has_alternative=False)
        return found and self._verdict(*found)

    def _verdict(self, method: str, solution: Solution, checked: int) -> Verdict:
        check_sum(solution.scores, method, solution.result)
        sampling = record(solution.estimate, self._problem, self._warnings) if solution.estimate else None
        return Verdict(method, solution, checked, sampling, self._warnings, not self.distrusts)

    def _exactly(self, has_alternative: bool) -> tuple[str, Solution, int] | None:
        give_way = time.monotonic() + limits.OVERRUN * self.budget
        if deadline := self._engine.deadline:
            # Reading and planning have used some of the timeout already.
            share = limits.OVERRUN * limits.EXACT_SHARE
            give_way = min(give_way, time.monotonic() * (1 - share) + deadline * share)
        while choice := self.choose():
            name, offer = choice
            assert offer.solve is not None
            may_stop = self._problem.may_sample and offer.may_overrun and self._question.players
            patience = give_way - time.monotonic()
            if has_alternative:
                patience = min(patience, max(self.budget, limits.OVERRUN * offer.seconds))
            try:
                with self._engine.time_limit(patience if may_stop else None):
                    solution = offer.solve()
                return name, solution, self._checked(name, solution)
            except (DeclinedError, StatementError) as reason:
                self._bids[name].refusal = _refusal(reason)
            except TimeUpError:
                self._engine.check_time()
                self._bids[name].refusal = "over budget: it ran for longer than estimated"
        if not self._problem.may_sample:
            raise LimitError(self._advice())
        return None

    def _by_sampling(self) -> tuple[str, Solution, int]:
        question, reason = self._question, "no way to sample applies"
        try:
            for sampled in [question.own_sampler()] if self.distrusts else question.samplers(self.budget):
                with contextlib.suppress(DeclinedError, StatementError):
                    # Sampling may use up all the time there is, so the check comes first.
                    checked = self._checked("sample", sampled)
                    solution = sample(
                        sampled, self._problem, self._engine, self._progress, question.sampling_share
                    )
                    self._warnings += [self._why_sampled()] * bool(self._bids)
                    return "sample", solution, checked
        except OverBudgetError as error:
            reason = str(error)
        raise LimitError(f"The scores cannot be sampled: {reason}. Give a --timeout, or {question.cure}.")

    def _checked(self, method: str, claims: Solution | Sampled) -> int:
        checked = 0
        try:
            for _ in check(claims.at, witness) if (witness := self._question.witness()) else ():
                checked += 1
        except TimeUpError:
            self._warnings.append("The time ran out before the result was checked against your own text.")
        except MismatchError as mismatch:
            if not self.distrusts:
                raise MismatchError(
                    f"The method {method} disagreed with a run of your own text: it gave {mismatch}."
                ) from None
            self._warnings[-1] = (
                f"The query's answer changes from run to run, and so do the scores: one run gave {mismatch}. "
                "Remove what is random, and break the ties of each ORDER BY."
            )
        return checked

    def _distrust(self, mismatch: MismatchError) -> None:
        self.distrusts = True
        self._warnings.append(
            f"{mismatch} So the scores come from runs of that text, which is slower. "
            "Unless the data changed or rows tie in an order, this is a bug: please report it."
        )
        if self._bids:
            self._bids = {"enumerate": self._advanced(_Bid(self._question.definition()))}

    def _why_sampled(self) -> str:
        quickest = min((bid.offer.seconds for bid in self._bids.values() if bid.offer), default=0)
        is_in_reach = self.budget < quickest <= limits.EXACT_SECONDS and not self._problem.timeout
        return (
            f"No exact method fits the budget of {self.budget:.3g} s, so the scores are estimates. "
            + f"--method exact would take about {quickest:.0f} s. " * is_in_reach
            + f"For exact scores, {self._question.cure}."
        )

    def _advice(self) -> str:
        priced = [option for option in self.options() if option.note.startswith("over budget")]
        reason = ""
        if best := min(priced, key=lambda option: option.seconds or float("inf"), default=None):
            cost = f", about {best.seconds:.2g} s" if best.seconds and best.seconds > self.budget else ""
            reason = f" The nearest is {best.method}: {best.note.removeprefix('over budget: ')}{cost}."
        return (
            f"No exact method can score {self._question.size} within {self.budget:.3g} s.{reason} Use --method sample "
            f"for an estimate with error bounds, allow more time with --timeout, or {self._question.cure}."
        )


def _refusal(reason: Exception) -> str:
    if isinstance(reason, StatementError):
        return f"the database rejects its SQL: {reason}"
    return f"over budget: {reason}" if isinstance(reason, OverBudgetError) else str(reason)

"""A session: one set of data, and a method for each question about it."""

import contextlib
import threading
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, Unpack

from paramshap.answers import Comparison, Explanation, Plan, Why, WhyNot
from paramshap.api.call import Call
from paramshap.api.comparing import compare
from paramshap.api.models import Models
from paramshap.api.options import (
    CompareOptions,
    ExplainOptions,
    File,
    PlanOptions,
    SessionOptions,
    WhyNotOptions,
    WhyOptions,
    given,
)
from paramshap.engines import open_engine
from paramshap.engines.borrowing import listed
from paramshap.engines.duckdb_store import Store
from paramshap.errors import InputError
from paramshap.explanation.result import Extras, explanation
from paramshap.explanation.solving import plan_of, solved
from paramshap.output import refuse_overwriting
from paramshap.problem.distributions import real
from paramshap.problem.secrets import Secrets
from paramshap.trace.route import Route
from paramshap.trace.why import provenance
from paramshap.views.export import Exports
from paramshap.whynot.blame import blame


class Session:
    """Questions about one set of data, which `connect` opens.

    A file is read when a query first names it, and again only if it has changed. A database is read in one
    transaction for each question, and none stays open between them. Threads take turns.
    """

    def __init__(self, data: Any = None, **defaults: Unpack[SessionOptions]) -> None:
        with Secrets(data, defaults):
            self._defaults = {**given(defaults, SessionOptions), "data": data}
        self._folder = Path.cwd()
        self._store = Store()
        self._close = weakref.finalize(self, self._store.close)
        self._turn = threading.RLock()
        self._is_answering = False

    def explain(self, query: File, **options: Unpack[ExplainOptions]) -> Explanation:
        """Score how much the query's result depends on each of its parameters."""
        with self._call(ExplainOptions, options, query) as call:
            exports, reports = call.exports(), options.get("report") is not None
            threshold = options.get("threshold")
            threshold = None if threshold is None else real("threshold", threshold)
            with call.game(query) as game:
                wants_claim = (
                    options.get("claim")
                    or exports.needs("claim")
                    or (reports and game.similarity.statistic.is_number)
                )
                extras = Extras(
                    interactions=bool(options.get("interactions")),
                    curves=options.get("curves") or exports.needs("curves"),
                    threshold=0.0 if threshold is None and wants_claim else threshold,
                    grid=reports,
                    asked=("interactions",)
                    + ("curves",) * bool(options.get("curves"))
                    + ("claim",) * bool(options.get("claim") or threshold is not None),
                )
                played, verdict = solved(game, extras.sampling_share)
                if played is not game:
                    call.save(played)
                found = call.models.with_parameters_located(explanation(played, verdict, extras))
                result = Explanation._of(call.secrets.hide_in(found))
            exports.write(result)
        return result

    def why_not(self, query: File, **options: Unpack[WhyNotOptions]) -> WhyNot:
        """Score how much each filter is to blame for a missing `row`, or for there being so few."""
        with self._call(WhyNotOptions, options, query) as call:
            exports, problem = call.exports(why_not=True), call.problem(query, why_not=True)
            with call.statement(problem, with_constants=False) as statement:
                route = Route(statement.catalog, problem.row, call.models.origins)
                progress = call.progress(statement.catalog.engine)
                scores = blame(problem, route, options.get("on_probability"), progress)
                scores = call.models.told(scores, problem, route)
            result = WhyNot._of(call.secrets.hide_in(scores))
            exports.write(result)
        return result

    def why(self, query: File, **options: Unpack[WhyOptions]) -> Why:
        """Explain a `row` that is there: its source rows, and the joins that repeat them."""
        with self._call(WhyOptions, options, query) as call:
            plot = options.get("plot")
            exports = Exports(plot, "bar" if plot is None else "funnel", options.get("report"), why_not=True)
            problem = call.problem(query, why_not=True)
            with call.statement(problem, with_constants=False) as statement:
                route = Route(statement.catalog, problem.row, call.models.origins)
                found = call.models.told(provenance(route), problem, route)
            result = Why._of(call.secrets.hide_in(found))
            exports.write(result)
        return result

    def compare(self, old: File, new: File | None = None, **options: Unpack[CompareOptions]) -> Comparison:
        """Score how much each edit from `old` to `new`, or each value in `to`, moved the result."""
        with self._call(CompareOptions, options, old, new) as call:
            return compare(call, old, new)

    def plan(self, query: File, **options: Unpack[PlanOptions]) -> Plan:
        """The method that `explain` would use, its cost and why."""
        with self._call(PlanOptions, options, query) as call, call.game(query) as game:
            return Plan._of(call.secrets.hide_in(plan_of(game)))

    def close(self) -> None:
        """Forget the loaded tables. A connection that the caller gave stays open."""
        with self._alone():
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_data(self) -> None:
        with self._call(SessionOptions, {}) as call:
            read = call.options.get("read", {})
            with open_engine(call.options["data"], call.folder, read, False, call.store):
                pass

    @contextlib.contextmanager
    def _call(self, known: type, options: Mapping[str, Any], *queries: object) -> Iterator[Call]:
        """One question, with the keywords that `known` declares. No error leaves it with a password."""
        with Secrets(queries, self._defaults, options) as secrets, self._alone():
            if not self._close.alive:
                raise InputError("The session is closed. Open another with paramshap.connect(data).")
            stated = {**self._defaults, **given(options, known)}
            if all(isinstance(read.get("read"), Mapping) for read in (self._defaults, options)):
                stated["read"] = {**self._defaults["read"], **options["read"]}
            refuse_overwriting(
                map(stated.get, ("save_problem", "plot", "report")),
                [*queries, stated.get("network"), *listed(stated["data"])],
            )
            models = Models(stated, self._folder, secrets)
            yield Call(models.options, secrets, self._folder, self._store, models)

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        with self._turn:
            if self._is_answering:
                raise InputError(
                    "The session is in the middle of a question. Use another session inside a callback."
                )
            self._is_answering = True
            try:
                yield
            finally:
                self._is_answering = False

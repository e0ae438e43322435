"""The steps that the questions share: text → problem → engine → statement → game."""

import contextlib
import dataclasses
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from paramshap import clock, limits
from paramshap.api.expressions import compiled, is_expression
from paramshap.api.models import Models
from paramshap.api.options import File
from paramshap.binding.distribution import distribution_of
from paramshap.binding.saving import save_problem
from paramshap.binding.statement import Statement, read_statement
from paramshap.engines import open_engine
from paramshap.engines.base import Engine
from paramshap.engines.duckdb_store import Store
from paramshap.errors import InputError, LimitError
from paramshap.explanation.preparation import prepare
from paramshap.explanation.question import ParameterGame
from paramshap.planning.offers import Progress
from paramshap.problem.file import load
from paramshap.problem.problem import Problem
from paramshap.problem.secrets import Secrets
from paramshap.sql.layout import laid_out
from paramshap.views.export import Exports


@dataclasses.dataclass(frozen=True)
class Call:
    """One question to a session."""

    options: Mapping[str, Any]
    """The keywords that were given, and the session's `data`."""
    secrets: Secrets
    folder: Path
    """Where the session began, which its relative paths start from."""
    store: Store
    models: Models

    def exports(self, why_not: bool = False) -> Exports:
        option = self.options.get
        return Exports(option("plot"), option("plot_kind", "bar"), option("report"), why_not=why_not)

    def problem(self, query: File, why_not: bool = False) -> Problem:
        options = self.options
        if self.models:
            query = self.models.query(query, options.get("state"))
        elif is_expression(query):
            query, options = compiled(query, options, self.folder)
        problem = load(query, options, why_not=why_not, on_read=self.secrets.learn)
        return problem if options["data"] is None else dataclasses.replace(problem, base=self.folder)

    @contextlib.contextmanager
    def engine(self, problem: Problem) -> Iterator[Engine]:
        """The data as it is now. The transaction, the deadline and the warnings end with the block."""
        deadline = problem.timeout and time.monotonic() + problem.timeout
        with (
            _within_limits(),
            open_engine(problem.data, problem.base, problem.read, problem.confined, self.store) as engine,
        ):
            engine.deadline = deadline
            engine.warnings += self.models.notes
            if shown := self.options.get("show_sql"):
                show = shown if callable(shown) else _print_sql
                engine.on_statement = lambda sql: show(laid_out(self.secrets.hide(sql), engine.dialect))
            try:
                with clock.checked_by(engine.check_time):
                    yield engine
            except InputError as error:
                # How a file was read often explains a clash of types.
                error.args = ("\nNote: ".join([str(error), *engine.warnings]),)
                raise

    @contextlib.contextmanager
    def statement(self, problem: Problem, with_constants: bool) -> Iterator[Statement]:
        with self.engine(problem) as engine:
            yield read_statement(problem, engine, with_constants)

    @contextlib.contextmanager
    def game(self, query: File) -> Iterator[ParameterGame]:
        problem = self.problem(query)
        with self.statement(problem, with_constants=True) as statement:
            catalog, distribution = statement.catalog, distribution_of(problem, statement)
            game = prepare(problem, catalog, distribution, self.progress(catalog.engine))
            game.warnings += self.save(game)
            yield game

    def save(self, game: ParameterGame) -> list[str]:
        """With the candidates that are scored, if that was asked for. Returns warnings."""
        if not (path := self.options.get("save_problem")):
            return []
        return save_problem(Path(path), game.problem, game.distribution, game.similarity, self.secrets)

    def progress(self, engine: Engine) -> Progress:
        def report(doing: str, share: float) -> None:
            engine.check_time()
            if heard := self.options.get("progress"):
                heard(doing, share)

        return report


@contextlib.contextmanager
def _within_limits() -> Iterator[None]:
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, limits.RECURSION))
    try:
        yield
    except RecursionError:
        raise LimitError(
            "The query nests too deeply. Name its parts with WITH, or store them as views."
        ) from None
    except MemoryError:
        raise LimitError(
            "The memory ran out. Vary fewer parameters or candidates, or use --method sample."
        ) from None
    finally:
        sys.setrecursionlimit(depth)


def _print_sql(sql: str) -> None:
    print(f"{sql};", file=sys.stderr)

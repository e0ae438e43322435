"""Running one command: its options as keywords, a progress bar, and the result or the error on the terminal."""

import contextlib
import json
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer
from rich.console import Console

from paramshap import limits
from paramshap.cli.options import Format
from paramshap.cli.time_left import TimeLeft
from paramshap.engines.watchdog import terminate
from paramshap.errors import Error
from paramshap.problem.options import assignments, typed_value
from paramshap.problem.secrets import Secrets
from paramshap.problem.text import decode
from paramshap.views.sentences import printable
from paramshap.views.tabular import as_csv
from paramshap.views.terminal import print_result, text

_PATIENCE_SECONDS = 1.0
_INTERRUPTED = 130
_PIPE = re.compile(r"/dev/stdin|/(dev|proc/\w+)/fd/\d+")
"""What a shell puts in the place of <(command)."""


def run(function: Callable[..., Any], given: dict[str, Any]) -> None:
    """`given` has the command's options by the names of their variables."""
    output_format, debug = given.pop("output_format"), given.pop("debug")
    errors = Console(stderr=True, soft_wrap=True)
    with reporting(errors, debug), Secrets(given), _closing_on_sigterm():
        with _progress_bar(errors) as progress:
            if given["show_sql"]:
                given["show_sql"] = lambda sql: errors.print(text(f"{sql};", "dim"))
            result = function(**_keywords(given), progress=progress)
        if output_format is Format.JSON:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        elif output_format is Format.CSV:
            print(as_csv(result), end="")
        elif output_format is Format.MARKDOWN:
            print(result.to_markdown(), end="")
        else:
            width = None if sys.stdout.isatty() or "COLUMNS" in os.environ else 110
            print_result(result, Console(width=width), with_hint=True)
        sys.stdout.flush()
        for warning in result.warnings:
            errors.print(text(f"Warning: {warning}", "yellow"))


@contextlib.contextmanager
def reporting(errors: Console, debug: bool) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        errors.print("Interrupted.")
        raise typer.Exit(_INTERRUPTED) from None
    except (BrokenPipeError, typer.Exit):
        raise
    except Exception as error:
        if debug:
            print(printable(traceback.format_exc()), file=sys.stderr)
        unexpected = (
            f"Unexpected {type(error).__name__}: {error}. Please report it, with the output of --debug."
        )
        errors.print(
            text("Error: ", "bold red") + text(str(error) if isinstance(error, Error) else unexpected)
        )
        raise typer.Exit(error.exit_status if isinstance(error, Error) else 1) from None


@contextlib.contextmanager
def _closing_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outer = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, outer)


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    keywords = {name: value for name, value in given.items() if value is not False and value != []}
    for name in ("query", "old", "new"):
        if keywords.get(name) == "-":
            keywords[name] = decode(sys.stdin.buffer.read(limits.PROBLEM_FILE_BYTES + 1), "Standard input")
        elif _PIPE.fullmatch(keywords.get(name) or ""):
            keywords[name] = Path(keywords[name])
    for name in ("params", "row", "to", "vary", "read"):
        if keywords.get(name):
            pairs = assignments(f"--{name.removesuffix('s')}", keywords[name])
            keywords[name] = (
                {key: typed_value(v) for key, v in pairs.items()}
                if name in ("params", "row", "to")
                else pairs
            )
    return keywords


@contextlib.contextmanager
def _progress_bar(errors: Console) -> Iterator[Callable[[str, float], None] | None]:
    """A bar that stays hidden for the first second, and leaves nothing behind."""
    if not errors.is_terminal:
        yield None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn  # Slow to import.

    appears = time.monotonic() + _PATIENCE_SECONDS

    class Patient(Progress):
        def get_renderables(self) -> Iterator[Any]:
            if time.monotonic() > appears:
                yield from super().get_renderables()

    with Patient(
        TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn(), console=errors, transient=True
    ) as bar:
        task = bar.add_task("Reading the data", total=1.0)
        left = TimeLeft()
        yield lambda doing, share: bar.update(
            task, description=doing + left(doing, share, time.monotonic()), completed=min(share, 0.99)
        )

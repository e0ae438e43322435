"""The commands. Each names its options and hands them to the function of the same name."""

import atexit
import gc
import inspect
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import paramshap
from paramshap.cli import options as o
from paramshap.cli.arguments import Commands
from paramshap.cli.help import Command

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"paramshap {paramshap.__version__}")
        raise typer.Exit


@app.callback(epilog="paramshap demo\nparamshap explain report.sql --data shop.duckdb")
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Explain the result of a SQL query: give it the query and the data."""


def _command(
    function: str, question: str, summary: str, examples: list[str], *own: inspect.Parameter
) -> None:
    """Add the command that hands its options to the public function of this name."""

    def command(**given: Any) -> None:
        from paramshap.cli.console import run  # Not at the top, so that --help starts quickly.

        run(getattr(paramshap, function), given)

    options = sorted([*own, *o.EVERY_COMMAND], key=o.ORDER.index)
    command.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in options}
    name = function.replace("_", "-")
    shown = "\n".join(f"paramshap {name} {example}" for example in examples)
    app.command(name, cls=Command, short_help=question, help=f"{question} {summary}", epilog=shown)(command)


_command(
    "explain",
    "What does this result depend on?",
    "Tries other values for each :placeholder, or for each constant if there is none, and scores what matters.",
    [
        "report.sql --data shop.duckdb --report report.html",
        "q.sql --data exports/ --param month=7 --vary month=1..12",
    ],
    *(o.QUERY, *o.PARAMETER_GAME, *o.SAMPLING, o.INTERACTIONS, o.CURVES, o.CLAIM, o.THRESHOLD, *o.PICTURES),
)
_command(
    "why_not",
    "Where did my rows go?",
    "Finds the joins and filters that lose a row, and what brings it back. Without --row: why there are so few.",
    ["report.sql --data shop.duckdb --row customer_id=4711", "report.sql --data shop.duckdb"],
    *(o.QUERY, o.UTILITY, o.JOINS, o.EXPAND, *o.SAMPLING, *o.PICTURES),
)
_command(
    "why",
    "Why is this row here?",
    "Shows the rows that it is made of, and the join that repeats it or inflates its total.",
    ["report.sql --data shop.duckdb --row region=North"],
    *(o.QUERY, o.PLOT, o.REPORT),
)
_command(
    "compare",
    "Which edit moved the number?",
    "Splits the change between two queries, or two settings of one, among the edits.",
    [
        "old.sql new.sql --data shop.duckdb --measure revenue",
        "report.sql --data shop.duckdb --param month=6 --to month=7",
        "orders --dbt . --state old_target/",
    ],
    *(o.OLD, o.NEW, o.STATE, o.TO, o.MEASURE, *o.SAMPLING, *o.PICTURES),
)
_command(
    "plan",
    "How long would explain take?",
    "Shows the method that it would use, and why. Scores nothing.",
    ["report.sql --data shop.duckdb"],
    *(o.QUERY, *o.PARAMETER_GAME, o.METHOD),
)


@app.command(
    cls=Command,
    short_help="Try it on real flights. Needs no data of yours.",
    epilog="paramshap demo\nparamshap demo --copy playground",
)
def demo(
    copy: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the demo's files here, to play with.")
    ] = None,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Ask questions about the 336,776 flights that left New York in 2013."""
    from paramshap.cli.demo import run_demo

    run_demo(lambda arguments: app(arguments, standalone_mode=False), copy, debug)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Python's last garbage collections would take a fifth of a short command's time.
    atexit.register(gc.freeze)
    app(prog_name="paramshap")

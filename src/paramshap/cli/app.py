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

app = typer.Typer(cls=Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"paramshap {paramshap.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Which parameters does a SQL result depend on, and which filters removed a row? Try: paramshap demo"""


def _command(function: str, summary: str, *own: inspect.Parameter) -> None:
    """Add the command that hands its options to the public function of this name."""

    def command(**given: Any) -> None:
        from paramshap.cli.console import run  # Not at the top, so that --help starts quickly.

        run(getattr(paramshap, function), given)

    options = sorted([*own, *o.EVERY_COMMAND], key=o.ORDER.index)
    command.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    command.__annotations__ = {option.name: option.annotation for option in options}
    app.command(function.replace("_", "-"), help=summary)(command)


_command(
    "explain",
    "Score how much the result depends on each parameter, or on each constant if there are no placeholders.",
    *(o.QUERY, *o.PARAMETER_GAME, *o.SAMPLING, o.INTERACTIONS, o.CURVES, o.CLAIM, o.THRESHOLD, *o.PICTURES),
)
_command(
    "why_not",
    "Score how much each filter is to blame for a missing row, or for there being so few.",
    *(o.QUERY, o.UTILITY, o.JOINS, o.EXPAND, *o.SAMPLING, *o.PICTURES),
)
_command(
    "why",
    "Explain a row that is there: its source rows, and the join that repeats them or inflates its total.",
    *(o.QUERY, o.PLOT, o.REPORT),
)
_command(
    "compare",
    "Score how much each edit between two queries, or two settings of one, moved the result.",
    *(o.OLD, o.NEW, o.TO, o.MEASURE, *o.SAMPLING, *o.PICTURES),
)
_command(
    "plan",
    "Show the method that explain would use, its cost and why. Scores nothing.",
    *(o.QUERY, *o.PARAMETER_GAME, o.METHOD),
)


@app.command()
def demo(
    copy: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the demo's files here, to play with.")
    ] = None,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Ask both questions about the 336,776 flights that left New York in 2013."""
    from paramshap.cli.demo import run_demo

    run_demo(lambda arguments: app(arguments, standalone_mode=False), copy, debug)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Python's last garbage collections would take a fifth of a short command's time.
    atexit.register(gc.freeze)
    app(prog_name="paramshap")

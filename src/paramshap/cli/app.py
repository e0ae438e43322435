"""The commands. Each names its options and hands them to the function of the same name."""

import atexit
import gc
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


@app.command()
def explain(
    query: o.Query,
    data: o.Data = None,
    params: o.Param = None,
    vary: o.Vary = None,
    only: o.Only = None,
    hold: o.Hold = None,
    network: o.Network = None,
    similarity: o.Similarity = None,
    if_empty: o.IfEmpty = None,
    row: o.Row = None,
    read: o.Read = None,
    dialect: o.Dialect = None,
    method: o.Method = None,
    epsilon: o.Epsilon = None,
    delta: o.Delta = None,
    seed: o.Seed = None,
    timeout: o.Timeout = None,
    output_format: o.OutputFormat = o.Format.TABLE,
    interactions: o.Interactions = False,
    curves: o.Curves = False,
    claim: o.Claim = False,
    threshold: o.Threshold = None,
    plot: o.Plot = None,
    plot_kind: o.PlotKind = "bar",
    report: o.Report = None,
    save_problem: o.SaveProblem = None,
    show_sql: o.ShowSql = False,
    debug: o.Debug = False,
) -> None:
    """Score how much the result depends on each parameter, or on each constant if there are no placeholders."""
    _run("explain", dict(locals()))


@app.command()
def why_not(
    query: o.Query,
    data: o.Data = None,
    row: o.Row = None,
    params: o.Param = None,
    utility: o.Utility = None,
    joins: o.Joins = False,
    read: o.Read = None,
    dialect: o.Dialect = None,
    method: o.Method = None,
    epsilon: o.Epsilon = None,
    delta: o.Delta = None,
    seed: o.Seed = None,
    timeout: o.Timeout = None,
    output_format: o.OutputFormat = o.Format.TABLE,
    plot: o.Plot = None,
    plot_kind: o.PlotKind = "bar",
    report: o.Report = None,
    show_sql: o.ShowSql = False,
    debug: o.Debug = False,
) -> None:
    """Score how much each filter is to blame for a missing row, or for there being so few."""
    _run("why_not", dict(locals()))


@app.command()
def plan(
    query: o.Query,
    data: o.Data = None,
    params: o.Param = None,
    vary: o.Vary = None,
    only: o.Only = None,
    hold: o.Hold = None,
    network: o.Network = None,
    similarity: o.Similarity = None,
    if_empty: o.IfEmpty = None,
    row: o.Row = None,
    read: o.Read = None,
    dialect: o.Dialect = None,
    method: o.Method = None,
    timeout: o.Timeout = None,
    output_format: o.OutputFormat = o.Format.TABLE,
    save_problem: o.SaveProblem = None,
    show_sql: o.ShowSql = False,
    debug: o.Debug = False,
) -> None:
    """Show the method that explain would use, its cost and why. Scores nothing."""
    _run("plan", dict(locals()))


@app.command()
def demo(
    copy: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the demo's files here, to play with.")
    ] = None,
    debug: o.Debug = False,
) -> None:
    """Ask both questions about the 336,776 flights that left New York in 2013."""
    from paramshap.cli.demo import run_demo

    run_demo(lambda arguments: app(arguments, standalone_mode=False), copy, debug)


def _run(function: str, given: dict[str, Any]) -> None:
    from paramshap.cli.console import run  # Not at the top, so that --help starts quickly.

    run(getattr(paramshap, function), given)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Python's last garbage collections would take a fifth of a short command's time.
    atexit.register(gc.freeze)
    app(prog_name="paramshap")

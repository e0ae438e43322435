"""The options, declared once for all commands."""

import enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_QUESTION, _METHOD, _OUTPUT = "The question", "The method", "The output"


class Format(enum.StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def _option(name: str, metavar: str | None, panel: str, text: str) -> object:
    return Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Query = Annotated[
    str,
    Argument(
        help="SQL text, a .sql file, a .toml problem file, or - for standard input.", show_default=False
    ),
]
Data = Annotated[
    list[str] | None,
    _option(
        "--data",
        "SOURCE",
        _QUESTION,
        "A file, NAME=FILE, NAME=GLOB, a folder, a DuckDB or SQLite database, postgresql://… or sc://…. Repeats.",
    ),
]
Read = Annotated[
    list[str] | None,
    _option("--read", "KEY=VALUE", _QUESTION, "Settles how an ambiguous file is read. Repeats."),
]
Param = Annotated[
    list[str] | None,
    _option("--param", "NAME=VALUE", _QUESTION, "A parameter's reference value; null is NULL. Repeats."),
]
Vary = Annotated[
    list[str] | None,
    _option(
        "--vary",
        "NAME=SPEC",
        _QUESTION,
        "Its candidates: a,b,c or 1..12 or 0..60:15 or uniform(a,b) or normal(mean,sd). Default: inferred.",
    ),
]
Only = Annotated[
    list[str] | None,
    _option("--only", "NAME", _QUESTION, "Vary these parameters and hold the rest. Repeats."),
]
Hold = Annotated[
    list[str] | None,
    _option("--hold", "NAME", _QUESTION, "Hold these parameters at their reference. Repeats."),
]
Network = Annotated[
    Path | None, _option("--network", "FILE.bif", _QUESTION, "A Bayesian network over parameters.")
]
Similarity = Annotated[
    str | None,
    _option(
        "--similarity",
        "NAME",
        _QUESTION,
        "jaccard, dice, tversky:A,B, intersection, count, neg-sym-diff, neg-diff, neg-card-diff, min-diff:X,Y, "
        "exp-min-diff:X,Y, value:COLUMN, neg-abs-diff:COLUMN or rbo:P.",
    ),
]
IfEmpty = Annotated[
    float | None, _option("--if-empty", "X", _QUESTION, "The value of an aggregate over no rows.")
]
Row = Annotated[
    list[str] | None,
    _option(
        "--row", "COLUMN=VALUE", _QUESTION, "The row in question, by an output or by TABLE.COLUMN. Repeats."
    ),
]
Utility = Annotated[
    str | None,
    _option(
        "--utility", "size|binary", _QUESTION, "Share out the removed rows, or the blame for the absence."
    ),
]
Joins = Annotated[bool, _option("--joins", None, _QUESTION, "Score the join conditions too.")]
Dialect = Annotated[
    str | None,
    _option("--dialect", "NAME", _QUESTION, "The dialect of the query. Default: the engine's own."),
]

Method = Annotated[
    str | None,
    _option(
        "--method", "NAME", _METHOD, "auto (exact if in budget, else sampled), exact, enumerate or sample."
    ),
]
Epsilon = Annotated[
    float | None, _option("--epsilon", "X", _METHOD, "Sample until every error is at most this.")
]
Delta = Annotated[
    float | None, _option("--delta", "X", _METHOD, "The risk that an error bound fails. Default: 0.05.")
]
Seed = Annotated[int | None, _option("--seed", "N", _METHOD, "The seed of the sampler. Default: 0.")]
Timeout = Annotated[float | None, _option("--timeout", "SECONDS", _METHOD, "Stop after this long.")]

OutputFormat = Annotated[Format, _option("--format", "table|json|csv", _OUTPUT, "Default: table.")]
Interactions = Annotated[
    bool, _option("--interactions", None, _OUTPUT, "Add the interaction of each pair of parameters.")
]
Curves = Annotated[bool, _option("--curves", None, _OUTPUT, "Add the result at each candidate.")]
Claim = Annotated[bool, _option("--claim", None, _OUTPUT, "Add where the result stands among all choices.")]
Threshold = Annotated[
    float | None, _option("--threshold", "X", _OUTPUT, "For --claim: the value to cross. Default: 0.")
]
Plot = Annotated[Path | None, _option("--plot", "FILE", _OUTPUT, "Write a PNG, SVG or PDF.")]
PlotKind = Annotated[
    str, _option("--plot-kind", "KIND", _OUTPUT, "bar (default), waterfall, and for explain curves or claim.")
]
Report = Annotated[Path | None, _option("--report", "FILE.html", _OUTPUT, "Write a page to share.")]
SaveProblem = Annotated[
    Path | None,
    _option(
        "--save-problem", "FILE.toml", _OUTPUT, "Write the problem, with what was inferred, for editing."
    ),
]
ShowSql = Annotated[bool, _option("--show-sql", None, _OUTPUT, "Print each statement to standard error.")]
Debug = Annotated[bool, _option("--debug", None, _OUTPUT, "Show the traceback of an error.")]

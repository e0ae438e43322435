"""The options, declared once for all commands, each as the parameter of a function that typer reads."""

import enum
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_QUESTION, _METHOD, _OUTPUT = "The question", "The method", "The output"


class Format(enum.StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


def _option(
    flag: str,
    kind: Any,
    metavar: str | None,
    panel: str,
    text: str,
    keyword: str = "",
    default: object = None,
) -> Parameter:
    """The Python function's keyword is the flag's name, unless given."""
    option = Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)
    return Parameter(
        keyword or flag.removeprefix("--").replace("-", "_"),
        Parameter.KEYWORD_ONLY,
        default=False if kind is bool else default,
        annotation=Annotated[kind, option],
    )


def _argument(name: str, text: str, default: object = Parameter.empty) -> Parameter:
    annotation = Annotated[str, Argument(help=text, show_default=False)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


QUERY = _argument("query", "SQL text, a .sql file, a .toml problem file, or - for standard input.")
OLD = _argument("old", "The old query: SQL text, a .sql file, a pipe such as <(git show main:q.sql), or -.")
NEW = _argument("new", "The new query. Leave it out to compare two settings with --to.", None)
DATA = _option(
    "--data",
    list[str],
    "SOURCE",
    _QUESTION,
    "A file, NAME=FILE, NAME=GLOB, a folder, a DuckDB or SQLite file, postgresql://…, mysql://… or sc://…. Repeats.",
)
READ = _option("--read", list[str], "KEY=VALUE", _QUESTION, "Settles how an ambiguous file is read. Repeats.")
PARAMS = _option(
    "--param",
    list[str],
    "NAME=VALUE",
    _QUESTION,
    "A parameter's reference value; null is NULL. Repeats.",
    keyword="params",
)
VARY = _option(
    "--vary",
    list[str],
    "NAME=SPEC",
    _QUESTION,
    "Its candidates: a,b,c or 1..12 or 0..60:15 or uniform(a,b) or normal(mean,sd). Default: inferred.",
)
ONLY = _option("--only", list[str], "NAME", _QUESTION, "Vary these parameters and hold the rest. Repeats.")
HOLD = _option("--hold", list[str], "NAME", _QUESTION, "Hold these parameters at their reference. Repeats.")
NETWORK = _option("--network", Path, "FILE.bif", _QUESTION, "A Bayesian network over parameters.")
SIMILARITY = _option(
    "--similarity",
    str,
    "NAME",
    _QUESTION,
    "jaccard, dice, tversky:A,B, intersection, count, neg-sym-diff, neg-diff, neg-card-diff, min-diff:X,Y, "
    "exp-min-diff:X,Y, value:COLUMN, neg-abs-diff:COLUMN or rbo:P.",
)
IF_EMPTY = _option("--if-empty", float, "X", _QUESTION, "The value of an aggregate over no rows.")
ROW = _option(
    "--row",
    list[str],
    "COLUMN=VALUE",
    _QUESTION,
    "The row in question, by an output or by TABLE.COLUMN. Repeats.",
)
TO = _option(
    "--to", list[str], "NAME=VALUE", _QUESTION, "The new value of a parameter or a constant. Repeats."
)
MEASURE = _option(
    "--measure", str, "COLUMN", _QUESTION, "The column to total, or rows. Default: the first measure."
)
UTILITY = _option(
    "--utility", str, "size|binary", _QUESTION, "Share out the removed rows, or the blame for the absence."
)
JOINS = _option("--joins", bool, None, _QUESTION, "Score the join conditions too.")
EXPAND = _option("--expand", bool, None, _QUESTION, "Score the filters inside views too.")
DIALECT = _option("--dialect", str, "NAME", _QUESTION, "The dialect of the query. Default: the engine's own.")
METHOD = _option(
    "--method", str, "NAME", _METHOD, "auto (exact if in budget, else sampled), exact, enumerate or sample."
)
EPSILON = _option("--epsilon", float, "X", _METHOD, "Sample until every error is at most this.")
DELTA = _option("--delta", float, "X", _METHOD, "The risk that an error bound fails. Default: 0.05.")
SEED = _option("--seed", int, "N", _METHOD, "The seed of the sampler. Default: 0.")
TIMEOUT = _option("--timeout", float, "SECONDS", _METHOD, "Stop after this long.")
OUTPUT_FORMAT = _option(
    "--format",
    Format,
    "FORMAT",
    _OUTPUT,
    "table (default), json, csv or markdown.",
    keyword="output_format",
    default=Format.TABLE,
)
INTERACTIONS = _option(
    "--interactions", bool, None, _OUTPUT, "Add the interaction of each pair of parameters."
)
CURVES = _option("--curves", bool, None, _OUTPUT, "Add the result at each candidate.")
CLAIM = _option("--claim", bool, None, _OUTPUT, "Add where the result stands among all choices.")
THRESHOLD = _option("--threshold", float, "X", _OUTPUT, "For --claim: the value to cross. Default: 0.")
PLOT = _option("--plot", Path, "FILE", _OUTPUT, "Write a PNG, SVG or PDF.")
PLOT_KIND = _option(
    "--plot-kind",
    str,
    "KIND",
    _OUTPUT,
    "bar (default), waterfall (default of compare), and for explain curves or claim, for why-not funnel.",
)
REPORT = _option("--report", Path, "FILE.html", _OUTPUT, "Write a page to share.")
SAVE_PROBLEM = _option(
    "--save-problem", Path, "FILE.toml", _OUTPUT, "Write the problem, with what was inferred, for editing."
)
SHOW_SQL = _option("--show-sql", bool, None, _OUTPUT, "Print each statement to standard error.")
DEBUG = _option("--debug", bool, None, _OUTPUT, "Show the traceback of an error.")

EVERY_COMMAND = (DATA, PARAMS, ROW, READ, DIALECT, TIMEOUT, OUTPUT_FORMAT, SHOW_SQL, DEBUG)
PARAMETER_GAME = (VARY, ONLY, HOLD, NETWORK, SIMILARITY, IF_EMPTY, SAVE_PROBLEM)
SAMPLING = (METHOD, EPSILON, DELTA, SEED)
PICTURES = (PLOT, PLOT_KIND, REPORT)

ORDER = [value for value in list(globals().values()) if isinstance(value, Parameter)]
"""--help lists a command's options as this file does."""

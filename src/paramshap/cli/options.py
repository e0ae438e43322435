"""The options, declared once for all commands, each as the parameter of a function that typer reads."""

import enum
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_INPUT, _QUESTION, _MORE = "The query and the data", "The question", "More in the answer"
_METHOD, _OUTPUT = "Time and accuracy", "The output"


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
    annotation = Annotated[str, Argument(help=text, rich_help_panel=_INPUT)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


QUERY = _argument("query", "SQL text, a .sql file, a .toml problem file, or - for standard input.")
OLD = _argument("old", "The old query: SQL text, a .sql file, a pipe such as <(git show main:q.sql), or -.")
NEW = _argument("new", "The new query. Leave it out to compare two settings with --to.", None)
DATA = _option(
    "--data",
    list[str],
    "SOURCE",
    _INPUT,
    "A file, NAME=FILE, NAME=GLOB, a folder, a DuckDB or SQLite file, postgresql://…, mysql://… or sc://…. Repeats.",
)
DBT = _option(
    "--dbt", Path, "DIR", _INPUT, "A compiled dbt project, in place of --data. The query is a model's name."
)
STATE = _option("--state", Path, "DIR", _INPUT, "With --dbt: the target folder that has the old manifest.")
READ = _option("--read", list[str], "KEY=VALUE", _INPUT, "Settles how an ambiguous file is read. Repeats.")
PARAMS = _option(
    "--param",
    list[str],
    "NAME=VALUE",
    _QUESTION,
    "The value that the query runs with; null is NULL. Repeats.",
    keyword="params",
)
VARY = _option(
    "--vary",
    list[str],
    "NAME=SPEC",
    _QUESTION,
    "The values to try: a,b,c or 1..12 or 0..60:15 or uniform(a,b) or normal(mean,sd). Default: inferred.",
)
ONLY = _option("--only", list[str], "NAME", _QUESTION, "Vary these parameters and hold the rest. Repeats.")
HOLD = _option("--hold", list[str], "NAME", _QUESTION, "Try no other values for these parameters. Repeats.")
NETWORK = _option("--network", Path, "FILE.bif", _QUESTION, "A Bayesian network over parameters.")
SIMILARITY = _option(
    "--similarity",
    str,
    "NAME",
    _QUESTION,
    "How two results are compared. The default suits the query. One of jaccard, weighted-jaccard, dice, tversky:A,B,"
    " intersection, count, neg-sym-diff, neg-diff, neg-card-diff, min-diff:X,Y, "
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
    "--measure",
    str,
    "COLUMN",
    _QUESTION,
    "The column to total, or rows. Default: the first aggregate, else rows.",
)
UTILITY = _option(
    "--utility",
    str,
    "size|binary",
    _QUESTION,
    "What the filters share: the rows removed, or the blame for a missing row.",
)
JOINS = _option("--joins", bool, None, _QUESTION, "Score the join conditions too.")
EXPAND = _option("--expand", bool, None, _QUESTION, "Score the filters inside views too.")
DIALECT = _option("--dialect", str, "NAME", _INPUT, "The dialect of the query. Default: the engine's own.")
INTERACTIONS = _option("--interactions", bool, None, _MORE, "Which pairs of parameters act together.")
CURVES = _option("--curves", bool, None, _MORE, "The result at each value tried.")
CLAIM = _option(
    "--claim", bool, None, _MORE, "Is it cherry-picked? Its place among the results of all values tried."
)
THRESHOLD = _option("--threshold", float, "X", _MORE, "For --claim: the value to cross. Default: 0.")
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
PLOT = _option("--plot", Path, "FILE", _OUTPUT, "Write a PNG, SVG or PDF.")
PLOT_KIND = _option(
    "--plot-kind",
    str,
    "KIND",
    _OUTPUT,
    "bar (default), waterfall (default of compare), and for explain curves or claim, for why-not funnel.",
)
REPORT = _option("--report", Path, "FILE.html", _OUTPUT, "Write a page to share, which needs no network.")
SAVE_PROBLEM = _option(
    "--save-problem", Path, "FILE.toml", _OUTPUT, "Write the problem, with what was inferred, for editing."
)
SHOW_SQL = _option("--show-sql", bool, None, _OUTPUT, "Print each statement to standard error.")
DEBUG = _option("--debug", bool, None, _OUTPUT, "Show the traceback of an error.")

EVERY_COMMAND = (DATA, DBT, PARAMS, ROW, READ, DIALECT, TIMEOUT, OUTPUT_FORMAT, SHOW_SQL, DEBUG)
PARAMETER_GAME = (VARY, ONLY, HOLD, NETWORK, SIMILARITY, IF_EMPTY, SAVE_PROBLEM)
SAMPLING = (METHOD, EPSILON, DELTA, SEED)
PICTURES = (PLOT, PLOT_KIND, REPORT)

ORDER = [value for value in list(globals().values()) if isinstance(value, Parameter)]
"""--help lists a command's options as this file does."""

"""A user's program for this release. It prints its answers as JSON, and is never adapted to a later one.

Run it in a copy of this folder. With --save it also saves the problem files, which only the release itself may do.
"""

import contextlib
import csv
import datetime
import io
import json
import sqlite3
import sys
from pathlib import Path

import duckdb
import pandas as pd

import paramshap
from paramshap.cli import main

SEARCH = "SELECT * FROM books WHERE genre = :genre AND pages <= :pages AND rating >= :rating"
LOANS = (
    "SELECT l.loan, b.genre FROM loans l JOIN books b ON b.book = l.book "
    "WHERE l.branch IN ('north', 'south') AND l.day >= DATE '2024-03-08' AND b.pages < 400"
)
WEEKS = "SELECT sum(weeks) AS weeks FROM loans WHERE branch IN :branches AND day BETWEEN :first AND :last"
REPORT = "SELECT branch, count(*) AS n FROM loans WHERE weeks >= :weeks AND book <= :book GROUP BY branch"
SEARCHED = {"genre": "crime", "pages": 400, "rating": 3}
CHOICES = {"genre": ["crime", "poetry", "travel"], "pages": "200..600:200", "rating": [2.5, 3, 4]}
ASKED = {"params": SEARCHED, "vary": CHOICES}
MARCH = [datetime.date(2024, 3, day) for day in (1, 5, 10, 15)]

SAVED = {
    "constants.toml": (LOANS, {}),
    "continuous.toml": (SEARCH, {"params": SEARCHED, "vary": CHOICES | {"rating": "uniform(2,5)"}}),
    "report.toml": (
        REPORT,
        {"params": {"weeks": 2, "book": 8}, "vary": {"weeks": range(1, 4), "book": [8, 13]}},
    ),
    "joint.toml": (
        WEEKS,
        {
            "params": {"branches": ["north"], "first": MARCH[1], "last": MARCH[3]},
            "vary": {"branches": {"values": [["north"], ["south", "harbour"]], "weights": [3, 1]}},
            "joint": [{"names": ["first", "last"], "rows": [MARCH[::2], MARCH[1::2]], "weights": [1, 2]}],
            "read": {"loans.delimiter": "comma"},
        },
    ),
    "network.toml": (
        SEARCH,
        {
            "params": SEARCHED,
            "vary": {"rating": [3, None]},
            "similarity": "tversky:0.3,0.7",
            "network": {
                "genre": {"values": ["crime", "poetry"], "weights": [2, 1]},
                "pages": {
                    "values": [200, 400],
                    "parents": ["genre"],
                    "table": [
                        {"given": ["crime"], "weights": [1, 3]},
                        {"given": ["poetry"], "weights": [4, 1]},
                    ],
                },
            },
        },
    ),
}


def command(*arguments):
    sys.argv, printed = ["paramshap", *arguments], io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main()
    return printed.getvalue()


def error_of(call, *arguments, **keywords):
    try:
        call(*arguments, **keywords)
    except paramshap.Error as error:
        kinds = paramshap.InputError, paramshap.LimitError, paramshap.DatabaseError
        return [kind.__name__ for kind in kinds if isinstance(error, kind)]


def answers():
    for name in SAVED:
        yield name, paramshap.explain(Path(name)).to_dict()
    yield "overridden", paramshap.explain("report.toml", params={"weeks": 3}, similarity="count").to_dict()
    yield "why-not of a file", paramshap.why_not("continuous.toml", row={"book": 2}).to_dict()

    books, stored = pd.read_csv("library/books.csv"), sqlite3.connect(":memory:")
    books.to_sql("books", stored)
    connection = duckdb.connect().execute("CREATE TABLE books AS FROM 'library/books.csv'")
    sources = {"frame": books, "mapping": {"books": books}, "sqlite": stored, "duckdb": connection}
    for name, data in sources.items():
        yield name, paramshap.explain(query=SEARCH, data=data, **ASKED).scores

    result = paramshap.explain(SEARCH, "library", interactions=True, curves=True, **ASKED)
    yield "extras", result.to_dict()
    yield "attributes", [result.exact, result.baseline, [(p.name, p.value) for p in result.parameters]]
    yield "frame's columns", dict.fromkeys(result.to_frame().columns)
    claim = paramshap.explain(SEARCH, "library", similarity="count", claim=True, threshold=1, **ASKED)
    yield "claim", claim.to_dict()
    yield (
        "function",
        paramshap.explain(SEARCH, books, similarity=lambda a, b: len(a) - len(b), **ASKED).scores,
    )
    vary = {"branch": [["north"], ["harbour"]], "day_min": MARCH}
    yield (
        "held",
        paramshap.explain(LOANS, "library", vary=vary, hold=["pages_max"], method="enumerate").scores,
    )
    yield "plan", paramshap.plan(SEARCH, "library", **ASKED).to_dict()

    yield "so few", paramshap.why_not(LOANS, "library").to_dict()
    missing = paramshap.why_not(LOANS, ["library"], row={"loan": 3}, utility="binary", joins=True)
    yield "missing", [missing.status, missing.scores, missing.to_dict()]
    yield "sometimes on", paramshap.why_not(LOANS, "library", on_probability=0.25).scores

    flags = ["--data=library", "--param=weeks=2", "--param=book=8", "--vary=weeks=1..3", "--vary=book=8,13"]
    yield "json", json.loads(command("explain", REPORT, *flags, "--similarity=dice", "--format=json"))
    for name in ("explain", "why-not"):
        first = next(csv.DictReader(io.StringIO(command(name, LOANS, "--data=library", "--format=csv"))))
        yield f"{name}'s csv", dict.fromkeys(first)

    yield "no value", error_of(paramshap.explain, SEARCH, "library")
    yield "no time", error_of(paramshap.explain, SEARCH, "library", timeout=1e-9, **ASKED)


if "--save" in sys.argv:
    for name, (query, options) in SAVED.items():
        paramshap.explain(query, "library", save_problem=name, **options)
print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers()) + "\n}")

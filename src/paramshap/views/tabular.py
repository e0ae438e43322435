"""A result's records as CSV."""

import csv
import io

from paramshap.problem.values import is_number, show
from paramshap.views.content import content_of
from paramshap.views.sentences import printable


def as_csv(result: object) -> str:
    listed, text = content_of(result).records(), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(listed[0] if listed else ["name", "score", "error"])
    writer.writerows([_cell(value) for value in record.values()] for record in listed)
    return text.getvalue()


def _cell(value: object) -> str:
    text = "" if value is None else printable(show(value))
    # A spreadsheet runs text that starts so as a formula.
    is_formula = not is_number(value) and (
        text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t")
    )
    return f"'{text}" if is_formula else text

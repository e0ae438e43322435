"""The scores as records, and as CSV."""

import csv
import io
from typing import Any

from paramshap.problem.values import is_number, show
from paramshap.results import Parameter, Result
from paramshap.views.sentences import printable, shares


def records(result: Result) -> list[dict[str, Any]]:
    found = []
    for player, share in zip(result.players, shares(result), strict=True):
        score = {"score": player.score, "error": player.error, "share": share}
        if isinstance(player, Parameter):
            found.append(
                {"name": player.name, "value": player.value, **score, "candidates": player.candidates}
            )
        else:
            counts = {key: getattr(player, key) for key in ("line", "rows_failed", "rows_null", "rows_alone")}
            found.append({"name": player.name, **score, **counts})
    return [{**record, "exact": result.exact} for record in found]


def as_csv(result: Result) -> str:
    listed, text = records(result), io.StringIO()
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

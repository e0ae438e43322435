"""Tables that are saved as one JSON object, by columns or by rows, as pandas' to_json and R write them."""

from collections.abc import Iterator
from typing import Any

Record = dict[str, Any]


def as_records(document: Record) -> tuple[Iterator[Record], str | None] | None:
    """The table's rows, and the doubt that there may be about its layout. None if it is no table."""
    values = list(document.values())
    names, rows = document.get("columns", []), document.get("data", [])
    if _all(names, (str, int)) and _all(rows, list) and all(len(row) == len(names) for row in rows):
        return _split(document), None
    if _all(values, list) and len(set(map(len, values))) == 1 and not any(_all(v, dict) for v in values):
        return (dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)), None
    if not _all(values, dict):
        return None
    inner = list({key: None for value in values for key in value})
    if _are_numbers(document) and not _are_numbers(inner):
        return _labelled(list(document), iter(values)), None
    # Numbered rows may have gaps. Other keys that differ belong to no table.
    if not inner or not (_are_numbers(inner) or all(len(value) == len(inner) for value in values)):
        return None
    by_columns = ({name: column.get(label) for name, column in document.items()} for label in inner)
    doubt = "Its outer keys were read as columns, and the inner ones as rows, in the column index."
    return _labelled(inner, by_columns), None if _are_numbers(inner) else doubt


def _split(document: Record) -> Iterator[Record]:
    rows = (dict(zip(map(str, document["columns"]), row, strict=True)) for row in document["data"])
    labels = document.get("index")
    fits = isinstance(labels, list) and len(labels) == len(document["data"])
    return _labelled(list(map(str, document["index"])), rows) if fits else rows


def _labelled(labels: list[str], rows: Iterator[Record]) -> Iterator[Record]:
    """Labels that do more than count the rows are data."""
    if set(labels) == set(map(str, range(len(labels)))):
        return rows
    values = map(int, labels) if _are_numbers(labels) else labels
    return ({"index": label, **row} for label, row in zip(values, rows, strict=True))


def _are_numbers(labels: Record | list[str]) -> bool:
    return all(label.isdecimal() and len(label) < 20 and str(int(label)) == label for label in labels)


def _all(items: object, kind: type | tuple[type, ...]) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(item, kind) for item in items)

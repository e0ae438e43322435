"""JSON and JSON Lines files: an array of objects, or one object after another.

Every record is searched for keys, so that a key or a type that first appears late is not lost.
Plain values become text, to be typed as CSV cells are. Lists and objects get DuckDB's nested types.
"""

import json
import re
from pathlib import Path

import duckdb

from paramshap import clock, limits
from paramshap.errors import InputError
from paramshap.files.cells import (
    Cells,
    Storage,
    exact_pattern,
    excerpt,
    identifier,
    literal,
    literals,
    name_columns,
    scratch_file,
)
from paramshap.files.decoding import utf8_file
from paramshap.files.options import Settings
from paramshap.files.reshaping import as_records

_NESTED = {"OBJECT", "ARRAY"}


def read_records(
    connection: duckdb.DuckDBPyConnection, path: Path, settings: Settings, scratch: Path
) -> Cells:
    """The cells of a file, with a column for every key."""
    warnings: list[str] = []
    text = utf8_file(connection, path, settings.encoding, scratch, warnings)
    try:
        types, count = _survey(connection, text, path.name)
        if count == 1 and (key := _wrapper_key(connection, text, types)) is not None:
            warnings.append(f"{path.name} is one object. Its list {key} was read as the table.")
            text = _unwrapped(connection, text, key, scratch)
            types, _ = _survey(connection, text, path.name)
        elif count == 1 and _is_object(text) and all(_storage(seen) == "nested" for seen in types.values()):
            text = _reshaped(text, path.name, scratch, warnings)
            types, _ = _survey(connection, text, path.name)
    except duckdb.InvalidInputException as error:
        raise _syntax_error(text, path.name, error) from error

    columns = name_columns(list(types), [_storage(seen) for seen in types.values()], path.name, warnings)
    nested = _nested_types(connection, text) if any(column.storage == "nested" for column in columns) else {}
    fields = []
    for index, (key, column) in enumerate(zip(types, columns, strict=True), 1):
        value = f"fields[{index}]"
        if column.storage == "nested":
            value = f"from_json({value}, {literal(json.dumps(nested.get(key, 'JSON')))})"
        fields.append(f"{value} AS {identifier(column.name)}")
    extracted = f"json_extract_string(json, {literals(map(_pointer, types))})"
    query = f"SELECT {', '.join(fields)} FROM (SELECT {extracted} AS fields FROM {_objects(text)})"

    def find(name: str, value: str) -> str | None:
        if all(column.name.lower() != name.lower() for column in columns):
            return None
        numbered = f"SELECT row_number() OVER (), {identifier(name)} FROM ({query})"
        found = connection.execute(f"SELECT min(n) FROM ({numbered}) t(n, v) WHERE v = ?", [value]).fetchall()
        return found[0][0] and f"{path.name}, record {found[0][0]}"

    return Cells(query, columns, find, warnings)


def _source(text: Path) -> str:
    """The arguments of DuckDB's JSON readers. They reserve memory for the largest object allowed."""
    with text.open("rb") as file:
        start = file.read(1 << 20).lstrip()
    in_lines = re.match(rb"\{[^\r\n]*\}[ \t]*[\r\n]\s*\{", start)
    largest = limits.JSON_RECORD_BYTES
    if start.startswith(b"{") and not in_lines:
        largest = max(largest, min(text.stat().st_size + 1, limits.JSON_DOCUMENT_BYTES))
    return (
        f"{literal(exact_pattern(text))}, format = 'auto', compression = 'uncompressed', "
        f"hive_partitioning = false, maximum_object_size = {largest}"
    )


def _objects(text: Path) -> str:
    return f"read_json_objects({_source(text)})"


def _pointer(key: str) -> str:
    return "/" + key.replace("~", "~0").replace("/", "~1")


def _survey(connection: duckdb.DuckDBPyConnection, text: Path, label: str) -> tuple[dict[str, set[str]], int]:
    """The JSON types seen under every key, and the number of records."""
    rows = connection.execute(
        f"""
        WITH shapes AS MATERIALIZED (
            SELECT starts_with(json, '{{') AS is_object, json_keys(json) AS keys, count(*) AS records
            FROM {_objects(text)} GROUP BY ALL)
        SELECT key, (SELECT bool_and(is_object) FROM shapes), (SELECT sum(records) FROM shapes)
        FROM (SELECT unnest(keys) AS key, unnest(range(len(keys))) AS position FROM shapes)
        GROUP BY key ORDER BY max(position), key LIMIT {limits.FILE_COLUMNS + 1}"""
    ).fetchall()
    if not rows or not rows[0][1]:
        raise InputError(
            f"{label} {'holds values that are not objects' if rows else 'holds no objects'}. "
            'A table is a list of objects, such as [{"id": 1}, {"id": 2}], or one object a line.'
        )
    types: dict[str, set[str]] = {key: set() for key, *_ in rows}
    # All records are searched only for the keys that have no value in the first ones.
    for limit in (f"LIMIT {limits.TYPED_ROWS}", ""):
        if keys := [key for key, seen in types.items() if not seen]:
            found = connection.execute(
                f"SELECT DISTINCT unnest(range({len(keys)})), "
                f"unnest(json_type(json, {literals(map(_pointer, keys))})) "
                f"FROM (FROM {_objects(text)} {limit})"
            )
            for position, kind in found.fetchall():
                types[keys[position]] |= {kind} - {None, "NULL"}
    return types, rows[0][2]


def _is_object(text: Path) -> bool:
    with text.open("rb") as file:
        return file.read(4096).lstrip().startswith(b"{")


def _reshaped(text: Path, label: str, scratch: Path, warnings: list[str]) -> Path:
    """A copy with one record a line, if the file's one object holds a table."""

    def as_object(pairs: dict[str, object]) -> dict[str, object]:
        clock.check()
        return pairs

    try:
        table = as_records(json.loads(text.read_bytes(), object_hook=as_object))
    except (ValueError, RecursionError):
        table = None
    if table is None:
        warnings.append(
            f"{label} is one object, and was read as one row. If it holds a table, "
            'save it as a list of objects (in pandas, with orient="records").'
        )
        return text
    records, doubt = table
    if doubt:
        warnings.append(f'{label} is one object. {doubt} If that is wrong, save it with orient="records".')
    copy = scratch_file(scratch)
    with copy.open("w", encoding="ascii") as file:
        file.writelines(json.dumps(record) + "\n" for record in clock.paced(records, 100))
    return copy


def _wrapper_key(connection: duckdb.DuckDBPyConnection, text: Path, types: dict[str, set[str]]) -> str | None:
    """The key of the records in an answer such as {"count": 2, "results": [{...}, {...}]}."""
    if not _is_object(text):
        return None
    firsts = literals(_pointer(key) + "/0" for key in types)
    [(kinds,)] = connection.execute(f"SELECT json_type(json, {firsts}) FROM {_objects(text)}").fetchall()
    lists = [
        key for key, kind in zip(types, kinds, strict=True) if kind == "OBJECT" and types[key] == {"ARRAY"}
    ]
    return lists[0] if len(lists) == 1 else None


def _unwrapped(connection: duckdb.DuckDBPyConnection, text: Path, key: str, scratch: Path) -> Path:
    copy = scratch_file(scratch)
    inner = f"SELECT json_extract(json, {literal(_pointer(key))}) FROM {_objects(text)}"
    copy.write_text(connection.execute(inner).fetchall()[0][0], encoding="utf-8")
    return copy


def _storage(types: set[str]) -> Storage:
    if types and types <= _NESTED:
        return "nested"
    if types & {"DOUBLE", "BIGINT", "UBIGINT"}:
        return "number"
    return "text" if types == {"VARCHAR"} else "unknown"


def _nested_types(connection: duckdb.DuckDBPyConnection, text: Path) -> dict[str, str]:
    """DuckDB's types, from all records. Only ISO dates count, lest it guess at 01/02/2020."""
    described = connection.execute(
        f"DESCRIBE FROM read_json({_source(text)}, records = true, sample_size = -1, "
        "dateformat = 'iso', timestampformat = 'iso')"
    )
    return {name: kind for name, kind, *_ in described.fetchall()}


def _syntax_error(text: Path, label: str, error: duckdb.Error) -> InputError:
    """DuckDB counts records and bytes. Python's parser knows the line, if the fault is near the start."""
    cure = "Correct it; JSON allows no comments, and no comma after the last item."
    with text.open(encoding="utf-8") as file:
        start = file.read(limits.JSON_RECORD_BYTES)
        whole = not file.read(1)
    decoder, spaces, at = json.JSONDecoder(parse_int=str), re.compile(r"\s*"), 0
    try:
        while whole and (gap := spaces.match(start, at)) and gap.end() < len(start):
            _, at = decoder.raw_decode(start, gap.end())
    except json.JSONDecodeError as fault:
        near = excerpt(start[max(fault.pos - 15, 0) : fault.pos + 15].strip())
        return InputError(f"{label}, line {fault.lineno} is not valid JSON near {near}: {fault.msg}. {cure}")
    except RecursionError:
        pass
    reason = re.sub(r' in file ".*?"', "", str(error).splitlines()[0].removeprefix("Invalid Input Error: "))
    return InputError(f"{label} is not valid JSON: {reason.strip(' .')}. {cure}")

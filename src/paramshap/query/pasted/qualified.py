"""A warehouse's names on exported files: clinic.patients finds patients.csv, or clinic_patients.csv."""

import dataclasses
import re
from collections.abc import Callable, Collection, Iterable

from sqlglot import exp

from paramshap.errors import InputError
from paramshap.query.query import Query, parse
from paramshap.query.resolve import cte_of
from paramshap.query.tokens import Edit, position

_QUALIFIERS = re.compile(r"(?:(?:\w[\w-]*|'+)\s*\.[\s.]*){1,3}\Z")


def on_files(
    query: Query, files: Collection[str], schemas: Callable[[], Collection[str]]
) -> tuple[Query, list[str]]:
    """The query over the files, and a note on each. Names in the engine's own `schemas` are left alone."""
    tables = list(query.tree.find_all(exp.Table)) if files and not query.unparsed else []
    # In FROM orders o, o.items, the second source is a list in the first.
    aliases = {table.alias_or_name.lower() for table in tables if not table.db or table.alias}
    tables = [
        t for t in tables if (t.db or t.catalog) and t.db.lower() not in aliases - {t.alias_or_name.lower()}
    ]
    own = schemas() if tables else ()
    found: dict[str, list[str]] = {}
    edits = []
    for table in tables:
        parts = [part.name for part in table.parts]
        if parts[0].lower() in own or not (file := _file(parts, files)):
            continue
        other = found.setdefault(file, parts)
        if any(a.lower() != b.lower() for a, b in zip(reversed(parts), reversed(other), strict=False)):
            raise InputError(
                f"Both {'.'.join(other)} and {'.'.join(parts)} would be read from the file of {file}. "
                f"Give each its own, as in --data {'.'.join(parts)}=FILE."
            )
        name = exp.to_identifier(file, quoted=True).sql(query.written_in.name)
        alias = f" AS {table.this.sql(query.written_in.name)}" * (not table.alias and file != table.name)
        edits.append(Edit(*_span(query, table.this), name + alias))
    if not edits:
        return query, []
    named = {(parts[-2].lower(), parts[-1].lower()) for parts in found.values()}
    for column in query.tree.find_all(exp.Column):
        if (column.db.lower(), column.table.lower()) in named:
            edits.append(
                Edit(*_span(query, column.args["table"]), column.args["table"].sql(query.written_in.name))
            )
    source = dataclasses.replace(query.source, rewrites=(*query.source.rewrites, *edits), files=tuple(found))
    query = parse(source, query.edits, query.written_in, query.dialect)
    refuse_captured(query, [edit.start for edit in edits])
    listed = ", ".join(f"{'.'.join(parts)} as {file}" for file, parts in found.items())
    return query, [f"Files have no schemas, so the query reads {listed}."]


def _file(parts: list[str], files: Collection[str]) -> str | None:
    names = {
        mark.join(parts[first:]).lower() for first in range(len(parts)) for mark in (".", "_", "__", "-")
    }
    candidates = sorted(file for file in files if file.lower() in names)
    if candidates[1:]:
        raise InputError(
            f"The table {'.'.join(parts)} could be the file of {' or of '.join(candidates)}. "
            "Give only one with --data, or write its name into the query."
        )
    # A frame with no name takes that of the query's table.
    return candidates[0] if candidates else parts[-1] if "" in files else None


def _span(query: Query, name: exp.Expr) -> tuple[int, int]:
    """Of a name with its qualifiers."""
    start, end = query.span(name.meta["start"], name.meta["end"] + 1)
    found = _QUALIFIERS.search(query.source.code, max(0, start - 300), start)
    return found.start() if found else start, end


def refuse_captured(query: Query, offsets: Iterable[int]) -> None:
    """Without its qualifier, the name of a stored table may be that of a CTE."""
    places = set(offsets)
    for table in query.tree.find_all(exp.Table) if places and query.tree.find(exp.CTE) else ():
        start = (
            query.offset(table.this.meta.get("start", 0)) if isinstance(table.this, exp.Identifier) else -1
        )
        if start in places and cte_of(table):
            raise InputError(
                f"The table {table.name} has the name of a CTE, which would be read in its place. Rename the CTE."
                f"{position(query.text, start)}"
            )

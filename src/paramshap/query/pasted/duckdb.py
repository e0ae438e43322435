"""DuckDB's SET VARIABLE name = value, which getvariable('name') or $name reads."""

import re
from collections.abc import Iterator

from paramshap.query.pasted.draft import Draft
from paramshap.query.pasted.literals import literal_value
from paramshap.query.placeholders import value_edit
from paramshap.query.tokens import Edit, Tokens

_SET = re.compile(r'(?:re)?set\s+variable\s+"?(\w+)"?\s*(=|to\b)?', re.IGNORECASE)
_READ = re.compile(r"\bgetvariable\s*\(\s*'(\w+)'\s*\)|(?<![\w$])\$(\w+)", re.IGNORECASE)


def read_assignments(draft: Draft, start: int, end: int) -> bool:
    if found := _SET.match(draft.text, start, end):
        value = literal_value(draft, draft.text[found.end() : end], start) if found[2] else None
        draft.variables[draft.name(found[1])] = value
    return bool(found)


def find_variables(draft: Draft, source: Tokens) -> Iterator[Edit]:
    """A variable that neither the script nor the user sets is left to the connection, which may have it."""
    for found in _READ.finditer(source.text) if draft.variables or draft.given else ():
        name = draft.name(found[1] or found[2])
        is_set = name in draft.variables or (found[1] and name in draft.given)
        if is_set and source.code[found.start()] not in " '":
            yield value_edit(source, *found.span(), name)

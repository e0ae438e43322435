"""T-SQL's DECLARE @name TYPE [= value]. A variable is NULL until it is set, and keeps its type."""

import re

from sqlglot import exp

from paramshap.query.pasted.assignments import assign, assigned, items
from paramshap.query.pasted.draft import Draft
from paramshap.query.template import SLIPS

_DECLARED = re.compile(r"\s*@(\w+)\s+(?:as\s+)?([^=]*)(=?)", re.IGNORECASE)
# With no size, text has one character and a decimal no fraction.
_UNSIZED = {
    "char": "(1)",
    "nchar": "(1)",
    "varchar": "(1)",
    "nvarchar": "(1)",
    "decimal": "(18)",
    "numeric": "(18)",
}


def read_assignments(draft: Draft, start: int, end: int) -> bool:
    if draft.code[start : start + 7].lower() != "declare":
        return False
    for first, last in items(draft, start + 7, end):
        if not (found := _DECLARED.match(draft.code, first, last)):
            return False
        name, written = draft.name(found[1]), found[2].strip().lower()
        try:
            draft.types[name] = exp.DataType.build(written + _UNSIZED.get(written, ""), dialect="tsql")
        except SLIPS:
            draft.types[name] = exp.DataType.build("unknown")
        assign(draft, name, assigned(draft, found.end(), last) if found[3] else None, found.start(1) - 1)
    return True

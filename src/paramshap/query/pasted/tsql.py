"""T-SQL's DECLARE @name TYPE [= value]. A variable is NULL until it is set, and keeps its type."""

import re
import string

from sqlglot import exp

from paramshap.query.pasted.assignments import assign, assigned, items
from paramshap.query.pasted.draft import Draft
from paramshap.query.template import SLIPS

_DECLARED = re.compile(r"\s*@(\w+)\s+(?:as\s+)?([^=]*)(=?)", re.IGNORECASE)
_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
# With no size, text has one character and a decimal no fraction.
_UNSIZED = {
    "char": "(1)",
    "nchar": "(1)",
    "varchar": "(1)",
    "nvarchar": "(1)",
    "decimal": "(18)",
    "numeric": "(18)",
}


def drop_endings(draft: Draft, start: int, end: int) -> None:
    """After a query, the END of its block and the hints for its plan say nothing of its answer."""
    code = draft.code[start:end].translate(_LOWER)
    words = re.findall(r"(?<![\w.@:])(?:case|end)\b", code)
    is_in_block = re.search(r"(?i)\bbegin\b(?!\s+tran)", draft.code[:start])
    if is_in_block and code.endswith("end") and words.count("end") > words.count("case"):
        code = code[:-3].rstrip()
    if hints := re.search(r"\boption\s*\((?:\s|,|recompile|maxdop\s+\d+|maxrecursion\s+\d+)+\)\Z", code):
        code = code[: hints.start()]
    draft.put(start + len(code), end)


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

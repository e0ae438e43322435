"""MySQL's SET @name = value, and SELECT @name := value. T-SQL sets a declared variable in the same way."""

import re

from paramshap.query.pasted.assignments import assign, assigned, items
from paramshap.query.pasted.draft import Computed, Draft

_KEYWORD = re.compile(r"set\b|select\b", re.IGNORECASE)
_TARGET = re.compile(r"\s*@(\w+)\s*([-+*/%&|^]?):?=")


def read_assignments(draft: Draft, start: int, end: int) -> bool:
    """False if the statement does anything else."""
    if not (keyword := _KEYWORD.match(draft.code, start)):
        return False
    reads_rows = keyword[0].lower() == "select" and re.search(
        r"(?i)\b(?:from|where)\b", draft.code[start:end]
    )
    is_all = True
    for first, last in items(draft, keyword.end(), end):
        if found := _TARGET.match(draft.code, first, last):
            value = Computed(start) if found[2] or reads_rows else assigned(draft, found.end(), last)
            assign(draft, draft.name(found[1]), value, start)
        else:
            is_all = False
    return is_all

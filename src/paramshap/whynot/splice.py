"""Changing the user's text in place, so that all the rest reaches the engine as it was written."""

import re

from paramshap.query.placeholders import Edit
from paramshap.query.tokens import Tokens

_MERGING = re.compile(
    r"\bselect\s+(distinct)\b(?!\s*on\b)|\b(union(?:\s+distinct)?)\b(?!\s+all\b)", re.IGNORECASE
)
_LANDMARKS = re.compile(r"[()]|\bdistinct\s+from\b|\bselect\b|(?:,\s*)?(?<![\w.:$])from\b", re.IGNORECASE)


def spliced(source: Tokens, edits: list[Edit]) -> str:
    """An edit inside another goes with the text that the other replaces."""
    pieces, done = [], 0
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.start < edit.end, -edit.end)):
        if edit.start >= done:
            pieces += [source.text[done : edit.start], edit.sql if edit.sql == "%" else f" {edit.sql} "]
            done = edit.end
    return "".join([*pieces, source.text[done : len(source.code.rstrip("; "))]])


def keeping_duplicates(source: Tokens) -> list[Edit]:
    """An edit for each SELECT DISTINCT and each UNION."""
    return [
        Edit(*word.span(word.lastindex or 0), "" if word[1] else "UNION ALL")
        for word in _MERGING.finditer(source.code)
    ]


def adding_outputs(source: Tokens, outputs: list[str]) -> Edit | None:
    """None unless the text has a SELECT and then a FROM outside all parentheses."""
    depth, is_in_list = 0, False
    for found in _LANDMARKS.finditer(source.code):
        word = found[0].lower()
        depth += {"(": 1, ")": -1}.get(word, 0)
        is_in_list |= not depth and word == "select"
        if not depth and is_in_list and word.lstrip(", ") == "from":
            return Edit(*found.span(), f", {', '.join(outputs)} FROM")
    return None

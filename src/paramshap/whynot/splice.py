"""Changing the user's text in place, so that all the rest reaches the engine as it was written."""

import re

from paramshap.query.tokens import Edit, Tokens

_MERGING = re.compile(
    r"\bselect\s+(distinct)\b(?!\s*on\b)|\b(union(?:\s+distinct)?)\b(?!\s+all\b)", re.IGNORECASE
)
_LANDMARKS = re.compile(r"[()]|\bdistinct\s+from\b|\bselect\b|(?:,\s*)?(?<![\w.:$])from\b", re.IGNORECASE)
_CLAUSES = re.compile(
    r"[()]|\bdistinct\s+from\b|(?<![\w.:$])(select|from|(group|order)\s+by|having|qualify|window\s+\w+\s+as|"
    r"(limit|offset)(?=\s*[\d(:$?@%{])|fetch\s+(first|next))\b",
    re.IGNORECASE,
)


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


def before_folding(source: Tokens) -> list[Edit] | None:
    """What cuts the outermost SELECT down to its FROM and WHERE. None unless it has these outside all parentheses."""
    depth, start, outputs = 0, None, None
    for found in _CLAUSES.finditer(source.code):
        word = found[0].lower()
        depth += {"(": 1, ")": -1}.get(word, 0)
        if depth or word == ")" or word.startswith("distinct"):
            continue
        if word == "select":
            start = found.end()
        elif word == "from" and start is not None and outputs is None:
            outputs = Edit(start, found.start(), "1")
        elif outputs:
            return [outputs, Edit(found.start(), len(source.code), "")]
    return [outputs] if outputs else None

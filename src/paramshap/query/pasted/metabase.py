"""Metabase's [[ optional clauses ]]: on when all of their {{variables}} have values, and off otherwise.

Where null is among a variable's candidates, the clause is on in some combinations and off in others. Then
[[AND city = {{city}}]] is read as AND (:city IS NULL OR city = :city).
"""

import re
from collections.abc import Collection, Iterator

from paramshap.query.pasted.draft import Draft
from paramshap.query.placeholders import BRACES, plain_name
from paramshap.query.template import marker
from paramshap.query.tokens import Edit

_CLOSING = r"\s*(?:\[\[\s*)?(?:[);]|\]\]|\Z|(?:and|or|group|order|having|limit|union|window|qualify)\b)"
_TRUTHS = {"true", "false", "t", "f", "yes", "no", "0", "1"}


def read_clauses(draft: Draft, nullable: Collection[str]) -> list[Edit]:
    """Returns the edits of the clauses that come and go with the `nullable` variables."""
    edits: list[Edit] = []
    for start, end in _clauses(draft) if "{{" in draft.text else ():
        names = list(dict.fromkeys(name for name, _ in _variables(draft, start, end)))
        if not names:
            continue
        draft.optional += names
        is_in_comment = draft.code[end - 1] == " "
        if empty := [
            name for name in names if draft.given.get(name) in (None, "", ()) and name not in nullable
        ]:
            draft.notes.append(f"Left out, as {empty[0]} has no value: {draft.quote(start, end)}.")
            edits = [edit for edit in edits if not start <= edit.start < end]
            draft.put(start, end)
        else:
            if switches := [name for name in names if name in nullable]:
                edits += _switched(draft, start, end, switches)
                draft.variables |= dict.fromkeys(switches)
            draft.put(start, start + 2)
            draft.put(end - 2, end)
        if is_in_comment:
            draft.scan()
    _refuse_field_filters(draft)
    return edits


def _clauses(draft: Draft) -> Iterator[tuple[int, int]]:
    """Inner ones first. In [[ {{day}} --]] current_date, the comment hides a default while the clause is on."""
    opened: list[tuple[int, int]] = []
    for found in re.finditer(r"(?P<comment>(?:--|#)[ \t]*\]\])|\[+|\]+", draft.text):
        start, end = found.span()
        if found["comment"] and opened and opened[-1][1] == 2 and draft.code[start] != "'":
            yield opened.pop()[0], end
        elif draft.code[start] == "[":
            opened += [(at, 2) for at in range(start, end - 1, 2)] + [(end - 1, 1)] * (len(found[0]) % 2)
        elif found[0][0] == "]":
            # A bracket that ends a quoted name is masked.
            start += len(found[0]) - draft.code[start:end].count("]")
            while opened and start < end:
                at, width = opened.pop()
                if width > end - start:
                    opened.append((at, 1))
                elif width == 2:
                    yield at, start + 2
                start += width


def _variables(draft: Draft, start: int, end: int) -> Iterator[tuple[str, re.Match[str]]]:
    for found in re.compile(BRACES).finditer(draft.text, start, end):
        if draft.code[found.start()] != " ":
            yield plain_name(found[1]), found


def _switched(draft: Draft, start: int, end: int, names: list[str]) -> list[Edit]:
    keyword = re.compile(r"\s*(?:and|where)\b", re.IGNORECASE).match(draft.code, start + 2)
    outside = draft.code[keyword.end() if keyword else start : end]
    while (shorter := re.sub(r"\([^()]*\)", "", outside)) != outside:
        outside = shorter
    if (
        not keyword
        or re.search(r"(?i)[()]|\b(?:or|group|order|having|limit|union)\b", outside)
        or draft.code[end - 1] != "]"
        or not re.compile(_CLOSING, re.IGNORECASE).match(draft.code, end)
    ):
        raise draft.error(
            f"This clause cannot be switched off by null as a candidate of {names[0]}, as it is not of the form "
            f"[[AND condition]]. Give {names[0]} a value with --param, and leave null out of its candidates.",
            start,
        )
    lists = {
        name
        for name, found in _variables(draft, start, end)
        if re.search(r"(?i)\bin\s*\(?\s*\Z", draft.code[start : found.start()])
    }
    tests = [f"COALESCE({marker(name)}, NULL)" if name in lists else marker(name) for name in names]
    first = end - len(draft.code[keyword.end() : end].lstrip())
    opening = f"({' IS NULL OR '.join(tests)} IS NULL OR"
    return [Edit(first, first, opening), Edit(end - 2, end, ")")]


def _refuse_field_filters(draft: Draft) -> None:
    """A field filter is a variable in the place of a whole condition. Only Metabase knows its column."""
    for name, found in _variables(draft, 0, len(draft.text)):
        value, before = draft.given.get(name), draft.code[max(0, found.start() - 200) : found.start()].lower()
        if (
            isinstance(value, str | tuple)
            and str(value).lower() not in _TRUTHS
            and re.search(r"\b(?:where|and|or)\s*\Z", before)
            and re.findall(r"\b(?:between|where|and|or)\b", before)[-2:] != ["between", "and"]
            and re.compile(_CLOSING, re.IGNORECASE).match(draft.code, found.end())
        ):
            raise draft.error(
                f"{found[0]} is a field filter, whose column is not in the text. "
                f"Write the condition out, as in COLUMN IN ({found[0]}).",
                found.start(),
            )

"""Finding the placeholders of every common tool, in the text, before it is parsed.

Each becomes an edit that puts a marker in its place. Where SQL allows no expression (INTERVAL :n DAY,
'%{{term}}%', IN :list), the edit covers the whole phrase.
"""

import itertools
import re
from collections.abc import Iterator, Sequence

from sqlglot.tokenizer_core import Token, TokenType

from paramshap.errors import InputError
from paramshap.query.template import MARKER, marker
from paramshap.query.tokens import Edit, Tokens, position

UNITS = "(?:year|quarter|month|week|day|hour|minute|second|millisecond|microsecond)s?"
_NAME = r"\w+(?:[ .-]\w+)*"
BRACES = rf"\{{\{{\s*(?P<braces>{_NAME})\s*\}}\}}"
_PLACEHOLDER = re.compile(
    rf"""{BRACES} | \$\{{(?P<shell>\w+)\}} | %\((?P<percent>\w+)\)s
    | (?<![\w:'\])]):(?P<colon>\w+) | (?<![\w$])\$(?P<dollar>\w+) | (?<![\w@<])@(?P<at>[^\W\d]\w*)
    | \?(?P<number>\d+) | (?P<next>\?|%s\b)""",
    re.VERBOSE,
)
_LOGIC = re.compile(rf"\{{\{{(?!\s*{_NAME}\s*\}}\}})|\{{%|\{{#|\[\[\s*(?:and|or|where)\b", re.IGNORECASE)
_QUOTED_LOGIC = re.compile(r"\{\{\s*[^\W\d][\w.]*\s*[(|][^{}]*\}\}|\{%-?\s*(?:if|for|set)\b")
# After any other word, ? and % are operators.
_BEFORE_A_VALUE = re.compile(
    r"(?:[^\w')\]?]|\b(?:select|where|and|or|not|on|by|in|is|like|ilike|glob|regexp|between|case|when|then|else"
    r"|limit|offset|having|qualify|interval|distinct|from|first|next|top|escape|date|timestamp|zone|to))\Z",
    re.IGNORECASE,
)


def find_placeholders(source: Tokens, known: Sequence[Edit] = ()) -> list[Edit]:
    """With the `known` ones, which a tool's own syntax has given."""
    if logic := _LOGIC.search(source.code):
        raise _uncompiled(source.pasted, logic.start())
    edits, counter, percent_style = list(_in_strings(source)), itertools.count(1), False
    for found in _PLACEHOLDER.finditer(source.code):
        if Edit(*found.span(), "").overlaps(known):
            continue
        # After a value, @? is one operator.
        before = source.code[: found.start()].removesuffix("@").rstrip()[-20:]
        if found["next"] and not _BEFORE_A_VALUE.search(before):
            continue
        if found["colon"] and (before.endswith("'") or _in_slice(source.code, found)):
            continue
        percent_style |= found[0].startswith("%")
        name = str(next(counter)) if found["next"] else found[found.lastgroup or 0]
        edits.append(value_edit(source, *found.span(), name))
    if percent_style:
        # The drivers that take %s want every other percent sign doubled.
        for found in re.finditer("%%", source.text):
            if not any(edit.start < found.end() and found.start() < edit.end for edit in edits):
                edits.append(Edit(found.start(), found.end(), "%"))
    return sorted([*known, *(edit for edit in edits if not edit.overlaps(known))])


def value_edit(source: Tokens, start: int, end: int, name: str) -> Edit:
    return with_its_phrase(source, Edit(start, end, marker(plain_name(name))))


def plain_name(name: str) -> str:
    """Dashboards allow names such as {{Sales Channel}} and {{range.start}}. Ours have underscores."""
    return re.sub(r"\W", "_", name)


def _in_slice(code: str, found: re.Match[str]) -> bool:
    return found["colon"].isdigit() and code[found.end() :].lstrip().startswith("]")


def _uncompiled(text: str, offset: int) -> InputError:
    return InputError(
        "The query has template logic that only its own tool can work out. "
        "Compile it first, with dbt compile or by copying the SQL that your dashboard ran, and give the result."
        f"{position(text, offset)}"
    )


def _in_strings(source: Tokens) -> Iterator[Edit]:
    for token in source.tokens:
        quoted = source.text[token.start : token.end + 1]
        if token.token_type != TokenType.STRING:
            continue
        if logic := _QUOTED_LOGIC.search(quoted):
            raise _uncompiled(source.pasted, token.start + logic.start())
        parts = re.split(BRACES, quoted[1:-1])
        if parts[1:]:
            parts[1::2] = [marker(plain_name(name)) for name in parts[1::2]]
            yield string_edit(source, token, parts)


def string_edit(source: Tokens, token: Token, parts: Sequence[str]) -> Edit:
    """For a string whose parts are text and the SQL of a value, in turns."""
    quote, keyword = source.text[token.end], _before(source, token.start, r"\binterval")
    if keyword is not None and len(parts) == 3 and not parts[0].strip() and parts[2].strip():
        return Edit(keyword, token.end + 1, f"({parts[1]} * INTERVAL '1 {parts[2].strip()}')")
    pieces = [part if index % 2 else quote + part + quote for index, part in enumerate(parts) if part]
    joined = f"({' || '.join(pieces)})" if source.concatenates_with_pipes else f"CONCAT({', '.join(pieces)})"
    sql = pieces[0] if len(pieces) == 1 else joined
    return with_its_phrase(source, Edit(token.start, token.end + 1, sql))


def _before(source: Tokens, offset: int, pattern: str) -> int | None:
    """Where the pattern starts, if it is the last thing before the offset."""
    found = re.compile(rf"{pattern}\s*\Z", re.IGNORECASE).search(source.code, max(0, offset - 200), offset)
    return found.start() if found else None


def with_its_phrase(source: Tokens, edit: Edit) -> Edit:
    def after(pattern: str) -> re.Match[str] | None:
        return re.compile(rf"\s*{pattern}", re.IGNORECASE).match(source.code, edit.end)

    for opening, closing in ((r"\binterval", ""), (r"\binterval\s*\(", r"\)\s*")):
        if (start := _before(source, edit.start, opening)) is not None and (
            unit := after(rf"{closing}({UNITS})\b")
        ):
            return Edit(start, unit.end(), f"({edit.sql} * INTERVAL '1' {unit[1]})")
    for keyword in ("date", "timestamp", "timestamptz", "interval"):
        if (start := _before(source, edit.start, rf"(?<![\w.:@$]){keyword}")) is not None:
            return Edit(start, edit.end, f"CAST({edit.sql} AS {keyword.upper()})")
    if MARKER.fullmatch(edit.sql):
        if _before(source, edit.start, r"\b(?:in|top)") is not None:
            return Edit(edit.start, edit.end, f"({edit.sql})")
        for opening, keyword in ((r"(?<![<>!])=\s*any\s*\(", "IN"), (r"(?:<>|!=)\s*all\s*\(", "NOT IN")):
            if (start := _before(source, edit.start, opening)) is not None and (close := after(r"\)")):
                return Edit(start, close.end(), f"{keyword} ({edit.sql})")
            start = _before(source, edit.start, rf"{opening}\s*array\s*\[")
            if start is not None and (close := after(r"\]\s*\)")):
                return Edit(start, close.end(), f"{keyword} ({edit.sql})")
    return edit

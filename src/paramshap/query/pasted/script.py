"""A script: one query, among statements that set variables or prepare a session. None of those is run."""

import itertools
import re
from collections.abc import Iterator

from paramshap.query.pasted import duckdb, mysql, tsql
from paramshap.query.pasted.draft import Draft

_PREPARING = (
    r"declare|set|use|print|go|begin|commit|rollback|start\s+transaction|reset"
    r"|end(?=\s*(?:;|go\b|\Z))|select\s+@\w+\s*:?="
)
_PREPARES = re.compile(rf"(?:{_PREPARING})(?:\b|(?<==))", re.IGNORECASE)
_OTHERS = "select|with|insert|update|delete|merge|create|drop|alter|truncate|exec|execute|if|while"
_LANDMARK = re.compile(rf"[();]|(?<![\w@.$:#])(?:{_PREPARING}|{_OTHERS})(?:\b|(?<==))", re.IGNORECASE)
# T-SQL needs no semicolons. These cannot go on a query, whose columns may well be called go or print.
_ENDS_A_QUERY = re.compile(
    rf"declare\s+@|set\s+(?:@|\w+\s+o(?:n|ff)\b)|print\s*['@]"
    rf"|(?<=\n)go[ \t]*(?:\s*\Z|\n\s*(?:{_PREPARING}|{_OTHERS})\b)",
    re.IGNORECASE,
)
_HARMLESS = re.compile(
    r"go\s*\d*\Z|print\b|(?:begin|commit|rollback|start)(?:\s+(?:tran|transaction|work|read|only))*\Z"
    r"|set\s+(?:nocount|xact_abort|statistics|transaction|names|statement_timeout|threads|memory_limit"
    r"|(?:ansi_\w+|quoted_identifier|arithabort)\s+on)\b",
    re.IGNORECASE,
)


def read_statements(draft: Draft) -> None:
    if not _PREPARES.match(draft.code.lstrip("; \t\r\n")) and not re.search(
        rf"(?i)[;\n]\s*(?:{_PREPARING})", draft.code
    ):
        return
    statements = list(_statements(draft.code))
    queries = [(start, end) for start, end in statements if not _PREPARES.match(draft.code, start)]
    if len(queries) > 1:
        raise draft.error(
            f"The query must be a single SELECT, but the text has {len(queries)} statements "
            "besides those that set variables. Keep one.",
            queries[1][0],
        )
    if not queries:
        return
    for start, end in statements[: statements.index(queries[0])]:
        is_read = any(tool.read_assignments(draft, start, end) for tool in (duckdb, tsql, mysql))
        if not is_read and not _HARMLESS.match(draft.code[start:end]):
            draft.notes.append(f"Not run: {draft.quote(start, end)}. The query is explained without it.")
    first, last = queries[0]
    tsql.drop_endings(draft, first, last)
    if draft.code[:first].strip():
        draft.put(0, first)
    draft.put(last, len(draft.text))


def _statements(code: str) -> Iterator[tuple[int, int]]:
    cuts, depth, start = [0], 0, len(code) - len(code.lstrip())
    for found in _LANDMARK.finditer(code):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if found[0] == ";":
            cuts += found.span()
            start, depth = len(code) - len(code[found.end() :].lstrip()), 0
        elif not depth and found[0] != ")" and found.start() > start:
            before = code[max(start, found.start() - 200) : found.start()].rstrip().lower()
            goes_on = before.endswith((*"=,+-*/<>", " by", " from", " and", " or", "select", " character"))
            # Within a statement, END closes a CASE.
            goes_on |= found[0].lower() == "end"
            if not goes_on and (_PREPARES.match(code, start) or _ENDS_A_QUERY.match(code, found.start())):
                cuts.append(start := found.start())
    for start, end in itertools.pairwise([*cuts, len(code)]):
        if (piece := code[start:end]).strip("; \t\r\n"):
            yield end - len(piece.lstrip()), start + len(piece.rstrip())

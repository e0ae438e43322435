"""Grafana's variables with a format or inside a string, and the macros of its SQL data sources.

The dashboard's time range is the parameters __from and __to.
"""

import datetime
import re
from collections.abc import Iterator

from sqlglot.tokenizer_core import TokenType

from paramshap.problem.values import read_moment, read_number
from paramshap.query.pasted.draft import Draft
from paramshap.query.placeholders import string_edit, with_its_phrase
from paramshap.query.template import marker
from paramshap.query.tokens import Edit, Tokens

_VARIABLE = re.compile(
    r"\$\{(?P<braced>\w+)(?::(?P<format>[^}\s]*))?\}|\$(?P<bare>[^\W\d]\w*)|\[\[(?P<old>\w+)\]\]"
)
_MACRO = re.compile(r"\$__(\w+)\s*\(")
_FORMATS = {None, "csv", "sqlstring", "singlequote", "doublequote", "raw", "text", "date", "date:iso"}
_RANGE = ("__from", "__to")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}


def find_variables(draft: Draft, source: Tokens) -> Iterator[Edit]:
    if "$" not in source.text:
        return
    is_grafana = bool(re.search(r"\$\{?__|\$\{\w+:", source.code))
    macros = [(found, _arguments(source.code, found.end())) for found in _MACRO.finditer(source.code)]
    done, taken = 0, []
    for found, spans in macros:
        if found.start() >= done:
            done = spans[-1][1] + 1
            arguments = [source.text[start:end].strip() for start, end in spans]
            taken.append(Edit(found.start(), done, _expanded(draft, found, arguments)))
    yield from taken
    for found in _VARIABLE.finditer(source.text) if is_grafana else ():
        if source.code[found.start()] in "$[" and not any(e.start <= found.start() < e.end for e in taken):
            yield with_its_phrase(source, Edit(*found.span(), _sql(draft, found, found.start())))
    for token in source.tokens:
        if token.token_type == TokenType.STRING and not any(e.start <= token.start < e.end for e in taken):
            parts, done = [], token.start + 1
            for found in _VARIABLE.finditer(source.text, done, token.end):
                if _is_variable(draft, source, found, is_grafana):
                    parts += [source.text[done : found.start()], _sql(draft, found, found.start())]
                    done = found.end()
                elif found.span() == (token.start + 1, token.end) and found["braced"]:
                    draft.notes.append(
                        f"{draft.quote(token.start, token.end + 1)} is taken as plain text. "
                        f"If it is a variable, give --param {found['braced']}=VALUE."
                    )
            if parts:
                yield string_edit(source, token, [*parts, source.text[done : token.end]])


def _is_variable(draft: Draft, source: Tokens, found: re.Match[str], is_grafana: bool) -> bool:
    """In SQL of no tool, '$name' is text, even beside a placeholder of that name."""
    name = found["braced"] or found["bare"] or found["old"]
    if is_grafana or (found["format"] and found["format"] in _FORMATS):
        return bool(found["braced"]) or name in draft.given or found.string[found.start() - 1] in "'%"
    signs = ":@(" if found["braced"] else ":@($"
    is_placeholder = re.search(rf"(?:[{signs}]|\{{\{{\s*){name}\b", source.code)
    return name in draft.given and not found["old"] and not is_placeholder


def _sql(draft: Draft, found: re.Match[str], offset: int) -> str:
    name, form = found["braced"] or found["bare"] or found["old"], found["format"]
    if name in _RANGE and form in (None, "date:seconds") and (form or _is_moment(draft, name)):
        return f"({_epoch(draft, name)} * {1 if form else 1000})"
    if form not in _FORMATS:
        raise draft.error(
            f"The format of {found[0]:.40} does not give a value in SQL. Use csv or sqlstring.", offset
        )
    return _end(draft, name) if name in _RANGE and form else marker(name)


def _is_moment(draft: Draft, name: str) -> bool:
    return name in draft.variables or read_moment(str(draft.given.get(name))) is not None


def _end(draft: Draft, name: str) -> str:
    """An end of the time range. A dashboard's address gives it in milliseconds."""
    number = read_number(str(draft.given.get(name)))
    if isinstance(number, int) and 10**11 < number < 10**13:
        draft.variables[name] = datetime.datetime(1970, 1, 1) + datetime.timedelta(milliseconds=number)
        draft.given = {key: value for key, value in draft.given.items() if key != name}
    return marker(name)


def _epoch(draft: Draft, name: str) -> str:
    end, moment = _end(draft, name), read_moment(str(draft.given.get(name)))
    kind = "TIMESTAMPTZ" if getattr(moment, "tzinfo", None) else "TIMESTAMP"
    return _seconds(draft, end if draft.dialect.dates_are_text else f"CAST({end} AS {kind})")


def _seconds(draft: Draft, moment: str) -> str:
    if draft.dialect.dates_are_text:
        return f"CAST(strftime('%s', {moment}) AS INTEGER)"
    return f"EXTRACT(EPOCH FROM {moment})"


def _expanded(draft: Draft, macro: re.Match[str], arguments: list[str]) -> str:
    name, offset = macro[1].removesuffix("Alias"), macro.start()
    column = _VARIABLE.sub(lambda found: _sql(draft, found, offset), arguments[0])
    alias = " AS time" * macro[1].endswith("Alias")
    if name in ("timeFrom", "timeTo") and not column:
        return _end(draft, _RANGE[name == "timeTo"])
    if name in ("unixEpochFrom", "unixEpochTo") and not column:
        return _epoch(draft, _RANGE[name == "unixEpochTo"])
    if name in ("timeFilter", "unixEpochFilter") and column and not arguments[1:]:
        low, high = ((_end if name == "timeFilter" else _epoch)(draft, end) for end in _RANGE)
        return f"{column} BETWEEN {low} AND {high}"
    if name in ("time", "timeEpoch") and column:
        return f"{column if name == 'time' else _seconds(draft, column)} AS time"
    if name in ("timeGroup", "unixEpochGroup") and column and arguments[1:]:
        width, seconds = _width(draft, arguments[1], offset), _seconds(draft, column)
        return f"floor({seconds if name == 'timeGroup' else column} / {width}) * {width}{alias}"
    raise draft.error(
        f"The Grafana macro $__{macro[1]} cannot be read here. Put in the SQL that the query inspector shows.",
        offset,
    )


def _width(draft: Draft, text: str, offset: int) -> int:
    """The seconds of a time bucket. It shapes the answer's rows, so it is fixed and no parameter."""
    text, cure = text.strip("'\""), "Write it as in '5m'."
    if found := _VARIABLE.fullmatch(text):
        name = found["braced"] or found["bare"] or found["old"]
        draft.optional.append(name)
        text, cure = str(draft.given.get(name)), f"Give it as in --param {name}=5m."
    if not (width := re.fullmatch(r"([1-9][0-9]{0,8})([smhdw])", text)):
        raise draft.error(f"The width of the time buckets is not known. {cure}", offset)
    return int(width[1]) * _SECONDS[width[2]]


def _arguments(code: str, start: int) -> list[tuple[int, int]]:
    spans, depth = [], 0
    for found in re.compile(r"[(),]").finditer(code, start):
        if not depth and found[0] != "(":
            spans.append((start, found.start()))
            start = found.end()
        if (depth := depth + {"(": 1, ")": -1, ",": 0}[found[0]]) < 0:
            return spans
    return [(start, start)]

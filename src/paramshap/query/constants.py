"""In a query with no placeholders, the constants that its filters compare with become the parameters."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from paramshap.errors import InputError
from paramshap.problem.values import Value, read_moment, read_number
from paramshap.query import shape
from paramshap.query.placeholders import UNITS, with_its_phrase
from paramshap.query.query import Query, parse
from paramshap.query.template import marked_name, marker, parameters, readable
from paramshap.query.tokens import Edit
from paramshap.query.uses import Use, excludes, shifts_date, use_of

_CLAUSES = (exp.Where, exp.Having, exp.Qualify, exp.Join, exp.Limit, exp.Fetch, exp.Offset)
_SUFFIXES = {
    "<": "_max",
    "<=": "_max",
    ">": "_min",
    ">=": "_min",
    "<>": "_not",
    "is not": "_not",
    "like": "_like",
}
_NEGATED = {"_max": "_min", "_min": "_max", "": "_not", "_not": "", "_like": "_not_like"}
_PHRASE = re.compile(
    rf"""(?<![\w.)\]"])(?P<fraction>\.\d+)\b
    | \b(?:(?P<moment>date|timestamp)\s*'(?P<iso>[^']*)'
    | (?:to_)?date\s*\(\s*'(?P<day>\d{{4}}-\d\d-\d\d)'\s*(?:,\s*'(?-i:YYYY-MM-DD|yyyy-MM-dd)'\s*)?\)
    | interval\s*(?:'\s*(?P<quoted>[-\d.]+)\s*(?:'\s*(?P<after>{UNITS})\b(?!\s*(?:to\b|\())|(?P<inside>{UNITS})')
                  | (?P<bare>-?[\d.]+)\s+(?P<unit>{UNITS})\b)
    | (?P<truth>true|false)\b)""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class _Constant:
    start: int
    end: int
    value: Value
    unit: str = ""
    """Of an interval, whose number is the value."""
    is_named_last: bool = False
    """Of a number like .5, so that the others have the names that they would have without it."""

    def edit(self, name: str) -> Edit:
        sql = f"({marker(name)} * INTERVAL '1' {self.unit.upper()})" if self.unit else marker(name)
        return Edit(self.start, self.end, sql)


def extract_constants(query: Query) -> tuple[Query, dict[str, Value]]:
    """The query with a marker for each such constant, and the constants by name."""
    phrases = list(_phrases(query))
    numbered = [phrase.edit(str(index)) for index, phrase in enumerate(phrases)]
    try:
        trial = parse(query.source, numbered, query.written_in, query.dialect) if phrases else query
    except InputError:
        trial = query
    if trial.unparsed:
        trial = query

    def constant(node: exp.Expr) -> _Constant | None:
        name = marked_name(node)
        return phrases[int(name)] if name else _literal(trial, node)

    found: dict[int, tuple[_Constant, Use]] = {}
    for node in trial.tree.walk():
        if isinstance(node, exp.In) and node.expressions:
            items = [item for child in node.expressions if (item := constant(child)) and not item.unit]
            if len(items) == len(node.expressions):
                listed = _Constant(
                    items[0].start,
                    items[-1].end,
                    tuple(item.value for item in items),
                    is_named_last=any(item.is_named_last for item in items),
                )
                found[listed.start] = listed, use_of(node.expressions[0])
        elif not isinstance(node.parent, exp.Neg) and (single := constant(node)):
            use = use_of(node)
            if use.operator != "in":
                found.setdefault(single.start, (single, use))
    chosen = [pair for _, pair in sorted(found.items()) if _is_a_choice(pair[1]) and not _converts(*pair)]
    named = sorted(chosen, key=lambda pair: pair[0].is_named_last)
    by_start = dict(
        zip((item.start for item, _ in named), _distinct([_name(*pair) for pair in named]), strict=True)
    )
    names = [by_start[item.start] for item, _ in chosen]
    edits = [item.edit(name) for (item, _), name in zip(chosen, names, strict=True)]
    edits = [
        with_its_phrase(query.source, e) if use.role == "limit" else e
        for e, (_, use) in zip(edits, chosen, strict=True)
    ]
    values = {name: item.value for (item, _), name in zip(chosen, names, strict=True)}
    return parse(query.source, edits, query.written_in, query.dialect), values


def _phrases(query: Query) -> Iterator[_Constant]:
    """Constants of several tokens, whose place in the text the parser does not keep."""
    tokens = query.source.tokens
    for previous, token in itertools.pairwise(tokens):
        found = _PHRASE.match(query.text, token.start) if query.source.code[token.start] != "'" else None
        if not found or previous.token_type in (TokenType.IS, TokenType.NOT, TokenType.DOT, TokenType.DCOLON):
            continue
        unit = found["after"] or found["inside"] or found["unit"] or ""
        if found["truth"]:
            value: Value = found["truth"].lower() == "true"
        elif found["fraction"]:
            value = read_number(found["fraction"])
        elif found["day"]:
            value = read_moment(found["day"])
        elif unit:
            # Some engines cut the fraction off INTERVAL '1.5' DAY.
            value = number if type(number := read_number(found["quoted"] or found["bare"])) is int else None
        else:
            midnight = found["moment"].lower() == "timestamp" and len(found["iso"]) == 10
            value = read_moment(found["iso"] + " 00:00" * midnight)
            if len(found["iso"]) > 10 and (
                found["moment"].lower() == "date" or getattr(value, "tzinfo", None)
            ):
                continue
        if value is not None:
            yield _Constant(*found.span(), value, unit.lower().removesuffix("s"), bool(found["fraction"]))


def _literal(query: Query, node: exp.Expr) -> _Constant | None:
    negative = isinstance(node, exp.Neg)
    literal = node.this if negative else node
    if not isinstance(literal, exp.Literal) or "start" not in literal.meta:
        return None
    start, end = query.offset(literal.meta["start"]), query.offset(literal.meta["end"]) + 1
    window = max(0, start - 200)
    before = query.source.code[window:start].rstrip()
    if literal.is_string:
        # Some forms are read as a cast only around a string: TIME '09:00', or to_timestamp('…').
        typed = isinstance(node.parent, exp.Cast) and not (
            re.search(r"(?i)cast\s*\(\Z", before[-20:]) or query.source.code[end:].lstrip().startswith("::")
        )
        return (
            None
            if negative or typed or query.source.code[start] != "'"
            else _Constant(start, end, literal.this)
        )
    number = read_number(query.text[start:end])
    if number is None or (negative and not before.endswith("-")):
        return None
    # With an exponent it is a double, and without one a decimal. These agree only on some numbers.
    if "e" in query.text[start:end].lower() and not (
        abs(float(number)) < 1e15 and float(np.float32(number)) == number
    ):
        return None
    return _Constant(window + len(before) - 1, end, -number) if negative else _Constant(start, end, number)


def unscored(query: Query) -> list[str]:
    """The filters that hold constants, none of which became a parameter."""
    clauses = [*query.tree.find_all(exp.Where, exp.Having, exp.Qualify)]
    found = []
    for conjunct in (
        part for c in clauses if not isinstance(c.parent, exp.Filter) for part in shape.conjuncts(c)
    ):
        kinds = set(map(type, shape.own_nodes(conjunct)))
        if exp.Column in kinds and kinds & {exp.Literal, exp.National} and not parameters(conjunct):
            found.append(readable(conjunct, query.written_in))
    return found


def _converts(constant: _Constant, use: Use) -> bool:
    """As in 1.0 * a / b, and 100 * a / b."""
    return (
        constant.value in (1, 100) and isinstance(use.node.parent, exp.Mul) and bool(use.side.find(exp.Div))
    )


def _is_a_choice(use: Use) -> bool:
    """Whether the constant sets a filter, and is not part of the query's structure."""
    clause = use.node.find_ancestor(*_CLAUSES, exp.Select, exp.AggFunc, exp.Filter, exp.Window)
    if not isinstance(clause, _CLAUSES) or isinstance(clause.parent, exp.Filter):
        return False
    if use.role == "limit":
        return not isinstance(clause, exp.Offset) and not isinstance(
            clause.parent and clause.parent.parent, exp.Exists
        )
    if use.operand is None or not any(
        part.find(exp.Column, exp.AggFunc, exp.Window) for part in (use.side, use.operand)
    ):
        return False
    if use.role == "text" and use.side is not use.node and use.side.find(exp.Column):
        return False
    select = clause.parent_select
    grouped = (
        (select.args["group"].expressions + select.selects) if select and select.args.get("group") else []
    )
    node: exp.Expr | None = use.node
    while node is not None and node is not use.side:
        node = node.parent
        if isinstance(node, exp.Coalesce) or any(node == key.unalias() for key in grouped):
            return False
    return True


def _name(constant: _Constant, use: Use) -> str:
    if use.role == "limit" or use.operand is None:
        return "limit"
    subject = _subject(use.side if use.side.find(exp.Column) and use.role == "amount" else use.operand)
    if constant.unit:
        return f"{subject}_{constant.unit}s"
    suffix = _SUFFIXES.get(use.operator, "")
    if excludes(use):
        suffix = _NEGATED[suffix]
    if use.role == "amount":
        is_added = isinstance(use.node.parent, exp.Add | exp.Sub) or shifts_date(use.side)
        suffix = "_offset" if is_added else "_factor"
    return subject + suffix


def _subject(operand: exp.Expr) -> str:
    if isinstance(operand, exp.Subquery) and operand.selects:
        operand = operand.selects[0]
    column = next(operand.find_all(exp.Column, bfs=False), None)
    function = operand.find(exp.AggFunc, exp.Window, exp.Extract, exp.Year, exp.Month, exp.Length)
    if isinstance(function, exp.Window):
        words = [function.this.sql_name() if isinstance(function.this, exp.Func) else "window"]
    else:
        prefix = function and (function.name if isinstance(function, exp.Extract) else function.key)
        words = [prefix or "", column.name if column else ""]
    name = re.sub(r"\W+", "_", " ".join(words).strip().lower()).strip("_")
    return name if name[:1].isalpha() else f"value_{name}".rstrip("_")


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    result: list[str] = []
    for name in names:
        candidate = name
        while candidate in result or (candidate != name and candidate in names):
            seen[name] += 1
            candidate = f"{name}_{seen[name] + 1}"
        result.append(candidate)
    return result

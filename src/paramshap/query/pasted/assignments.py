"""What the scripts of T-SQL and MySQL share: lists of assignments to @variables, whose case does not count."""

import re
from collections.abc import Iterator

from paramshap.problem.values import Value
from paramshap.query.pasted.draft import Computed, Draft
from paramshap.query.pasted.literals import converted, literal_value
from paramshap.query.placeholders import value_edit
from paramshap.query.tokens import Edit, Tokens


def items(draft: Draft, start: int, end: int) -> Iterator[tuple[int, int]]:
    """The parts between the commas that are outside all parentheses."""
    depth = 0
    for found in re.compile(r"[(),]").finditer(draft.code, start, end):
        depth += {"(": 1, ")": -1, ",": 0}[found[0]]
        if found[0] == "," and not depth:
            yield start, found.start()
            start = found.end()
    yield start, end


def assigned(draft: Draft, start: int, end: int) -> Value | Computed:
    """The value of a literal, or of another variable."""
    if other := re.fullmatch(r"\s*@(\w+)\s*", draft.code[start:end]):
        return draft.value(draft.name(other[1]), start)
    return literal_value(draft, draft.text[start:end], start)


def find_variables(draft: Draft, source: Tokens) -> Iterator[Edit]:
    for found in re.finditer(r"(?<![\w@])@(\w+)(\s*:=)?", source.code) if draft.variables else ():
        if found[2]:
            raise draft.error(
                f"The query changes @{found[1]} from row to row, so that is no parameter. Use a window function.",
                found.start(),
            )
        if (name := draft.name(found[1])) in draft.variables:
            yield value_edit(source, *found.span(), name)


def assign(draft: Draft, name: str, value: Value | Computed, offset: int) -> None:
    """In the variable's type, if it is declared."""
    try:
        is_typed = name in draft.types and not isinstance(value, Computed)
        draft.variables[name] = converted(value, draft.types[name]) if is_typed else value
    except (ValueError, ArithmeticError):
        draft.variables[name] = Computed(offset)

"""A dbt model with no project: ref and source name a table, var is a parameter, and config is dropped."""

import ast
import re

from paramshap.problem.values import Value
from paramshap.query.pasted.draft import Computed, Draft
from paramshap.query.pasted.literals import literal_value

# Jinja comes before SQL, so SQL's quotes do not hide a tag.
_CALL = re.compile(
    r"""\{\{[-+]?\s*(?P<call>(?P<function>ref|source|var|config)\s*
    \((?:'[^']*'|"[^"]*"|(?!\{\{)[^'"])*?\))\s*[-+]?\}\}""",
    re.VERBOSE,
)
_WORDS = {"true": True, "false": False, "none": None}


def read_tags(draft: Draft) -> None:
    """What is not understood stays, to be refused as template logic."""
    if "{" not in draft.text:
        return
    for found in re.finditer(r"(?s)\{#.*?#\}", draft.text):
        if not draft.code[slice(*found.span())].strip():
            draft.put(*found.span())
    defaults = []
    for found in _CALL.finditer(draft.text):
        (start, end), (names, keywords) = found.span(), _arguments(found["call"])
        if found["function"] == "config":
            draft.put(start, end)
        elif found["function"] == "var" and names and re.fullmatch(r"\w+", name := str(names[0])):
            draft.put(start, end - 2, f"{{{{ {name}")
            defaults += [(name, value, start) for value in [*names[1:], *keywords.values()][:1]]
        elif found["function"] != "var" and names and re.fullmatch(r"\w+", name := str(names[-1])):
            version = keywords.get("v", keywords.get("version"))
            draft.put(start, end, name if version is None else f"{name}_v{version}")
            draft.tables.append(start)
    draft.scan()
    for name, default, start in defaults:
        if draft.code[start] != " ":
            value = _rendered(draft, default, start)
            if draft.variables.setdefault(name, value) != value and name not in draft.given:
                raise draft.error(f"The variable {name} has two defaults. Give --param {name}=VALUE.", start)


def _rendered(draft: Draft, default: Value, offset: int) -> Value | Computed:
    """Jinja pastes a default into the text: inside quotes it is text, and outside them SQL."""
    if isinstance(default, list | dict | set):
        return Computed(offset)
    if draft.code[offset] == "'":
        return str(default)
    return None if default is None else literal_value(draft, str(default), offset)


def _arguments(text: str) -> tuple[list[Value], dict[str | None, Value]]:
    """Nothing unless all are constants. Jinja writes a call as Python does."""
    try:
        call = ast.parse(text, mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name):
            return [*map(_constant, call.args)], {word.arg: _constant(word.value) for word in call.keywords}
    except (SyntaxError, ValueError, KeyError, TypeError, RecursionError, MemoryError):
        pass
    return [], {}


def _constant(node: ast.expr) -> Value:
    return _WORDS[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

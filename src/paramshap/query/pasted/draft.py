"""The pasted text while its tools' syntax is taken out, and the variables that this syntax sets.

A change never moves a character or a line, so every offset and line number holds for the text as pasted.
"""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlglot import exp

from paramshap.errors import InputError
from paramshap.problem.values import Value
from paramshap.query.tokens import line_of, position
from paramshap.sql.dialect import Dialect


@dataclass(frozen=True)
class Computed:
    """The value of a variable that only running the script would tell."""

    offset: int


@dataclass
class Draft:
    pasted: str
    dialect: Dialect
    given: Mapping[str, Value]
    """The user's own values, which override those of the text."""
    variables: dict[str, Value | Computed] = field(default_factory=dict)
    types: dict[str, exp.DataType] = field(default_factory=dict)
    optional: list[str] = field(default_factory=list)
    """Names that may be given a value without being parameters, as in a clause that is left out."""
    tables: list[int] = field(default_factory=list)
    """Where a name must mean a stored table, and never a CTE."""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.text = self.pasted
        self.scan()

    def scan(self) -> None:
        """In `code`, comments are spaces and all that is quoted is '. No tokenizer takes the text yet."""
        self.code = _lexer(self.dialect).sub(_masked, self.text)

    def put(self, start: int, end: int, text: str = "") -> None:
        """Replace a piece by text that is no longer, or by nothing."""
        rest = re.sub(r"[^\n]", " ", self.text[start + len(text) : end])
        self.text = self.text[:start] + text + rest + self.text[end:]
        self.code = self.code[:start] + text + rest + self.code[end:]

    def name(self, written: str) -> str:
        """The first spelling of a variable, in a tool that ignores letter case."""
        return next((name for name in self.variables if name.lower() == written.lower()), written)

    def value(self, name: str, offset: int) -> Value | Computed:
        """Of a variable that another is set to."""
        self.optional.append(name)
        return self.given[name] if name in self.given else self.variables.get(name, Computed(offset))

    def quote(self, start: int, end: int) -> str:
        """A piece of the pasted text and its line, for a message."""
        return f"{' '.join(self.pasted[start:end].split()):.100} (line {line_of(self.pasted, start)})"

    def error(self, message: str, offset: int) -> InputError:
        return InputError(message + position(self.pasted, offset))


@functools.cache
def _lexer(dialect: Dialect) -> re.Pattern[str]:
    words = dialect.sqlglot.tokenizer_class
    comments = [r"--[^\n]*", r"/\*.*?(?:\*/|\Z)", r"(?<!\{)\{#.*?#\}"]
    comments += [rf"{mark}[^\n]*" for mark in ("#", "//") if mark in words.COMMENTS]
    escape = r"\\.|" * ("\\" in words.STRING_ESCAPES)
    quoted = [rf"{mark}(?:{escape}[^{mark}])*+{mark}" for mark in "'\"`"]
    quoted += [r"\b[eE]'(?:\\.|[^'])*+'", r"(?<![\w$])\$(?P<tag>(?:[^\W\d]\w*)?)\$.*?\$(?P=tag)\$"]
    quoted += [r"(?<!\[)\[[^\[\]]*\]"] * (("[", "]") in words.IDENTIFIERS)
    # A psql command ends with its line, whatever quotes it has.
    return re.compile(
        rf"(?P<command>\\[a-z!?][^\n]*)|(?P<comment>{'|'.join(comments)})|{'|'.join(quoted)}", re.DOTALL
    )


def _masked(found: re.Match[str]) -> str:
    if found["command"]:
        return "\\".ljust(len(found[0]), "'")
    return re.sub(r"[^\n]", " ", found[0]) if found["comment"] else "'" * len(found[0])

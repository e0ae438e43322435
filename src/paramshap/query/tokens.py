"""The query's text as sqlglot's tokens, which tell code from strings, quoted names and comments."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sqlglot.dialects import DIALECTS
from sqlglot.errors import TokenError
from sqlglot.tokenizer_core import Token, TokenType

from paramshap import limits
from paramshap.errors import InputError, LimitError, suggestion
from paramshap.query.template import MARKER
from paramshap.sql.dialect import Dialect, dialect_named

_QUOTED = {kind for kind in TokenType if kind.name.endswith("STRING")} | {TokenType.IDENTIFIER}
_DOLLAR = re.compile(r"(?<![\w$])\$(?=[\w{])(?![A-Za-z_]\w*\$)|(\$\w*\$)")
_ALIASES = {"postgresql": "postgres", "mssql": "tsql", "sqlserver": "tsql"}


@dataclass(frozen=True, order=True)
class Edit:
    start: int
    end: int
    sql: str
    """What replaces the text, with markers."""

    def overlaps(self, others: Iterable["Edit"]) -> bool:
        return any(other.start < self.end and self.start < other.end for other in others)


@dataclass(frozen=True)
class Tokens:
    pasted: str
    text: str
    """What is SQL in the pasted text, at the same offsets."""
    tokens: list[Token]
    code: str
    """The text with comments blanked, and with ' for every character of a string or a quoted name."""
    rewrites: tuple[Edit, ...] = ()
    """The edits that every parse needs, whatever its parameters."""
    files: tuple[str, ...] = ()
    """The names of the files that its qualified names were found to mean."""
    concatenates_with_pipes: bool = True
    """In the dialect that it is written in. In MySQL, || is OR."""

    def one_line(self, start: int, end: int) -> str:
        """A piece of the text, with one space for each run of spaces and comments."""
        line = " ".join(
            self.text[start:end][slice(*word.span())] for word in re.finditer(r"\S+", self.code[start:end])
        )
        return line if self.text == self.pasted else re.sub(r" +\}\}", " }}", line)


def dialect_named_by_user(given: str) -> Dialect:
    name = _ALIASES.get(given.lower(), given.lower())
    known = [dialect.lower() for dialect in DIALECTS]
    if name not in known:
        raise InputError(
            f"Unknown dialect {given!r}.{suggestion(name, known)} Choose from {', '.join(known)}."
        )
    return dialect_named(name)


def check_text(text: str) -> None:
    if len(text) > limits.QUERY_CHARACTERS:
        raise LimitError(
            f"The query is over {limits.QUERY_CHARACTERS:,} characters long. Move long lists of values into a table."
        )
    if found := MARKER.search(text) or re.search("[\0\ud800-\udfff]", text):
        # Python keeps each byte of an argument that the locale cannot decode as a surrogate.
        is_undecoded = "\udc80" <= found[0] <= "\udcff"
        cure = "Use a UTF-8 locale, or put the query in a .sql file" if is_undecoded else "Remove it"
        raise InputError(f"The query cannot hold {found[0]!r}. {cure}.{position(text, found.start())}")


def tokenize(text: str, dialect: Dialect, pasted: str | None = None) -> Tokens:
    check_text(text)
    pasted = pasted or text
    # To the tokenizer $name may open a dollar-quoted string, and a brace a comment. The length stays.
    neutral = _DOLLAR.sub(lambda found: found[1] or ":", text).replace("{", "(").replace("}", ")")
    tokenizer = dialect.sqlglot.tokenizer()
    try:
        tokens = tokenizer.tokenize(neutral)
    except TokenError:
        done = tokenizer.tokens[-1].end + 1 if tokenizer.tokens else 0
        start = len(text) - len(text[done:].lstrip())
        raise InputError(
            f"A quote or a comment in the query is never closed.{position(pasted, start)}"
        ) from None
    code = [" "] * len(text)
    for token in tokens:
        piece = text[token.start : token.end + 1]
        code[token.start : token.end + 1] = "'" * len(piece) if token.token_type in _QUOTED else piece
    masked = "".join(code)
    if found := re.search("[‘’“”]", masked):
        raise InputError(
            f"The query has the curly quote {found[0]}. Write ' or \" instead.{position(pasted, found.start())}"
        )
    _check_nesting(masked)
    return Tokens(pasted, text, tokens, masked, concatenates_with_pipes=dialect.concatenates_with_pipes)


def _check_nesting(code: str) -> None:
    depth = 0
    for bracket in re.findall(r"[()]", code):
        depth += 1 if bracket == "(" else -1
        if depth > limits.QUERY_NESTING:
            raise LimitError(
                f"The query nests over {limits.QUERY_NESTING} levels deep. Name its parts with WITH."
            )


def line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def position(text: str, offset: int) -> str:
    """For a message: the line and column, and the line itself with a caret."""
    start = text.rfind("\n", 0, offset) + 1
    before, after = text[start:offset][-50:], text[offset:].partition("\n")[0][:25]
    shown = (before + after).replace("\t", " ")
    return f" Line {line_of(text, offset)}, column {offset - start + 1}:\n  {shown}\n  {' ' * len(before)}^"

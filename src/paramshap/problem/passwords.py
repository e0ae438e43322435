"""Find the passwords in a text: a URL, a connection string in any driver's syntax, a shell line, or SQL.

A password follows its *lead*: a user's name before an @, as in `ann:`, or a name such as `password=`. In SQL,
`password = 'x'` is a filter, so there a name leads only inside a string or a comment.
"""

import re
from collections.abc import Iterator
from urllib.parse import unquote

_PASSWORD = r"(?:password|passwd|passphrase|(?<![a-z])pwd)"
_TOKEN = r"(?:token|authorization|client_secret)"
_SETTING = r"(?:host|hostaddr|port|dbname|user|sslmode)\s*="
# A separator that no other setting follows is a part of the password that should have been escaped.
_BARE = r"""(?:\\.|[^\s;&'"{])(?:\\.|[^\s;&\\]|[;&](?![\w %-]+=|\s|$))*"""
_QUOTED = r"""(?<=')(?:\\.|[^'\\]|'')+|(?<=")(?:\\.|[^"\\])+|(?<=\{)(?:[^}]|\}\})+"""


def _named(name: str) -> str:
    return rf"""(?P<lead>{name}['"{{]?)(?P<secret>{_QUOTED}|{_BARE})"""


def _compiled(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.IGNORECASE) for pattern in patterns]


_EQUATION = _named(rf"{_PASSWORD}\s*=\s*")
_ANYWHERE = _compiled(
    # A URL on its own, and one inside other text. A Path keeps only one of its slashes.
    r"^\s*(?:[\w.-]+=)*[\w+:]+://?(?P<lead>[^:/\s]*:)(?P<secret>[^@]+(?:@(?:[^@=]*|[^@/?;]*)(?=@))*)@",
    r"\w://?(?P<lead>[^:/\s']*:)(?P<secret>[^\s@]+(?:@[^\s@=,']*)*)@",
    # libpq's keywords. In SQL, an AND would stand between two such equations.
    rf"\b{_SETTING}\s*[^\s=]+\s+(?:\w+\s*=\s*[^\s=]+\s+){{0,20}}{_EQUATION}",
    rf"{_EQUATION}'?\s+{_SETTING}",
)
_OUTSIDE_SQL = _compiled(
    _EQUATION,
    # Between semicolons, or in an argument that is nothing else, it may hold spaces.
    rf""";\s*(?P<lead>{_PASSWORD}\s*=\s*)(?P<secret>[^;\n'"{{ ][^;\n]*)""",
    rf"(?s)^[\w.-]*?(?P<lead>{_PASSWORD}=)(?P<secret>.+)",
    # JSON and YAML.
    _named(rf"""{_PASSWORD}['"]\s*:\s*"""),
    r"(?m)^[ \t]*" + _named(rf"\w*{_PASSWORD}: +"),
    # An option of a URL.
    r"(?:^-*|[?&;]\w*?)" + _named(f"{_TOKEN}="),
    r"[?&;]" + _named("(?:pass|secret)="),
    # A URL whose scheme is missing or misspelt.
    r"(?<![\w.+-])(?!mailto:)(?P<lead>\w[\w.+-]+:)(?P<secret>[^\s/\\][^\s@]{0,200})@"
    r"(?:[\w%.-]*(?:[/(]|:\d+\b)|[\w.-]+$)",
)
_SIGN = re.compile(rf"@|pass|pwd|secret|{_TOKEN}", re.IGNORECASE)
_SQL = re.compile(r"\bselect\b|^[ \t(]*from\s", re.IGNORECASE | re.MULTILINE)
_TEXT_IN_SQL = re.compile(
    r"""'((?:[^']|'')*)'|"([^"\n]*)"|/\*(.*?)(?:\*/|\Z)|(?:--|#|^\\)([^\n]*)""", re.DOTALL | re.MULTILINE
)


def passwords_in(text: str) -> Iterator[tuple[str, str]]:
    """Each password in the text, after its lead."""
    if not _SIGN.search(text):
        return
    is_sql = _SQL.search(text)
    for pattern in _ANYWHERE if is_sql else _ANYWHERE + _OUTSIDE_SQL:
        yield from ((found["lead"], found["secret"]) for found in pattern.finditer(text))
    for parts in _TEXT_IN_SQL.findall(text) if is_sql else ():
        yield from passwords_in("".join(parts).replace("''", "'"))


def names_password(name: str) -> bool:
    return bool(re.search(rf"(?i){_PASSWORD}$", name))


def names_secret(name: str) -> bool:
    """Whether an option or a key of this name holds a password or a token."""
    return bool(re.search(rf"(?i){_PASSWORD}$|^(?:oauth_)?{_TOKEN}$", unquote(name)))


def values_of_password(text: str) -> list[str]:
    """The value, or the candidates, in a text that is just password=VALUE. A flag such as has_password has none."""
    name, _, value = text.partition("=")
    values = [value, *value.split(",")] if name.isidentifier() and names_password(name) else []
    return [value for value in values if value.lower() not in ("true", "false", "null")]


def without_quoted_passwords(text: str) -> str:
    """Without what a problem file or a filter gives as the value of a password."""
    return re.sub(rf"""(?i)({_PASSWORD})\s*=\s*(?:\[[^\]]*\]|"[^"]*"|'[^']*')""", r"\1", text)

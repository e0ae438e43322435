"""Find the passwords in a text: a URL, a connection string in any driver's syntax, a shell line, or SQL.

A password follows its *lead*: a user's name before an @, as in `ann:`, or a name such as `password=`. In SQL,
`password = 'x'` is a filter, so there a name leads only inside a string or a comment.

Much ordinary text has the same shape: a time before an @, a tagged e-mail address, a LIKE pattern, a filter that
is commented out. Such a find is *doubtful*.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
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
    r"\w://?(?P<lead>[^:/\s']*:)(?P<secret>[^\s@]{1,2000}+(?:@[^\s@=,']*)*)@",
    # libpq's keywords. In SQL, an AND would stand between two such equations.
    rf"\b{_SETTING}\s*[^\s=]+\s+(?:\w+\s*=\s*[^\s=]+\s+){{0,20}}{_EQUATION}",
    rf"(?<![,(]){_EQUATION}'?\s+{_SETTING}",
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
    r"(?P<host>[\w%.-]*(?:[/(]|:\d+\b)|[\w.-]+$)",
)
_SIGN = re.compile(rf"@|pass|pwd|secret|{_TOKEN}", re.IGNORECASE)
_SQL = re.compile(r"\bselect\b|^[ \t(]*from\s", re.IGNORECASE | re.MULTILINE)
_TEXT_IN_SQL = re.compile(
    r"""'(?P<string>(?:\\'(?=\w)|[^']|'')*)'|"(?P<name>[^"\n]*)"|`[^`\n]*`"""
    r"|/\*(?P<block>.*?)(?:\*/|\Z)|(?:--|#(?![>-])|^\\)(?P<line>[^\n]*)",
    re.DOTALL | re.MULTILINE,
)
_COMMENTS = ("block", "line")
_CONDITION = r"(?i)\b(?:and|or|not|where|on|when)[\s(]+[\w.]*"
_PLAIN_VALUE = re.compile(r"true|false|null|none|\d{4}-\d\d-\d\d(?:[ T][\d:.+-]+)?", re.IGNORECASE)
# What follows a host's name, and what follows the end of a string.
_PORT_OR_CODE = re.compile(r"\d{2,5}(?:'|/$|[/?].*[=',/])|\s*(?:\|\||,)\s")
_TIME_OR_ADDRESS = re.compile(r"[\d:.+-]+(?:[ap]m|z)?@.*|[a-z._+-]+\d*@[\w.-]+\.[a-z]+", re.IGNORECASE)
_WILDCARDS = re.compile(r"^%.*%$|\[[^\]]*\]|\\.|\{[\d,]+\}")
SHORTEST_WORD = 4


class Find(NamedTuple):
    lead: str
    secret: str
    is_doubtful: bool


def passwords_in(text: str, is_comment: bool = False) -> Iterator[Find]:
    if not _SIGN.search(text):
        return
    for found in (found for pattern in _ANYWHERE for found in pattern.finditer(text)):
        yield Find(found["lead"], found["secret"], bool(_PORT_OR_CODE.match(found["secret"])))
    if _SQL.search(text):
        yield from _passwords_in_sql(text)
        return
    for found in (found for pattern in _OUTSIDE_SQL for found in pattern.finditer(text)):
        # As in 'Password: expired'. YAML has several lines.
        is_phrase = bool(re.fullmatch(r"\w+: +", found["lead"])) and not is_comment and "\n" not in text
        yield Find(found["lead"], found["secret"], is_phrase or _is_ordinary(found))


def _passwords_in_sql(sql: str) -> Iterator[Find]:
    code = _TEXT_IN_SQL.sub(lambda part: " " if part.lastgroup in _COMMENTS else part[0], sql)
    for part in _TEXT_IN_SQL.finditer(sql):
        if kind := part.lastgroup:
            for find in passwords_in(part[kind].replace("''", "'"), is_comment=kind in _COMMENTS):
                is_filter = kind in _COMMENTS and (
                    find.lead + find.secret in code
                    or (find.lead in code and bool(re.search(_CONDITION + re.escape(find.lead), part[kind])))
                )
                yield find._replace(is_doubtful=find.is_doubtful or is_filter)


def _is_ordinary(found: re.Match[str]) -> bool:
    secret = found["secret"]
    if host := found.groupdict().get("host"):
        return bool(_TIME_OR_ADDRESS.fullmatch(f"{secret}@{host}") or _PORT_OR_CODE.match(secret))
    is_pattern = not re.search(r"[^\W_]", _WILDCARDS.sub("", secret))
    return len(secret) < SHORTEST_WORD or is_pattern or bool(_PLAIN_VALUE.fullmatch(secret))


def names_password(name: str) -> bool:
    return bool(re.search(rf"(?i){_PASSWORD}$", name))


def names_secret(name: str) -> bool:
    """Whether an option or a key of this name holds a password or a token."""
    return bool(re.search(rf"(?i){_PASSWORD}$|^(?:oauth_)?{_TOKEN}$", unquote(name)))


def values_of_password(text: str) -> list[str]:
    """The value, or the candidates, in a text that is just password=VALUE. A flag or a date is none."""
    name, _, value = text.partition("=")
    values = [value, *value.split(",")] if name.isidentifier() and names_password(name) else []
    return [value for value in values if not _PLAIN_VALUE.fullmatch(value)]


def without_quoted_passwords(text: str) -> str:
    """Without what a problem file or a filter gives as the value of a password."""
    return re.sub(rf"""(?i)({_PASSWORD})\s*=\s*(?:\[[^\]]*\]|"[^"]*"|'[^']*')""", r"\1", text)

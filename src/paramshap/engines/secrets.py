"""Take the password out of a database URL, before it is shown or saved.

What remains is still a URL, which works once the password is in PGPASSWORD or ~/.pgpass. A URL parser is no
help here: a password with an unescaped @, / or # is just what it would mistake for a host or a path.
"""

import re
from urllib.parse import unquote

_SECRET_KEYS = {"password", "sslpassword", "oauth_client_secret", "token", "authorization"}
_OPTION = re.compile(r"[?&;]([\w%-]+)=")
_KEYWORD_PASSWORD = re.compile(r"\s*\b(?:ssl)?password\s*=\s*(?:'(?:\\.|[^'\\])*'?|(?:\\.|\S)*)")


def redact(text: str) -> str:
    """`text` without the password or token of the URL in it. A file's name stays as it is."""
    scheme, separator, rest = text.partition("://")
    if separator:
        return scheme + separator + _without_password(_without_secret_options(rest))
    if re.search(r"\b(?:host|dbname|user)\s*=", text):
        return _KEYWORD_PASSWORD.sub("", text)
    return text


def _without_secret_options(rest: str) -> str:
    while secret := next((found for found in _OPTION.finditer(rest) if _is_secret(found[1])), None):
        opener = secret[0][0]
        # The value runs up to the next option, since it may hold a separator that should be escaped.
        separator = ";" if opener == ";" else "&"
        following = re.search(rf"{separator}(?=[\w%-]+=)", rest[secret.end() :])
        tail = opener + rest[secret.end() + following.end() :] if following else ""
        rest = rest[: secret.start()] + tail
    return rest


def _is_secret(key: str) -> bool:
    return unquote(key).casefold() in _SECRET_KEYS


def _without_password(rest: str) -> str:
    # An @ among the options, as in ?user=me@example.org, does not end a password.
    path = re.search(r"/[^/@?;]*[?;][\w%-]+=", rest)
    credentials, at, _ = rest[: path.start() if path else None].rpartition("@")
    return credentials.partition(":")[0] + rest[len(credentials) :] if at else rest

"""Keep passwords out of all that is shown or saved.

`Secrets` stands at the exits, and hides a password wherever it was typed. `redact` takes one out of a database
URL. What remains is still a URL, which works once the password is in PGPASSWORD or ~/.pgpass. A URL parser is
no help here: a password with an unescaped @, / or # is just what it would mistake for a host or a path.
"""

import dataclasses
import itertools
import os
import re
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeVar, cast
from urllib.parse import unquote

from paramshap.problem.passwords import (
    names_password,
    names_secret,
    passwords_in,
    values_of_password,
    without_quoted_passwords,
)

T = TypeVar("T")

_MASK = "***"
_SHORTEST_WORD = 4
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
    while secret := next((found for found in _OPTION.finditer(rest) if names_secret(found[1])), None):
        opener = secret[0][0]
        # The value runs up to the next option, since it may hold a separator that should be escaped.
        separator = ";" if opener == ";" else "&"
        following = re.search(rf"{separator}(?=[\w%-]+=)", rest[secret.end() :])
        tail = opener + rest[secret.end() + following.end() :] if following else ""
        rest = rest[: secret.start()] + tail
    return rest


def _without_password(rest: str) -> str:
    # An @ among the options, as in ?user=me@example.org, does not end a password.
    path = re.search(r"/[^/@?;]*[?;][\w%-]+=", rest)
    credentials, at, _ = rest[: path.start() if path else None].rpartition("@")
    return credentials.partition(":")[0] + rest[len(credentials) :] if at else rest


class Secrets:
    """The passwords in all that a caller gave, and the means to keep them out of all that goes back.

    A password is known by what leads up to it, as in `ann:` or `password=`. Results and SQL lose it only
    there, so that data which happens to equal it stays whole. Messages cut and split what they quote, so they
    also lose it, and its longer parts, wherever those stand as words. The value of a parameter that is called
    password has no lead in results and SQL, and so goes wherever it stands as a word.
    """

    def __init__(self, *given: object) -> None:
        self._texts: list[str] = []
        self.learn(given)

    def learn(self, given: object) -> None:
        """Take in more that the caller gave, such as a problem file's content."""
        self._texts += _texts(given)
        found = {secret for text in self._texts for secret in passwords_in(text)}
        led = {pair for secret in found for pair in zip(*map(_spellings, secret), strict=True)}
        self._led = sorted(led, key=lambda pair: -len(pair[1]))
        # A word that is also a user's or a table's name is no secret, and hiding it would give it away.
        public = " ".join(map(self._hide_led, self._texts)).lower() if found else ""
        words = {word for _, form in self._led for word in (form, *re.findall(r"[^\W_]{6,}", form))}
        self._words = _as_words(words, public)
        values = [value for text in self._texts if found for value in values_of_password(text)]
        forms = {form for value in values for form in _spellings(value)}
        self._values = _as_words(forms, without_quoted_passwords(public))

    def hide(self, text: str) -> str:
        """The text with *** for each password that follows its lead, or is a parameter's value."""
        text = self._hide_led(text)
        return self._values.sub(_MASK, text) if self._values else text

    def hide_in_message(self, text: str) -> str:
        text = self.hide(text)
        for lead, password in self._led:
            first, *rests = text.split(lead)
            text = lead.join([first, *(_without_start(rest, password) for rest in rests)])
        return self._words.sub(_MASK, text) if self._words else text

    def _hide_led(self, text: str) -> str:
        for lead, password in self._led:
            text = text.replace(lead + password, lead + _MASK)
        return text

    def hide_in(self, value: T) -> T:
        """A result or a document, with `hide` applied to every text in it."""
        return cast(T, _mapped(value, self.hide)) if self._led else value

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        """An error leaves the block without the passwords, and without any cause that shows one."""
        if error is not None and self._led:
            self._clean(error)

    def _clean(self, error: BaseException) -> None:
        error.args = _mapped(error.args, self.hide_in_message)
        # An OSError and a usage error build their text from attributes.
        for name in (*vars(error), *(("filename", "filename2") if isinstance(error, OSError) else ())):
            if isinstance(value := getattr(error, name), str | list | os.PathLike):
                value = os.fspath(value) if isinstance(value, os.PathLike) else value
                setattr(error, name, _mapped(value, self.hide_in_message))
        for link in ("__cause__", "__context__"):
            if (earlier := getattr(error, link)) is not None:
                lines = "".join(traceback.format_exception_only(earlier))
                if self.hide_in_message(lines) != lines:
                    setattr(error, link, None)
                else:
                    self._clean(earlier)


def _texts(given: object) -> Iterator[str]:
    if isinstance(given, str | os.PathLike):
        yield os.fsdecode(given)
    elif isinstance(given, bytes):
        yield given.decode(errors="replace")
    elif type(given).__module__.startswith("sqlalchemy.engine"):
        # A URL, or an Engine or a Connection that has one.
        url = getattr(getattr(given, "engine", None), "url", given)
        yield from [url.render_as_string(hide_password=False)] if hasattr(url, "render_as_string") else []
    elif isinstance(given, Mapping):
        for key, value in given.items():
            is_listed = isinstance(value, list | tuple) and names_password(str(key))
            if is_listed or (isinstance(value, str) and names_secret(str(key))):
                yield from (f"{key}={text}" for text in _texts(value))
            else:
                yield from _texts((key, value))
    elif isinstance(given, list | tuple | set | frozenset):
        for item in given:
            if not isinstance(item, int | float):
                yield from _texts(item)


def _as_words(words: set[str], public: str) -> re.Pattern[str] | None:
    """Finds those of the words that are long enough, and not in the public text, the longest first."""
    hidden = [word for word in words if len(word) >= _SHORTEST_WORD and word.lower() not in public]
    choice = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True)))
    return re.compile(rf"(?<![^\W_])(?:{choice})(?![^\W_])", re.IGNORECASE) if hidden else None


def _spellings(text: str) -> list[str]:
    """As typed, and as a URL's reader, SQL, repr() and a path respell it."""
    escaped = repr(text)[1:-1]
    return [
        text,
        unquote(text),
        text.replace("'", "''"),
        text.replace("\\", "\\\\").replace("'", "''"),
        escaped,
        escaped.replace("'", r"\'"),
        text.replace("//", "/"),
    ]


def _without_start(text: str, password: str) -> str:
    """The text without the password, cut short, that it may start with."""
    shared = len(list(itertools.takewhile(bool, map(str.__eq__, text, password))))
    is_cut = shared > 0 and not text[shared : shared + 1].isalnum()
    return _MASK + text[shared:] if is_cut else text


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, str):
        return value if (changed := change(value)) == value else changed
    if type(value) in (list, tuple):
        return type(value)(_mapped(item, change) for item in value)
    if isinstance(value, Mapping):
        return {_mapped(key, change): _mapped(item, change) for key, item in value.items()}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        return dataclasses.replace(value, **{name: _mapped(getattr(value, name), change) for name in names})
    return value

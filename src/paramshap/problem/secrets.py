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
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar, cast
from urllib.parse import unquote

from paramshap.problem.passwords import (
    SHORTEST_WORD,
    Find,
    names_password,
    names_secret,
    passwords_in,
    values_of_password,
    without_quoted_passwords,
)

T = TypeVar("T")
_Led = list[tuple[str, str]]

_MASK = "***"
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
    password has no lead in results and SQL, and so goes wherever it stands as a word. What may as well be
    ordinary text goes from messages only.
    """

    def __init__(self, *given: object) -> None:
        self._texts: list[str] = []
        self._finds: set[Find] = set()
        self.learn(given)

    def learn(self, given: object) -> None:
        """Take in more that the caller gave, such as a problem file's content."""
        known = set(self._texts)
        new = [text for text in dict.fromkeys(_texts(given)) if text not in known]
        self._texts += new
        self._finds.update(find for text in new for find in passwords_in(text))
        self._sure = _spelt(find for find in self._finds if not find.is_doubtful)
        forms = {
            form for text in self._texts for value in values_of_password(text) for form in _spellings(value)
        }
        self._values = _as_words(forms, without_quoted_passwords(self._public(self._sure))) if forms else None

    def hide(self, text: str) -> str:
        """The text with *** for each password that follows its lead, or is a parameter's value."""
        text = _without(self._sure, text)
        return self._values.sub(_MASK, text) if self._values else text

    def _for_messages(self) -> Callable[[str], str]:
        led = _spelt(self._finds)
        parts = {word for _, form in led for word in (form, *re.findall(r"[^\W_]{6,}", form))}
        words = _as_words(parts, self._public(led), re.IGNORECASE)

        def hide(text: str) -> str:
            text = _without(led, self.hide(text))
            for lead, password in led:
                first, *rests = text.split(lead)
                text = lead.join([first, *(_without_start(rest, password) for rest in rests)])
            return words.sub(_MASK, text) if words else text

        return hide

    def _public(self, led: _Led) -> str:
        """A word that is also a user's or a table's name is no secret, and hiding it would give it away."""
        return _without(led, "\n".join(self._texts)).lower()

    def hide_in(self, value: T) -> T:
        """A result or a document, with `hide` applied to every text in it."""
        return cast(T, _mapped(value, self.hide)) if self._sure or self._values else value

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        """An error leaves the block without the passwords, and without any cause that shows one."""
        if error is not None and (self._finds or self._values):
            _clean(error, self._for_messages())


def is_masked(name: str, given: object) -> bool:
    """Whether a parameter's value or candidates have *** where `Secrets` would put it."""
    return any(
        any(find.secret == _MASK for find in passwords_in(text))
        or _MASK in values_of_password(f"{name}={text}")
        for text in _texts(given)
    )


def _clean(error: BaseException, hide: Callable[[str], str]) -> None:
    error.args = _mapped(error.args, hide)
    # An OSError and a usage error build their text from attributes.
    for name in (*vars(error), *(("filename", "filename2") if isinstance(error, OSError) else ())):
        if isinstance(value := getattr(error, name), str | list | os.PathLike):
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            setattr(error, name, _mapped(value, hide))
    for link in ("__cause__", "__context__"):
        if (earlier := getattr(error, link)) is not None:
            lines = "".join(traceback.format_exception_only(earlier))
            if hide(lines) != lines:
                setattr(error, link, None)
            else:
                _clean(earlier, hide)


def _spelt(finds: Iterable[Find]) -> _Led:
    """Each spelling of a lead and its password, the longest password first."""
    pairs = {
        pair for find in finds for pair in zip(_spellings(find.lead), _spellings(find.secret), strict=True)
    }
    return sorted(pairs, key=lambda pair: (-len(pair[1]), pair))


def _without(led: _Led, text: str) -> str:
    for lead, password in led:
        if lead + password in text:
            text = re.sub(rf"(?<={re.escape(lead)}){re.escape(password)}(?![^\W_])", _MASK, text)
    return text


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


def _as_words(words: set[str], public: str, flags: int = 0) -> re.Pattern[str] | None:
    """Finds those of the words that are long enough, and not in the public text, the longest first."""
    hidden = [word for word in words if len(word) >= SHORTEST_WORD and word.lower() not in public]
    choice = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True)))
    return re.compile(rf"(?<![^\W_])(?:{choice})(?![^\W_])", flags) if hidden else None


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

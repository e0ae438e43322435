"""The --read options, which settle what a file leaves open. Each holds for all tables or for one."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from paramshap import limits
from paramshap.errors import InputError, suggestion
from paramshap.files.spellings import GAP_WORDS, NULL_WORDS


@dataclass(frozen=True)
class Settings:
    """The options of one table. None leaves the matter to detection."""

    encoding: str | None = None
    delimiter: str | None = None
    quote: str = '"'
    sheet: str | None = None
    header: int | None = None
    skip: frozenset[int] | None = None
    ragged: str | None = None
    decimal: str | None = None
    dates: str | None = None
    null: tuple[str, ...] | None = None
    text: tuple[str, ...] = ()
    number: tuple[str, ...] = ()
    percent: str | None = None
    merged: str | None = None

    @property
    def null_words(self) -> tuple[str, ...]:
        return NULL_WORDS if self.null is None else self.null

    @property
    def gap_words(self) -> tuple[str, ...]:
        return GAP_WORDS if self.null is None else ()

    def keeps_as_text(self, column: str) -> bool:
        return any(name == "*" or name.lower() == column.lower() for name in self.text)


@dataclass(frozen=True)
class ReadOptions:
    """Checked options, by table name. The name "" stands for every table."""

    _by_table: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def parse(cls, options: Mapping[str, object]) -> "ReadOptions":
        """Check {KEY: value}, {"TABLE.KEY": value} and {TABLE: {KEY: value}} entries."""
        by_table: dict[str, dict[str, object]] = {}
        for table, key, value in _entries(options):
            if key not in _KEYS:
                raise InputError(
                    f"--read has no key {key!r}.{suggestion(key, _KEYS)} Its keys are {', '.join(_KEYS)}."
                )
            convert, expected = _KEYS[key]
            try:
                by_table.setdefault(table.lower(), {})[key] = convert(value)
            except (LookupError, ValueError) as error:
                raise InputError(f"--read {key} takes {expected}, not {value!r}.") from error
        return cls(by_table)

    def check_tables(self, known: Iterable[str]) -> None:
        """Refuse options for a table that is not among the known ones."""
        names = [name.lower() for name in known]
        for table in self._by_table:
            if table and table not in names:
                raise InputError(
                    f"--read names the table {table}, which no data file gives.{suggestion(table, names)}"
                )

    def for_table(self, name: str) -> Settings:
        """The table's own options, over those for every table."""
        return Settings(**{**self._by_table.get("", {}), **self._by_table.get(name.lower(), {})})


def _entries(options: object) -> Iterator[tuple[str, str, object]]:
    if not isinstance(options, Mapping):
        raise InputError(f'read takes keys with values, such as {{"decimal": ","}}, not {options!r}.')
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from ((str(name), str(key).lower(), inner) for key, inner in value.items())
        else:
            table, _, key = str(name).strip().rpartition(".")
            yield table, key.lower(), value


def _word(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or "\0" in str(value):
        raise ValueError(value)
    # Arguments that the locale cannot decode hold surrogates, which no SQL statement can carry.
    return str(value).encode().decode()


def _words(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else _word(value).split(",")
    return tuple(word for item in items if (word := _word(item).strip()))


def _one_of(choices: Mapping[str, str]) -> Callable[[object], str]:
    return lambda value: choices[_word(value).lower()]


def _encoding(value: object) -> str:
    name = _word(value)
    "a".encode(name)  # raises for an unknown name, and for codecs that are not text encodings
    return name


def _delimiter(value: object) -> str:
    names = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
    mark = names.get(_word(value).lower(), _word(value))
    if len(mark) != 1 or mark in "\"'\r\n":
        raise ValueError(value)
    return mark


def _header(value: object) -> int:
    line = 0 if value is False or value == "none" else int(_word(value))
    if line < 0:
        raise ValueError(value)
    return line


def _skip(value: object) -> frozenset[int]:
    lines: set[int] = set()
    for word in () if value == "none" else _words(value):
        span = re.fullmatch(r"(-?[1-9]\d*)(?:\.\.(-?[1-9]\d*))?", word)
        if not span:
            raise ValueError(value)
        first, last = int(span[1]), int(span[2] or span[1])
        if first < -limits.SKIPPED_LINES or not 0 <= last - first < limits.SKIPPED_LINES:
            raise ValueError(value)
        lines.update(range(first, last + 1))
    return frozenset(lines)


_KEYS: dict[str, tuple[Callable[[object], object], str]] = {
    "encoding": (_encoding, "the name of an encoding, such as utf-8, cp1250 or shift_jis"),
    "delimiter": (_delimiter, "one character, or tab, space, comma, semicolon or pipe"),
    "quote": (_one_of({'"': '"', "'": "'", "none": ""}), "\", ' or none"),
    "sheet": (_word, "the name or number of a sheet"),
    "header": (_header, "the number of the line with the column names, or none"),
    "skip": (_skip, f"none, or lines such as 2,7..9,-1, with at most {limits.SKIPPED_LINES:,} in a range"),
    "ragged": (_one_of({"pad": "pad", "skip": "skip"}), "pad or skip"),
    "decimal": (_one_of({".": "point", ",": "comma", "point": "point", "comma": "comma"}), "point or comma"),
    "dates": (_one_of({"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}), "dmy, mdy or ymd"),
    "null": (_words, "the words that mean NULL, such as NA,-999"),
    "text": (_words, "column names, or * for all"),
    "number": (_words, "column names"),
    "percent": (_one_of({"points": "points", "fraction": "fraction"}), "points or fraction"),
    "merged": (_one_of({"all": "all", "first": "first"}), "all or first"),
}

"""Reading a text file as editors save it: with a byte-order mark, in UTF-16, or in cp1252."""

import codecs
import re
from pathlib import Path

from paramshap import limits, locks
from paramshap.errors import InputError, LimitError, suggestion

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


class GuessedText(str):
    """Text that was not Unicode. Read as cp1252, the letters of another code page come out as others."""

    __slots__ = ()


def doubts(text: str, used: str) -> list[str]:
    """A warning if the encoding was a guess that matters to the `used` part of the text."""
    words = [word for word in re.findall(r"[^\s'\"(),;=]+", used) if not word.isascii()]
    if not (isinstance(text, GuessedText) and words):
        return []
    return [
        f"The query's file is not UTF-8, so its encoding is taken as cp1252, which gives {', '.join(words):.100}. "
        "If that is misspelt, save the file as UTF-8."
    ]


def read_text(path: Path) -> str:
    locks.refuse_open_databases([path])
    try:
        with path.open("rb") as file:
            content = file.read(limits.PROBLEM_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        neighbours = (
            [other.name for other in path.parent.glob("*")] if isinstance(error, FileNotFoundError) else []
        )
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot read {path}: {reason}. Check the name.{suggestion(path.name, neighbours)}"
        ) from None
    return decode(content, str(path))


def decode(content: bytes, name: str) -> str:
    if len(content) > limits.PROBLEM_FILE_BYTES:
        raise LimitError(
            f"{name} is over {limits.PROBLEM_FILE_BYTES:,} bytes. Keep data in files of its own."
        )
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
        return GuessedText(text) if encoding == "cp1252" else text
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or cp1252. Save it as UTF-8.")

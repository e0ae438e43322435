"""Reading a text file as editors save it: with a byte-order mark, in UTF-16, or in cp1252."""

import codecs
from pathlib import Path

from paramshap import limits
from paramshap.errors import InputError, LimitError, suggestion

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def read_text(path: Path) -> str:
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
        return text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or cp1252. Save it as UTF-8.")

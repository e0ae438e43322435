"""Users' text made fit for a plot: wrapped, shortened, and in fonts that have its characters."""

import functools
import textwrap
import unicodedata
from collections.abc import Iterable

from matplotlib import font_manager, rcParams

_LONGEST = 1000


def spelt_out(text: str, any_glyph: bool) -> str:
    """One line, with escapes for control characters and, unless `any_glyph`, for those that no font has."""
    return "".join(
        character
        if character.isprintable() and (any_glyph or _fallback(character, _usual()) is not None)
        else character.encode("unicode_escape").decode()
        for character in " ".join(text.split())[:_LONGEST]
    )


def wrapped(text: str, columns: int, lines: int) -> str:
    """Too long a text loses its middle, since labels that start alike differ at their ends."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    columns = max(4, columns * len(text) // (len(text) + wide or 1))
    found = textwrap.wrap(text, columns, break_on_hyphens=False)
    if len(found) <= lines:
        return "\n".join(found)
    if lines == 1:
        return f"{text[: columns // 2].rstrip()}…{text[1 - columns // 2 :].lstrip()}"
    return "\n".join([*found[: lines - 1], f"…{text[1 - columns :].lstrip()}"])


def families(texts: Iterable[str]) -> list[str]:
    """The caller's font families, then installed ones for the characters that those lack."""
    usual = _usual()
    needed = {_fallback(character, usual) for text in texts for character in text if not character.isascii()}
    return [*rcParams["font.family"], *sorted(filter(None, needed))]


def _usual() -> str:
    return str(font_manager.findfont(font_manager.FontProperties()))


@functools.cache
def _fallback(character: str, usual: str) -> str | None:
    """The family to add for a character: '' if the font file `usual` has it, None if no font does."""
    if ord(character) in _characters(usual):
        return ""
    return next((name for name, path in _installed().items() if ord(character) in _characters(path)), None)


@functools.cache
def _installed() -> dict[str, str]:
    return {
        font.name: font.fname
        for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name)
        # Last Resort has a placeholder box for every character.
        if (font.style, font.stretch) == ("normal", "normal")
        and font.weight in (400, "normal")
        and not font.name.startswith("Last Resort")
    }


@functools.cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's list of fonts outlives their files
        return frozenset()

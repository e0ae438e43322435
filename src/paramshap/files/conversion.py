"""SQL that turns a column's text into its type."""

from collections.abc import Sequence

from paramshap.files.cells import Column, identifier, literal, literals
from paramshap.files.census import SPACES, trimmed
from paramshap.files.inference import Inference
from paramshap.files.spellings import WIDENING, Spelling

MISFIT = "a value does not fit the type of its column"


def converted(text: str, spellings: Sequence[Spelling], otherwise: str = "NULL") -> str:
    """The value by the first of the spellings that fits, in the widest of their types."""
    kind = max((spelling.type for spelling in spellings), key=WIDENING.index)
    values = ", ".join(f"CAST({spelling.read(text)} AS {kind})" for spelling in spellings)
    return f"coalesce({values}, {otherwise})"


def checked_conversion(column: Column, inference: Inference) -> str | None:
    """SQL that fails on a value of a kind that the census has not seen. None for a column of text."""
    if not (spellings := list(inference.spellings(column))):
        return None
    raw, tallies, settings = identifier(column.name), inference.tallies[column.name], inference.settings
    text = trimmed(raw) if any(tally.padded for tally in tallies) else raw
    gaps = settings.gap_words if any(tally.gap for tally in tallies) else ()
    words = literals(["", *settings.null_words, *gaps])
    misfit = (
        f"CASE WHEN NOT list_contains({words}, trim({raw}, {literal(SPACES)})) THEN error('{MISFIT}') END"
    )
    value = converted(text, spellings, misfit)
    # A user's word for NULL, such as -999, may be a good value too, so it is looked for first.
    return f"CASE WHEN NOT list_contains({words}, {text}) THEN {value} END" if settings.null else value

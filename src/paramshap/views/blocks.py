"""What a result says, as blocks of plain text. `content` makes them, and each medium has one renderer.

No block holds markup, so a renderer can treat all of it as users' text.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Headline:
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Its sentences run on, except in a terminal, where each starts a line."""

    sentences: Sequence[str]
    soft: bool = False
    """An aside, such as a table's key."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Column:
    header: str
    numeric: bool = False
    droppable: bool = False
    """A terminal that is too narrow for the table leaves it out, the rightmost such column first."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    bars: Sequence[float] = ()
    """A signed number for each row, drawn to scale after its last cell."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: "Sequence[Block]"
    detail: bool = False
    """A medium that can fold it does."""


Block = Headline | Paragraph | Bullets | Table | Section


def filled(blocks: Iterable[Block]) -> list[Block]:
    """The blocks that have something to show, so that content need not test for that."""
    return [block for block in blocks if _is_filled(block)]


def _is_filled(block: Block) -> bool:
    match block:
        case Paragraph(parts) | Bullets(parts):
            return bool(parts)
        case Table():
            return bool(block.rows)
        case Section():
            return bool(filled(block.blocks))
    return True


def bar_lengths(table: Table, longest: float) -> list[float]:
    largest = max(map(abs, table.bars), default=0) or 1
    return [longest * abs(bar) / largest for bar in table.bars]

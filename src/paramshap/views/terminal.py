"""Blocks for a terminal. All of users' text goes in as Text, never as markup."""

import io
from collections.abc import Iterable, Iterator
from typing import Literal

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.text import Text

from paramshap.views.blocks import Block, Bullets, Headline, Paragraph, Section, Table, bar_lengths, filled
from paramshap.views.content import content_of
from paramshap.views.sentences import printable

_BAR = 12
_GAP = 2
# A column of words may be folded down to this width before another column is dropped for it.
_FOLDED = 20
_FOLDED_FOR_BARS = 26


def as_text(result: object) -> str:
    console = Console(file=io.StringIO(), width=100, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        print_result(result, console)
        for warning in getattr(result, "warnings", ()):
            console.print(text(f"Warning: {warning}"))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def print_result(result: object, console: Console, with_hint: bool = False) -> None:
    content = content_of(result)
    hints = [f"Next: {hint}"] if with_hint and (hint := content.hint()) else []
    for part in _parts([Headline(content.headline()), *content.body(), Paragraph(hints)], console):
        console.print(part)


def text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def _parts(blocks: Iterable[Block], console: Console) -> Iterator[RenderableType]:
    last: Block | None = None
    for block in filled(blocks):
        # A table brings its own empty lines.
        needs_gap = isinstance(block, Section) or isinstance(last, Bullets | Section)
        if needs_gap and not isinstance(block, Table) and not _ends_in_table(last):
            yield ""
        match block:
            case Headline():
                yield text(block.text, "bold")
            case Paragraph():
                yield from (text(sentence, "dim" * block.soft) for sentence in block.sentences)
            case Bullets():
                for item in block.items:
                    yield from _bullet(item, console)
            case Table():
                yield _table(block, console)
            case Section():
                yield text(block.title, "bold")
                yield from _parts(block.blocks, console)
        last = block


def _bullet(item: str, console: Console) -> Iterator[Text]:
    """Its further lines are indented."""
    for place, line in enumerate(text(item).wrap(console, max(1, console.width - 2))):
        line.rstrip()
        yield Text("  " if place else "- ") + line


def _ends_in_table(block: Block | None) -> bool:
    return (
        _ends_in_table(filled(block.blocks)[-1]) if isinstance(block, Section) else isinstance(block, Table)
    )


def _table(table: Table, console: Console) -> rich.table.Table:
    kept, has_bars = _fitting(table, console.width)
    drawn = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1))
    for column in (table.columns[index] for index in kept):
        justify: Literal["left", "right"] = "right" if column.numeric else "left"
        drawn.add_column(text(column.header), justify=justify, no_wrap=column.numeric, overflow="fold")
    rows = [[text(row[index]) for index in kept] for row in table.rows]
    if has_bars:
        drawn.add_column(no_wrap=True)
        for row, value, length in zip(rows, table.bars, bar_lengths(table, _BAR), strict=True):
            row.append(Text(_bar(length, console), "dark_orange" if value < 0 else "dodger_blue1"))
    for row in rows:
        drawn.add_row(*row)
    return drawn


def _fitting(table: Table, width: int) -> tuple[list[int], bool]:
    """The columns that fit, and whether the bars do. The bars go first."""
    needs, with_bars = {}, _GAP + _BAR
    for index, column in enumerate(table.columns):
        widest = max(map(cell_len, [column.header, *(row[index] for row in table.rows)]))
        needs[index] = _GAP + (widest if column.numeric else min(widest, _FOLDED))
        with_bars += _GAP + (widest if column.numeric else min(widest, _FOLDED_FOR_BARS))
    has_bars = bool(table.bars) and with_bars <= width
    for index in reversed(range(len(table.columns))):
        if table.columns[index].droppable and sum(needs.values()) > width:
            del needs[index]
    return list(needs), has_bars


def _bar(length: float, console: Console) -> str:
    if not console.encoding.startswith("utf"):
        return "#" * round(length)
    whole, eighths = divmod(round(8 * length), 8)
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths].strip()

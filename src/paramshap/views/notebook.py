"""Blocks as HTML for a notebook. It has no script, and takes its text colour from the notebook's theme."""

import html
from collections.abc import Iterable, Sequence

from paramshap.views.blocks import Block, Bullets, Headline, Paragraph, Section, Table, bar_lengths, filled
from paramshap.views.content import content_of, whole
from paramshap.views.palette import BLUE, ORANGE
from paramshap.views.sentences import printable

_BAR_PIXELS = 120
_NUMBER = "padding:0.3em 0.6em;text-align:right;white-space:nowrap"
_WORDS = "padding:0.3em 0.6em;text-align:left;overflow-wrap:anywhere;white-space:pre-wrap"


def notebook_html(result: object) -> str:
    method = Section("Method", [Paragraph(content_of(result).method())], detail=True)
    # The classes keep MathJax from reading the text between two dollar signs as a formula.
    return f'<div class="paramshap tex2jax_ignore mathjax_ignore">{_blocks([*whole(result), method])}</div>'


def _blocks(blocks: Iterable[Block]) -> str:
    return "".join(map(_block, filled(blocks)))


def _block(block: Block) -> str:
    match block:
        case Headline():
            return f"<p><strong>{_text(block.text)}</strong></p>"
        case Paragraph():
            style = ' style="opacity:0.75"' * block.soft
            return f"<p{style}>{_text(' '.join(block.sentences))}</p>"
        case Bullets():
            return f"<ul>{''.join(f'<li>{_text(item)}</li>' for item in block.items)}</ul>"
        case Table():
            return _table(block)
        case Section():
            title, inner = f"<strong>{_text(block.title)}</strong>", _blocks(block.blocks)
            return (
                f"<details><summary>{title}</summary>{inner}</details>"
                if block.detail
                else f"<p>{title}</p>{inner}"
            )


def _text(words: str) -> str:
    return html.escape(printable(words)).encode(errors="backslashreplace").decode()


def _table(table: Table) -> str:
    def cells(tag: str, row: Sequence[str]) -> str:
        return "".join(
            f'<{tag} style="{_NUMBER if column.numeric else _WORDS}">{_text(cell)}</{tag}>'
            for column, cell in zip(table.columns, row, strict=True)
        )

    bars = [
        f'<td><div style="height:0.9em;width:{pixels:.0f}px;background:{ORANGE if value < 0 else BLUE}"></div></td>'
        for value, pixels in zip(table.bars, bar_lengths(table, _BAR_PIXELS), strict=True)
    ]
    ends = bars or [""] * len(table.rows)
    body = "".join(f"<tr>{cells('td', row)}{end}</tr>" for row, end in zip(table.rows, ends, strict=True))
    head = cells("th", [column.header for column in table.columns]) + "<th></th>" * bool(bars)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"

"""Blocks as GitHub's Markdown, for a pull request or a ticket. Whatever could be markup is escaped."""

import re
from collections.abc import Iterable

from paramshap.views.blocks import Block, Bullets, Headline, Paragraph, Section, Table, filled
from paramshap.views.content import whole
from paramshap.views.sentences import printable

# An underscore within a word means nothing, and neither does the < of a comparison.
_MARKUP = re.compile(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])")
_OPENER = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=>#])")
_TAG = re.compile(r"<(?![ =>])|&(?=#?\w+;)")
# GitHub makes links of addresses, mentions, issue numbers and emoji after it has undone the escapes.
_LINK = re.compile(r"(?<=@)(?=\w)|(?<=#)(?=\d)|(?<=:)(?=//|[a-z_+-][\w+-]*:)|(?<=\bwww)(?=\.)", re.IGNORECASE)


def as_markdown(result: object) -> str:
    return _blocks(whole(result)) + "\n"


def _blocks(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, filled(blocks)))


def _block(block: Block) -> str:
    match block:
        case Headline():
            return f"**{_text(block.text)}**"
        case Paragraph():
            return _text(" ".join(block.sentences))
        case Bullets():
            return "\n".join(f"- {_text(item)}" for item in block.items)
        case Table():
            head = [_text(column.header) for column in block.columns]
            rule = ["---:" if column.numeric else "---" for column in block.columns]
            rows = [[_inline(cell) for cell in row] for row in block.rows]
            return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])
        case Section():
            return f"**{_text(block.title)}**\n\n{_blocks(block.blocks)}"


def _inline(words: str) -> str:
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(printable(words).split()))
    escaped = _TAG.sub(lambda found: "&lt;" if found[0] == "<" else "&amp;", escaped)
    return _LINK.sub("<!-- -->", escaped)


def _text(words: str) -> str:
    """At the start of a line, more is markup."""
    return _OPENER.sub(r"\1\\\2", _inline(words))

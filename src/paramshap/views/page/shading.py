"""The query's text cut into lines and pieces, each shaded by the score of the player that it belongs to."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from paramshap.results import Result, Span
from paramshap.views import sentences
from paramshap.views.content import scores_of

_SHADES = 4


@dataclass(frozen=True)
class Piece:
    text: str
    shade: str = ""
    """A class of the style sheet, or nothing for plain text."""
    tip: str = ""
    badge: str = ""
    """The score, after the last piece of a span, so that colour is not the only sign."""


def plain_lines(query: str) -> list[list[Piece]]:
    return [[Piece(line)] for line in query.splitlines()]


def shaded_lines(result: Result) -> list[list[Piece]]:
    return shaded_text(result, result.query, [player.spans for player in result.players])


def shaded_text(result: Result, query: str, places: Sequence[Sequence[Span]]) -> list[list[Piece]]:
    """`places` has each player's spans in `query`."""
    content = scores_of(result)
    scored, scores = content.scored(), content.scores
    largest = max(map(abs, scores), default=0) or 1
    spans = [(start, end, index) for index, own in enumerate(places) for start, end in own]
    # A filter can hold a subquery with filters of its own. The innermost span colours the text.
    spans.sort(key=lambda span: span[1] - span[0])
    cuts = sorted({0, len(query.rstrip()), *(cut for span in spans for cut in span[:2])})
    lines: list[list[Piece]] = [[]]
    for start, end in itertools.pairwise(cuts):
        around = [span for span in spans if span[0] <= start and end <= span[1]]
        shade = tip = ""
        if around:
            player, score = scored[around[0][2]]
            level = math.ceil(_SHADES * abs(score) / largest)
            shade = f"{'down' if score < 0 else 'up'}-{level}"
            tip = f"{content.label(player)}: score {sentences.with_error(score, player.error, result.exact)}"
        about = "" if result.exact else "≈"
        badge = ", ".join(about + sentences.number(scores[index]) for _, last, index in around if last == end)
        *whole, rest = re.split("\r\n?|\n", query[start:end])
        for text in whole:
            lines[-1].append(Piece(text, shade, tip))
            lines.append([])
        lines[-1].append(Piece(rest, shade, tip, badge))
    return lines

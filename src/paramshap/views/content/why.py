"""What why says: how often the row is there, what repeats it, and the rows that it is made of."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from paramshap.results import Cause, Provenance, SourceTable
from paramshap.trace.words import listed
from paramshap.views.blocks import Block, Bullets, Paragraph
from paramshap.views.content.base import Content
from paramshap.views.content.steps import funnel, left_out_sentences, source_sections
from paramshap.views.sentences import assignment, rows


class WhyContent(Content):
    def __init__(self, result: Provenance) -> None:
        self.result = result

    def headline(self) -> str:
        result = self.result
        which = f" with {assignment(result.row)}" * bool(result.row)
        if not result.answer_rows:
            return f"The answer has no row{which}. To learn where it was lost, ask why-not with the same options."
        there = f"The answer has {rows(result.answer_rows)}{which}."
        return f"{there} {origin(result.causes, result.sources, result.left_out)}".strip()

    def body(self) -> Iterator[Block]:
        result = self.result
        yield Bullets([cause.message for cause in result.causes[1:]])
        yield funnel(result.steps, bool(result.row))
        yield from source_sections(result.sources)
        yield Paragraph(left_out_sentences(result.left_out))

    def hint(self) -> str:
        result = self.result
        one = "Add --row COLUMN=VALUE to follow one row." * (result.answer_rows > 1 and not result.row)
        return cure(result.causes) or one

    def records(self) -> list[dict[str, Any]]:
        return [asdict(step) for step in self.result.steps]


def cure(causes: Sequence[Cause]) -> str:
    if not any(cause.kind == "fan-out" for cause in causes):
        return ""
    return "If the repeats are not meant, group the joined table to one row for each key, or use EXISTS."


def origin(causes: Sequence[Cause], sources: Sequence[SourceTable], left_out: Mapping[str, str]) -> str:
    """The first cause of a repeat, or else where the rows come from."""
    if causes:
        return causes[0].message
    feeding = [f"{rows(source.rows)} of {source.table}" for source in sources if source.rows]
    if not feeding or left_out:
        return ""
    return f"That comes from {listed(feeding)}." + " No join multiplies its rows." * (len(sources) > 1)

"""What why-not says: which filters are to blame, what the data shows, and what brings the row back."""

from collections.abc import Iterator, Sequence
from typing import Any

from paramshap.results import Filter, FilterScores
from paramshap.views.blocks import Block, Bullets, Column, Paragraph, Table
from paramshap.views.content.scores import ScoresContent
from paramshap.views.sentences import assignment, number, rows


class WhyNotContent(ScoresContent):
    result: FilterScores
    kind = "filter"
    ends = ("Baseline", "With all filters")

    def headline(self) -> str:
        result = self.result
        if coarse := self.unranked():
            return coarse
        row = f"row with {assignment(result.row)}" if result.row else "row"
        leaders = self.leaders("To blame:", "Most to blame:")
        if result.status == "no-source":
            return f"No filter is to blame: even without them, the answer has no {row}."
        if result.status == "missing":
            return f"The answer has no {row}. {leaders or 'No single filter stands out'}."
        there = f"The answer already has a {row}." if result.row else "The answer has rows."
        if result.utility == "binary" or not leaders:
            return f"{there} No filter is to blame."
        source = rows(result.source_rows, "such source " if result.row else "source ")
        kept = f"{number(result.answer_rows)} of {source}"
        return f"{there + ' ' if result.row else ''}The filters keep {kept}. {leaders}."

    def body(self) -> Iterator[Block]:
        if self.is_scored():
            yield self.table()
        yield Bullets(findings(self.result) + repair_sentences(self.result))
        if self.is_scored():
            yield Paragraph(self.method())

    def is_scored(self) -> bool:
        """With no source row, every count and score is 0 and would only distract."""
        return bool(self.result.filters) and self.result.status != "no-source"

    def table(self) -> Table:
        counts = [
            Column(name, numeric=True, droppable=name != "Fails") for name in ("Fails", "Alone", "By NULL")
        ]
        return self.with_scores(
            [Column("Line", numeric=True), Column("Filter"), *counts],
            [
                [
                    str(item.line),
                    item.name,
                    number(item.rows_failed),
                    "?" if item.rows_alone is None else number(item.rows_alone),
                    number(item.rows_null),
                ]
                for item in self.result.filters
            ],
        )

    def records(self) -> list[dict[str, Any]]:
        counts = ("line", "rows_failed", "rows_null", "rows_alone")
        return [
            {
                "name": item.name,
                **score,
                **{key: getattr(item, key) for key in counts},
                "exact": self.result.exact,
            }
            for item, score in zip(self.result.filters, self.score_records(), strict=True)
        ]

    def weight(self, score: float) -> float:
        """A filter that scores below 0 helps the row."""
        return score

    def quantity(self) -> str:
        return "source rows removed" if self.result.utility == "size" else "blame for the row's absence"

    def compared(self) -> str:
        result = self.result
        if result.on_probability:
            what = "source rows removed" if result.utility == "size" else "chance that the row is absent"
            return (
                f"A score is the filter's fair share of the rise in the {what}, from {number(result.baseline)} "
                f"with the filters on at random to {number(result.actual)} with all of them on."
            )
        if result.utility == "size":
            removed = rows(result.actual - result.baseline, "removed source ")
            return f"A score is the filter's fair share of the {removed}."
        helps = " A filter that helps the row, say by removing its rivals for a rank, scores below 0."
        blame = "A score is the filter's fair share of the blame for the row's absence."
        return blame + helps * (min(self.scores, default=0) < 0)


def findings(result: FilterScores) -> list[str]:
    """The row's values against the filters that it fails, and what in the data explains its absence."""
    against = [f"Against {item.name}: {found}." for item in result.filters if (found := evidence(item))]
    return against + [cause.message for cause in result.causes]


def repair_sentences(result: FilterScores, most: int = 5) -> list[str]:
    """What brings the row back: thresholds first, as the smaller change."""
    outcome = "would include it" if result.row else "would give a row"
    sentences = [f"{item.nearest} {outcome}." for item in result.filters if item.nearest_suffices]
    sentences += [f"Dropping {_all_of(repair.drop)} {outcome}." for repair in result.repairs[:most]]
    if len(result.repairs) > most:
        least = "" if result.repairs_complete else "at least "
        sentences.append(f"There are {least}{len(result.repairs) - most:,} more such repairs.")
    elif result.repairs and not result.repairs_complete:
        sentences.append("There may be other repairs.")
    return sentences


def _all_of(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else " and ".join(f"[{name}]" for name in names)


def evidence(item: Filter) -> str:
    """The single source row's values against a filter that it fails, and the threshold that would pass it."""
    passes = f"{item.nearest} would let it through" if item.nearest and not item.nearest_suffices else ""
    return "; ".join(filter(None, [assignment(item.values or {}), passes]))

"""What why-not says: which filters are to blame, what the data shows, and what brings the row back."""

from collections.abc import Iterator
from typing import Any

from paramshap.results import FilterScores
from paramshap.trace.words import listed
from paramshap.views.blocks import Block, Bullets, Column, Paragraph, Section, Table
from paramshap.views.content.repairs import findings, repair_sentences
from paramshap.views.content.scores import ScoresContent
from paramshap.views.content.steps import funnel, inside, left_out_sentences, located, source_sections
from paramshap.views.content.why import cure, origin
from paramshap.views.sentences import assignment, number, rows


class WhyNotContent(ScoresContent):
    result: FilterScores
    kind = "filter"
    ends = ("Baseline", "With all filters")

    def headline(self) -> str:
        result = self.result
        if result.status != "present":
            is_told = result.loses_most is None or (
                result.loses_most in result.lost_at and not self.is_scored()
            )
            is_only = len(result.filters) == 1 and result.loses_most in result.lost_at
            return self._of_absence() + f" {self._of_loss()}" * (not (is_told or is_only))
        if result.row and result.causes and result.causes[0].kind == "stale":
            return result.causes[0].message
        if result.row:
            there = f"The answer already has a row with {assignment(result.row)}."
            return f"{there} {origin(result.causes, result.sources, result.left_out)}".strip()
        return " ".join(filter(None, [self._of_loss(), self._of_scores()]))

    def _of_absence(self) -> str:
        result = self.result
        row = f"row with {assignment(result.row)}" if result.row else "row"
        ends = [result.steps[at] for at in result.lost_at]
        is_coarse = bool(ends and self.unranked())
        if (
            result.status == "missing"
            and not is_coarse
            and (blamed := self.unranked() or self.leaders("To blame:", "Most to blame:"))
        ):
            return f"The answer has no {row}. {blamed.rstrip('.')}{self._inside()}.".replace("….", "…")
        if ends and all(step.kind == "row" for step in ends):
            return f"The answer has no {row}. Rows get through every step, but come out with other values."
        if ends:
            last = sum(step.rows_in for step in ends)
            lost = "It is" if result.row else "The last row is" if last == 1 else f"The last {rows(last)} are"
            return f"The answer has no {row}. {lost} lost at {listed([located(step) for step in ends])}."
        if result.status == "missing":
            return f"The answer has no {row}." + " No single filter stands out." * bool(result.filters)
        unseen = any(what.startswith("steps") for what in result.left_out)
        if unseen:
            return f"The answer has no {row}, even without the filters that could be examined."
        return f"No filter is to blame: even without them, the answer has no {row}."

    def _inside(self) -> str:
        """The view or model that holds the only filter to blame."""
        blamed = [item for item in self.result.filters if item.score > 0]
        return inside(blamed[0]) if len(blamed) == 1 and (blamed[0].file or not blamed[0].spans) else ""

    def _of_loss(self) -> str:
        result = self.result
        is_partial = any(what.startswith("steps") for what in result.left_out)
        if result.loses_most is not None:
            step = result.steps[result.loses_most]
            losing = sum(bool(other.lost) for other in result.steps)
            reaching = rows(step.rows_in).replace("row", "group" if step.clause == "HAVING" else "row")
            lost = f"{'all' if step.lost == step.rows_in > 1 else f'{number(step.lost)} of'} {reaching}"
            if is_partial:
                return f"Of the steps that were counted, {located(step)} loses most: {lost}."
            return f"{located(step)} loses {'most: ' * (losing > 1)}{lost}."
        if is_partial or not result.steps:
            return "The answer has rows."
        folds = [step for step in result.steps if step.kind == "group" and step.rows_out < step.rows_in]
        if fold := max(folds, key=lambda step: step.rows_in - step.rows_out, default=None):
            return f"No step loses a row. {located(fold)} folds {rows(fold.rows_in)} into {number(fold.rows_out)}."
        return f"No step loses a row of the answer, which has {rows(result.steps[-1].rows_out)}."

    def _of_scores(self) -> str:
        """What the scores add to the step that loses most."""
        result = self.result
        scored = [item for item in result.filters if item.score or item.error]
        named = {step.name for at, step in enumerate(result.steps) if at == result.loses_most}
        if result.utility == "binary" or not scored or (len(scored) == 1 and scored[0].name in named):
            return ""
        if coarse := self.unranked():
            return coarse
        kept = f"The filters keep {number(result.answer_rows)} of {rows(result.source_rows or 0, 'source ')}."
        return (
            f"{kept} {self.leaders('To blame:', 'Most to blame:')}." if len(scored) > 1 or not named else ""
        )

    def body(self) -> Iterator[Block]:
        result = self.result
        yield Bullets(findings(result) + repair_sentences(result))
        yield funnel(result.steps, bool(result.row))
        yield from source_sections(result.sources)
        if self.is_scored():
            yield Section("Filters", [self.table(), Paragraph([self.key(), *self.reading()], soft=True)])
        yield Paragraph(left_out_sentences(result.left_out))

    def hint(self) -> str:
        result = self.result
        return (
            "Add --row COLUMN=VALUE to follow a row that you expected."
            if not result.row
            else cure(result.causes)
        )

    def is_scored(self) -> bool:
        """Not where every score is 0, or the row is there: a table of blame would only distract."""
        result = self.result
        if result.status == "present":
            return not result.row and any(item.score or item.error for item in result.filters)
        return bool(result.filters) and result.status != "no-source"

    def table(self) -> Table:
        names = ["Fails", "Alone", "By NULL"][: 2 + self._has_nulls()]
        counts = [Column(name, numeric=True, droppable=name != "Fails") for name in names]
        has_files = any(item.file for item in self.result.filters)
        return self.with_scores(
            [*[Column("File")] * has_files, Column("Line", numeric=True), Column("Filter"), *counts],
            [
                [
                    *[item.file or ""] * has_files,
                    str(item.line),
                    item.name
                    + f" (in {item.within})" * bool(item.within and not item.spans and not item.file),
                    *(
                        "?" if count is None else number(count)
                        for count in (item.rows_failed, item.rows_alone, item.rows_null)[: len(names)]
                    ),
                ]
                for item in self.result.filters
            ],
        )

    def _has_nulls(self) -> bool:
        return any(item.rows_null for item in self.result.filters)

    def key(self) -> str:
        """What the table's counts are."""
        nulls = " By NULL: those that fail for a missing value." * self._has_nulls()
        return f"Fails: the rows that fail the filter. Alone: those that fail no other.{nulls}"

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
            later = [
                item for item in result.filters if item.rows_failed != 0 and not (item.score or item.error)
            ]
            late = " A filter that acts after a grouping, a window or a LIMIT scores 0." * bool(later)
            return f"A score is the filter's fair share of the {removed}.{late}"
        helps = " A filter that helps the row, say by removing its rivals for a rank, scores below 0."
        blame = "A score is the filter's fair share of the blame for the row's absence."
        return blame + helps * (min(self.scores, default=0) < 0)

    def method(self) -> list[str]:
        return super().method() if self.is_scored() else []

    def game(self) -> str:
        score = (
            "the number of source rows that its step removes"
            if self.result.utility == "size"
            else "how often its step is the one that removes the row"
        )
        return (
            f"The filters are switched on one by one. A filter's score is {score}, averaged over all orders "
            f"(utility: {self.result.utility}). For HAVING or LIMIT, Fails counts output rows."
        )

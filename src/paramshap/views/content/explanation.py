"""What an explanation says: which parameters the result depends on, and the extras that were asked for."""

from collections.abc import Iterator
from typing import Any

from paramshap.problem.values import show
from paramshap.results import MeasureScore, Parameter, ParameterScores, Player, Report, Result
from paramshap.trace.words import listed
from paramshap.views.blocks import Block, Column, Paragraph, Table
from paramshap.views.content.extras import asked_for, outcome
from paramshap.views.content.report import MOST_MEASURES, has_own_scores, movers
from paramshap.views.content.scores import ScoresContent
from paramshap.views.sentences import assignment, number, percent, rows, short

# The similarities that go from 0 for nothing in common to 1 for the same, and what each compares.
_MATCHES = {
    "jaccard": "rows",
    "dice": "rows",
    "tversky": "rows",
    "rbo": "ranking",
    "weighted-jaccard": "numbers",
}


class ExplanationContent(ScoresContent):
    result: ParameterScores
    kind = "parameter"
    ends = ("Average choice", "Your values")
    more_draws = "Allow more time with --timeout, or hold some with --hold."

    def headline(self) -> str:
        result = self.result
        if coarse := self.unranked():
            return coarse
        if result.result_kind == "presence":
            where = "in" if result.result else "not in"
            subject = f"That the row with {assignment(result.row or {})} is {where} the answer depends"
        elif result.report:
            subject = self._report_subject(result.report)
        elif result.result_kind == "number":
            named = f"{result.result_name} = " * (result.result_name != "the result")
            row = f" for {assignment(result.row)}" if result.row else ""
            subject = (
                f"The result{row} ({named}{'NULL' if result.is_null else number(result.result, 4)}) depends"
            )
        else:
            subjects = {0.0: "The empty answer depends", 1.0: "This one row depends"}
            subject = subjects.get(result.result, f"These {rows(result.result)} depend")
        leaders = self.leaders("only on", "most on")
        moved = movers(result) if has_own_scores(result) else ""
        return f"{subject} {leaders or 'on none of the parameters, over the values tried'}.{moved}"

    def _report_subject(self, report: Report) -> str:
        names, row = [short(measure.name) for measure in report.measures], self.result.row
        whole = f"the row with {assignment(row)}" if row else f"this report of {rows(report.rows)}"
        return f"In {whole}, {listed(names)} depend{'s' * (len(names) == 1)}"

    def body(self) -> Iterator[Block]:
        yield self.table()
        yield Paragraph([*self.table_notes(), *self.guesses()])
        yield Paragraph(self.reading(), soft=True)
        yield from asked_for(self.result)

    def hint(self) -> str:
        is_worth_it = any(self.scores) and "curves" not in self.result.asked
        return "Add --curves to see the result at each value tried." * is_worth_it

    def guesses(self) -> list[str]:
        """What was chosen for the user. The page and the JSON say how."""
        ways = {
            item.name: item.inferred for item in self.result.parameters if item.inferred and not item.tied_to
        }
        if not ways:
            return []
        where = " in a sample of the data" * any(" in a sample" in way for way in ways.values())
        cut = " and cut to a few for speed" * any("cut to" in way for way in ways.values())
        held = [f"{name} is {way}." for name, way in ways.items() if way.startswith("held")]
        return [f"* Inferred{where}{cut}. The scores depend on them: choose your own with --vary.", *held]

    def table(self) -> Table:
        result = self.result
        measures = list((result.measures or {}).items())[: MOST_MEASURES * has_own_scores(result)]
        own = [Column(short(name), numeric=True, droppable=True) for name, _ in measures]
        table = self.with_scores(
            [Column("Parameter"), Column("Value"), Column("Values tried")],
            [
                [item.name, show(item.value), item.candidates + " *" * bool(item.inferred)]
                for item in result.parameters
            ],
        )
        shown = [place for place, item in enumerate(result.parameters) if not item.tied_to]
        return Table(
            [*table.columns, *own],
            [[*table.rows[at], *(_own_score(scores[at], result) for _, scores in measures)] for at in shown],
            [] if own else [table.bars[at] for at in shown],
        )

    def table_notes(self) -> list[str]:
        tied: dict[str, list[str]] = {}
        for item in self.result.parameters:
            if item.tied_to:
                tied.setdefault(item.tied_to, []).append(item.name)
        notes = [f"{first} also stands for {listed(names)}." for first, names in tied.items()]
        notes += [
            f"{item.name} is in {item.within} ({item.file}:{item.line})."
            for item in self.result.parameters
            if item.file
        ]
        if has_own_scores(self.result):
            meaning = "for the row being there" if self.result.result_kind == "presence" else "their mean"
            notes.append(f"Each of the report's numbers has its own scores, and Score is {meaning}.")
        return notes

    def by_size(self) -> list[tuple[Player, float]]:
        tied = {item.name for item in self.result.parameters if item.tied_to}
        return [pair for pair in super().by_size() if pair[0].name not in tied]

    def records(self) -> list[dict[str, Any]]:
        return [
            {
                "name": item.name,
                "value": item.value,
                **score,
                "candidates": item.candidates,
                "exact": self.result.exact,
            }
            for item, score in zip(self.result.parameters, self.score_records(), strict=True)
        ]

    def label(self, player: Player) -> str:
        assert isinstance(player, Parameter)
        return f"{player.name} = {show(player.value)}"

    def _matched(self) -> str | None:
        return _MATCHES.get(self.result.similarity.partition(":")[0])

    def is_own_unit(self) -> bool:
        """Whether the scores are in the units of the result."""
        return self.result.result_kind == "presence" or self.result.similarity.partition(":")[0] in (
            "value",
            "count",
        )

    def quantity(self) -> str:
        if self.is_own_unit():
            return outcome(self.result)
        return (
            f"match with your {matched}"
            if (matched := self._matched())
            else f"{self.result.similarity} similarity"
        )

    def compared(self) -> str:
        result = self.result
        if result.sampling and not result.sampling.draws:
            return ""
        about = "" if result.exact else "about "
        average, own = about + self.figure(result.baseline), self.figure(result.actual)
        if result.result_kind == "presence":
            own = "it is there" if result.result else "it is not"
            gap = f"the row is there {about}{percent(result.baseline)} of the time; with yours {own}"
        elif self.is_own_unit():
            what = "the number of rows" if result.result_kind == "rows" else result.result_name
            gap = f"{what} averages {average}; with yours it is {own}"
        elif (matched := self._matched()) and result.actual:
            average = about + number(result.baseline)
            gap = f"the match with your {matched} averages {average}, where 1 is a full match"
        else:
            gap = f"{result.compared} averages {average}; with yours it is {own}"
        return f"Over the values tried, {gap}." + " The scores split that gap." * any(self.scores)

    def game(self) -> str:
        result = self.result
        return (
            "The query's own values are the reference, and the values tried are the candidates. The parameters are "
            "set to the reference one by one, while the rest are drawn from their candidates. A parameter's score is "
            "the change that its step makes to the expected similarity, averaged over all orders. "
            f"The similarity is {result.similarity}: {result.compared}."
        )


def _own_score(own: MeasureScore, result: Result) -> str:
    """All lie between −1 and 1, so they get the same decimals."""
    return f"{round(own.score, 3) + 0.0:.3f}" + f" ± {own.error:.3f}" * (not result.exact)

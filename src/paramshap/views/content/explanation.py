"""What an explanation says: which parameters the result depends on, and the extras that were asked for."""

from collections.abc import Iterable, Iterator
from typing import Any

from paramshap.problem.values import show
from paramshap.results import (
    Claim,
    Curve,
    Interaction,
    MeasureScore,
    Parameter,
    ParameterScores,
    Player,
    Report,
    Result,
)
from paramshap.views.blocks import Block, Column, Paragraph, Section, Table
from paramshap.views.content.report import MOST_MEASURES, by_measure, has_own_scores, movers
from paramshap.views.content.scores import ScoresContent
from paramshap.views.sentences import assignment, listed, number, percent, rows, short, with_error

_EXTRAS = {
    "interactions": "interactions",
    "curves": "what-if curves",
    "claim": "cherry-picking check",
    "grid": "controls",
    "excerpt": "rows",
}
_MOST_PAIRS = 10


class ExplanationContent(ScoresContent):
    result: ParameterScores
    kind = "parameter"
    ends = ("Average choice", "At the reference")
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
        return f"{subject} {leaders or 'on none of the parameters, over these candidates'}.{moved}"

    def _report_subject(self, report: Report) -> str:
        names, row = [short(measure.name) for measure in report.measures], self.result.row
        whole = f"the row with {assignment(row)}" if row else f"this report of {rows(report.rows)}"
        if len(names) > 1:
            return f"The {len(names)} measures in {whole} depend"
        return f"The measure {names[0]} in {whole} depends"

    def body(self) -> Iterator[Block]:
        result = self.result
        yield self.table()
        yield Paragraph(self.table_notes(), soft=True)
        if inferred := [f"  {item.name}: {item.inferred}" for item in result.parameters if item.inferred]:
            change = "Change it with --vary, or edit the file of --save-problem."
            yield Paragraph([f"* Inferred, and the scores depend on it. {change}"])
            yield from (Paragraph([line], soft=True) for line in inferred)
        yield Paragraph(self.method())
        for own in by_measure(result):
            if own.claim:
                title = "Cherry-picking check" + f": {outcome(own)}" * bool(result.report)
                yield Section(title, [Paragraph(claim_sentences(own.claim))])
        if result.interactions is not None:
            yield Section("Interactions", interactions(result))
        for own in by_measure(result):
            numbers = [Column(name, numeric=True) for name in ("Others at reference", "Others averaged")]
            table = Table(
                [Column("Parameter"), Column("Value"), *numbers], list(_curve_rows(own.curves or ()))
            )
            yield Section(f"What if: {own.result_name} at each candidate", [table], detail=True)
        yield Paragraph(list(left_out(result).values()))

    def table(self) -> Table:
        result = self.result
        measures = list((result.measures or {}).items())[: MOST_MEASURES * has_own_scores(result)]
        own = [Column(short(name), numeric=True, droppable=True) for name, _ in measures]
        table = self.with_scores(
            [Column("Parameter"), Column("Value"), Column("Candidates")],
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
        if has_own_scores(self.result):
            meaning = (
                "that of the row's presence" if self.result.result_kind == "presence" else "the mean of those"
            )
            notes.append(f"A measure's column has its own scores, and Score is {meaning}.")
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

    def quantity(self) -> str:
        result = self.result
        if result.result_kind == "presence" or result.similarity.partition(":")[0] in ("value", "count"):
            return outcome(result)
        return f"{result.similarity} similarity"

    def compared(self) -> str:
        result = self.result
        if result.sampling and not result.sampling.draws:
            return f"Compared: {result.compared}."
        return (
            f"Compared: {result.compared}. It averages {number(result.baseline)} over the candidates and is "
            f"{number(result.actual)} at the reference values; the scores split that difference."
        )


def _own_score(own: MeasureScore, result: Result) -> str:
    """All lie between −1 and 1, so they get the same decimals."""
    return f"{round(own.score, 3) + 0.0:.3f}" + f" ± {own.error:.3f}" * (not result.exact)


def outcome(result: ParameterScores) -> str:
    """What the curves and the claim measure."""
    return "chance that the row is present" if result.result_kind == "presence" else result.result_name


def claim_sentences(claim: Claim) -> list[str]:
    about = "" if claim.exact else "about "
    margin = "" if claim.exact else f" (estimated, ± {100 * claim.error:.1f} points)"
    crosses = "flip its sign" if claim.threshold == 0 else f"cross {number(claim.threshold, 4)}"
    sentences = [
        f"The reported {number(claim.result, 4)} is higher than the result of {about}{percent(claim.below)} of the "
        f"plausible choices, and lower than that of {percent(claim.above)}{margin}."
    ]
    if claim.nearest is None:
        return [*sentences, f"No choice {'would' if claim.exact else 'that was tried would'} {crosses}."]
    if claim.exact and not claim.crossing:
        return [
            *sentences,
            f"No choice of candidates would {crosses}. With the other values as reported, "
            f"{assignment(claim.nearest.changes)} would: it gives {number(claim.nearest.result, 4)}.",
        ]
    nearest = f"The nearest{'' if claim.exact else ' found'} is {assignment(claim.nearest.changes)}"
    return [
        *sentences,
        f"Of the choices, {about}{percent(claim.crossing)} {crosses}. "
        f"{nearest}, which gives {number(claim.nearest.result, 4)}.",
    ]


def interactions(result: ParameterScores) -> list[Block]:
    """The strongest pairs, after a sentence that says which those are."""
    pairs = result.interactions or ()
    shown = [
        [
            " × ".join(pair.names),
            with_error(pair.score, pair.error, pair.exact),
            interaction_kind(pair, result),
        ]
        for pair in pairs[:_MOST_PAIRS]
    ]
    title = "Score" if all(pair.exact for pair in pairs) else "Estimate, 95% margin"
    caption = (
        "Interactions need two parameters that vary."
        if not pairs
        else f"The strongest {len(shown)} of {len(pairs):,} pairs of parameters."
        if len(shown) < len(pairs)
        else "Every pair of parameters, the strongest first."
    )
    return [
        Paragraph([caption]),
        Table([Column("Pair"), Column(title, numeric=True), Column("Reading")], shown),
    ]


def interaction_kind(pair: Interaction, result: Result) -> str:
    """A pair acts jointly if holding both does more than the two do apart, in the direction of their scores."""
    scores = result.scores
    if abs(pair.score) <= max(pair.error, 1e-9 * max(map(abs, scores.values()))):
        return "independent" if pair.exact else "unclear"
    return "act jointly" if pair.score * (sum(scores[name] for name in pair.names) or 1) > 0 else "redundant"


def left_out(result: ParameterScores) -> dict[str, str]:
    return {key: f"No {_EXTRAS[key]}: {reason}." for key, reason in result.left_out.items()}


def _curve_rows(curves: Iterable[Curve]) -> Iterator[list[str]]:
    for curve in curves:
        points = zip(curve.values, curve.at_reference, curve.averaged, curve.errors, strict=True)
        for index, (value, alone, averaged, error) in enumerate(points):
            margin = "" if curve.exact or averaged is None else f" ± {number(error, 2)}"
            yield [curve.name * (index == 0), show(value), number(alone, 4), number(averaged, 4) + margin]

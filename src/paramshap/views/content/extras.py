"""What is said of an explanation beyond its scores: the what-if curves, the claim and the interactions."""

from collections.abc import Iterable, Iterator

from paramshap.problem.values import show
from paramshap.results import Claim, Curve, Interaction, ParameterScores, Result
from paramshap.trace.words import listed
from paramshap.views.blocks import Block, Column, Paragraph, Section, Table
from paramshap.views.content.report import by_measure
from paramshap.views.sentences import assignment, number, percent, short, with_error

_EXTRAS = {
    "interactions": "interactions",
    "curves": "what-if curves",
    "claim": "cherry-picking check",
    "grid": "controls",
    "excerpt": "rows",
}
_MOST_PAIRS = 10


def asked_for(result: ParameterScores) -> Iterator[Block]:
    followed = by_measure(result)
    for own in followed:
        if own.claim and "claim" in result.asked:
            title = "Cherry-picking check" + f": {outcome(own)}" * bool(result.report)
            yield Section(title, [Paragraph(claim_sentences(own.claim))])
    if result.interactions is not None:
        yield Section("Interactions", interactions(result))
    for own in followed if "curves" in result.asked else ():
        numbers = [Column(name, numeric=True) for name in ("Others unchanged", "Others averaged")]
        table = Table([Column("Parameter"), Column("Value"), *numbers], list(_curve_rows(own.curves or ())))
        yield Section(f"What if: {own.result_name} at each value tried", [table], detail=True)
    yield Paragraph([sentence for extra, sentence in left_out(result).items() if extra in result.asked])


def swing(result: ParameterScores, curve: Curve) -> str:
    """How far one parameter takes the result by itself. Nothing, if it does not move it."""
    points = [
        (at, short(show(v))) for v, at in zip(curve.values, curve.at_reference, strict=True) if at is not None
    ]
    if len({at for at, _ in points}) < 2:
        return ""
    if result.result_kind == "presence":
        others = listed([value for at, value in points if at != result.result])
        effect = "takes the row out" if result.result else "brings the row in"
        return f"Changing only {curve.name} {effect}, at {others}."
    (low, at_low), (high, at_high) = min(points), max(points)
    what = "the number of rows" if result.result_kind == "rows" else result.result_name
    ends = f"from {number(low, 4)} (at {at_low}) to {number(high, 4)} (at {at_high})"
    return f"Changing only {curve.name} takes {what} {ends}."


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

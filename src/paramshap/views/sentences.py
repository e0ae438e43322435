"""A result in words, for a reader who does not know the paper. Every view says the same things."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from paramshap.problem.values import show
from paramshap.results import Claim, Filter, FilterScores, Interaction, Parameter, ParameterScores, Result

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_METHODS = {
    "product": "one scan",
    "cube": "one scan",
    "signatures": "one scan",
    "scan": "one scan",
    "lineage": "one scan and the outputs' lineage",
    "join-tree": "passes over the join tree",
    "envelope": "batches of combinations",
    "enumerate": "running the query for every combination",
}
_EXTRAS = {
    "interactions": "interactions",
    "curves": "what-if curves",
    "claim": "cherry-picking check",
    "grid": "controls",
}


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def number(value: float | None, digits: int = 3) -> str:
    """At least so many significant digits, and all before the point."""
    if value is None:
        return "undefined"
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = 0 if value == round(value) else max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    """Never rounds to none or all of something."""
    return (
        "under 1%" if 1e-12 < share < 0.005 else "over 99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"
    )


def shown_scores(result: Result) -> list[float]:
    """The scores, with rounding noise as 0."""
    scores = [player.score for player in result.players]
    noise = 1e-12 * max(abs(result.baseline), abs(result.actual), *map(abs, scores))
    return [score if abs(score) > noise else 0.0 for score in scores]


def shares(result: Result) -> list[float]:
    """Each score's part of the sum of all their sizes."""
    sizes = [abs(score) for score in shown_scores(result)]
    return [size / (sum(sizes) or 1) for size in sizes]


def assignment(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show(value)}" for name, value in values.items())


def _ranked(result: Result) -> list[tuple[Parameter | Filter, float]]:
    """The players that may matter, with their shares, the largest first. A filter that scores below 0 helps the row."""
    found = zip(result.players, shares(result), shown_scores(result), strict=True)
    counted = [
        (player, share)
        for player, share, score in found
        if player.error + (abs(score) if isinstance(result, ParameterScores) else score) > 0
    ]
    return sorted(counted, key=lambda pair: -pair[1])


def _contenders(ranked: Sequence[tuple[Parameter | Filter, float]]) -> list[str]:
    """The first, and those that cannot be told apart from it."""
    top, share = ranked[0]
    return [
        _short(player.name)
        for player, own in ranked
        if own > share - 1e-9 or abs(player.score) + player.error >= abs(top.score) - top.error
    ]


def unranked(result: Result) -> str | None:
    """What stands in the headline in place of a winner, if an estimate is too coarse to name one."""
    ranked = _ranked(result)
    if result.sampling is None or not ranked:
        return None
    top, kind = ranked[0][0], "parameters" if isinstance(result, ParameterScores) else "filters"
    is_close = max(player.error for player, _ in ranked) <= abs(top.score) / 10
    if abs(top.score) > top.error and (len(_contenders(ranked)) == 1 or is_close):
        return None
    if result.sampling.stopped == "epsilon":
        return f"The errors are too wide to rank these {kind}. Ask for smaller ones with --epsilon."
    hold = ", or hold some with --hold" * isinstance(result, ParameterScores)
    return f"Too few draws to rank these {kind}. Allow more time with --timeout{hold}."


def _leaders(result: Result, only: str, most: str) -> str | None:
    """The highest scores, after the words that suit one player or several."""
    ranked = _ranked(result)
    if len(ranked) < 2:
        return f"{only if result.exact else most} {_short(ranked[0][0].name)}" if ranked else None
    tied, share = _contenders(ranked), percent(ranked[0][1])
    is_sharp = sum(player.error for player, _ in ranked) <= sum(abs(player.score) for player, _ in ranked) / 4
    part = f"{'' if result.exact else 'about '}{share} of the total"
    if len(tied) > 1:
        return f"{most} {_listed(tied)} ({f'{part} each' if result.exact else 'too close to tell apart'})"
    second, less = ranked[1]
    is_clear = result.exact or (len(_contenders(ranked[1:])) == 1 and abs(second.score) > second.error)
    then = f", then {_short(second.name)}" + f" ({percent(less)})" * is_sharp
    return f"{most} {tied[0]}" + f" ({part})" * is_sharp + then * is_clear


def _short(name: str) -> str:
    return name if len(name) <= 60 else f"{name[:57]}…"


def _listed(names: Sequence[str]) -> str:
    if len(names) > 4:
        return f"{', '.join(names[:3])} and {len(names) - 3} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def rows(count: float, kind: str = "") -> str:
    return f"{number(count)} {kind}row{'s' * (count != 1)}"


def conclusion(result: Result) -> str:
    if coarse := unranked(result):
        return coarse
    if isinstance(result, FilterScores):
        return _blame(result)
    assert isinstance(result, ParameterScores)
    if result.result_kind == "presence":
        where = "in" if result.result else "not in"
        subject = f"That the row with {assignment(result.row or {})} is {where} the answer depends"
    elif result.result_kind == "number":
        named = f"{result.result_name} = " * (result.result_name != "the result")
        subject = f"The result ({named}{number(result.result, 4)}) depends"
    else:
        subjects = {0.0: "The empty answer depends", 1.0: "This one row depends"}
        subject = subjects.get(result.result, f"These {rows(result.result)} depend")
    leaders = _leaders(result, "only on", "most on")
    return f"{subject} {leaders or 'on none of the parameters, over these candidates'}."


def _blame(result: FilterScores) -> str:
    row = f"row with {assignment(result.row)}" if result.row else "row"
    leaders = _leaders(result, "To blame:", "Most to blame:")
    if result.status == "no-source":
        return f"No filter is to blame: even without them, the answer has no {row}."
    if result.status == "missing":
        return f"The answer has no {row}. {leaders or 'No single filter stands out'}."
    there = f"The answer already has a {row}." if result.row else "The answer has rows."
    if result.utility == "binary" or not leaders:
        return f"{there} No filter is to blame."
    kept = f"{number(result.answer_rows)} of {rows(result.source_rows, 'such source ' if result.row else 'source ')}"
    return f"{there + ' ' if result.row else ''}The filters keep {kept}. {leaders}."


def compared(result: Result) -> str:
    """What the scores are scores of."""
    if isinstance(result, ParameterScores):
        return (
            f"Compared: {result.compared}. It averages {number(result.baseline)} over the candidates and is "
            f"{number(result.actual)} at the reference values; the scores split that difference."
        )
    assert isinstance(result, FilterScores)
    if result.on_probability:
        what = "source rows removed" if result.utility == "size" else "chance that the row is absent"
        return (
            f"A score is the filter's fair share of the rise in the {what}, from {number(result.baseline)} with the "
            f"filters on at random to {number(result.actual)} with all of them on."
        )
    if result.utility == "size":
        return f"A score is the filter's fair share of the {rows(result.actual - result.baseline, 'removed source ')}."
    helps = " A filter that helps the row, say by removing its rivals for a rank, scores below 0."
    blame = "A score is the filter's fair share of the blame for the row's absence."
    return blame + helps * (min(shown_scores(result), default=0) < 0)


def certainty(result: Result) -> str:
    sampling = result.sampling
    if sampling is None:
        return f"The scores are exact, by {_METHODS[result.method]} (method: {result.method})."
    return (
        f"The scores are estimates from {sampling.draws:,} draws. With probability "
        f"{'roughly ' * sampling.asymptotic}{100 * (1 - sampling.delta):.6g}%, all lie within their errors."
    )


def close_ranks(result: Result) -> str | None:
    """Which neighbours in the ranking an estimate cannot tell apart."""
    players: list[Parameter | Filter] = [player for player in result.players if player.error or player.score]
    ranked = sorted(players, key=lambda player: -abs(player.score))
    pairs = [
        f"{first.name} and {second.name}"
        for first, second in itertools.pairwise(ranked)
        if not result.exact and abs(first.score) - abs(second.score) <= first.error + second.error
    ]
    more = f"; and {len(pairs) - 3} more pairs" if len(pairs) > 3 else ""
    return f"These ranks cannot be told apart: {'; '.join(pairs[:3])}{more}." if pairs else None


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


def interaction_kind(pair: Interaction, result: Result) -> str:
    """A pair acts jointly if holding both does more than the two do apart, in the direction of their scores."""
    scores = result.scores
    if abs(pair.score) <= max(pair.error, 1e-9 * max(map(abs, scores.values()))):
        return "independent" if pair.exact else "unclear"
    return "act jointly" if pair.score * (sum(scores[name] for name in pair.names) or 1) > 0 else "redundant"


def left_out(result: ParameterScores) -> dict[str, str]:
    return {key: f"No {_EXTRAS[key]}: {reason}." for key, reason in result.left_out.items()}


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

"""Names and numbers as the plots and the HTML views label them."""

from collections.abc import Sequence

from paramshap.problem.values import show
from paramshap.results import Filter, FilterScores, Parameter, ParameterScores, Result
from paramshap.views.sentences import number, shown_scores


def label(player: Parameter | Filter) -> str:
    return f"{player.name} = {show(player.value)}" if isinstance(player, Parameter) else player.name


def player_kind(result: Result) -> str:
    return "filter" if isinstance(result, FilterScores) else "parameter"


def with_error(value: float, error: float, exact: bool) -> str:
    return number(value) if exact else f"{number(value)} ± {number(error, 2)}"


def scored(result: Result) -> list[tuple[Parameter | Filter, float]]:
    """Each player with its score as it is shown, in the order of the query's text."""
    players: Sequence[Parameter | Filter] = result.players
    return list(zip(players, shown_scores(result), strict=True))


def ranked(result: Result) -> list[tuple[Parameter | Filter, float]]:
    """Each player with its score, the largest in size first."""
    return sorted(scored(result), key=lambda pair: -abs(pair[1]))


def quantity(result: Result) -> str:
    """The unit of the scores, short enough for an axis."""
    if isinstance(result, FilterScores):
        return "source rows removed" if result.utility == "size" else "blame for the row's absence"
    assert isinstance(result, ParameterScores)
    if result.result_kind == "presence" or result.similarity.partition(":")[0] in ("value", "count"):
        return outcome(result)
    return f"{result.similarity} similarity"


def outcome(result: ParameterScores) -> str:
    """What the curves and the claim measure."""
    return "chance that the row is present" if result.result_kind == "presence" else result.result_name

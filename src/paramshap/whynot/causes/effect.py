"""What a filter costs the answer, where the rows that it drops are grouped, cut or filtered again after it."""

from paramshap.errors import InputError
from paramshap.results import Cause
from paramshap.trace.trail import Flow
from paramshap.trace.words import counted
from paramshap.whynot.definition import count_rows
from paramshap.whynot.filters import FilteredQuery


def effect_on_answer(query: FilteredQuery, flow: Flow) -> list[Cause]:
    """For the step that loses most, if it is a player: the size of the answer without it."""
    worst, rows = flow.trail.worst(), flow.rows or 0
    numbers = [number for number, player in enumerate(query.players) if worst and player.place == worst.place]
    is_one_total = flow.block is not None and flow.block.is_grouped and not flow.block.group_keys
    if worst is None or len(numbers) != 1 or worst is flow.trail.sites[-1] or is_one_total:
        return []
    try:
        without = round(count_rows(query, set(query.everyone) - set(numbers)))
    except InputError:
        return []
    name = query.players[numbers[0]].name
    outcome = (
        f"still have {counted(rows)}" if without == rows else f"have {counted(without)} in place of {rows:,}"
    )
    message = f"Without {name}, the answer would {outcome}."
    return [Cause(kind="effect", filter=name, step=worst.step.name, rows=without, message=message)]

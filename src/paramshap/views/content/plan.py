"""What a plan says: the method, its cost, and why the others were passed over."""

from collections.abc import Iterator
from typing import Any

from paramshap.errors import InputError
from paramshap.results import Plan
from paramshap.views.blocks import Block, Column, Paragraph, Table
from paramshap.views.content.base import Content
from paramshap.views.sentences import number


class PlanContent(Content):
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def headline(self) -> str:
        plan = self.plan
        if plan.method is None:
            return "No exact method fits the budget. --method auto would sample."
        if plan.seconds is None:
            return f"explain would estimate the scores, with error bounds (method: {plan.method})."
        return f"explain would give exact scores in about {_seconds(plan.seconds)} s (method: {plan.method})."

    def body(self) -> Iterator[Block]:
        plan = self.plan
        size = (
            "continuous values"
            if plan.combinations is None
            else f"{number(float(plan.combinations))} combinations"
        )
        count = f"{len(plan.parameters)} parameter{'s' * (len(plan.parameters) != 1)}"
        yield Paragraph([f"{count} with {size}, under the similarity {plan.similarity}."])
        yield Table([Column("Parameter"), Column("Values tried")], list(plan.parameters.items()))
        yield Table(
            [Column("Method"), Column("Seconds", numeric=True), Column("How, or why not")],
            [
                [
                    option.method + " (chosen)" * (option.method == plan.method),
                    "declines" if option.seconds is None else _seconds(option.seconds),
                    option.note,
                ]
                for option in plan.options
            ],
        )
        yield Paragraph([f"In the paper's terms: {plan.theory}"], soft=True)

    def records(self) -> list[dict[str, Any]]:
        raise InputError("A plan is not a table. Use --format table, json or markdown.")


def _seconds(seconds: float) -> str:
    return number(float(f"{seconds:.2g}"), 2)

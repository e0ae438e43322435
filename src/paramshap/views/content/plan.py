"""What a plan says: the method, its cost, and why the others were passed over."""

from collections.abc import Iterator
from typing import Any

from paramshap.errors import InputError
from paramshap.results import (
    Plan,
)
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
        cost = "with error bounds" if plan.seconds is None else f"exact, in about {plan.seconds:.2g} s"
        return f"Method: {plan.method} ({cost})."

    def body(self) -> Iterator[Block]:
        plan = self.plan
        size = (
            "continuous values"
            if plan.combinations is None
            else f"{number(float(plan.combinations))} combinations"
        )
        yield Paragraph(
            [
                f"{len(plan.parameters)} parameters with {size}, under the similarity {plan.similarity}.",
                plan.theory,
            ]
        )
        yield Table(
            [Column("Method"), Column("Seconds", numeric=True), Column("How, or why not")],
            [
                [
                    option.method + " (chosen)" * (option.method == plan.method),
                    "declines" if option.seconds is None else f"{option.seconds:.2g}",
                    option.note,
                ]
                for option in plan.options
            ],
        )
        yield Table([Column("Parameter"), Column("Candidates")], list(plan.parameters.items()))

    def records(self) -> list[dict[str, Any]]:
        raise InputError("A plan is not a table. Use --format table, json or markdown.")

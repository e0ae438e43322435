"""What a result gains from the project: the model and the file of each player, and what was not recomputed."""

import dataclasses
from collections.abc import Iterator
from typing import TypeVar

from paramshap.dbt.lineage import Lineage
from paramshap.results import Edit, EditScores, FilterScores, Parameter, ParameterScores, Provenance, Step

Traced = TypeVar("Traced", FilterScores, Provenance)


def stored_notes(lineage: Lineage) -> Iterator[str]:
    for node, reason in lineage.stored.items():
        if reason:
            parents = [parent.name for parent in lineage.parents(node)]
            onward = f" To look further up, ask about {' or '.join(parents)}." * bool(parents)
            yield (
                f"{node.name} ({node.file}) is read as stored, since {reason}. "
                f"Its own filters and the models before it are not examined.{onward}"
            )


def with_stored_left_out(result: Traced, lineage: Lineage) -> Traced:
    """A model that is read as stored may be where a missing row was lost."""
    if not isinstance(result, FilterScores):
        return result
    unseen = {
        f"steps inside {node.name}": f"{reason}, and is read as stored"
        for node, reason in lineage.stored.items()
        if reason and result.status != "present"
    }
    return dataclasses.replace(result, left_out=result.left_out | unseen)


def unscored_changes(old: Lineage, new: Lineage) -> Iterator[str]:
    """What differs between two states, but is read from one table for both."""
    before = {node.id: node for node in old.stored}
    for node in new.stored:
        if (was := before.get(node.id)) is None:
            continue
        if was.checksum != node.checksum:
            yield f"{node.file} has changed, but that is not scored: both states read {node.name} as it is stored."
        if node.kind == "source" and was.alias == node.alias and old.place(was) != new.place(node):
            yield f"The source {node.name} was {was.relation}. Both states read it from {node.relation}."


def with_plain_steps(result: Traced, lineage: Lineage) -> Traced:
    """A model is read under its own name, and a CTE that only takes over the rows of the line above is no step."""
    ctes = {node.name: code.ctes for node, code in lineage.recomputed.items()}
    models = {name: node.name for node, name in lineage.names.items()}
    marked = (*result.lost_at, result.loses_most) if isinstance(result, FilterScores) else ()
    steps: list[Step] = []
    places: dict[int, int] = {}
    for at, step in enumerate(result.steps):
        reads = step.kind == "table" and step.file is not None
        follows = bool(steps) and (steps[-1].within, steps[-1].rows_out) == (step.within, step.rows_out)
        if reads and follows and step.name.lower() in ctes.get(step.within or "", ()) and at not in marked:
            continue
        places[at] = len(steps)
        steps.append(dataclasses.replace(step, name=models.get(step.name, step.name)) if reads else step)
    if isinstance(result, Provenance):
        return dataclasses.replace(result, steps=tuple(steps))
    return dataclasses.replace(
        result,
        steps=tuple(steps),
        lost_at=tuple(places[at] for at in result.lost_at),
        loses_most=None if result.loses_most is None else places[result.loses_most],
    )


def with_parameters_located(result: ParameterScores, lineage: Lineage) -> ParameterScores:
    def located(parameter: Parameter) -> Parameter:
        if not parameter.spans:
            return parameter
        origin = lineage.origin_at(parameter.spans[0][0])
        return dataclasses.replace(parameter, within=origin.model, file=origin.file, line=origin.line)

    return dataclasses.replace(result, parameters=tuple(map(located, result.parameters)))


def with_edits_located(result: EditScores, old: Lineage, new: Lineage) -> EditScores:
    def located(edit: Edit) -> Edit:
        before = old.origin(edit.old_line) if edit.old_line else None
        after = new.origin(edit.line) if edit.line else None
        if (origin := after or before) is None or edit.kind == "query":
            return edit
        return dataclasses.replace(
            edit,
            within=origin.model,
            file=origin.file,
            line=after.line if after else None,
            old_line=before.line if before else None,
        )

    return dataclasses.replace(result, edits=tuple(map(located, result.edits)))

"""What why and why-not say alike: the funnel of steps, a row's sources, and what was left out."""

from collections.abc import Iterator, Mapping, Sequence

from paramshap.problem.values import show
from paramshap.results import Filter, SourceTable, Step
from paramshap.views.blocks import Block, Column, Section, Table
from paramshap.views.sentences import number, rows

_MOST_COLUMNS = 8
_LONGEST_CELL = 40
_LONGEST_NAME = 110


def label(step: Step) -> str:
    """The step as it reads in the query."""
    name = step.name if len(step.name) <= _LONGEST_NAME else f"{step.name[: _LONGEST_NAME - 1]}…"
    return f"{step.clause} {name}" if step.clause else name


def located(step: Step) -> str:
    """For a sentence."""
    return label(step) + inside(step)


def inside(item: Step | Filter) -> str:
    """What holds it: ' (in recent)', or for a model ' (in orders, models/orders.sql:12)'."""
    return f" (in {item.within}{f', {item.file}:{item.line}' * bool(item.file)})" * bool(item.within)


def remark(step: Step) -> str:
    parts = []
    if step.unmatched:
        parts.append(f"{number(step.unmatched)} {'empty' if step.kind == 'unnest' else 'unmatched'}")
        parts[-1] += ", kept" * (not step.lost and step.kind == "join" and "ANTI" not in step.name)
    elif step.lost:
        parts.append(f"{number(step.lost)} {'merged' if step.kind in ('distinct', 'union') else 'dropped'}")
    if step.multiplied:
        parts.append(f"{number(step.multiplied)} repeated")
    elif step.kind == "join" and (astray := step.rows_in - step.lost - step.rows_out) > 0:
        parts.append(f"{number(astray)} become other rows")
    return "; ".join(parts)


def funnel_steps(steps: Sequence[Step]) -> list[Step]:
    """The way of the rows. A table that is joined in stands beside it."""
    return [step for step in steps if step.clause != "JOIN"]


def funnel(steps: Sequence[Step], has_row: bool) -> Section:
    shown = funnel_steps(steps)
    is_nested = any(step.within for step in shown)
    columns = [
        *[Column("Within")] * is_nested,
        Column("Line", numeric=True, droppable=True),
        Column("Step"),
        Column("In", numeric=True),
        Column("Out", numeric=True),
        Column("What happened", droppable=True),
    ]
    lines = [
        [
            *[step.within or ""] * is_nested,
            str(step.line),
            label(step),
            "" if step.kind == "table" else number(step.rows_in),
            number(step.rows_out),
            remark(step),
        ]
        for step in shown
    ]
    title = "Steps, counting only the rows that could become it" if has_row else "Steps"
    return Section(title, [Table(columns, lines, [step.rows_out for step in shown])])


def source_sections(sources: Sequence[SourceTable]) -> Iterator[Block]:
    for source in sources:
        title = f"{rows(source.rows)} of {source.table}" + f" (in {source.within})" * bool(source.within)
        if not source.sample:
            continue
        names, is_repeated = _telling_columns(source), any(times > 1 for times in source.times)
        columns = [Column(name, droppable=at > 1) for at, name in enumerate(names)]
        lines = [
            [*[number(times)] * is_repeated, *(_cell(row[name]) for name in names)]
            for row, times in zip(source.sample, source.times, strict=True)
        ]
        more = f", such as these {len(lines)}" * (source.rows > len(lines))
        yield Section(
            title + more, [Table([*[Column("Times used", numeric=True)] * is_repeated, *columns], lines)]
        )


def _telling_columns(source: SourceTable) -> list[str]:
    """In a wide table, those in which the rows differ come first."""
    names = list(source.sample[0])
    differing = sorted(names, key=lambda name: len({repr(row[name]) for row in source.sample}) == 1)
    return [name for name in names if name in differing[:_MOST_COLUMNS]]


def _cell(value: object) -> str:
    text = "NULL" if value is None else show(value)
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"


def left_out_sentences(left_out: Mapping[str, str]) -> list[str]:
    return [f"Left out: the {what}, since {why[:1].lower()}{why[1:]}." for what, why in left_out.items()]

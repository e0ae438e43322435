"""Results for a terminal. All of users' text goes in as Text, never as markup."""

import io
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from paramshap.problem.values import show
from paramshap.results import Curve, FilterScores, ParameterScores, Plan, Result
from paramshap.views import sentences
from paramshap.views.sentences import number

_BAR = 12
_MOST_PAIRS = 10


def as_text(result: object) -> str:
    console = Console(file=io.StringIO(), width=100, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        print_result(result, console)
        for warning in getattr(result, "warnings", ()):
            console.print(text(f"Warning: {warning}"))
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def print_result(result: object, console: Console) -> None:
    plain = not console.encoding.startswith("utf")
    if isinstance(result, ParameterScores):
        parts = _explanation(result, plain)
    elif isinstance(result, FilterScores):
        parts = _why_not(result, plain)
    else:
        assert isinstance(result, Plan)
        parts = _plan(result)
    for part in parts:
        console.print(part)


def text(words: str, style: str = "") -> Text:
    return Text(sentences.printable(words), style)


def _table(columns: Iterable[str], rows: Iterable[Iterable[str | Text]]) -> Table:
    """A column whose name starts with > holds numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, padding=(0, 1))
    for name in columns:
        is_numeric = name.startswith(">")
        table.add_column(
            text(name.lstrip(">")),
            justify="right" if is_numeric else "left",
            no_wrap=is_numeric or not name,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return table


def _score_cells(result: Result, plain: bool) -> Iterator[list[str | Text]]:
    scores = sentences.shown_scores(result)
    largest = max(map(abs, scores), default=0) or 1
    for player, score, share in zip(result.players, scores, sentences.shares(result), strict=True):
        eighths = round(8 * _BAR * abs(score) / largest)
        bar = "#" * round(eighths / 8) if plain else "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()
        error = "" if result.exact else f" ± {number(player.error, 2)}"
        yield [
            number(score) + error,
            f"{share:.0%}",
            Text(bar, "dark_orange" if score < 0 else "dodger_blue1"),
        ]


def _method(result: Result) -> Iterator[Text]:
    yield text(sentences.compared(result))
    yield text(sentences.certainty(result))
    if close := sentences.close_ranks(result):
        yield text(close)


def _explanation(result: ParameterScores, plain: bool) -> Iterator[RenderableType]:
    yield text(sentences.conclusion(result), "bold")
    rows = [
        [item.name, show(item.value), item.candidates + " *" * bool(item.inferred), *cells]
        for item, cells in zip(result.parameters, _score_cells(result, plain), strict=True)
    ]
    yield _table(["Parameter", "Value", "Candidates", ">Score", ">Share", ""], rows)
    if inferred := [item for item in result.parameters if item.inferred]:
        yield text(
            "* Inferred, and the scores depend on it. Change it with --vary, or edit the file of --save-problem."
        )
        yield from (text(f"  {item.name}: {item.inferred}", "dim") for item in inferred)
    yield from _method(result)
    if result.claim:
        yield text("\nCherry-picking check", "bold")
        yield from map(text, sentences.claim_sentences(result.claim))
    if result.interactions is not None:
        pairs = result.interactions[:_MOST_PAIRS]
        cut = (
            f" (the strongest {len(pairs)} of {len(result.interactions)})"
            if len(pairs) < len(result.interactions)
            else ""
        )
        yield text(
            f"\nInteractions{cut}" if pairs else "\nInteractions need two parameters that vary.", "bold"
        )
        rows = [
            [
                " × ".join(p.names),
                number(p.score) + ("" if p.exact else f" ± {number(p.error, 2)}"),
                sentences.interaction_kind(p, result),
            ]
            for p in pairs
        ]
        yield (
            _table(["Pair", ">Score" if all(p.exact for p in pairs) else ">Estimate", "Reading"], rows)
            if rows
            else ""
        )
    if result.curves:
        yield text(f"\nWhat if: {result.result_name} at each candidate", "bold")
        yield _table(
            ["Parameter", "Value", ">Others at reference", ">Others averaged"], _curve_rows(result.curves)
        )
    yield from map(text, sentences.left_out(result).values())


def _curve_rows(curves: Iterable[Curve]) -> Iterator[list[str]]:
    for curve in curves:
        points = zip(curve.values, curve.at_reference, curve.averaged, curve.errors, strict=True)
        for index, (value, alone, averaged, error) in enumerate(points):
            margin = "" if curve.exact or averaged is None else f" ± {number(error, 2)}"
            yield [curve.name * (index == 0), show(value), number(alone, 4), number(averaged, 4) + margin]


def _why_not(result: FilterScores, plain: bool) -> Iterator[RenderableType]:
    yield text(sentences.conclusion(result), "bold")
    if result.status != "no-source" and result.filters:
        rows = [
            [
                str(f.line),
                f.name,
                number(f.rows_failed),
                "?" if f.rows_alone is None else number(f.rows_alone),
                number(f.rows_null),
                *cells,
            ]
            for f, cells in zip(result.filters, _score_cells(result, plain), strict=True)
        ]
        yield _table([">Line", "Filter", ">Fails", ">Alone", ">By NULL", ">Score", ">Share", ""], rows)
    notes = [
        f"Against {item.name}: {found}." for item in result.filters if (found := sentences.evidence(item))
    ]
    notes += [cause.message for cause in result.causes] + sentences.repair_sentences(result)
    yield from (text(f"- {note}") for note in notes)
    if result.status != "no-source" and result.filters:
        yield from [""] * bool(notes)
        yield from _method(result)


def _plan(plan: Plan) -> Iterator[RenderableType]:
    if plan.method is None:
        yield text("No exact method fits the budget. --method auto would sample.", "bold")
    else:
        cost = "with error bounds" if plan.seconds is None else f"exact, in about {plan.seconds:.2g} s"
        yield text(f"Method: {plan.method} ({cost}).", "bold")
    size = (
        "continuous values"
        if plan.combinations is None
        else f"{number(float(plan.combinations))} combinations"
    )
    yield text(f"{len(plan.parameters)} parameters with {size}, under the similarity {plan.similarity}.")
    yield text(plan.theory)
    if plan.options:
        rows = [
            [
                o.method + " (chosen)" * (o.method == plan.method),
                "declines" if o.seconds is None else f"{o.seconds:.2g}",
                o.note,
            ]
            for o in plan.options
        ]
        yield _table(["Method", ">Seconds", "How, or why not"], rows)
    yield _table(["Parameter", "Candidates"], plan.parameters.items())

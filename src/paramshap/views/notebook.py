"""A result as HTML for a notebook. It has no script, and takes its text colour from the notebook's theme."""

import html
from collections.abc import Iterable, Iterator, Sequence

from paramshap.results import FilterScores, ParameterScores, Result
from paramshap.views import sentences, tables
from paramshap.views.palette import BLUE, ORANGE

_BAR_PIXELS = 120
_NUMBER = "padding:0.3em 0.6em;text-align:right;white-space:nowrap"
_WORDS = "padding:0.3em 0.6em;text-align:left;overflow-wrap:anywhere"


def notebook_html(result: Result) -> str:
    # The classes keep MathJax from reading the text between two dollar signs as a formula.
    return f'<div class="paramshap tex2jax_ignore mathjax_ignore">{"".join(_parts(result))}</div>'


def _parts(result: Result) -> Iterator[str]:
    yield f"<p><strong>{_text(sentences.conclusion(result))}</strong></p>"
    if tables.is_scored(result):
        table = tables.scores(result)
        if isinstance(result, ParameterScores):
            rows = [
                [*row[:2], item.candidates, *row[2:]]
                for row, item in zip(table.rows, result.parameters, strict=True)
            ]
            table = tables.Table([*table.headers[:2], "Candidates", *table.headers[2:]], rows, range(3, 5))
        yield _table(table, _bars(result))
        yield _paragraph(tables.method(result))
    if isinstance(result, FilterScores):
        yield _list(tables.findings(result) + sentences.repair_sentences(result))
    if isinstance(result, ParameterScores):
        yield from _extras(result)
    yield _list(f"Warning: {warning}" for warning in result.warnings)


def _extras(result: ParameterScores) -> Iterator[str]:
    yield _list(f"Inferred for {item.name}: {item.inferred}" for item in result.parameters if item.inferred)
    if result.claim:
        yield _paragraph(sentences.claim_sentences(result.claim))
    if result.interactions is not None:
        caption, table = tables.interactions(result)
        yield _paragraph([caption]) + (_table(table) if table.rows else "")
    if result.curves:
        yield _paragraph(["paramshap.plot.curves(result) draws the what-if curves."])
    yield _list(sentences.left_out(result).values())


def _text(words: str) -> str:
    return html.escape(sentences.printable(words)).encode(errors="backslashreplace").decode()


def _paragraph(words: Iterable[str]) -> str:
    return f"<p>{_text(' '.join(words))}</p>"


def _list(items: Iterable[str]) -> str:
    listed = "".join(f"<li>{_text(item)}</li>" for item in items)
    return listed and f"<ul>{listed}</ul>"


def _bars(result: Result) -> list[str]:
    scores = sentences.shown_scores(result)
    largest = max(map(abs, scores)) or 1
    return [
        f'<td><div style="height:0.9em;width:{_BAR_PIXELS * abs(score) / largest:.0f}px;'
        f'background:{ORANGE if score < 0 else BLUE}"></div></td>'
        for score in scores
    ]


def _table(table: tables.Table, last_cells: Sequence[str] = ()) -> str:
    def cells(tag: str, row: Sequence[str]) -> str:
        return "".join(
            f'<{tag} style="{_NUMBER if index in table.numeric else _WORDS}">{_text(cell)}</{tag}>'
            for index, cell in enumerate(row)
        )

    ends = last_cells or [""] * len(table.rows)
    body = "".join(f"<tr>{cells('td', row)}{end}</tr>" for row, end in zip(table.rows, ends, strict=True))
    head = cells("th", table.headers + [""] * bool(last_cells))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"

"""What a comparison says: how the result moved, which edits moved it, and which groups and rows."""

import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from paramshap.problem.values import show
from paramshap.results import Edit, EditScores, Interplay, Player, Turnover
from paramshap.trace.words import listed
from paramshap.views.blocks import Block, Bullets, Column, Paragraph, Section, Table
from paramshap.views.content.scores import ScoresContent
from paramshap.views.sentences import assignment, number, short

_NAMED = 3
_MOST_NOTES = 5
_KEPT_COLUMNS = 2
_MOST_COLUMNS = 12
_WAYS = {"scan": "a shared scan for the edits to filters", "enumerate": "a run for each set of edits"}


class ComparisonContent(ScoresContent):
    result: EditScores
    kind = "edit"
    ends = ("Old", "New")
    ways = _WAYS

    def headline(self) -> str:
        return " ".join(filter(None, [self._movement(), self._causes()]))

    def has_moved(self) -> bool:
        return not math.isclose(self.result.baseline, self.result.actual, rel_tol=1e-11)

    def _movement(self) -> str:
        result, rows = self.result, self.result.rows
        subject = "The number of rows" if result.counts_rows else result.measure
        if result.is_total:
            subject = "The total" + f" of {result.measure}" * (result.measure.lower() != "total")
        elif not result.counts_rows:
            subject = f"The result ({result.measure})"
        subject += f" for {assignment(result.row)}" * bool(result.row)
        old, new = self.figure(result.baseline), self.figure(result.actual)
        if self.has_moved():
            return f"{subject} {'rose' if result.actual > result.baseline else 'fell'} from {old} to {new}."
        same = f"{subject} is {new} in both"
        if rows and (rows.came or rows.went):
            return f"{same}, but the {rows.unit}s differ: {rows.came:,} came and {rows.went:,} went."
        return (
            f"{same}, but {_counted(result.groups_moved, 'group')} moved."
            if result.groups_moved
            else f"{same}."
        )

    def _causes(self) -> str:
        result = self.result
        if not result.edits:
            return "There are no edits: the two queries say the same."
        if result.remark or (coarse := self.unranked()):
            return result.remark or coarse or ""
        movers = [(edit, score) for edit, score in self.by_size() if abs(score) > edit.error]
        if not movers:
            return "The edit does not move it." if len(result.edits) == 1 else "No edit moves it."
        about = "" if result.exact else "about "
        told = [
            f"{self._mention(edit)} {'added' if score > 0 else 'took away'} {about}{number(abs(score))}"
            for edit, score in movers[:_NAMED]
        ]
        if rest := movers[_NAMED:]:
            told.append(
                f"{_counted(len(rest), 'smaller edit')} made {about}{signed(sum(s for _, s in rest))}"
            )
        text = "; ".join(told) + "."
        return (
            text[0].upper() + text[1:] if text.startswith(("the new ", "dropping ", "the whole ")) else text
        )

    def _mention(self, edit: Player) -> str:
        assert isinstance(edit, Edit)
        name = edit.parts[0] if edit.parts else edit.name
        if edit.kind == "join" and name.endswith(("(added)", "(removed)")):
            name = f"{name.split(' ON ')[0].removesuffix(' (added)').removesuffix(' (removed)')} {name.split()[-1]}"
        for ending, opening in ((" (added)", "the new "), (" (removed)", "dropping ")):
            if name.endswith(ending):
                name = opening + short(name.removesuffix(ending))
                break
        else:
            name = name if len(name) <= 90 else short(name.partition(" (was ")[0])
        more = f" (with {_counted(len(edit.parts) - 1, 'more change')})" * (len(edit.parts) > 1)
        file = (
            f" ({edit.file}:{edit.line})" if edit.file and edit.line else f" ({edit.file})" * bool(edit.file)
        )
        return name + f" in {edit.within}" * bool(edit.within) + file + more

    def body(self) -> Iterator[Block]:
        yield self.table()
        if self.result.edits:
            yield Paragraph(self.reading(), soft=True)
        yield Bullets(self.notes())
        yield from self.movers()

    def table(self) -> Table:
        edits = self.result.edits
        columns = [Column("Line", numeric=True, droppable=True), Column("Edit")]
        rows = [[_line(edit), edit.name] for edit in edits]
        if any(edit.within for edit in edits):
            columns.append(Column("Within"))
            rows = [[*row, edit.file or edit.within or ""] for row, edit in zip(rows, edits, strict=True)]
        if self._interact():
            columns.append(Column("Alone", numeric=True, droppable=True))
            rows = [[*row, number(edit.alone)] for row, edit in zip(rows, edits, strict=True)]
        return self.with_scores(columns, rows)

    def _interact(self) -> bool:
        pairs = zip(self.result.edits, self.scores, strict=True)
        return any(edit.alone is not None and not math.isclose(edit.alone, score) for edit, score in pairs)

    def notes(self) -> list[str]:
        result = self.result
        notes = [_interplay(pair) for pair in result.interplay[:_MOST_NOTES]]
        notes += [
            f"{_all_of(edit.parts)} cannot be applied apart, so they are one edit."
            for edit in result.edits
            if len(edit.parts) > 1
        ]
        if result.rows and result.rows.unit == "source row" and (result.rows.came or result.rows.went):
            notes.append(
                f"Of the rows behind the result, {result.rows.came:,} came and {result.rows.went:,} went."
            )
        elif result.rows is None and result.edits and result.baseline == result.actual:
            notes.append("Only the number was compared. The rows behind it may differ.")
        return notes

    def movers(self) -> Iterator[Block]:
        result, rows = self.result, self.result.rows
        if result.groups:
            keys = [Column(name) for name in result.groups[0].key]
            steps = [(group.new or 0) - (group.old or 0) for group in result.groups]
            cells = [
                [
                    *map(show, group.key.values()),
                    *("absent" if v is None else number(v, 4) for v in (group.old, group.new)),
                    signed(step),
                ]
                for group, step in zip(result.groups, steps, strict=True)
            ]
            table = Table(
                [*keys, *(Column(name, numeric=True) for name in ("Old", "New", "Change"))], cells, steps
            )
            most = f", these {len(cells)} the most" * (len(cells) != result.groups_moved)
            yield Section(f"{_counted(result.groups_moved, 'group')} moved{most}", [table])
        if (
            rows
            and rows.unit != "source row"
            and not (result.groups and len(result.groups) == result.groups_moved)
        ):
            yield _examples(rows, rows.came, "came", rows.came_examples)
            yield _examples(rows, rows.went, "went", rows.went_examples)

    def records(self) -> list[dict[str, Any]]:
        return [
            {"name": edit.name, "old": edit.old, "new": edit.new, **score}
            | {"alone": edit.alone, "kind": edit.kind, "within": edit.within, "exact": self.result.exact}
            for edit, score in zip(self.result.edits, self.score_records(), strict=True)
        ]

    def label(self, player: Player) -> str:
        assert isinstance(player, Edit)
        return player.name + f" in {player.within}" * bool(player.within)

    def quantity(self) -> str:
        return self.result.measure

    def compared(self) -> str:
        step = signed(self.result.actual - self.result.baseline)
        change = f"A score is the edit's fair share of the change of {step}."
        return change + " Alone is what it does to the old query with no other edit." * self._interact()

    def game(self) -> str:
        return (
            "The edits are applied to the old query one by one. An edit's score is the change that its step makes "
            "to the result, averaged over all orders."
        )

    def hint(self) -> str:
        result = self.result
        if result.groups and not result.row and len(result.edits) > 1:
            key = " ".join(f"--row {shlex.quote(f'{k}={show(v)}')}" for k, v in result.groups[0].key.items())
            return f"Add {key} to split the change of that group alone." if key else ""
        if result.rows and result.rows.went and result.rows.unit != "source row":
            return "Ask why-not about the new query, with --row COLUMN=VALUE, to see where a row went."
        return ""


def _line(edit: Edit) -> str:
    return str(edit.line) if edit.line else f"old {edit.old_line}" if edit.old_line else ""


def signed(value: float) -> str:
    return "+" * (value > 0) + number(value)


def _counted(count: int | None, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _all_of(names: Sequence[str]) -> str:
    return listed([f"[{short(name)}]" for name in names])


def _interplay(pair: Interplay) -> str:
    both = _all_of(pair.names)
    if pair.kind == "together":
        return f"{both} only act together: each alone does nothing, and the two make {signed(pair.together)}."
    if pair.kind == "overlap":
        return f"{both} overlap: either one makes {signed(pair.together)}, and so do both."
    if pair.together:
        return f"{both} nearly cancel: together they move the old result by {signed(pair.together)}."
    return f"{both} cancel: together they leave the old result as it was."


def _examples(rows: Turnover, count: int, verb: str, examples: Sequence[dict[str, Any]]) -> Section:
    names = list(examples[0])[:_MOST_COLUMNS] if examples else []
    columns = [Column(name, droppable=place >= _KEPT_COLUMNS) for place, name in enumerate(names)]
    table = Table(columns, [[short(show(example[name])) for name in names] for example in examples])
    return Section(
        f"{_counted(count, rows.unit)} {verb}{', such as' * (count > len(examples))}", [table], detail=True
    )

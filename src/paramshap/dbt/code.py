"""One model's compiled SQL, without the ephemeral models that dbt pasted in, and with the lines of its file."""

import difflib
import itertools
from collections.abc import Iterable, Iterator

from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from paramshap.query.query import parse
from paramshap.query.resolve import stored_tables
from paramshap.query.tokens import Edit, tokenize
from paramshap.sql.dialect import Dialect

EPHEMERAL = "__dbt__cte__"
"""What dbt puts before the name of an ephemeral model."""


class Code:
    def __init__(self, compiled: str, dialect: Dialect) -> None:
        """Raises InputError if it is no SELECT that the parser can read."""
        self.text = _without_ephemerals(compiled, dialect)
        self._query = query = parse(tokenize(self.text, dialect), [], dialect, dialect)
        if query.unparsed:
            raise query.unparsed
        self.tables = [table for table in stored_tables(query.tree) if isinstance(table.this, exp.Identifier)]
        self.ctes = {cte.alias.lower() for cte in query.tree.find_all(exp.CTE)}

    def renaming(self, table: exp.Table, name: str, alias: str | None) -> Iterator[Edit]:
        """Have it read `name`. Its columns know it by `alias`, if that is not the last part of the name."""
        known_as = self._text(table.this)
        yield Edit(*self._span(table.parts), name + f" AS {known_as}" * bool(alias and not table.alias))
        for column in self._query.tree.find_all(exp.Column) if table.db else ():
            if [part.name for part in column.parts[:-1]] == [part.name for part in table.parts]:
                yield Edit(*self._span(column.parts[:-1]), known_as)

    def paths(self) -> Iterator[tuple[tuple[int, int], str]]:
        """Where it has a string that may name a file to read, and the string."""
        for table in stored_tables(self._query.tree):
            for node in table.this.find_all(exp.Literal, exp.Identifier) if table.this else ():
                if "start" in node.meta and self._text(node).startswith("'"):
                    yield self._span([node]), node.name

    def opening(self) -> tuple[Edit, bool] | None:
        """The removal of its first WITH, and whether that is recursive."""
        first, second, *_ = [*self._query.source.tokens, *self._query.source.tokens]
        if first.token_type != TokenType.WITH:
            return None
        is_recursive = second.token_type == TokenType.RECURSIVE
        return Edit(first.start, (second if is_recursive else first).end + 1, ""), is_recursive

    def edited(self, edits: Iterable[Edit]) -> str:
        """Each line stays the line that it was. Closing comments and semicolons go."""
        pieces, done = [], 0
        for edit in sorted(set(edits)):
            pieces += [
                self.text[done : edit.start],
                edit.sql,
                "\n" * self.text.count("\n", edit.start, edit.end),
            ]
            done = edit.end
        return "".join([*pieces, self.text[done : len(self._query.source.code.rstrip("; "))]])

    def _span(self, parts: list[exp.Expr]) -> tuple[int, int]:
        return self._query.span(parts[0].meta["start"], parts[-1].meta["end"] + 1)

    def _text(self, node: exp.Expr) -> str:
        return self.text[slice(*self._span([node]))]


def _without_ephemerals(sql: str, dialect: Dialect) -> str:
    """They are the first CTEs of the first WITH, which dbt adds if there is none."""
    tokens = tokenize(sql, dialect).tokens if EPHEMERAL in sql else []
    if len(tokens) < 2 or tokens[0].token_type != TokenType.WITH:
        return sql
    first = at = 1 + (tokens[1].token_type == TokenType.RECURSIVE)
    steps = ({TokenType.L_PAREN: 1, TokenType.R_PAREN: -1}.get(token.token_type, 0) for token in tokens)
    closers = [
        place
        for place, depth in enumerate(itertools.accumulate(steps))
        if not depth and tokens[place].token_type == TokenType.R_PAREN and place + 1 < len(tokens)
    ]
    for last in closers:
        if not tokens[at].text.startswith(EPHEMERAL):
            break
        if tokens[last + 1].token_type != TokenType.COMMA:
            return sql[: tokens[0].start] + sql[tokens[last].end + 1 :].lstrip(" ")
        at = last + 2
    return sql if at == first else sql[: tokens[first].start] + sql[tokens[at - 1].end + 1 :].lstrip(" ")


def file_lines(compiled: str, raw: str) -> list[int]:
    """For each line of the compiled code, the line of the model's file that gave it.

    Lines that Jinja left alone are matched. Between those, a line comes from the one that is most like it.
    """
    made, written = ([line.strip() for line in text.split("\n")] for text in (compiled, raw or compiled))
    lines: list[int] = []
    matcher = difflib.SequenceMatcher(lambda line: not line, made, written, autojunk=False)
    for tag, start, end, low, high in matcher.get_opcodes():
        if tag == "equal":
            lines += range(low, high)
            continue
        # What a loop repeats has no lines of its own, and comes from the ones before it.
        candidates = [at for at in range(low, high) if written[at]] or [max(low - 1, 0)]
        lines += [max(candidates, key=lambda at: _likeness(line, written[at])) for line in made[start:end]]
    return [line + 1 for line in lines]


def _likeness(made: str, written: str) -> tuple[int, bool]:
    return len(set(made.split()) & set(written.split())), "{{" in written

"""A user's query: one SELECT, with a marker for each parameter."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sqlglot import exp
from sqlglot.errors import TokenError
from sqlglot.tokenizer_core import Token, TokenType

from paramshap import limits
from paramshap.errors import InputError, LimitError
from paramshap.problem.values import Value
from paramshap.query import fidelity, shape, translation, unparsed, verbatim
from paramshap.query.passes import finish_parse
from paramshap.query.template import MARKER, SLIPS, Template, decoded, with_names
from paramshap.query.tokens import Edit, Tokens
from paramshap.sql.dialect import Dialect

_WRITES = (exp.DML, exp.DDL, exp.Into, exp.Lock, exp.Command, exp.Drop, exp.Alter)


@dataclass(frozen=True)
class Query:
    source: Tokens
    edits: tuple[Edit, ...]
    written_in: Dialect
    dialect: Dialect
    """The engine's."""
    marked: str
    """The text after the edits. The tree's positions refer to it."""
    tree: exp.Query
    original: "Query | None" = None
    """What it was rewritten from, if the tree no longer says what the text says."""
    unparsed: InputError | None = None
    """Why sqlglot cannot read the text, if so. The tree is then only an outline."""

    @property
    def text(self) -> str:
        return self.source.pasted

    @functools.cached_property
    def spans(self) -> dict[str, list[tuple[int, int]]]:
        """Where each parameter stands in the text, in the order of the text."""
        spans: dict[str, list[tuple[int, int]]] = {}
        for edit in self.edits:
            for code in MARKER.findall(edit.sql):
                places = spans.setdefault(decoded(code), [])
                places += [(edit.start, edit.end)] * (edit.start < edit.end)
        return spans

    @property
    def names(self) -> list[str]:
        return list(self.spans)

    @functools.cached_property
    def _template(self) -> Template:
        # The user's own words are the surest way to get the user's own answer.
        if self.original is None:
            return Template(self.tree if self.is_translated else self.marked, self.dialect)
        if not self.misreading:
            return Template(self.tree, self.dialect)
        whole, text = self.original.tree, exp.Var(this=f"{self.marked}\n")
        return Template(self.tree.transform(lambda node: text if node == whole else node), self.dialect)

    @functools.cached_property
    def misreading(self) -> str | None:
        """What of the text the tree may have got wrong, if anything."""
        if self.original:
            return self.original.misreading
        if self.unparsed:
            return "its syntax"
        return None if self.is_translated else fidelity.difference(self.tree, self._words, self.dialect)

    @functools.cached_property
    def head(self) -> exp.Select | None:
        """Where the tree is only an outline, what is known of the outermost SELECT."""
        return unparsed.head(self._words, self.marked, self.dialect) if self.unparsed else None

    @functools.cached_property
    def calls(self) -> set[str]:
        """Every word before a parenthesis, in lower case."""
        pairs = itertools.pairwise(self._words)
        return {name.text.lower() for name, after in pairs if after.token_type == TokenType.L_PAREN}

    @functools.cached_property
    def _words(self) -> list[Token]:
        tokens = self.written_in.sqlglot.tokenize(self.marked)
        return tokens if self.written_in.multiplies_intervals else translation.with_interval_arguments(tokens)

    @property
    def is_translated(self) -> bool:
        return self.written_in != self.dialect

    @property
    def warnings(self) -> list[str]:
        found = shape.unrepeatable(self.tree)
        if self.is_translated:
            found.append(translation.translation_warning(self.written_in, self.dialect))
        return found

    def sql(self, values: Mapping[str, Value]) -> str:
        return self._template.fill(values)

    def with_tree(self, tree: exp.Query) -> "Query":
        return dataclasses.replace(self, tree=tree, original=self.original or self)

    def with_placeholders(self) -> str:
        """The text with :name for every parameter."""
        text, pieces, done = self.source.text, [], 0
        for edit in self.edits:
            pieces += [text[done : edit.start], with_names(edit.sql)]
            if edit.sql != "%":
                pieces.insert(-1, " " * bool(re.search(r"[\w:)]", text[edit.start - 1])))
                pieces.append(" " * text[edit.end : edit.end + 1].isalnum())
            done = edit.end
        saved = "".join([*pieces, text[done:]])
        return saved if text == self.text else saved.strip()

    @functools.cached_property
    def marked_tokens(self) -> list[Token]:
        return _tokens(self.marked, self.written_in, self.dialect)

    def span(self, start: int, end: int) -> tuple[int, int]:
        """A span of the marked text, in the user's text."""
        last = self.offset(end - 1)
        return self.offset(start), next((edit.end for edit in self.edits if edit.start == last), last + 1)

    def offset(self, marked_offset: int) -> int:
        return _original_offset(self.edits, marked_offset)


def parse(source: Tokens, edits: Sequence[Edit], written_in: Dialect, dialect: Dialect) -> Query:
    edits = sorted({*edits, *source.rewrites})
    marked = _apply(source, edits)
    reader, failure = written_in.sqlglot, None
    try:
        trees = reader.parser().parse(_tokens(marked, written_in, dialect), marked)
    except SLIPS as error:
        failure = unparsed.broken(source.pasted, marked, error, functools.partial(_original_offset, edits))
        tokens = [] if written_in != dialect or isinstance(error, TokenError) else reader.tokenize(marked)
        if not unparsed.is_one_select(tokens):
            raise failure from None
        tree: exp.Query = unparsed.outline(tokens)
    else:
        tree = _one_select([tree for tree in trees if tree and not isinstance(tree, exp.Semicolon)])
        finish_parse(tree, written_in != dialect, written_in, source.files)
    for clause in tree.find_all(exp.With) if dialect.ctes_see_each_other else ():
        clause.set("recursive", True)
    query = Query(source, tuple(edits), written_in, dialect, marked, tree, unparsed=failure)
    if len(query.names) > limits.PARAMETERS:
        raise LimitError(
            f"The query has over {limits.PARAMETERS} parameters. Name the ones to score with placeholders."
        )
    return query


def _one_select(trees: Sequence[exp.Expr]) -> exp.Query:
    if len(trees) != 1:
        raise InputError(
            f"The query must be a single SELECT, but the text has {len(trees)} statements. Keep one."
        )
    tree = trees[0]
    while isinstance(tree, exp.Subquery) and not any(
        value for key, value in tree.args.items() if key != "this"
    ):
        tree = tree.this.pop()
    if not isinstance(tree, exp.Query) or tree.find(*_WRITES):
        raise InputError(
            "Only a SELECT can be explained, and it may not write or lock. Give the SELECT alone, "
            "or put a query such as PIVOT inside SELECT * FROM (…)."
        )
    return tree


def _tokens(marked: str, written_in: Dialect, dialect: Dialect) -> list[Token]:
    tokens = written_in.sqlglot.tokenize(marked)
    if written_in != dialect:
        return translation.with_interval_arguments(tokens)
    verbatim.protect(tokens, dialect)
    return tokens if dialect.multiplies_intervals else translation.with_interval_arguments(tokens)


def allow_lists(query: Query, lists: Collection[str]) -> Query:
    """Make `:list IS NULL` hold up when a list is put in."""
    edits = [
        dataclasses.replace(edit, sql=f"COALESCE({edit.sql}, NULL)")
        if (found := MARKER.fullmatch(edit.sql))
        and decoded(found[1]) in lists
        and re.match(r"\s*is\s+(not\s+)?null\b", query.source.code[edit.end :], re.IGNORECASE)
        else edit
        for edit in query.edits
    ]
    return (
        query if tuple(edits) == query.edits else parse(query.source, edits, query.written_in, query.dialect)
    )


def _apply(source: Tokens, edits: Sequence[Edit]) -> str:
    pieces, done = [], 0
    for edit in edits:
        pieces += [source.text[done : edit.start], _padded(edit)]
        done = edit.end
    # Without its closing comments and semicolons, the text can stand inside other SQL.
    return "".join([*pieces, source.text[done : len(source.code.rstrip("; "))]])


def _padded(edit: Edit) -> str:
    return edit.sql if edit.sql == "%" else f" {edit.sql} "


def _original_offset(edits: Sequence[Edit], offset: int) -> int:
    for edit in edits:
        if offset < edit.start:
            break
        if offset < edit.start + len(_padded(edit)):
            return edit.start
        offset -= len(_padded(edit)) - (edit.end - edit.start)
    return offset

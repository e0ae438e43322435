"""The two things that are compared: two texts, or one text with two settings, each tied to the data."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from paramshap.binding.catalog import Catalog
from paramshap.binding.outputs import outputs_of
from paramshap.binding.statement import Statement, check_names, read_statement
from paramshap.comparison.spelling import Spelling
from paramshap.engines.base import Engine
from paramshap.errors import InputError
from paramshap.problem.problem import Problem
from paramshap.problem.values import Value
from paramshap.query.placeholders import find_placeholders
from paramshap.query.template import MARKER, decoded
from paramshap.query.tokens import dialect_named_by_user, tokenize
from paramshap.sql.types import Output


@dataclass(frozen=True)
class Version:
    label: str
    """For messages, such as 'the old query'."""
    catalog: Catalog
    outputs: list[Output]
    spelling: Spelling

    @property
    def sql(self) -> str:
        """The user's own text."""
        return self.catalog.query.sql(self.catalog.values)


@contextlib.contextmanager
def blaming(label: str) -> Iterator[None]:
    """An error in the block says which of the two is at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {label}: {error}") from None


def read_versions(
    problem: Problem, new_text: str | None, to: Mapping[str, Value], engine: Engine
) -> tuple[Version, Version]:
    """`problem` has the old text."""
    if new_text is None:
        # A constant that is named is tied to no other.
        statement = read_statement(dataclasses.replace(problem, hold=tuple(to)), engine, with_constants=True)
        check_names("--to", to, statement.catalog.query.names)
        moved = {name: statement.typers[name].all([value])[0] for name, value in to.items()}
        old = _version("the query", statement)
        label, catalog = "the query with the values of --to", old.catalog.with_values(moved)
        with blaming(label):
            return old, Version(label, catalog, outputs_of(catalog), old.spelling)
    written_in = dialect_named_by_user(problem.dialect) if problem.dialect else engine.dialect
    texts = {"the old query": problem.query, "the new query": new_text}
    names = {}
    for label, text in texts.items():
        with blaming(label):
            source = tokenize(text, written_in)
            names[label] = [
                decoded(code) for edit in find_placeholders(source) for code in MARKER.findall(edit.sql)
            ]
    check_names("--param", problem.params, list(dict.fromkeys(n for own in names.values() for n in own)))
    check_names("--to", to, list(dict.fromkeys(names["the new query"])))
    versions = []
    for (label, text), values in zip(texts.items(), (problem.params, {**problem.params, **to}), strict=True):
        own = {name: value for name, value in values.items() if name in names[label]}
        with blaming(label):
            stated = dataclasses.replace(problem, query=text, params=own)
            versions.append(_version(label, read_statement(stated, engine, with_constants=bool(own))))
    return versions[0], versions[1]


def _version(label: str, statement: Statement) -> Version:
    # The statement's catalog was resolved before the spelling made its notes.
    spelling = Spelling(statement.catalog.query)
    catalog = statement.catalog.with_query(statement.catalog.query)
    return Version(label, catalog, outputs_of(catalog), spelling)

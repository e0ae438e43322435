"""The first steps of both questions: read the query, open its tables, and type its parameters."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from paramshap.binding.catalog import Catalog
from paramshap.binding.pasted import read_query
from paramshap.binding.tying import tied_by_file, tied_constants, values_by_tie
from paramshap.binding.typer import Typer, parameter_typer
from paramshap.engines.base import Engine
from paramshap.errors import InputError, StatementError, suggestion
from paramshap.problem.problem import Problem
from paramshap.problem.values import Typed, Value, guess
from paramshap.query.constants import extract_constants
from paramshap.query.measured import measured_columns
from paramshap.query.query import Query, allow_lists
from paramshap.query.resolve import stored_tables
from paramshap.query.structural import branch_labels, purpose
from paramshap.query.ties import find_ties
from paramshap.query.translation import check_sqlite_dates, check_translation
from paramshap.query.unparsed import table_names, without_tables
from paramshap.query.uses import Use, uses


@dataclass(frozen=True)
class Statement:
    catalog: Catalog
    """Its `values` are the typed reference."""
    given: dict[str, Value]
    """The reference before it was typed."""
    constants: set[str]
    """The parameters whose reference is a constant in the query's text."""
    structural: dict[str, str]
    """The constants that are no choice, with what each does for the query."""
    uses: dict[str, list[Use]]
    typers: dict[str, Typer]
    written: Query
    """With a name for each constant. The catalog's query has the first name of a tie in all of its places."""
    tied: dict[str, str]


def read_statement(problem: Problem, engine: Engine, with_constants: bool) -> Statement:
    pasted = read_query(problem, engine, varies=with_constants)
    query, problem = pasted.query, dataclasses.replace(problem, params=pasted.params)
    engine.check(query.tree)
    if query.unparsed:
        query = _as_written(query, problem, engine, with_constants)
    constants: dict[str, Value] = {}
    if with_constants and not query.names:
        query, constants = extract_constants(query)
    elif not query.unparsed:
        query = allow_lists(
            query, [n for n, found in uses(query.tree).items() if any(u.operator == "in" for u in found)]
        )
    if query.is_translated:
        check_translation(query.tree, engine.dialect)
    if with_constants and query.misreading and any("." in name for name in problem.row):
        engine.warnings.append(
            f"The SQL parser may misread {query.misreading}, and a source's column in --row makes the query run "
            "as the parser read it. Check that with --show-sql, or name a column that the query outputs."
        )
    check_names("--param", problem.params, list(dict.fromkeys([*query.names, *pasted.optional])))
    check_names("tied", [*problem.tied, *problem.tied.values()], query.names)
    given = {**constants, **values_by_tie(problem, {**constants, **problem.params}), **problem.params}
    for name in query.names:
        if name not in given:
            raise InputError(f"No value for :{name}. Give one with --param {name}=VALUE.")
    if not query.unparsed:
        tables = [table.name for table in stored_tables(query.tree) if table.name]
        engine.load(tables, measured_columns(query.tree, given))
    catalog = Catalog(engine, query, _guessed(query, given))
    catalog.check_tables()
    written = uses(query.tree)
    found = _uses(catalog, written)
    typers = {name: parameter_typer(name, found[name], catalog) for name in query.names}
    from_text = constants.keys() - problem.params.keys()
    catalog = catalog.with_values(
        {name: typers[name].all([given[name]], name in from_text)[0] for name in query.names}
    )
    if engine.dialect.dates_are_text:
        check_sqlite_dates(query.tree, catalog.values, query.is_translated)
    purposes = {name: purpose(use, constants[name]) for name in constants for use in written.get(name, [])}
    structural = {name: why for name, why in purposes.items() if why}
    structural |= branch_labels({name: found[name] for name in constants}, constants, catalog.sources)
    choices = {name: catalog.values[name] for name in constants if name not in structural}
    tied = tied_by_file(problem) if with_constants else {}
    tied = tied or tied_constants(find_ties(choices, found, catalog.sources), problem)
    if tied:
        catalog = catalog.with_ties(tied)
        found = _uses(catalog, uses(catalog.query.tree))
    return Statement(catalog, given, from_text, structural, found, typers, query, tied)


def _uses(catalog: Catalog, written: Mapping[str, list[Use]]) -> dict[str, list[Use]]:
    resolved = uses(catalog.tree)
    return {name: resolved.get(name) or written.get(name, []) for name in catalog.query.names}


def _guessed(query: Query, given: Mapping[str, Value]) -> dict[str, Value]:
    values = {name: given.get(name) for name in query.names}
    return {name: guess(value) if isinstance(value, Typed) else value for name, value in values.items()}


def _as_written(query: Query, problem: Problem, engine: Engine, scores_values: bool) -> Query:
    """A query that sqlglot cannot parse is broken, unless the engine takes it."""
    assert query.unparsed is not None
    try:
        engine.load(table_names(query.source.tokens))
        engine.describe(query.sql(_guessed(query, problem.params)))
    except (StatementError, InputError) as error:
        raise InputError(f"{query.unparsed}\nThe database says: {error}") from None
    if not (scores_values and query.names):
        cure = "Mark each value to score, as in price <= :price, or write" if scores_values else "Write"
        _, _, place = str(query.unparsed).partition("--dialect.")
        raise InputError(
            "The database takes the query, but paramshap cannot parse it, and so cannot find its filters. "
            f"{cure} this part in another way.{place}"
        )
    return dataclasses.replace(query, tree=without_tables(query.tree))


def check_names(option: str, given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            listed = f"It has: {', '.join(known)}." if known else f"Write :{name} where it belongs."
            raise InputError(
                f"{option} names {name}, which is not a parameter of the query.{suggestion(name, known)} {listed}"
            )

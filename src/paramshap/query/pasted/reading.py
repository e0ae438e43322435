"""From pasted text to a query and its values.

First each tool's syntax is blanked, until SQL remains. Then each tool finds its variables among the tokens.
"""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from paramshap.problem.values import Value
from paramshap.query.pasted import assignments, dbt, duckdb, grafana, metabase, psql, script
from paramshap.query.pasted.draft import Computed, Draft
from paramshap.query.pasted.qualified import refuse_captured
from paramshap.query.placeholders import find_placeholders
from paramshap.query.query import Query, parse
from paramshap.query.template import MARKER
from paramshap.query.tokens import check_text, tokenize
from paramshap.sql.dialect import Dialect


@dataclass(frozen=True)
class Pasted:
    query: Query
    params: dict[str, Value]
    """The user's values over the text's own, less those that only switch a clause off."""
    optional: list[str]
    """Names that may be given a value without being parameters."""
    notes: list[str]


def read_pasted(
    text: str,
    written_in: Dialect,
    dialect: Dialect,
    given: Mapping[str, Value],
    nullable: Collection[str] = (),
) -> Pasted:
    """`nullable` are the variables that have no value in some of the combinations."""
    check_text(text)
    draft = Draft(text, written_in, given)
    dbt.read_tags(draft)
    psql.read_commands(draft)
    edits = metabase.read_clauses(draft, nullable)
    script.read_statements(draft)
    source = tokenize(draft.text, written_in, pasted=text)
    for tool in (grafana, psql, duckdb, assignments):
        edits += [edit for edit in tool.find_variables(draft, source) if not edit.overlaps(edits)]
    source = dataclasses.replace(source, rewrites=tuple(e for e in edits if not MARKER.search(e.sql)))
    query = parse(source, find_placeholders(source, edits), written_in, dialect)
    refuse_captured(query, draft.tables)
    params = {name: value for name, value in draft.variables.items() if name in query.names}
    params |= {
        name: v for name, v in draft.given.items() if name in query.names or name not in draft.optional
    }
    for name, value in params.items():
        if isinstance(value, Computed):
            raise draft.error(
                f"The text does not set {name} to a plain value of its type, and nothing in it is run to find one. "
                f"Give the value with --param {name}=VALUE.",
                value.offset,
            )
    return Pasted(query, params, draft.optional, draft.notes)

"""Near misses of text: a value that differs only in letter case or in spaces, and numbers compared as text."""

import re
from collections.abc import Iterator

from sqlglot import exp

from paramshap.errors import DeclinedError, StatementError
from paramshap.query.formula import comparison
from paramshap.query.template import marked_name
from paramshap.sql.steps import all_of
from paramshap.sql.types import Kind
from paramshap.whynot.causes.suspect import Suspect
from paramshap.whynot.rows import SourceRows


def suspects(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    yield from _spelling(condition, rows)
    yield from _numbers_as_text(condition, rows)


def _numbers_as_text(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    catalog = rows.catalog
    if isinstance(condition, exp.Between) and not condition.args.get("symmetric"):
        operand, bounds = condition.this, {">=": condition.args["low"], "<=": condition.args["high"]}
    elif (compared := comparison(condition)) and compared.operator != "<>":
        operand, bounds = compared.operand, {compared.operator: compared.bound}
    else:
        return
    numbers = {
        sign: re.fullmatch(r"[('\s]*(-?\d+(\.\d+)?)[)'\s]*", catalog.sql(bound).partition("::")[0])
        for sign, bound in bounds.items()
    }
    if not all(numbers.values()) or not catalog.kind(operand).is_text:
        return
    value, name = catalog.dialect.text_as_number.format(catalog.sql(operand)), rows.name(operand)
    cured = all_of([f"{value} {sign} {number[1]}" for sign, number in numbers.items() if number])
    how = "'07' and '7.0' are not '7'" if "=" in bounds else "'9' sorts after '10'"
    if _may_show(condition, cured, rows):
        message = f"since {name} is text, which is compared letter by letter: {how}. Cast it to a number."
        yield Suspect("compared-as-text", cured, message)


def _spelling(condition: exp.Expr, rows: SourceRows) -> Iterator[Suspect]:
    if (compared := comparison(condition)) and compared.operator == "=":
        operand, texts = compared.operand, [compared.bound]
    elif isinstance(condition, exp.In):
        operand, texts = condition.this, condition.expressions
    elif isinstance(condition, exp.Like) and not condition.args.get("negate"):
        operand, texts = condition.this, [condition.expression]
    else:
        return
    # In a pattern, a space at the end stands for a word's edge: '% ' is not '%'.
    spelling = "lower({})" if isinstance(condition, exp.Like) else "lower(trim({}))"
    loose = [spelling.format(text) for node in texts for text in _items(node, rows)]
    if not loose or isinstance(operand, exp.Tuple) or not rows.catalog.kind(operand).is_text:
        return
    test = f"LIKE {loose[0]}" if isinstance(condition, exp.Like) else f"IN ({', '.join(loose)})"
    cured, name = f"lower(trim({rows.catalog.sql(operand)})) {test}", rows.name(operand)
    if _may_show(condition, cured, rows):
        cure = f"Compare lower(trim({name})) with trimmed text in lower case."
        yield Suspect(
            "case-or-spaces", cured, f"whose {name} differs only in case or in spaces around it. {cure}"
        )


def _items(node: exp.Expr, rows: SourceRows) -> list[str]:
    """SQL for the node, or for each text in the list that it stands for."""
    name = marked_name(node)
    if name is None:
        return [] if node.is_number or isinstance(node, exp.Any | exp.All) else [rows.catalog.sql(node)]
    value = rows.catalog.values[name]
    values = value if isinstance(value, tuple) else (value,)
    return [rows.catalog.sql(node, {name: text}) for text in values if isinstance(text, str)]


def _may_show(condition: exp.Expr, cured: str, rows: SourceRows) -> bool:
    """Rewriting text is slow. Before it is done for a whole join, try it on one table's distinct values."""
    aliases, columns = rows.flat.tables(condition), rows.flat.columns(condition)
    if len(aliases) != 1 or not rows.is_whole_join:
        return True
    if any(rows.catalog.kind(column) is not Kind.TEXT for column in columns):
        return True
    shows = f"max(CASE WHEN {rows.catalog.sql(condition)} THEN 0 WHEN {cured} THEN 1 ELSE 0 END)"
    try:
        values = rows.relations().projection(aliases[0], columns)
        return bool(rows.catalog.engine.rows(f"SELECT {shows} FROM {values}")[0][0])
    except (DeclinedError, StatementError):
        return True
